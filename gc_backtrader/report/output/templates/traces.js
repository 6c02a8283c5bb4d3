// For each kind of series: its Plotly traces for a frame, and its readout for a group of bars.

function lineTrace(points, { name, style, isFilled }) {
  const trace = { type: "scatter", mode: "lines", name, ...points, line: { ...lineOf(style), simplify: false } };
  if (isFilled) Object.assign(trace, { fill: "tozeroy", fillcolor: `${colour(style.colour)}26` });
  // A signal that has a value on single bars would otherwise draw nothing.
  const isKnown = (place) => Number.isFinite(points.y[place]);
  const sizes = points.y.map((_, place) => (isKnown(place) && !isKnown(place - 1) && !isKnown(place + 1) ? 6 : 0));
  if (sizes.some(Boolean)) {
    Object.assign(trace, { mode: "lines+markers", marker: { size: sizes, color: colour(style.colour), opacity: 1 } });
  }
  return trace;
}

function byGroup(frame, measure) {
  return { x: frame.groups.map((group) => group.middle), y: frame.groups.map(measure) };
}

function barTrace(points, frame, color) {
  return { type: "bar", ...points, width: 0.8 * frame.size, marker: { color, line: { width: 0 } } };
}

// With many cycles in view the candles are grey, so that the gains and losses stand out.
function candleTrace({ bars }, frame, isCrowded) {
  const [up, down] = isCrowded ? [colour("grey"), colour("grey")] : [colour("good"), colour("bad")];
  const candles = frame.groups.map((group) => candleOf(bars, group));
  // A bar that has only its close is still drawn, as a dash.
  const column = (name) => candles.map((candle) => (Number.isNaN(candle[name]) ? candle.close : candle[name]));
  return {
    type: "candlestick",
    x: frame.groups.map((group) => group.middle),
    open: column("open"),
    high: column("high"),
    low: column("low"),
    close: column("close"),
    increasing: { line: { color: up, width: 1 }, fillcolor: colour("page") },
    decreasing: { line: { color: down, width: 1 }, fillcolor: down },
  };
}

function summarised(name, how, group) {
  return group.last > group.first ? `${name} (${how})` : name;
}

function medianRows(series, group) {
  const text = FORMATS.strength(medianOf(series.values, group));
  return [{ name: summarised(series.name, "median", group), style: series.style, text }];
}

const SERIES_KINDS = {
  line: {
    traces: (series, frame) => [lineTrace(thinnedLine(series.values, frame), series)],
    rows: ({ name, style, values, write }, group) => [{ name, style, text: write(values[group.last]) }],
  },
  weights: {
    traces: weightTraces,
    rows: ({ name, values }, group) => [{ name, text: FORMATS.weight(values[group.last]) }],
  },
  candles: {
    traces: (series, frame, isCrowded) => [candleTrace(series, frame, isCrowded)],
    rows(series, group) {
      const { open, high, low, close } = candleOf(series.bars, group);
      const named = Object.entries({ Open: open, High: high, Low: low, Close: close });
      return named.map(([name, price]) => ({ name, text: FORMATS.price(price) }));
    },
  },
  volume: {
    summary: "sums",
    traces: ({ values }, frame) => [barTrace(byGroup(frame, (group) => sumOf(values, group)), frame, colour("volume"))],
    rows: ({ name, values }, group) => [
      { name: summarised(name, "sum", group), text: FORMATS.amount(sumOf(values, group)) },
    ],
  },
  // The filters' estimates leap from bar to bar, so a line through their highs and lows is unreadable.
  median: {
    summary: "medians",
    traces: (series, frame) => [lineTrace(byGroup(frame, (group) => medianOf(series.values, group)), series)],
    rows: medianRows,
  },
  mood: {
    summary: "medians",
    traces({ values }, frame) {
      const points = byGroup(frame, (group) => medianOf(values, group));
      const colours = points.y.map((mood) => colour(mood > 0 ? "light-green" : "light-red"));
      return [barTrace(points, frame, colours)];
    },
    rows: medianRows,
  },
};

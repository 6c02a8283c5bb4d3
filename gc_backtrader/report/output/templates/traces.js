// For each kind of series: its Plotly traces for a frame, and its readout for a group of bars.

function lineTrace(points, { style, fill }) {
  const trace = { type: "scatter", mode: "lines", ...points, line: { ...style, simplify: false } };
  if (fill) Object.assign(trace, { fill: "tozeroy", fillcolor: fill });
  // A signal that has a value on single bars would otherwise draw nothing.
  const isKnown = (place) => Number.isFinite(points.y[place]);
  const sizes = points.y.map((_, place) => (isKnown(place) && !isKnown(place - 1) && !isKnown(place + 1) ? 6 : 0));
  if (sizes.some(Boolean)) {
    Object.assign(trace, { mode: "lines+markers", marker: { size: sizes, color: style.color, opacity: 1 } });
  }
  return trace;
}

function byGroup(frame, measure) {
  return { x: frame.groups.map((group) => group.middle), y: frame.groups.map(measure) };
}

function barTrace(points, frame, color) {
  return { type: "bar", ...points, width: 0.8 * frame.size, marker: { color, line: { width: 0 } } };
}

// Under a crowd of cycles the candles are grey, so that the gains and losses stand out.
function candleTrace({ bars }, frame, isCrowded) {
  const [up, down] = isCrowded ? [COLOURS.grey, COLOURS.grey] : [COLOURS.green, COLOURS.red];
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
    increasing: { line: { color: up, width: 1 }, fillcolor: "#fff" },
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
    traces: ({ values }, frame) => [barTrace(byGroup(frame, (group) => sumOf(values, group)), frame, COLOURS.volume)],
    rows: ({ name, values }, group) => [
      { name: summarised(name, "sum", group), text: FORMATS.amount(sumOf(values, group)) },
    ],
  },
  // The filters' estimates leap from bar to bar, so their highs and lows would be a smear.
  median: {
    summary: "medians",
    traces: (series, frame) => [lineTrace(byGroup(frame, (group) => medianOf(series.values, group)), series)],
    rows: medianRows,
  },
  mood: {
    summary: "medians",
    traces({ values }, frame) {
      const points = byGroup(frame, (group) => medianOf(values, group));
      const colours = points.y.map((mood) => (mood > 0 ? COLOURS.lightGreen : COLOURS.lightRed));
      return [barTrace(points, frame, colours)];
    },
    rows: medianRows,
  },
};

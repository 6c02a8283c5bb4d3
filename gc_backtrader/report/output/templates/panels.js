// Which panels a chart has, and the series in each. A series' kind is a key of SERIES_KINDS.

// Growth starts from 1, so a loss on the very first bar is a drawdown too.
function drawdownsOf(growth) {
  let peak = 1;
  return growth.map((value) => {
    if (value > peak) peak = value;
    return value / peak - 1;
  });
}

function equityPanels(curves, heights) {
  const lines = curves.map((curve, place) => ({
    kind: "line",
    name: curve.name,
    id: `${curve.role} ${curve.name}`,
    values: curve.values,
    style: curveStyle(curve, place),
    write: FORMATS.growth,
  }));
  const falls = lines.map((line, place) => ({
    ...line,
    values: drawdownsOf(line.values),
    style: { ...line.style, width: place ? 0.8 : 1.1 },
    isFilled: place === 0,
    write: FORMATS.percent,
    isUnlisted: true,
  }));
  return [
    { title: "Growth of 1", isTitledInReadout: true, isGrowth: true, height: heights[0], canLog: true, series: lines },
    { title: "Drawdown", isTitledInReadout: true, height: heights[1], tickFormat: "~%", hasZero: true, series: falls },
  ];
}

// Growth from the first bar in view, so that the curves start together at the left edge of a zoom.
// A curve that begins later starts from 1 on its first bar.
function rebased(series, { first, last }, { times, writeTime }) {
  const inView = series.values.subarray(first, last + 1);
  const [from, to] = [inView.findIndex(Number.isFinite), inView.findLastIndex(Number.isFinite)];
  const base = first === 0 ? 1 : inView[from];
  const values = first === 0 ? series.values : series.values.map((value) => (base > 0 ? value / base : NaN));
  // Its return in view, with the dates if it misses more than a holiday at either end.
  const edge = (word, bar, end) => (Math.abs(times[bar] - times[end]) > 7 * DAY ? ` ${word} ${writeTime(times[bar])}` : "");
  if (from < 0) return { ...series, values, figure: "n/a" };
  const dates = edge("from", first + from, first) + edge("to", first + to, last);
  return { ...series, values, figure: FORMATS.percent(values[first + to] - 1) + dates };
}

// Where symbols share the cash, a symbol has a profit and no return.
function profitPanel(values) {
  const series = [{ kind: "line", name: "Profit so far", values, style: LINE_STYLES[0], isFilled: true, write: FORMATS.money, isUnlisted: true }];
  return { title: "Profit so far", hint: "in cash, after costs", height: 95, tickFormat: "~s", hasZero: true, series };
}

function indicatorSeries(lines, panel, firstStyle) {
  return lines
    .filter((line) => line.panel === panel)
    .map((line, place) => ({
      ...line,
      name: line.name.startsWith(`${panel}: `) ? line.name.slice(panel.length + 2) : line.name,
      kind: "line",
      id: `indicator ${panel} ${place}`,
      style: { ...LINE_STYLES[(firstStyle + place) % LINE_STYLES.length], width: 1.3 },
      write: panel === null ? FORMATS.price : FORMATS.reading,
      isUnlisted: line.name === panel,
    }));
}

function pricePanel(bars, lines, cycles) {
  const closes = {
    kind: "line",
    name: "Close",
    values: bars.close,
    style: { colour: "ink", dash: "solid", width: 1.1 },
    write: FORMATS.price,
  };
  const series = [bars.open ? { kind: "candles", bars } : closes, ...indicatorSeries(lines, null, 1)];
  return { title: "Price", height: 270, canLog: true, series, cycles, marks: "fills" };
}

function moodPanels({ mood_ma: mood, a1, a2 }) {
  const strength = (name, values, colourName, dash) => ({ kind: "median", name, values, style: { colour: colourName, dash, width: 1.1 } });
  return [
    {
      title: "Mood",
      hint: "smoothed, with buyers ahead above 0",
      height: 48,
      hasZero: true,
      hasOutliers: true,
      series: [{ kind: "mood", name: "mood_ma", values: mood, isUnlisted: true }],
    },
    {
      title: "Strength",
      hint: "buyers where a1 > 0, sellers where a2 < 0",
      height: 48,
      hasZero: true,
      hasOutliers: true,
      series: [strength("a1", a1, "good", "solid"), strength("a2", a2, "bad", "3px,1px")],
    },
  ];
}

function symbolPanels(block, run, cycles) {
  const panels = run.curve ? equityPanels([run.curve, ...block.curves], [110, 44]) : [profitPanel(run.profit)];
  panels.push(pricePanel(block.bars, run.lines, cycles));
  if (run.weight) {
    const series = [{ ...stackedSeries("Position", "long-strip", run.weight), isUnlisted: true }];
    panels.push({ ...weightPanel("Position", 42, series), isTitledInReadout: false });
  }
  if (block.bars.volume) {
    const series = [{ kind: "volume", name: "Volume", values: block.bars.volume, isUnlisted: true }];
    panels.push({ title: "Volume", height: 34, hasZero: true, series });
  }
  if (cycles.length) {
    const title = "Each cycle's return";
    panels.push({ title, height: 52, tickFormat: "~%", hasZero: true, series: [], cycles, marks: "returns" });
  }
  if (run.mood) panels.push(...moodPanels(run.mood));
  for (const title of new Set(run.lines.map((line) => line.panel))) {
    if (title === null) continue;
    const series = indicatorSeries(run.lines, title, 0);
    panels.push({ title, height: 52, hasOutliers: series.some((line) => line.hasOutliers), series });
  }
  return panels;
}

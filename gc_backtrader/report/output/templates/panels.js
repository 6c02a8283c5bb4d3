// Which panels a chart has, and the series in each. A series' kind is a key of SERIES_KINDS.

function drawdownsOf(growth) {
  let peak = -Infinity;
  return growth.map((value) => {
    if (value > peak) peak = value;
    return peak > 0 ? value / peak - 1 : NaN;
  });
}

function equityPanels(curves, heights) {
  const lines = curves.map((curve, place) => ({
    kind: "line",
    name: curve.name,
    values: curve.values,
    style: COMPARED_STYLES[curve.role] ?? LINE_STYLES[place % LINE_STYLES.length],
    write: FORMATS.growth,
  }));
  const falls = lines.map((line, place) => ({
    ...line,
    values: drawdownsOf(line.values),
    style: { ...line.style, width: 1 },
    fill: place === 0 ? "#143d7322" : null,
    write: FORMATS.percent,
    isUnlisted: true,
  }));
  return [
    { title: "Growth of 1", isTitledInReadout: true, height: heights[0], canLog: true, series: lines },
    { title: "Drawdown", isTitledInReadout: true, height: heights[1], tickFormat: "~%", hasZero: true, series: falls },
  ];
}

function indicatorSeries(lines, panel, firstStyle) {
  return lines
    .filter((line) => line.panel === panel)
    .map((line, place) => ({
      ...line,
      kind: "line",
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
    style: { color: COLOURS.ink, dash: "solid", width: 1.1 },
    write: FORMATS.price,
  };
  const series = [bars.open ? { kind: "candles", bars } : closes, ...indicatorSeries(lines, null, 1)];
  return { title: "Price", height: 230, canLog: true, series, cycles, marks: "fills" };
}

function moodPanels({ mood_ma: mood, a1, a2 }) {
  const strength = (name, values, color, dash) => ({ kind: "median", name, values, style: { color, dash, width: 1.1 } });
  return [
    {
      title: "Mood",
      hint: "smoothed, with buyers ahead above 0",
      height: 60,
      hasZero: true,
      isWild: true,
      series: [{ kind: "mood", name: "mood_ma", values: mood, isUnlisted: true }],
    },
    {
      title: "Strength",
      hint: "buyers where a1 > 0, sellers where a2 < 0",
      height: 60,
      hasZero: true,
      isWild: true,
      series: [strength("a1", a1, COLOURS.green, "solid"), strength("a2", a2, COLOURS.red, "3px,1px")],
    },
  ];
}

function symbolPanels(view, run, cycles) {
  const panels = equityPanels([run.curve, ...view.curves], [115, 48]);
  panels.push(pricePanel(view.bars, run.lines, cycles));
  if (view.bars.volume) {
    const series = [{ kind: "volume", name: "Volume", values: view.bars.volume, isUnlisted: true }];
    panels.push({ title: "Volume", height: 42, hasZero: true, series });
  }
  if (cycles.length) {
    const title = "Each cycle's return";
    panels.push({ title, height: 66, tickFormat: "~%", hasZero: true, series: [], cycles, marks: "returns" });
  }
  if (run.mood) panels.push(...moodPanels(run.mood));
  for (const title of new Set(run.lines.map((line) => line.panel))) {
    if (title === null) continue;
    const series = indicatorSeries(run.lines, title, 0);
    panels.push({ title, height: 64, isWild: series.some((line) => line.isWild), series });
  }
  return panels;
}

// Panels above one another as a Plotly figure, each scaled to what is visible in it.

const AXIS_WIDTH = 54;
const RIGHT_MARGIN = 14;
const DATES_HEIGHT = 36;

function valuesOf(trace) {
  return trace.type === "candlestick" ? [...trace.low, ...trace.high] : trace.y;
}

// A few wild estimates must not flatten all the others.
function bulkReach(values) {
  const sizes = Float64Array.from(values, Math.abs).sort();
  return 3 * sizes[Math.floor(0.97 * sizes.length)] || Infinity;
}

function scaleOf(panel, values, wantsLog) {
  const known = values.filter(Number.isFinite);
  if (panel.hasZero || !known.length) known.push(0);
  const reach = panel.isWild ? bulkReach(known) : Infinity;
  const isCut = known.some((value) => Math.abs(value) > reach);
  const isLog = Boolean(wantsLog && panel.canLog) && known.every((value) => value > 0);
  const position = isLog ? Math.log10 : (value) => value;
  const least = position(Math.max(-reach, known.reduce((a, b) => Math.min(a, b))));
  const most = position(Math.min(reach, known.reduce((a, b) => Math.max(a, b))));
  const room = (panel.marks ? 0.1 : 0.06) * (most - least) || 0.01 * Math.abs(most) || 0.01;
  const [low, high] = [least - room, most + room];
  let note = isCut ? "peaks cut off" : "";
  if (wantsLog && panel.canLog) note = isLog ? "log scale" : "no log scale, as it reaches 0";
  return {
    isLog,
    note,
    range: [low, high],
    shareOf: (value) => (position(value) - low) / (high - low),
  };
}

function drawnPanel(panel, frame, wantsLog) {
  const cycles = cyclesIn(panel.cycles ?? [], frame);
  const tracesOf = (series) => SERIES_KINDS[series.kind].traces(series, frame, isCrowd(cycles, frame));
  const traces = panel.series.flatMap(tracesOf);
  const values = traces.flatMap(valuesOf);
  const keys = panel.series.filter((series) => series.name && !series.isUnlisted);
  let marks = [];
  if (panel.marks) {
    const found = (panel.marks === "fills" ? fillMarks : returnMarks)(markedCycles(cycles, frame), frame);
    marks = found.marks;
    traces.push(...found.traces);
  }
  const scale = scaleOf(panel, [...values, ...marks.map((mark) => mark.value)], wantsLog);
  const held = panel.marks === "fills" ? cycles : [];
  if (held.length) keys.push(...fillKeys(held, frame));
  return { panel, traces, marks, held, scale, legend: legendOf(panel, keys, [scale.note, summaryNote(panel, frame)]) };
}

function summaryNote(panel, frame) {
  const how = panel.series.map(({ kind }) => SERIES_KINDS[kind].summary).find(Boolean);
  return how && frame.size > 1 ? `${how} of ${counted(frame.size, "bar")}` : "";
}

function legendOf(panel, keys, remarks) {
  const entries = keys.map((key) => element("span", {}, keyOf(key), key.name));
  const notes = [panel.hint, ...remarks].filter(Boolean).join("; ");
  const title = element("strong", {}, panel.title);
  return element("div", { class: "legend", style: `left: ${AXIS_WIDTH}px` }, title, ...entries, element("em", {}, notes));
}

// Gives each panel its top and height, under a legend that may have wrapped. Returns the total.
function stack(drawn) {
  const legends = drawn.map(({ legend }) => legend.offsetHeight);
  const sum = (heights) => heights.reduce((a, b) => a + b);
  const room = window.innerHeight - sum(legends) - DATES_HEIGHT - 110;
  const stretch = clamp(room / sum(drawn.map(({ panel }) => panel.height)), 0.8, 1.15);
  let top = 0;
  drawn.forEach((own, place) => {
    own.legend.style.top = `${top}px`;
    own.top = top + legends[place];
    own.height = Math.round(own.panel.height * stretch);
    top = own.top + own.height;
  });
  return top;
}

// A round step with room for its labels. Plotly's own can leave a low panel with only a 0.
function tickStep([low, high], height) {
  const least = ((high - low) * 22) / height;
  const steps = [0.5, 1, 2, 5, 10].map((step) => step * 10 ** Math.floor(Math.log10(least)));
  const hasTwo = (step) => Math.floor(high / step) > Math.ceil(low / step);
  return steps.find((step) => step >= least && hasTwo(step)) ?? steps.findLast(hasTwo);
}

function yAxisOf({ panel, scale, top, height }, total) {
  return {
    domain: [Math.max(0, 1 - (top + height) / total), 1 - top / total],
    type: scale.isLog ? "log" : "linear",
    range: scale.range,
    tickformat: panel.tickFormat ?? (scale.isLog ? "~g" : ""),
    ...(scale.isLog ? { nticks: Math.round(height / 22) } : { tick0: 0, dtick: tickStep(scale.range, height) }),
    gridcolor: COLOURS.grid,
    zeroline: Boolean(panel.hasZero),
    zerolinecolor: "#b8bfca",
    showline: true,
    linecolor: "#b8bfca",
  };
}

function plotPanels(plot, drawn, frame, ticks) {
  const total = stack(drawn);
  const suffix = (place) => (place ? place + 1 : "");
  const layout = {
    width: AXIS_WIDTH + frame.width + RIGHT_MARGIN,
    height: total + DATES_HEIGHT,
    margin: { l: AXIS_WIDTH, r: RIGHT_MARGIN, t: 0, b: DATES_HEIGHT, autoexpand: false },
    font: FONT,
    showlegend: false,
    barmode: "overlay",
    shapes: drawn.flatMap(({ held, top, height }) =>
      marketShapes(held, frame, (share) => 1 - (top + height * (1 - share)) / total)),
    xaxis: {
      ...ticks,
      type: "linear",
      range: [...frame.range],
      anchor: `y${suffix(drawn.length - 1)}`,
      rangeslider: { visible: false },
      gridcolor: COLOURS.grid,
      zeroline: false,
      tickangle: 0,
      ticks: "outside",
      ticklen: 3,
    },
  };
  drawn.forEach((own, place) => {
    layout[`yaxis${suffix(place)}`] = yAxisOf(own, total);
  });
  const traces = drawn.flatMap((own, place) => own.traces.map((trace) => ({ ...trace, yaxis: `y${suffix(place)}` })));
  return Plotly.react(plot, traces, layout, PLOTLY_CONFIG);
}

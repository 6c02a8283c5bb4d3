// Panels above one another as a Plotly figure, each scaled to what is visible in it.

const AXIS_WIDTH = 54;
const RIGHT_MARGIN = 14;
const BOTTOM_MARGIN = 6; // for half of the lowest label

function valuesOf(trace) {
  return trace.type === "candlestick" ? [...trace.low, ...trace.high] : trace.y;
}

// How far the axis reaches: a few outliers must not flatten all the other values.
function bulkReach(values) {
  const sizes = Float64Array.from(values, Math.abs).sort();
  return 3 * sizes[Math.floor(0.97 * sizes.length)] || Infinity;
}

function scaleOf(panel, values, wantsLog) {
  const known = values.filter(Number.isFinite);
  if (panel.hasZero || !known.length) known.push(0);
  const reach = panel.hasOutliers ? bulkReach(known) : (panel.reach ?? Infinity);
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

// What a panel draws in this frame. Its `panel` has only the series on show.
function drawnPanel(whole, frame, { wantsLog, visibility, content }) {
  if (!visibility.isUnfolded(whole)) return { isFolded: true, legend: legendOf(whole, [], [], visibility) };
  const isShown = (id) => visibility.isShown(id);
  const listed = whole.isGrowth ? whole.series.map((series) => rebased(series, frame, content)) : whole.series;
  const panel = { ...whole, series: listed.filter((series) => isShown(idOf(series))) };
  const cycles = cyclesIn(panel.cycles ?? [], frame);
  const tracesOf = (series) => SERIES_KINDS[series.kind].traces(series, frame, isCrowd(cycles, frame));
  const traces = stacked(panel.series.flatMap(tracesOf));
  if (panel.series.every(({ kind }) => kind === "line")) traces.reverse(); // the strategy in front
  const values = traces.flatMap(valuesOf);
  const entries = listed.filter((series) => series.name && !series.isUnlisted);
  let marks = [];
  if (panel.marks) {
    const found = (panel.marks === "fills" ? fillMarks : returnMarks)(markedCycles(cycles, frame), frame, isShown);
    marks = found.marks;
    traces.push(...found.traces);
  }
  const scale = scaleOf(panel, [...values, ...marks.map((mark) => mark.value)], wantsLog);
  const held = panel.marks === "fills" ? cycles : [];
  if (held.length) entries.push(...fillKeys(held, frame));
  const since = whole.isGrowth && frame.first > 0 && `since ${content.writeTime(content.times[frame.first])}`;
  const legend = legendOf(panel, entries, [panel.hint, since, scale.note, summaryNote(panel, frame)], visibility);
  return { panel, traces, marks, held: held.filter((cycle) => isShown(sideOf(cycle))), scale, legend };
}

function summaryNote(panel, frame) {
  const hasWeights = panel.series.some(({ kind }) => kind === "weights");
  const how = hasWeights ? "means" : panel.series.map(({ kind }) => SERIES_KINDS[kind].summary).find(Boolean);
  const size = hasWeights ? weightGroupSize(frame) : frame.size;
  return how && size > 1 ? `${how} of ${counted(size, "bar")}` : "";
}

// Gives each panel its top and height, under a legend that may have wrapped. The panels stretch
// or shrink to fill the room, within limits. Returns the total height.
function stack(drawn, room) {
  const legends = drawn.map(({ legend }) => legend.offsetHeight);
  const heights = drawn.map(({ panel }) => panel?.height ?? 0);
  const sum = (numbers) => numbers.reduce((a, b) => a + b);
  const stretch = room ? clamp((room - sum(legends) - BOTTOM_MARGIN) / sum(heights), 0.78, 1.7) : 1;
  let top = 0;
  drawn.forEach((part, place) => {
    part.legend.style.top = `${top}px`;
    part.top = top + legends[place];
    part.height = Math.floor(heights[place] * stretch);
    top = part.top + part.height;
  });
  return top;
}

// A round step with room for its labels. Plotly's choice can leave a low panel with only a 0.
function tickStep([low, high], height) {
  const least = ((high - low) * (height < 70 ? 15 : 26)) / height;
  const scaled = (steps) => steps.map((step) => step * 10 ** Math.floor(Math.log10(least)));
  const hasTwo = (step) => Math.floor(high / step) > Math.ceil(low / step);
  const fits = (step) => step >= least && hasTwo(step);
  return scaled([1, 2, 5, 10]).find(fits) ?? scaled([0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10]).findLast(hasTwo);
}

function yAxisOf({ panel, scale, top, height }, total) {
  return {
    domain: [Math.max(0, 1 - (top + height) / total), 1 - top / total],
    type: scale.isLog ? "log" : "linear",
    range: scale.range,
    tickformat: panel.tickFormat ?? (scale.isLog ? "~g" : ""),
    ...(scale.isLog ? { nticks: Math.round(height / 22) } : { tick0: 0, dtick: tickStep(scale.range, height) }),
    gridcolor: colour("grid"),
    zeroline: Boolean(panel.hasZero),
    zerolinecolor: colour("axis"),
    showline: true,
    linecolor: colour("axis"),
  };
}

function plotPanels(plot, drawn, total, frame, gridBars) {
  const suffix = (place) => (place ? place + 1 : "");
  const layout = {
    ...baseLayout(),
    width: AXIS_WIDTH + frame.width + RIGHT_MARGIN,
    height: total + BOTTOM_MARGIN,
    margin: { l: AXIS_WIDTH, r: RIGHT_MARGIN, t: 0, b: BOTTOM_MARGIN, autoexpand: false },
    barmode: "overlay",
    shapes: drawn.flatMap(({ held, top, height }) =>
      marketShapes(held, frame, (share) => 1 - (top + height * (1 - share)) / total)),
    xaxis: {
      type: "linear",
      visible: drawn.length > 0,
      range: [...frame.range],
      anchor: `y${suffix(Math.max(drawn.length - 1, 0))}`,
      rangeslider: { visible: false },
      tickvals: gridBars,
      showticklabels: false,
      gridcolor: colour("grid"),
      zeroline: false,
    },
    yaxis: { visible: false },
  };
  drawn.forEach((part, place) => {
    layout[`yaxis${suffix(place)}`] = yAxisOf(part, total);
  });
  // Plotly drops an axis that has no trace.
  const tracesOf = ({ traces }) => (traces.length ? traces : [{ type: "scatter", x: [null], y: [null] }]);
  const traces = drawn.flatMap((part, place) => tracesOf(part).map((trace) => ({ ...trace, yaxis: `y${suffix(place)}` })));
  return Plotly.react(plot, traces, layout, PLOTLY_CONFIG);
}

// Cycles on the chart: their fills and time in the market on the prices, and their returns.

const CYCLE_ROOM = 18; // pixels, below which cycles are a crowd
const MOST_MARKED = 600;
const GAIN_STYLE = { color: COLOURS.green, dash: "solid" };
const LOSS_STYLE = { color: COLOURS.red, dash: "2px,1px" };

function isWithin(bar, { first, last }) {
  return bar >= first && bar <= last;
}

function isCrowd(cycles, frame) {
  return cycles.length * CYCLE_ROOM > frame.width;
}

function cyclesIn(cycles, frame) {
  return cycles.filter((cycle) => cycle.exit.bar >= frame.first && cycle.entry.bar <= frame.last);
}

// Where marks would bury one another, the best and the worst cycle stand for their neighbours.
function markedCycles(cycles, frame) {
  if (cycles.length <= MOST_MARKED) return cycles;
  const stretch = (frame.last - frame.first + 1) / (frame.width / 10);
  const extremes = new Map();
  for (const cycle of cycles) {
    const place = Math.floor(cycle.exit.bar / stretch);
    const [worst, best] = extremes.get(place) ?? [cycle, cycle];
    extremes.set(place, [
      cycle.netReturn < worst.netReturn ? cycle : worst,
      cycle.netReturn > best.netReturn ? cycle : best,
    ]);
  }
  return [...new Set([...extremes.values()].flat())];
}

function markerTrace(name, marks, marker) {
  const points = { x: marks.map((mark) => mark.bar), y: marks.map((mark) => mark.value) };
  return { type: "scatter", mode: "markers", name, ...points, marker, cliponaxis: false };
}

// Separate strokes in one trace. Each is a list of [x, y].
function strokesTrace(strokes, look) {
  const points = strokes.flatMap((stroke) => [...stroke, [null, null]]);
  return { type: "scatter", mode: "lines", x: points.map(([x]) => x), y: points.map(([, y]) => y), ...look };
}

function markSize(cycles, frame) {
  return isCrowd(cycles, frame) ? 5.5 : 11;
}

function fillMarks(cycles, frame) {
  const marksOf = (action) =>
    cycles
      .filter((cycle) => isWithin(cycle[action].bar, frame) && !(cycle.isOpen && cycle[action] === cycle.exit))
      .map((cycle) => ({ cycle, bar: cycle[action].bar, value: cycle[action].price }));
  const [buys, sells] = [marksOf("buy"), marksOf("sell")];
  const size = markSize(cycles, frame);
  const look = { size, line: { color: "#fff", width: size > 8 ? 1 : 0 } };
  const links = (line, isWanted) => {
    const strokes = cycles.filter(isWanted).map(({ entry, exit }) => [[entry.bar, entry.price], [exit.bar, exit.price]]);
    return strokesTrace(strokes, { line: { ...line, width: isCrowd(cycles, frame) ? 2.6 : 1.4 } });
  };
  return {
    marks: [...buys, ...sells],
    traces: [
      links(GAIN_STYLE, (cycle) => cycle.netReturn > 0),
      links(LOSS_STYLE, (cycle) => cycle.netReturn <= 0),
      markerTrace("Buy", buys, { ...look, symbol: "triangle-up", color: COLOURS.buy }),
      markerTrace("Sell", sells, { ...look, symbol: "triangle-down", color: COLOURS.sell }),
    ],
  };
}

function returnMarks(cycles, frame) {
  const marks = cycles
    .filter((cycle) => isWithin(cycle.exit.bar, frame) && !Number.isNaN(cycle.netReturn))
    .map((cycle) => ({ cycle, bar: cycle.exit.bar, value: cycle.netReturn }));
  const stems = marks.map(({ bar, value }) => [[bar, 0], [bar, value]]);
  const look = {
    size: Math.min(7, markSize(cycles, frame)),
    color: marks.map(({ value }) => (value > 0 ? COLOURS.green : COLOURS.red)),
    symbol: marks.map(({ cycle }) => (cycle.isOpen ? "circle-open" : "circle")),
  };
  const traces = [strokesTrace(stems, { line: { color: COLOURS.volume, width: 1 } }), markerTrace("Return", marks, look)];
  return { marks, traces };
}

// For each of some stretches of bars, a box as high as the share of it that is in these cycles.
function shareBoxes(cycles, frame) {
  const size = Math.ceil(((frame.last - frame.first + 1) * 2 * CANDLE_PIXELS) / frame.width);
  const held = new Float64Array(frame.last + 1);
  for (const { entry, exit } of cycles) held.fill(1, entry.bar + 1, exit.bar + 1);
  return groupsOf(frame.first, frame.last, size).map((group) => ({
    from: group.first - 1,
    to: group.last,
    height: (0.07 * sumOf(held, group)) / (group.last - group.first + 1),
  }));
}

// Bands behind the prices, or a strip along their edge where bands would be a bar code.
// levelAt turns a share of the panel's height into a share of the figure's.
function marketShapes(cycles, frame, levelAt) {
  const isFew = !isCrowd(cycles, frame);
  return [...new Set(cycles.map(sideOf))].map((side) => {
    const own = cycles.filter((cycle) => sideOf(cycle) === side);
    const boxes = isFew
      ? own.map(({ entry, exit }) => ({ from: entry.bar, to: exit.bar, height: 1 }))
      : shareBoxes(own, frame);
    // Shorts differ in more than colour: their strip hangs from the top, and a band has a border.
    const level = (height) => levelAt(side === "long" ? height : 1 - height);
    const outline = ({ from, to, height }) => {
      const [left, right] = [from, to].map((bar) => clamp(bar, ...frame.range));
      return `M${left},${level(0)}L${left},${level(height)}L${right},${level(height)}L${right},${level(0)}Z`;
    };
    return {
      type: "path",
      path: boxes.map(outline).join(""),
      yref: "paper",
      layer: "below",
      fillcolor: COLOURS[isFew ? side : `${side}Strip`],
      line: { width: isFew && side === "short" ? 1 : 0, color: COLOURS.shortStrip, dash: "4px,2px" },
    };
  });
}

function fillKeys(cycles, frame) {
  const isFew = !isCrowd(cycles, frame);
  const keys = [
    { name: "Buy", sign: "▲", colour: COLOURS.buy },
    { name: "Sell", sign: "▼", colour: COLOURS.sell },
    { name: "Gain", style: GAIN_STYLE },
    { name: "Loss", style: LOSS_STYLE },
  ];
  if (cycles.some((cycle) => cycle.isLong)) {
    keys.push({ name: isFew ? "Long" : "Share of time long", sign: "■", colour: COLOURS.longStrip });
  }
  if (cycles.some((cycle) => !cycle.isLong)) {
    keys.push({ name: isFew ? "Short, with a border" : "Share of time short, at the top", sign: "■", colour: COLOURS.shortStrip });
  }
  return keys;
}

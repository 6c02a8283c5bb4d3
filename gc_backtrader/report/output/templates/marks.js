// Cycles on the chart: their fills and time in the market on the prices, and their returns.

const CYCLE_ROOM = 26; // pixels for each cycle; with fewer, marks shrink and candles turn grey
const MOST_MARKED = 600;
const MOST_FILLS = 2000;
const GAIN_STYLE = { colour: "good", dash: "solid" };
const LOSS_STYLE = { colour: "bad", dash: "2px,1px" };

function isWithin(bar, { first, last }) {
  return bar >= first && bar <= last;
}

function isCrowd(cycles, frame) {
  return cycles.length * CYCLE_ROOM > frame.width;
}

function cyclesIn(cycles, frame) {
  return cycles.filter((cycle) => cycle.exit.bar >= frame.first && cycle.entry.bar <= frame.last);
}

// With too many cycles to mark, keep the best and the worst in every 10 pixels.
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

function fillsIn(cycles, frame) {
  return cycles.flatMap((cycle) =>
    cycle.fills.filter((fill) => isWithin(fill.bar, frame)).map((fill) => ({ cycle, ...fill, value: fill.price })));
}

// Each fill at its price, and a line from each cycle's average entry to its average exit.
function fillMarks(cycles, frame, isShown) {
  const fills = fillsIn(cycles, frame);
  const step = Math.ceil(fills.length / MOST_FILLS);
  const marked = fills.filter((fill, place) => place % step === 0 && isShown(fill.shares > 0 ? "Buy" : "Sell"));
  const size = isCrowd(fills, { width: 2 * frame.width }) ? 5.5 : markSize(cycles, frame);
  const look = { size, line: { color: colour("page"), width: size > 8 ? 1 : 0 } };
  const links = (name, style, isWanted) => {
    const linked = isShown(name) ? cycles.filter(isWanted) : [];
    const strokes = linked.map(({ entry, exit }) => [[entry.bar, entry.price], [exit.bar, exit.price]]);
    return strokesTrace(strokes, { line: lineOf({ ...style, width: isCrowd(cycles, frame) ? 2.4 : 1.4 }) });
  };
  const [buys, sells] = [marked.filter((fill) => fill.shares > 0), marked.filter((fill) => fill.shares < 0)];
  return {
    marks: marked,
    traces: [
      links("Gain", GAIN_STYLE, (cycle) => cycle.profit > 0),
      links("Loss", LOSS_STYLE, (cycle) => cycle.profit <= 0),
      markerTrace("Buy", buys, { ...look, symbol: "triangle-up", color: colour("buy") }),
      markerTrace("Sell", sells, { ...look, symbol: "triangle-down", color: colour("sell") }),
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
    color: marks.map(({ value }) => colour(value > 0 ? "good" : "bad")),
    symbol: marks.map(({ cycle }) => (cycle.isOpen ? "circle-open" : "circle")),
  };
  const traces = [strokesTrace(stems, { line: { color: colour("volume"), width: 1 } }), markerTrace("Return", marks, look)];
  return { marks, traces };
}

// A box for each group of bars, as high as the share of its bars spent in these cycles.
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

// Time in the market: bands behind the prices, or a strip along the edge if there are too many.
// levelAt turns a share of the panel's height into a share of the figure's.
function marketShapes(cycles, frame, levelAt) {
  const isFew = !isCrowd(cycles, frame);
  return [...new Set(cycles.map(sideOf))].map((side) => {
    const ofSide = cycles.filter((cycle) => sideOf(cycle) === side);
    const boxes = isFew
      ? ofSide.map(({ entry, exit }) => ({ from: entry.bar, to: exit.bar, height: 1 }))
      : shareBoxes(ofSide, frame);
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
      fillcolor: colour(isFew ? side : `${side}-strip`),
      line: { width: isFew && side === "short" ? 1 : 0, color: colour("short-strip"), dash: "4px,2px" },
    };
  });
}

function fillKeys(cycles, frame) {
  const isFew = !isCrowd(cycles, frame);
  const keys = [
    { name: "Buy", sign: "▲", colour: "buy" },
    { name: "Sell", sign: "▼", colour: "sell" },
    { name: "Gain", style: GAIN_STYLE },
    { name: "Loss", style: LOSS_STYLE },
  ];
  if (cycles.some((cycle) => cycle.isLong)) {
    keys.push({ id: "long", name: isFew ? "Long" : "Share of time long", sign: "■", colour: "long-strip" });
  }
  if (cycles.some((cycle) => !cycle.isLong)) {
    keys.push({ id: "short", name: isFew ? "Short, with a border" : "Share of time short, at the top", sign: "■", colour: "short-strip" });
  }
  return keys;
}

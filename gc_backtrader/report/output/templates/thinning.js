// Fitting the visible bars to the screen. The page keeps every bar, so zooming in undoes it.

const CANDLE_PIXELS = 3.5;
const LINE_PIXELS = 2;

// Groups of neighbouring bars. They start at multiples of their size, so panning doesn't mix them.
function groupsOf(first, last, size) {
  const groups = [];
  for (let start = first - (first % size); start <= last; start += size) {
    groups.push({
      first: Math.max(start, first),
      last: Math.min(start + size - 1, last),
      middle: start + (size - 1) / 2,
    });
  }
  return groups;
}

// The visible bars and where they are on the screen.
function frameOf(first, last, left, width, isGrouped) {
  const size = isGrouped ? Math.ceil(((last - first + 1) * CANDLE_PIXELS) / width) : 1;
  const margin = size / 2 + (4 * (last - first)) / width; // so that a mark at the edge is whole
  const range = [first - (first % size) - margin, last - (last % size) + size - 1 + margin];
  const scale = width / (range[1] - range[0]);
  return {
    first,
    last,
    size,
    left,
    width,
    range,
    groups: isGrouped ? groupsOf(first, last, size) : [],
    pixelOf: (bar) => left + (bar - range[0]) * scale,
    barAt: (pixel) => range[0] + (pixel - left) / scale,
    groupAt(bar) {
      const start = bar - (bar % size);
      return groupsOf(Math.max(start, first), Math.min(start + size - 1, last), size)[0];
    },
  };
}

// The bars of a group's lowest and highest values, or -1 for both if it has none.
function extremeBars(values, { first, last }) {
  let lowest = -1;
  let highest = -1;
  for (let bar = first; bar <= last; bar++) {
    if (Number.isNaN(values[bar])) continue;
    if (lowest < 0 || values[bar] < values[lowest]) lowest = bar;
    if (highest < 0 || values[bar] > values[highest]) highest = bar;
  }
  return [lowest, highest];
}

// A line through its ends and through every high and low that the screen could show.
function thinnedLine(values, frame) {
  const size = Math.ceil(((frame.last - frame.first + 1) * LINE_PIXELS) / frame.width);
  const bars = new Set([frame.first]);
  for (const group of groupsOf(frame.first, frame.last, size)) {
    const extremes = extremeBars(values, group).sort((a, b) => a - b);
    for (const bar of extremes) bars.add(bar < 0 ? group.first : bar);
  }
  const x = [...bars.add(frame.last)];
  return { x, y: x.map((bar) => values[bar]) };
}

function candleOf(bars, group) {
  return {
    open: bars.open[group.first],
    high: bars.high[extremeBars(bars.high, group)[1]] ?? NaN,
    low: bars.low[extremeBars(bars.low, group)[0]] ?? NaN,
    close: bars.close[group.last],
  };
}

function knownIn(values, { first, last }) {
  return values.subarray(first, last + 1).filter((value) => !Number.isNaN(value));
}

function sumOf(values, group) {
  const known = knownIn(values, group);
  return known.length ? known.reduce((sum, value) => sum + value) : NaN;
}

function medianOf(values, group) {
  const sorted = knownIn(values, group).sort();
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

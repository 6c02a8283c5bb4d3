// The buttons over a TimeChart, and the line that says what it shows.

const MOST_RANGES = 5;

function monthsBefore(months) {
  return (time) => {
    const date = new Date(time);
    const day = date.getUTCDate();
    date.setUTCMonth(date.getUTCMonth() - months);
    if (date.getUTCDate() !== day) date.setUTCDate(0); // a shorter month
    return date.getTime();
  };
}

const RANGES = [
  { name: "1s", startOf: (time) => time - 1000 },
  { name: "1min", startOf: (time) => time - 60000 },
  { name: "1h", startOf: (time) => time - 3600000 },
  { name: "1D", startOf: (time) => time - DAY },
  { name: "1W", startOf: (time) => time - 7 * DAY },
  { name: "1M", startOf: monthsBefore(1) },
  { name: "6M", startOf: monthsBefore(6) },
  { name: "1Y", startOf: monthsBefore(12) },
  { name: "5Y", startOf: monthsBefore(60) },
];

// The ranges that have enough bars to draw, and fewer than all.
function rangesFor(times) {
  const useful = RANGES.filter(({ startOf }) => {
    const first = barFrom(times, startOf(times.at(-1)) + 1);
    return first > 0 && times.length - first >= 2 * FEWEST_BARS;
  });
  if (useful.length <= MOST_RANGES) return useful;
  return useful.filter(({ name }) => !["6M", "5Y"].includes(name));
}

function rangeButtons(chart) {
  const { times } = chart.content;
  // A range ends where the view does, or starts at the first bar if there is no room for that.
  const showRange = ({ startOf }) => {
    const end = times[Math.round(chart.last)];
    const start = startOf(end);
    if (start >= times[0]) chart.setWindow(barFrom(times, start + 1), chart.last);
    else chart.setWindow(0, barUpTo(times, times[0] + end - start));
  };
  const log = button("Log", () => log.setAttribute("aria-pressed", chart.toggleLog()), {
    "aria-pressed": chart.wantsLog,
    title: "A log scale for growth and prices",
  });
  const signed = (sign, label, action) => button(sign, action, { "aria-label": label, title: label });
  return [
    ...rangesFor(times).map((range) => button(range.name, () => showRange(range))),
    button("All", () => chart.showAll()),
    signed("‹", "Earlier", () => chart.pan(-0.5)),
    signed("›", "Later", () => chart.pan(0.5)),
    signed("−", "Zoom out", () => chart.zoom(2)),
    signed("+", "Zoom in", () => chart.zoom(0.5)),
    ...(chart.content.panels.some((panel) => panel.canLog) ? [log] : []),
  ];
}

function statusOf({ times, cycles, writeTime }, frame) {
  const bars = frame.last - frame.first + 1;
  const sentences = [`${writeTime(times[frame.first])} to ${writeTime(times[frame.last])}, ${counted(bars, "bar")}.`];
  if (frame.size > 1) {
    sentences.push(`Thinned to groups of ${frame.size.toLocaleString("en")}, with highs and lows kept; zoom in for single bars.`);
  } else if (bars * LINE_PIXELS > 2 * frame.width) {
    sentences.push("Thinned, with highs and lows kept.");
  }
  const visible = cyclesIn(cycles, frame).length;
  if (visible > MOST_MARKED) {
    sentences.push(`Of ${counted(visible, "cycle")} in view, only the best and worst of each period are marked; zoom in for all.`);
  }
  if (fillsIn(markedCycles(cyclesIn(cycles, frame), frame), frame).length > MOST_FILLS) {
    sentences.push("Only some of the fills are marked; zoom in for all.");
  }
  return sentences.join(" ");
}

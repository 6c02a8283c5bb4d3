// Dates along an axis that counts bars, so that nights and holidays take no room.

const TICK_ROOM = 78; // pixels for a date
const YEAR_ROOM = 38;

function everyMilliseconds(step, offset = 0) {
  return { step, next: (time) => (Math.floor((time - offset) / step) + 1) * step + offset };
}

function everyMonths(months) {
  const next = (time) => {
    const date = new Date(time);
    const month = 12 * date.getUTCFullYear() + date.getUTCMonth();
    const following = (Math.floor(month / months) + 1) * months;
    return Date.UTC(Math.floor(following / 12), following % 12);
  };
  return { step: months * 31 * DAY, next };
}

const TICK_UNITS = [
  ...[1, 10, 100, 1000, 5000, 15000].map((step) => everyMilliseconds(step)),
  ...[1, 5, 15, 30, 60, 180, 360, 1440].map((minutes) => everyMilliseconds(minutes * 60000)),
  ...[7, 14].map((days) => everyMilliseconds(days * DAY, 4 * DAY)), // Mondays
  ...[1, 2, 3, 6, 12, 24, 60, 120, 300, 1200].map(everyMonths),
];

// The first bar of each day, month or other unit in view. It stops once there are too many.
function barsStarting(unit, times, { first, last }, most) {
  const bars = [];
  let bar = barFrom(times, unit.next(first ? times[first - 1] : times[0] - 1));
  while (bar <= last && bars.length <= most) {
    bars.push(bar);
    bar = barFrom(times, unit.next(times[bar]));
  }
  return bars;
}

function tickLabel(unit, time, earlier, writeTime) {
  const text = writeTime(time);
  const [day, clock] = text.split(" ");
  if (unit.step > 365 * DAY) return day.slice(0, 4);
  if (unit.step > 28 * DAY) {
    return new Date(time).toLocaleString("en", { month: "short", year: "numeric", timeZone: "UTC" });
  }
  if (unit.step >= DAY || !clock) return day;
  return earlier !== undefined && writeTime(earlier).startsWith(day) ? clock : `${clock}\n${day}`;
}

function dateTicks(times, frame, writeTime) {
  const roomFor = (unit) => (unit.step > 365 * DAY ? YEAR_ROOM : TICK_ROOM);
  const mostFor = (unit) => Math.max(3, Math.floor(frame.width / roomFor(unit)));
  const fits = (unit) => barsStarting(unit, times, frame, mostFor(unit)).length <= mostFor(unit);
  const unit = TICK_UNITS.find(fits) ?? TICK_UNITS.at(-1);
  const bars = [];
  for (const bar of barsStarting(unit, times, frame, mostFor(unit))) {
    const isApart = !bars.length || frame.pixelOf(bar) - frame.pixelOf(bars.at(-1)) > 0.85 * roomFor(unit);
    if (isApart) bars.push(bar);
  }
  const labels = bars.map((bar, place) => tickLabel(unit, times[bar], times[bars[place - 1]], writeTime));
  return { bars, labels };
}

function drawDates(holder, { bars, labels }, frame) {
  const margin = (label) => 3.4 * Math.max(...label.split("\n").map((line) => line.length)); // about half its width
  const right = frame.left + frame.width + RIGHT_MARGIN;
  const placed = (label, place) =>
    element("span", { style: `left: ${Math.min(frame.pixelOf(bars[place]), right - margin(label))}px` }, label);
  holder.classList.toggle("with-times", labels.some((label) => label.includes("\n")));
  holder.replaceChildren(...labels.map(placed));
}

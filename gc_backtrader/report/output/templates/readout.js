// The box that tells what is under the pointer or the keyboard's cursor.

const MARK_REACH = 9; // pixels
const MOST_CYCLES_TOLD = 2;

class Readout {
  constructor(stage) {
    this.stage = stage;
    this.box = element("div", { class: "readout", role: "status" });
    stage.append(this.box);
  }

  // Each part has an optional title, and rows of a name and a text.
  show(parts, x, y) {
    const line = (row) => element("p", {}, element("span", {}, keyOf(row), row.name), element("span", {}, row.text));
    const section = ({ title, rows }) => element("section", {}, title ? element("strong", {}, title) : "", ...rows.map(line));
    this.box.replaceChildren(...parts.map(section));
    const { offsetWidth: width, offsetHeight: height } = this.box;
    const stage = this.stage.getBoundingClientRect();
    const left = x > stage.width / 2 ? x - width - 16 : x + 16;
    const lowest = Math.min(stage.height, window.innerHeight - stage.top) - height;
    this.box.style.left = `${clamp(left, 0, stage.width - width)}px`;
    this.box.style.top = `${clamp(y - height / 2, Math.max(0, -stage.top), lowest)}px`;
  }

  hide() {
    this.box.replaceChildren();
  }
}

function markNear(drawn, frame, x, y) {
  let nearest = null;
  let least = MARK_REACH;
  for (const { marks, scale, top, height } of drawn) {
    for (const mark of marks) {
      const distance = Math.hypot(frame.pixelOf(mark.bar) - x, top + height * (1 - scale.shareOf(mark.value)) - y);
      if (distance < least) [nearest, least] = [mark, distance];
    }
  }
  return nearest;
}

// Every panel's values for a group of bars, then the given cycle or those that trade there.
function readingOf({ times, cycles, writeTime }, panels, group, chosen) {
  const bars = group.last - group.first + 1;
  const date = writeTime(times[group.last]);
  const parts = [{ title: bars > 1 ? `${counted(bars, "bar")} to ${date}` : date, rows: [] }];
  for (const panel of panels.filter(({ series }) => series.length)) {
    const rows = panel.rows?.(group.last) ?? panel.series.flatMap((series) => SERIES_KINDS[series.kind].rows(series, group));
    if (rows.length) parts.push({ title: panel.isTitledInReadout ? panel.title : "", rows });
  }
  const isHere = ({ exit, fills }) => isWithin(exit.bar, group) || fills.some((fill) => isWithin(fill.bar, group));
  const told = chosen ? [chosen] : cycles.filter(isHere);
  if (told.length > MOST_CYCLES_TOLD) {
    return [...parts, { title: `${counted(told.length, "cycle")} trade here`, rows: [] }];
  }
  return [...parts, ...told.map((cycle) => cycleReading(cycle, writeTime, group))];
}

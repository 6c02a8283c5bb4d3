// Panels on one time axis, with the window of bars that they show and a cursor across them.

const FEWEST_BARS = 5;

class TimeChart {
  constructor(section) {
    this.section = section;
    this.ranges = element("div", { class: "ranges", role: "group", "aria-label": "Range and scale" });
    this.controls = element("div", { class: "controls" }, this.ranges);
    this.status = element("p", { class: "note status" });
    this.plot = element("div", { class: "plot", "aria-hidden": true });
    this.dates = element("div", { class: "dates" });
    this.legends = element("div");
    this.crosshair = element("div", { class: "crosshair", hidden: "" });
    const role = { tabindex: 0, role: "application", "aria-label": `Chart. ${GESTURE_HELP}` };
    this.stage = element("div", { class: "stage", ...role }, this.plot, this.legends, this.dates, this.crosshair);
    this.readout = new Readout(this.stage);
    section.append(this.controls, this.stage, this.status);
    if (!document.querySelector(".help")) section.append(element("p", { class: "note help" }, HAS_MOUSE ? GESTURE_HELP : TOUCH_HELP));

    this.content = null;
    this.frame = null;
    this.cursor = null; // a bar, and perhaps a height and a cycle
    this.wantsLog = false;
    this.visibility = new Visibility(() => this.redraw());
    this.isDue = false;
    followGestures(this);
    onThemeChange(() => this.frame && this.redraw());
    new ResizeObserver(() => {
      if (this.frame && this.stage.clientWidth && this.plotWidth() !== this.frame.width) this.redraw();
    }).observe(this.stage);
  }

  // Shows other panels: around the cycle of this number, or else over the same dates as before.
  show({ times, panels, cycles = [] }, cycleNumber) {
    const before = this.content && !this.showsAll() ? this.content.times : null;
    this.content = { times, panels, cycles, writeTime: timeFormat(times), isGrouped: needsGroups(panels) };
    let [first, last] = [0, times.length - 1];
    if (before) {
      const from = barFrom(times, before[Math.round(this.first)]);
      const to = barUpTo(times, before[Math.round(this.last)]);
      if (to > from) [first, last] = [from, to];
    }
    [this.first, this.last] = [first, last];
    this.frame = null;
    this.hideCursor();
    const cycle = cycles.find(({ number }) => number === cycleNumber);
    if (cycle) this.frameCycle(cycle);
    this.ranges.replaceChildren(...rangeButtons(this));
    return this.draw();
  }

  get lastBar() {
    return this.content.times.length - 1;
  }

  showsAll() {
    return Math.round(this.first) === 0 && Math.round(this.last) === this.lastBar;
  }

  showAll() {
    this.setWindow(0, this.lastBar);
  }

  // The ends stay fractions, so that small steps add up.
  setWindow(first, last) {
    const length = Math.min(Math.max(last - first, FEWEST_BARS - 1), this.lastBar);
    this.first = clamp((first + last - length) / 2, 0, this.lastBar - length);
    this.last = this.first + length;
    this.redraw();
  }

  zoom(factor, around = this.cursor?.bar ?? (this.first + this.last) / 2) {
    const length = this.last - this.first;
    const allowed = Math.max(factor, (FEWEST_BARS - 1) / Math.max(length, 1));
    this.setWindow(around - (around - this.first) * allowed, around + (this.last - around) * allowed);
  }

  pan(share) {
    const shift = share * (this.last - this.first);
    this.setWindow(this.first + shift, this.last + shift);
  }

  toggleLog() {
    this.wantsLog = !this.wantsLog;
    this.redraw();
    return this.wantsLog;
  }

  frameCycle(cycle) {
    const margin = Math.max(10, Math.round((cycle.exit.bar - cycle.entry.bar) / 3));
    this.cursor = { bar: cycle.exit.bar, cycle, isBrief: true }; // the full readout would cover the trade
    this.setWindow(Math.max(0, cycle.entry.bar - margin), Math.min(this.lastBar, cycle.exit.bar + margin));
  }

  showCycle(cycle) {
    this.frameCycle(cycle);
    this.section.scrollIntoView({ block: "start" });
  }

  // The height to fill: the rest of the first screen for the chart that opens the page.
  // Other charts get null, and keep their natural height.
  roomOnScreen() {
    const top = this.stage.getBoundingClientRect().top + window.scrollY;
    return top < 0.65 * window.innerHeight ? window.innerHeight - top - 4 : null;
  }

  plotWidth() {
    return Math.max(100, this.stage.clientWidth - AXIS_WIDTH - RIGHT_MARGIN);
  }

  redraw() {
    if (this.isDue) return;
    this.isDue = true;
    this.section.setAttribute("aria-busy", "true");
    requestAnimationFrame(() => {
      this.isDue = false;
      this.draw();
    });
  }

  async draw() {
    const { times, panels, writeTime, isGrouped } = this.content;
    const frame = frameOf(Math.round(this.first), Math.round(this.last), AXIS_WIDTH, this.plotWidth(), isGrouped);
    // Not measured on every drawing, since a phone's window changes height as it scrolls.
    if (frame.width !== this.frame?.width) this.room = this.roomOnScreen();
    this.frame = frame;
    const parts = panels.map((panel) => drawnPanel(panel, frame, this));
    const ticks = dateTicks(times, frame, writeTime);
    replaceLegends(this.legends, parts.map(({ legend }) => legend));
    this.dates.classList.toggle("pinned", this.room !== null);
    drawDates(this.dates, ticks, frame);
    const total = stack(parts, this.room && this.room - this.dates.offsetHeight);
    this.drawn = parts.filter(({ isFolded }) => !isFolded);
    this.status.textContent = statusOf(this.content, frame);
    await plotPanels(this.plot, this.drawn, total, frame, ticks.bars);
    this.drawCursor();
    this.section.setAttribute("aria-busy", this.isDue);
  }

  pointAt({ x, y }) {
    if (!this.frame) return;
    const mark = markNear(this.drawn, this.frame, x, y);
    const bar = mark?.bar ?? clamp(Math.round(this.frame.barAt(x)), this.frame.first, this.frame.last);
    this.cursor = { bar, y, cycle: mark?.cycle };
    this.drawCursor();
  }

  stepCursor(direction) {
    if (!this.cursor) this.moveCursor(direction > 0 ? this.frame.first : this.frame.last);
    else this.moveCursor(this.cursor.bar + direction * this.frame.size);
  }

  // The window follows a cursor that leaves it.
  moveCursor(wanted) {
    const bar = clamp(wanted, 0, this.lastBar);
    const shift = bar - clamp(bar, Math.round(this.first), Math.round(this.last));
    this.cursor = { bar };
    if (shift) this.setWindow(this.first + shift, this.last + shift);
    else if (!this.isDue) this.drawCursor();
  }

  drawCursor() {
    if (!this.cursor || !isWithin(this.cursor.bar, this.frame)) return this.hideCursor();
    const group = this.frame.groupAt(this.cursor.bar);
    const x = this.frame.pixelOf(group.middle);
    this.crosshair.hidden = false;
    this.crosshair.style.left = `${x}px`;
    const { cycle, isBrief, y = 0 } = this.cursor;
    const panels = this.drawn.map(({ panel }) => panel);
    const parts = isBrief ? [cycleReading(cycle, this.content.writeTime)] : readingOf(this.content, panels, group, cycle);
    return this.readout.show(parts, x, y);
  }

  hideCursor() {
    this.cursor = null;
    this.crosshair.hidden = true;
    this.readout.hide();
  }
}

// Candles and bars must be grouped to fit. Lines and weights can be read a bar at a time.
function needsGroups(panels) {
  return panels.some((panel) => panel.series.some((series) => !["line", "weights"].includes(series.kind)));
}

async function startCurves(section) {
  const { times, curves } = await readBlock(section, 0);
  await new TimeChart(section).show({ times, panels: equityPanels(curves, [250, 75]) });
}

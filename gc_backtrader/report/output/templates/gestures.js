// The mouse, fingers and keys on a chart.

const LEAST_DRAG = 5; // pixels

const GESTURE_HELP =
  "Drag to zoom in, then to pan. Pinch, Ctrl+wheel or Shift+drag to zoom further; double-click for all. " +
  "Click a legend's entry or title to hide it. Keys: ← → read, + − zoom, Page Up and Down pan, 0 shows all.";
const TOUCH_HELP = "Tap to read. Drag or pinch to zoom in, then drag to pan. Tap a legend's entry or title to hide it.";
const HAS_MOUSE = !window.matchMedia("(pointer: coarse)").matches;

function pointIn(stage, event) {
  const box = stage.getBoundingClientRect();
  return { x: event.clientX - box.left, y: event.clientY - box.top };
}

function isOnLegend(event) {
  return event.target.closest("button") !== null;
}

function followPointers(chart) {
  const { stage } = chart;
  const selection = element("div", { class: "selection", hidden: "" });
  const pointers = new Map(); // those that are down: where each began, and where it is
  let start = null;
  stage.append(selection);

  const begin = (event) => {
    for (const pointer of pointers.values()) pointer.from = pointer.x;
    const selects = pointers.size === 1 && (event.shiftKey || chart.showsAll());
    start = { frame: chart.frame, first: chart.first, last: chart.last, selects, hasMoved: false };
  };
  const pinch = (one, other) => {
    const factor = Math.abs(one.from - other.from) / Math.max(Math.abs(one.x - other.x), 1);
    const anchor = start.frame.barAt((one.from + other.from) / 2);
    chart.setWindow(anchor - (anchor - start.first) * factor, anchor + (start.last - anchor) * factor);
  };
  const drag = ({ from, x }) => {
    if (start.selects) {
      selection.hidden = false;
      selection.style.left = `${Math.min(from, x)}px`;
      selection.style.width = `${Math.abs(x - from)}px`;
    } else {
      const shift = start.frame.barAt(from) - start.frame.barAt(x);
      chart.setWindow(start.first + shift, start.last + shift);
    }
  };
  const release = (event) => {
    pointers.delete(event.pointerId);
    selection.hidden = true;
    if (pointers.size) {
      begin(event);
      Object.assign(start, { selects: false, hasMoved: true }); // the finger that stays after a pinch pans
    }
  };

  stage.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !chart.frame || isOnLegend(event)) return;
    stage.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pointIn(stage, event));
    begin(event);
  });
  stage.addEventListener("pointermove", (event) => {
    const point = pointIn(stage, event);
    const pointer = pointers.get(event.pointerId);
    if (!pointer) return isOnLegend(event) ? chart.hideCursor() : chart.pointAt(point);
    pointer.x = clamp(point.x, 0, stage.clientWidth);
    start.hasMoved ||= Math.abs(pointer.x - pointer.from) > LEAST_DRAG;
    if (!start.hasMoved) return undefined;
    chart.hideCursor();
    return pointers.size > 1 ? pinch(...pointers.values()) : drag(pointer);
  });
  stage.addEventListener("pointerup", (event) => {
    const pointer = pointers.get(event.pointerId);
    if (!pointer) return;
    if (!start.hasMoved) chart.pointAt(pointIn(stage, event));
    else if (start.selects) {
      const ends = [pointer.from, pointer.x].map((x) => clamp(start.frame.barAt(x), start.first, start.last));
      chart.setWindow(Math.min(...ends), Math.max(...ends));
    }
    release(event);
  });
  stage.addEventListener("pointercancel", (event) => {
    release(event);
    chart.hideCursor();
  });
  stage.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "mouse") chart.hideCursor();
  });
  stage.addEventListener("dblclick", (event) => {
    if (!isOnLegend(event)) chart.showAll();
  });
}

// The plain wheel is left to scroll the page. A touchpad's pinch comes as Ctrl and the wheel.
function followWheel(chart) {
  const onWheel = (event) => {
    if (!chart.frame) return;
    if (event.ctrlKey || event.metaKey) {
      const turn = clamp(event.deltaMode ? 30 * event.deltaY : event.deltaY, -30, 30);
      chart.zoom(Math.exp(turn / 100), chart.frame.barAt(pointIn(chart.stage, event).x));
    } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      chart.pan(event.deltaX / chart.frame.width);
    } else return;
    event.preventDefault();
  };
  chart.stage.addEventListener("wheel", onWheel, { passive: false });
}

function followKeys(stage, actions) {
  stage.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  });
}

function followGestures(chart) {
  followPointers(chart);
  followWheel(chart);
  followKeys(chart.stage, {
    ArrowLeft: () => chart.stepCursor(-1),
    ArrowRight: () => chart.stepCursor(1),
    Home: () => chart.moveCursor(0),
    End: () => chart.moveCursor(Infinity),
    PageUp: () => chart.pan(-0.5),
    PageDown: () => chart.pan(0.5),
    "+": () => chart.zoom(0.5),
    "=": () => chart.zoom(0.5),
    "-": () => chart.zoom(2),
    0: () => chart.showAll(),
    Escape: () => chart.hideCursor(),
  });
  chart.stage.addEventListener("blur", () => chart.hideCursor());
}

// For a chart that doesn't zoom: its readout follows the pointer and the keys, and it redraws when it must.
function followReader(chart, onPoint, keyActions) {
  const { stage, readout } = chart;
  stage.addEventListener("pointermove", onPoint);
  stage.addEventListener("pointerdown", onPoint);
  stage.addEventListener("mouseleave", () => readout.hide());
  stage.addEventListener("blur", () => readout.hide());
  followKeys(stage, keyActions);
  onThemeChange(() => chart.draw());
  new ResizeObserver(() => {
    if (stage.clientWidth && stage.clientWidth !== chart.width) chart.draw();
  }).observe(stage);
}

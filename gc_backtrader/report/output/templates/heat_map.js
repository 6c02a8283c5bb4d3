// A search's scores over any two params, or a line over its only one.

const LINE_HEIGHT = 400;
const LIGHT_FROM = 0.43; // of the colour scale; Plotly's default labels are faint on its greens
const SMALLEST_CELL = 7; // pixels; a sample with smaller cells is drawn as dots
const LETTER_WIDTH = 6.5;
const LABEL_GAP = 14;
// By a cell's state in charts/score_map.py. Only the first is on the colour scale.
const CELL_STATES = [
  null,
  { name: "Too few cycles", label: "few", sign: "", colour: "others", ink: "ink", sentence: "Grey has too few cycles to win." },
  { name: "Ruined", label: "ruined", sign: "×", colour: "ruined", ink: "on-ruined", sentence: "Red took an account to zero." },
];

function shortened(text, letters) {
  return text.length > letters ? `${text.slice(0, letters - 1)}…` : text;
}

function longestOf(labels, most) {
  return labels.reduce((longest, label) => Math.min(most, Math.max(longest, label.length)), 1);
}

// Each label needs `room` pixels, and has at most `letters` letters.
function paramAxis({ name, labels }, pixels, room, letters) {
  const step = Math.ceil((labels.length * room) / pixels);
  const places = labels.map((_, place) => place).filter((place) => place % step === 0);
  return {
    title: { text: plainLabel(name) },
    type: "linear",
    range: [-0.5, labels.length - 0.5],
    tickvals: places,
    ticktext: places.map((place) => plainLabel(shortened(labels[place], letters))),
    tickangle: 0,
    showgrid: false,
    zeroline: false,
  };
}

class HeatMap {
  constructor(section, search) {
    this.section = section;
    this.search = search;
    this.shown = search.shown; // the params across and up
    this.metric = search.rankedBy;
    this.cursor = null;

    this.plot = element("div", { class: "plot", "aria-hidden": true });
    const role = { tabindex: 0, role: "application", "aria-label": "Heat map. The arrow keys move between its cells." };
    this.stage = element("div", { class: "stage", ...role }, this.plot);
    this.status = element("p", { class: "note status" });
    this.readout = new Readout(this.stage);
    section.append(this.controls(), this.status, this.stage);
    this.listen();
  }

  controls() {
    const metrics = this.search.metrics.map(({ name }) => name);
    const metric = chooser("Metric", metrics, this.metric, (chosen) => {
      this.metric = chosen;
      this.draw();
    });
    if (this.shown.length < 2) return element("div", { class: "controls" }, metric.label);
    const names = this.search.axes.map(({ name }) => name);
    const sides = ["Across", "Up"].map((label, side) =>
      chooser(label, names, this.shown[side], (chosen) => {
        if (chosen === this.shown[1 - side]) this.shown.reverse();
        else this.shown[side] = chosen;
        sides[1 - side].select.value = this.shown[1 - side];
        this.draw();
      }));
    return element("div", { class: "controls" }, metric.label, ...sides.map(({ label }) => label));
  }

  listen() {
    const point = (event) => {
      const { x, y } = pointIn(this.stage, event);
      const shares = [(x - this.margin.l) / this.size[0], 1 - (y - this.margin.t) / this.size[1]];
      if (shares.some((share) => share < 0 || share >= 1)) return this.readout.hide();
      const place = this.axes.map(({ labels }, side) => Math.floor(shares[side] * labels.length));
      return this.tell(this.isScattered ? this.nearestDot(place) : place);
    };
    const step = (...moves) => () => {
      const moved = (place, side) => clamp(place + moves[side], 0, this.axes[side].labels.length - 1);
      this.tell(this.cursor ? this.cursor.map(moved) : this.winner);
    };
    followReader(this, point, { ArrowLeft: step(-1, 0), ArrowRight: step(1, 0), ArrowUp: step(0, 1), ArrowDown: step(0, -1) });
  }

  get axes() {
    return this.shown.map((axis) => this.search.axes[axis]);
  }

  get winner() {
    return this.axes.map(({ winner }) => winner);
  }

  get plane() {
    return this.search.planes.find(({ axes }) => axes.every((axis) => this.shown.includes(axis)));
  }

  // In pixels, across and up.
  get cellSize() {
    return this.axes.map(({ labels }, side) => this.size[side] / labels.length);
  }

  get isScattered() {
    const [across, up] = this.axes;
    return Boolean(up) && Math.min(...this.cellSize) < SMALLEST_CELL && 4 * this.cells.length < across.labels.length * up.labels.length;
  }

  // The combinations on show. A place is a position along each param on show.
  readCells() {
    const { states, positions, scores } = this.plane;
    return Array.from(states, (state, row) => ({
      row,
      place: this.shown.map((axis) => positions[axis][row]),
      state: CELL_STATES[state],
      score: state ? NaN : scores[this.metric][row],
    }));
  }

  nearestDot([x, y]) {
    const [width, height] = this.cellSize;
    const distance = ({ place }) => Math.hypot((place[0] - x) * width, (place[1] - y) * height);
    return this.cells.reduce((nearest, cell) => (distance(cell) < distance(nearest) ? cell : nearest)).place;
  }

  tell(place) {
    this.cursor = place;
    const isAt = (other) => other.every((position, side) => position === place[side]);
    const cell = this.cells.find((candidate) => isAt(candidate.place));
    const { positions, scores } = this.plane;
    const params = cell
      ? this.search.axes.map(({ name, labels }, axis) => ({ name, text: labels[positions[axis][cell.row]] }))
      : this.axes.map(({ name, labels }, side) => ({ name, text: labels[place[side]] }));
    const title = cell ? [isAt(this.winner) && "The winner", cell.state?.name].filter(Boolean).join(": ") : "Not run";
    const parts = [{ title, rows: params }];
    if (cell) {
      parts.push({ rows: this.search.metrics.map(({ name, format }, metric) => ({ name, text: FORMATS[format](scores[metric][cell.row]) })) });
    }
    const [across, up = 0.5] = place.map((position, side) => (position + 0.5) / this.axes[side].labels.length);
    this.readout.show(parts, this.margin.l + across * this.size[0], this.margin.t + (1 - up) * this.size[1]);
  }

  // A heat map's rows, with null in the cells for which valueOf gives nothing.
  matrix(cells, valueOf) {
    const [across, up] = this.axes;
    const rows = up.labels.map(() => across.labels.map(() => null));
    for (const cell of cells) rows[cell.place[1]][cell.place[0]] = valueOf(cell);
    return rows;
  }

  // One layer of the map: the ranked cells on the colour scale, or those of one state in its colour.
  layer(cells, valueOf, scale, labelOf) {
    if (this.isScattered) {
      const marker = { symbol: "square", size: 9, color: cells.map(valueOf), ...scale };
      return { type: "scatter", mode: "markers", x: cells.map(({ place }) => place[0]), y: cells.map(({ place }) => place[1]), marker, cliponaxis: false };
    }
    const trace = { type: "heatmap", z: this.matrix(cells, valueOf), ...scale };
    const [width, height] = this.cellSize;
    if (width < 14 || height < 14) return trace;
    const text = this.matrix(cells, (cell) => labelOf(cell, width >= 52)).map((row) => row.map((label) => label ?? ""));
    return { ...trace, text, texttemplate: "%{text}", textfont: { size: 11 }, xgap: 1, ygap: 1 };
  }

  mapTraces(format, tickformat) {
    const ranked = this.cells.filter(({ score }) => Number.isFinite(score));
    const [least, most] = [Math.min, Math.max].map((pick) => ranked.reduce((found, { score }) => pick(found, score), ranked[0]?.score));
    const inked = (text, ink) => `<span style="color:${ink}">${text}</span>`;
    const labelOf = ({ score }, isWide) => inked(isWide ? FORMATS[format](score) : "", score >= least + LIGHT_FROM * (most - least) ? "#000" : "#fff");
    const scale = { colorscale: "Viridis", showscale: true, colorbar: { tickformat, thickness: 12, outlinewidth: 0, xpad: 4 } };
    const traces = ranked.length ? [this.layer(ranked, ({ score }) => score, scale, labelOf)] : [];
    for (const state of this.statesOnShow()) {
      const plain = { colorscale: [0, 1].map((end) => [end, colour(state.colour)]), showscale: false };
      const cells = this.cells.filter((cell) => cell.state === state);
      traces.push(this.layer(cells, () => 1, plain, (_, isWide) => inked(isWide ? state.label : state.sign, colour(state.ink))));
    }
    return traces;
  }

  // Combinations that aren't ranked are marked along the bottom.
  lineTraces() {
    const points = (cells) => ({ type: "scatter", x: cells.map(({ place }) => place[0]), y: cells.map(({ score }) => score) });
    const mode = this.axes[0].isOrdered ? "lines+markers" : "markers";
    const marker = { color: colour("line-0"), size: this.cells.length < 100 ? 8 : 3 };
    const winner = this.cells.filter(({ place }) => place[0] === this.winner[0]);
    const unranked = this.statesOnShow().map((state) => {
      const cells = this.cells.filter((cell) => cell.state === state);
      const cross = { symbol: "x", size: 11, color: colour(state.colour) };
      return { ...points(cells), y: cells.map(() => 0.5), yaxis: "y2", mode: "markers", marker: cross };
    });
    return [
      { ...points(this.cells), mode, line: lineOf(LINE_STYLES[0]), marker },
      { ...points(winner), mode: "markers", marker: { symbol: "square-open", size: 18, color: colour("ink"), line: { width: 2.5 } } },
      ...unranked,
    ];
  }

  statesOnShow() {
    return CELL_STATES.filter((state) => state && this.cells.some((cell) => cell.state === state));
  }

  winnersBox() {
    const [[x, y], [dx, dy]] = [this.winner, this.cellSize.map((pixels) => Math.max(0.5, 8 / pixels))];
    const outline = (color, width) => ({ type: "rect", x0: x - dx, x1: x + dx, y0: y - dy, y1: y + dy, line: { color, width } });
    return [outline("#fff", 6), outline("#000", 2.5)];
  }

  async draw() {
    const { name, format } = this.search.metrics[this.metric];
    const [across, up] = this.axes;
    this.cells = this.readCells();
    this.cursor = null;
    this.readout.hide();
    this.status.textContent = this.description(name);

    this.width = this.stage.clientWidth;
    const letters = Math.floor(this.width / 4 / LETTER_WIDTH); // in a label on the left
    this.margin = { l: 38 + LETTER_WIDTH * (up ? longestOf(up.labels, letters) : 5), r: up ? 76 : RIGHT_MARGIN, t: 10, b: 46 };
    const room = window.innerHeight - this.stage.getBoundingClientRect().top - window.scrollY - 4;
    const height = Math.min(up ? 120 + 70 * up.labels.length : LINE_HEIGHT, clamp(room, 330, 480));
    this.size = [this.width - this.margin.l - this.margin.r, height - this.margin.t - this.margin.b];

    const tickformat = format === "percent" ? "~%" : "";
    const layout = { ...baseLayout(), width: this.width, height, margin: { ...this.margin, autoexpand: false } };
    const lettersAcross = Math.max(10, Math.floor((this.cellSize[0] - LABEL_GAP) / LETTER_WIDTH));
    layout.xaxis = paramAxis(across, this.size[0], LABEL_GAP + LETTER_WIDTH * longestOf(across.labels, lettersAcross), lettersAcross);
    if (up) {
      layout.yaxis = paramAxis(up, this.size[1], 22, letters);
      layout.shapes = this.winnersBox();
    } else {
      layout.yaxis = { title: { text: name }, tickformat, gridcolor: colour("grid"), zerolinecolor: colour("axis") };
      if (this.statesOnShow().length) {
        layout.yaxis.domain = [0.12, 1];
        layout.yaxis2 = { domain: [0, 0.08], range: [0, 1], visible: false };
        layout.xaxis.anchor = "y2";
      }
    }
    await Plotly.react(this.plot, up ? this.mapTraces(format, tickformat) : this.lineTraces(), layout, PLOTLY_CONFIG);
    this.section.setAttribute("aria-busy", "false");
  }

  description(metric) {
    const { metrics, rankedBy, scope } = this.search;
    const hasHoles = this.cells.length < this.axes.reduce((cells, { labels }) => cells * labels.length, 1);
    return [
      `${metric} ${scope}${this.plane.otherParams}.`,
      `The box marks the winner${rankedBy === this.metric ? "" : ` by ${metrics[rankedBy].name}`}.`,
      hasHoles && "Blank cells weren't run.",
      ...this.statesOnShow().map(({ sentence }) => sentence),
      "A winner among similar neighbours is on a plateau; a lone one is likely luck.",
    ].filter(Boolean).join(" ");
  }
}

async function startHeatMap(section) {
  await new HeatMap(section, await readBlock(section, 0)).draw();
}

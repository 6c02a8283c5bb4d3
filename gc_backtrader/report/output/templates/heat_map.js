// A sweep's scores over any two settings, or a line over its only one.

const MAP_MARGIN = { l: 70, r: 78, t: 10, b: 50, autoexpand: false };
const MAP_HEIGHT = 430;
const LIGHT_FROM = 0.43; // of the colour scale; Plotly's own labels are faint on its greens

function settingAxis({ name, labels }, pixels, room) {
  const step = Math.ceil((labels.length * room) / pixels);
  const places = labels.map((_, place) => place).filter((place) => place % step === 0);
  return {
    title: { text: plainLabel(name) },
    type: "linear",
    range: [-0.5, labels.length - 0.5],
    tickvals: places,
    ticktext: places.map((place) => plainLabel(labels[place])),
    showgrid: false,
    zeroline: false,
  };
}

class HeatMap {
  constructor(section, sweep) {
    this.section = section;
    this.sweep = sweep;
    const widest = sweep.axes.map((_, place) => place);
    widest.sort((a, b) => sweep.axes[b].labels.length - sweep.axes[a].labels.length);
    this.shown = widest.slice(0, 2); // the settings across and up
    this.metric = sweep.rankedBy;
    this.cursor = null;

    this.plot = element("div", { class: "plot", "aria-hidden": true });
    const role = { tabindex: 0, role: "application", "aria-label": "Heat map. The arrow keys move between settings." };
    this.stage = element("div", { class: "stage", ...role }, this.plot);
    this.status = element("p", { class: "note status" });
    this.readout = new Readout(this.stage);
    section.append(this.controls(), this.status, this.stage);
    this.listen();
  }

  controls() {
    const metrics = this.sweep.metrics.map(({ name }) => name);
    const metric = chooser("Metric", metrics, this.metric, (chosen) => {
      this.metric = chosen;
      this.draw();
    });
    if (this.shown.length < 2) return element("div", { class: "controls" }, metric.label);
    const names = this.sweep.axes.map(({ name }) => name);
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
      const shares = [(x - MAP_MARGIN.l) / this.size[0], 1 - (y - MAP_MARGIN.t) / this.size[1]];
      if (shares.some((share) => share < 0 || share >= 1)) this.readout.hide();
      else this.tell(this.axes.map(({ labels }, side) => Math.floor(shares[side] * labels.length)));
    };
    const step = (...moves) => () => {
      const moved = (place, side) => clamp(place + moves[side], 0, this.axes[side].labels.length - 1);
      this.tell(this.cursor ? this.cursor.map(moved) : this.winner);
    };
    followReader(this, point, { ArrowLeft: step(-1, 0), ArrowRight: step(1, 0), ArrowUp: step(0, 1), ArrowDown: step(0, -1) });
  }

  get axes() {
    return this.shown.map((place) => this.sweep.axes[place]);
  }

  get winner() {
    return this.axes.map(({ winner }) => winner);
  }

  // A cell is a place along each setting on show. A plane's last setting changes fastest.
  score(metric, cell) {
    const plane = this.sweep.planes.find(({ axes }) => axes.every((axis) => this.shown.includes(axis)));
    const flat = (sum, axis) => sum * this.sweep.axes[axis].labels.length + cell[this.shown.indexOf(axis)];
    return plane.scores[metric][plane.axes.reduce(flat, 0)];
  }

  tell(cell) {
    this.cursor = cell;
    const settings = this.axes.map(({ name, labels }, side) => ({ name, text: labels[cell[side]] }));
    const scores = this.sweep.metrics.map(({ name, format }, metric) => ({
      name,
      text: FORMATS[format](this.score(metric, cell)),
    }));
    const isWinner = cell.every((place, side) => place === this.winner[side]);
    const [across, up = 0.5] = cell.map((place, side) => (place + 0.5) / this.axes[side].labels.length);
    const parts = [{ title: isWinner ? "The winner" : "", rows: settings }, { rows: scores }];
    this.readout.show(parts, MAP_MARGIN.l + across * this.size[0], MAP_MARGIN.t + (1 - up) * this.size[1]);
  }

  mapTrace(format, tickformat) {
    const [across, up] = this.axes;
    const z = up.labels.map((_, y) => across.labels.map((_, x) => this.score(this.metric, [x, y])));
    const trace = { type: "heatmap", z, colorscale: "Viridis", colorbar: { tickformat, thickness: 12, outlinewidth: 0 } };
    const hasRoom = this.size[0] / across.labels.length > 52 && this.size[1] / up.labels.length > 18;
    if (!hasRoom) return trace;
    const known = z.flat().filter(Number.isFinite);
    const [least, most] = [Math.min(...known), Math.max(...known)];
    const isLight = (score) => !Number.isFinite(score) || score >= least + LIGHT_FROM * (most - least);
    const label = (score) => `<span style="color:${isLight(score) ? "#000" : "#fff"}">${FORMATS[format](score)}</span>`;
    return { ...trace, text: z.map((row) => row.map(label)), texttemplate: "%{text}", textfont: { size: 11 }, xgap: 1, ygap: 1 };
  }

  async draw() {
    this.width = this.stage.clientWidth;
    this.size = [this.width - MAP_MARGIN.l - MAP_MARGIN.r, MAP_HEIGHT - MAP_MARGIN.t - MAP_MARGIN.b];
    this.cursor = null;
    this.readout.hide();
    const { name, format } = this.sweep.metrics[this.metric];
    const tickformat = format === "percent" ? "~%" : "";
    const [across, up] = this.axes;
    const [x, y] = this.winner;
    const layout = { width: this.width, height: MAP_HEIGHT, margin: { ...MAP_MARGIN }, ...baseLayout() };
    layout.xaxis = settingAxis(across, this.size[0], 45);
    let traces;
    if (up) {
      const outline = (color, width) => ({ type: "rect", x0: x - 0.5, x1: x + 0.5, y0: y - 0.5, y1: y + 0.5, line: { color, width } });
      layout.yaxis = settingAxis(up, this.size[1], 22);
      layout.shapes = [outline("#fff", 6), outline("#000", 2.5)];
      traces = [this.mapTrace(format, tickformat)];
    } else {
      const scores = across.labels.map((_, place) => this.score(this.metric, [place]));
      const ring = { symbol: "square-open", size: 16, color: "#000", line: { width: 2.5 } };
      layout.yaxis = { title: { text: name }, tickformat, gridcolor: colour("grid") };
      traces = [
        { type: "scatter", mode: scores.length < 100 ? "lines+markers" : "lines", y: scores, line: lineOf(LINE_STYLES[0]) },
        { type: "scatter", mode: "markers", x: [x], y: [scores[x]], marker: ring },
      ];
    }
    this.status.textContent = this.description(name);
    await Plotly.react(this.plot, traces, layout, PLOTLY_CONFIG);
    this.section.setAttribute("aria-busy", "false");
  }

  description(metric) {
    const { axes, metrics, rankedBy } = this.sweep;
    const others = axes.filter((_, place) => !this.shown.includes(place));
    const held = others.map(({ name, labels, winner }) => `${name}=${labels[winner]}`).join(", ");
    const box = `The box marks the winner by ${metrics[rankedBy].name}; an undefined ratio counts as 0.`;
    return `${metric}, ${this.sweep.scope}${held ? `, at ${held}` : ""}. ${box}`;
  }
}

async function startHeatMap(section) {
  await new HeatMap(section, await readBlock(section, 0)).draw();
}

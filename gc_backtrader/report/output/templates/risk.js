// The rolling risk figures, and the histogram of returns.

const HISTOGRAM_MARGIN = { l: AXIS_WIDTH, r: RIGHT_MARGIN, t: 26, b: 26, autoexpand: false };
const HISTOGRAM_HEIGHT = 290;

async function startRolling(section) {
  const { times, figures } = await readBlock(section, 0);
  const panels = figures.map(({ title, format, curves }) => ({
    title,
    height: 95,
    hasZero: true,
    isTitledInReadout: true,
    tickFormat: format === "percent" ? "~%" : "",
    series: curves.map((curve, place) => {
      const style = curveStyle(curve, place);
      return { ...curve, kind: "line", style: { ...style, width: Math.min(style.width, 1.4) }, write: FORMATS[format] };
    }),
  }));
  await new TimeChart(section).show({ times, panels });
}

class Histogram {
  constructor(section, histogram) {
    this.section = section;
    this.histogram = histogram;
    this.bin = null;
    this.visibility = new Visibility(() => this.draw());
    this.plot = element("div", { class: "plot", "aria-hidden": true });
    this.legend = element("div");
    const role = { tabindex: 0, role: "application", "aria-label": "Histogram. The arrow keys move between its bars." };
    this.stage = element("div", { class: "stage", ...role }, this.plot, this.legend);
    this.readout = new Readout(this.stage);
    section.append(this.stage);

    const bins = histogram.edges.length - 1;
    const point = (event) => this.tell(this.binAt(pointIn(this.stage, event).x));
    const step = (move) => () => this.tell(clamp((this.bin ?? -1) + move, 0, bins - 1));
    followReader(this, point, { ArrowLeft: step(-1), ArrowRight: step(1) });
  }

  get plotWidth() {
    return this.width - AXIS_WIDTH - RIGHT_MARGIN;
  }

  // The expected shortfall can lie beyond the outermost bar.
  get range() {
    const { edges, limits } = this.histogram;
    return [Math.min(edges[0], ...limits.map(({ value }) => 1.05 * value)), edges.at(-1)];
  }

  binAt(x) {
    const [{ edges }, [low, high]] = [this.histogram, this.range];
    return Math.floor((low + ((high - low) * (x - AXIS_WIDTH)) / this.plotWidth - edges[0]) / (edges[1] - edges[0]));
  }

  tell(bin) {
    const { edges, runs, period } = this.histogram;
    const bins = edges.length - 1;
    if (bin < 0 || bin >= bins) return this.readout.hide();
    this.bin = bin;
    const [low, high] = [edges[bin], edges[bin + 1]].map((edge) => `${Number((100 * edge).toPrecision(4))}%`);
    const title = { 0: `Below ${high}`, [bins - 1]: `${low} or more` }[bin] ?? `${low} to ${high}`;
    const rows = runs.map(({ name, counts }) => ({ name, text: counted(counts[bin], period) }));
    const [left, right] = this.range;
    const x = AXIS_WIDTH + (this.plotWidth * ((edges[bin] + edges[bin + 1]) / 2 - left)) / (right - left);
    return this.readout.show([{ title, rows }], x, HISTOGRAM_HEIGHT / 3);
  }

  // The first run has bars, and the others outlines.
  traceOf({ name, counts }, place) {
    const { edges } = this.histogram;
    const x = Array.from(counts, (_, bin) => (edges[bin] + edges[bin + 1]) / 2);
    const trace = { name, x, y: [...counts], visible: this.visibility.isShown(name) };
    if (place) return { ...trace, type: "scatter", mode: "lines", line: { ...lineOf(curveStyle({}, place)), shape: "hvh" } };
    return { ...trace, type: "bar", width: 0.9 * (edges[1] - edges[0]), marker: { color: colour("holding-0") } };
  }

  async draw() {
    const { runs, limits, title } = this.histogram;
    this.width = this.stage.clientWidth;
    const lines = limits.map(({ name, value }, place) => ({
      name,
      value,
      figure: FORMATS.percent(value),
      style: { colour: "bad", dash: place ? "solid" : "5px,3px", width: 1.5 },
    }));
    const keys = runs.map(({ name }, place) => (place ? { name, style: curveStyle({}, place) } : { name, sign: "■", colour: "holding-0" }));
    const legend = legendOf({ title }, [...keys, ...lines], [], this.visibility);
    legend.firstChild.replaceWith(element("strong", {}, title)); // there is no other panel to make room for
    legend.style.top = "0";
    replaceLegends(this.legend, [legend]);
    const upright = ({ value, style }) => ({ type: "line", x0: value, x1: value, y0: 0, y1: 1, yref: "paper", line: lineOf(style) });
    const layout = {
      ...baseLayout(),
      width: this.width,
      height: HISTOGRAM_HEIGHT,
      margin: { ...HISTOGRAM_MARGIN, t: legend.offsetHeight + 4 },
      xaxis: { range: this.range, tickformat: "~%", showgrid: false, zeroline: false, ticks: "outside", ticklen: 3 },
      yaxis: { gridcolor: colour("grid"), zerolinecolor: colour("axis"), rangemode: "tozero" },
      shapes: lines.filter(({ name }) => this.visibility.isShown(name)).map(upright),
    };
    await Plotly.react(this.plot, runs.map((run, place) => this.traceOf(run, place)), layout, PLOTLY_CONFIG);
    this.section.setAttribute("aria-busy", "false");
  }
}

async function startHistogram(section) {
  await new Histogram(section, await readBlock(section, 0)).draw();
}

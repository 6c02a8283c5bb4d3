// The table of what each symbol added to the account's return, and when it was held.

const TIMELINE_COLUMNS = 500;

// Bars across the whole run, as high as the symbol's weight is against the largest.
function timelineOf(weights, largest) {
  const groups = groupsOf(0, weights.length - 1, Math.ceil(weights.length / TIMELINE_COLUMNS));
  const canvas = element("canvas", { width: groups.length, height: 15, role: "img", "aria-label": "When it was held" });
  const pen = canvas.getContext("2d");
  canvas.paint = () => {
    pen.clearRect(0, 0, canvas.width, canvas.height);
    for (const [side, name] of [[1, "holding-0"], [-1, "short-strip"]]) {
      pen.fillStyle = colour(name);
      meanWeights(weights, groups, side).forEach((weight, column) => {
        const height = weight && Math.max(2, Math.round((canvas.height * Math.abs(weight)) / largest));
        pen.fillRect(column, side > 0 ? canvas.height - height : 0, 1, height);
      });
    }
  };
  canvas.paint();
  if (groups.length < TIMELINE_COLUMNS / 2) canvas.style.imageRendering = "pixelated";
  return canvas;
}

function contributionBar(value, least, most) {
  const share = (amount) => `${(100 * amount) / (most - least || 1)}%`;
  const place = `margin-left: ${share(Math.min(value, 0) - least)}; width: ${share(Math.abs(value))}`;
  return element("div", { style: `${place}; background: var(--${value < 0 ? "light-red" : "light-green"})` });
}

function contributionsSection(title, run, { symbols, blockOf, portfolio }, onChoice) {
  const rows = rowsOf(run.contributions).map((row, symbol) => ({ ...row, symbol }));
  rows.sort((a, b) => b.contribution - a.contribution);
  const sizes = rows.map((row) => row.contribution).filter(Number.isFinite);
  const [least, most] = [Math.min(0, ...sizes), Math.max(0, ...sizes)];
  const largest = (weights) => weights.reduce((peak, weight) => Math.max(peak, Math.abs(weight) || 0), 0);
  const writeTime = timeFormat(portfolio.times);
  const ends = [writeTime(portfolio.times[0]), element("strong", {}, "Held"), writeTime(portfolio.times.at(-1))];
  const columns = [
    textColumn("Symbol", (row) => symbols[row.symbol]),
    signedColumn("Contribution", (row) => row.contribution, FORMATS.percent),
    { heading: "", style: "bar", draw: (row) => contributionBar(row.contribution || 0, least, most) },
    { heading: "Profit", value: (row) => row.profit, write: FORMATS.money },
    {
      heading: element("div", { class: "ends" }, ...ends.map((end) => element("span", {}, end))),
      style: "timeline",
      draw: ({ symbol }) => timelineOf(run.weights[symbol], largest(run.weights[symbol])),
    },
    { heading: "Mean weight", value: (row) => row.weight, write: FORMATS.weight },
    { heading: "Cycles", value: (row) => row.cycles, write: FORMATS.amount },
    { heading: "Win rate", value: (row) => row.winRate, write: FORMATS.share },
  ];
  const labelOf = ({ symbol }) => blockOf[symbol] && `Show ${symbols[symbol]}`;
  const table = rowTable(rows, columns, { labelOf, onChoice: ({ symbol }) => onChoice(symbol), showsBothEnds: true });
  onThemeChange(() => table.querySelectorAll("canvas").forEach((canvas) => canvas.paint()));
  const hasShorts = run.weights.some((weights) => weights.some((weight) => weight < 0));
  const notes = [run.contributionsNote, `Each strip shows the symbol's weight over time, on its own scale${hasShorts ? ", with shorts in orange" : ""}.`];
  return titledSection("contributions", title, notes, table);
}

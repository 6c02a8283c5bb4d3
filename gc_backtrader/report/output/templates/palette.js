// The charts' colours and line styles. A colour is the name of a variable in colours.css.

const DARK_MODE = window.matchMedia("(prefers-color-scheme: dark)");

function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

function onThemeChange(redraw) {
  DARK_MODE.addEventListener("change", redraw);
}

// Lines in one panel differ in their dashes too, for readers who can't tell the colours apart.
const LINE_STYLES = [
  { colour: "line-0", dash: "solid", width: 1.8 },
  { colour: "line-1", dash: "8px,2px", width: 1.5 },
  { colour: "line-2", dash: "7px,2px,2px,2px", width: 1.4 },
  { colour: "line-3", dash: "2px,2px", width: 1.6 },
  { colour: "line-4", dash: "14px,3px", width: 1.4 },
];

const COMPARED_STYLES = {
  held: { colour: "grey", dash: "solid", width: 1 },
  index: { colour: "index", dash: "2px,2px", width: 1.1 },
};

function curveStyle({ role }, place) {
  return COMPARED_STYLES[role] ?? LINE_STYLES[place % LINE_STYLES.length];
}

// A style as Plotly takes it.
function lineOf(style) {
  return { color: colour(style.colour), dash: style.dash, width: style.width };
}

function baseLayout() {
  return {
    font: { family: "system-ui, sans-serif", size: 11, color: colour("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
  };
}

// Plotly only draws. We handle the pointer and the keys, since it has no pinch or keyboard control.
const PLOTLY_CONFIG = { staticPlot: true, typesetMath: false };

// What stands before a name in a legend: a sample of its line, or a sign.
function keyOf(entry) {
  const { style, sign } = entry;
  if (sign) return element("span", { class: "key", style: `color: var(--${entry.colour})`, "aria-hidden": true }, sign);
  if (!style) return "";
  const key = element("span", { class: "key line" });
  const dashes = parseInt(style.dash, 10) <= 2 ? "dotted" : "dashed";
  key.style.borderTopStyle = style.dash === "solid" ? "solid" : dashes;
  key.style.borderTopColor = `var(--${style.colour})`;
  return key;
}

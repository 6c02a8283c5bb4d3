// The stills' colours. Lines in one panel differ in their dashes too.

const COLOURS = {
  ink: "#1c2330",
  grey: "#7d8591",
  grid: "#eceef2",
  green: "#1b7837",
  red: "#d6453a",
  lightGreen: "#4fa867",
  lightRed: "#ee8a80",
  buy: "#1247a5",
  sell: "#e07b00",
  long: "#e3eefa",
  longStrip: "#8fb4e3",
  short: "#f7e3cb",
  shortStrip: "#d9a05b",
  volume: "#a3adbc",
};

const LINE_STYLES = [
  { color: "#143d73", dash: "solid", width: 1.7 },
  { color: "#e08a1e", dash: "8px,2px", width: 1.5 },
  { color: "#7b3294", dash: "7px,2px,2px,2px", width: 1.4 },
  { color: "#2a9d8f", dash: "2px,2px", width: 1.6 },
  { color: "#8c510a", dash: "14px,3px", width: 1.4 },
];

const COMPARED_STYLES = {
  held: { color: COLOURS.grey, dash: "4px,2px", width: 1.2 },
  index: { color: "#a0642a", dash: "1px,2px", width: 1.3 },
};

const FONT = { family: "system-ui, sans-serif", size: 11, color: "#4d5766" };

// Plotly only draws. The pointer and the keys are ours, since its own have no pinch or keyboard.
const PLOTLY_CONFIG = { staticPlot: true, typesetMath: false };

// What stands before a name in a legend: a sample of its line, or a sign.
function keyOf({ style, sign, colour }) {
  if (sign) return element("span", { class: "key", style: `color: ${colour}`, "aria-hidden": true }, sign);
  if (!style) return "";
  const key = element("span", { class: "key line" });
  const dashes = parseInt(style.dash, 10) <= 2 ? "dotted" : "dashed";
  key.style.borderTopStyle = style.dash === "solid" ? "solid" : dashes;
  key.style.borderTopColor = style.color;
  return key;
}

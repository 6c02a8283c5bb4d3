// Numbers and dates, written as common/formatting.py writes them in the tables.

const DAY = 86400000;

function fixed(value, digits) {
  // On an exact tie Python takes the even digit, and toFixed the larger.
  const isTie = Math.abs(value * 2 ** (digits + 1)) % 2 === 1;
  const rounded = isTie ? (2 * Math.round((value * 10 ** digits) / 2)) / 10 ** digits : value;
  const text = rounded.toFixed(digits);
  return Number(text) === 0 ? text.replace("-", "") : text;
}

function withCommas(text) {
  return text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

function unlessMissing(write) {
  return (value) => (Number.isFinite(value) ? write(value) : "n/a");
}

const FORMATS = {
  number: unlessMissing((value) => (Math.abs(value) < 1e9 ? fixed(value, 2) : value.toExponential(2))),
  percent: unlessMissing((value) =>
    Math.abs(value) < 1e7 ? `${withCommas(fixed(value * 100, 2))}%` : `${(value * 100).toExponential(2)}%`),
  price: unlessMissing((value) => {
    const isInCents = Math.abs(value) >= 1 && Number(value.toFixed(2)) === Number(value.toFixed(6));
    return isInCents || Math.abs(value) >= 10 ? FORMATS.number(value) : value.toPrecision(5);
  }),
  share: unlessMissing((value) => `${withCommas(fixed(value * 100, 0))}%`),
  weight: unlessMissing((value) =>
    value && Math.abs(value) < 0.001 ? `${(value * 100).toPrecision(2)}%` : `${withCommas(fixed(value * 100, 1))}%`),
  money: unlessMissing((value) => (Math.abs(value) < 1e15 ? withCommas(fixed(value, 2)) : value.toExponential(2))),
  shares: unlessMissing((value) =>
    value.toLocaleString("en", Math.abs(value) < 100 ? { maximumSignificantDigits: 5 } : { maximumFractionDigits: 0 })),
  growth: unlessMissing((value) => `${fixed(value, 3)} (${FORMATS.percent(value - 1)})`),
  amount: unlessMissing((value) => value.toLocaleString("en", { maximumFractionDigits: 8 })),
  strength: unlessMissing((value) => value.toPrecision(3)),
  reading: unlessMissing((value) => String(Number(value.toPrecision(7)))),
};

// Times are the market's local times stored as UTC, so the reader's time zone must not shift them.
function isoTime(time) {
  return new Date(time).toISOString().replace("T", " ");
}

// A function that writes times to the day, minute, second or millisecond, as these times need.
function timeFormat(times) {
  const steps = [[DAY, 10], [60000, 16], [1000, 19], [1, 23]];
  const [, length] = steps.find(([step]) => times.every((time) => time % step === 0));
  return (time) => isoTime(time).slice(0, length);
}

function counted(amount, noun) {
  return `${amount.toLocaleString("en")} ${noun}${amount === 1 ? "" : "s"}`;
}

// Plotly reads tags and entities in its labels.
function plainLabel(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// The panels of what the account held. A weight is a position's value over the account's.

const MOST_STACKED = 8; // colours in the stack of holdings
const MOST_HOLDINGS_TOLD = 10;
const MOST_LEVERAGE = 10; // drawn for a ruined account
const WEIGHT_PIXELS = 2;

function stackedSeries(name, colourName, values) {
  return { kind: "weights", name, id: `holding ${name}`, sign: "■", colour: colourName, values };
}

// For each bar, the sum over the symbols of some measure of their weights.
function summed(weights, measure) {
  const sums = new Float64Array(weights[0].length);
  for (const values of weights) {
    for (let bar = 0; bar < sums.length; bar++) sums[bar] += measure(values[bar]);
  }
  return sums;
}

// The symbols held most keep their colours, and the rest are summed by side.
function largestAndOthers(holdings, sizes) {
  const ranked = [...holdings].sort((a, b) => sizes[b.symbol] - sizes[a.symbol]);
  const others = ranked.splice(MOST_STACKED - 1).map(({ values }) => values);
  const long = stackedSeries(`${others.length} others`, "others", summed(others, (weight) => Math.max(weight, 0)));
  const short = { ...long, values: summed(others, (weight) => Math.min(weight, 0)), isUnlisted: true };
  return [...colouredSeries(ranked), long, short];
}

function colouredSeries(holdings) {
  return holdings.map(({ name, values }, place) => stackedSeries(name, `holding-${place}`, values));
}

function weightPanel(title, height, series) {
  // As an account nears zero its weights grow without limit, and below zero it has none.
  const isRuined = series.some(({ values }) => values.some((weight, bar) => Number.isNaN(weight) && values[bar - 1]));
  const hint = `as a share of the account${isRuined ? ", while that is above 0" : ""}`;
  return { title, hint, reach: isRuined ? MOST_LEVERAGE : undefined, height, series, tickFormat: "~%", hasZero: true, isTitledInReadout: true };
}

function holdingsPanels(title, symbols, { weights, contributions }) {
  const holdings = symbols.map((name, symbol) => ({ name, symbol, values: weights[symbol] })).filter(({ values }) => values.some(Boolean));
  if (!holdings.length) return [];
  const isFew = holdings.length <= MOST_STACKED;
  const series = isFew ? colouredSeries(holdings) : largestAndOthers(holdings, contributions.weight);
  const stack = { ...weightPanel(title, isFew ? 130 : 105, series), rows: (bar) => holdingRows(holdings, series, bar) };
  if (isFew) return [stack];
  const count = {
    kind: "line",
    name: "Symbols held",
    values: summed(weights, (weight) => (weight === 0 ? 0 : 1)),
    style: { ...LINE_STYLES[0], width: 1.1 },
    write: FORMATS.amount,
    isUnlisted: true,
  };
  return [stack, { title: "Symbols held", height: 40, hasZero: true, series: [count] }];
}

function weightGroupSize(frame) {
  return Math.ceil(((frame.last - frame.first + 1) * WEIGHT_PIXELS) / frame.width);
}

function meanWeights(values, groups, side) {
  return groups.map(({ first, last }) => {
    let sum = 0;
    for (let bar = first; bar <= last; bar++) sum += side * values[bar] > 0 ? values[bar] : 0;
    return sum / (last - first + 1);
  });
}

// Longs stack upwards and shorts downwards.
function weightTraces(series, frame) {
  const groups = groupsOf(frame.first, frame.last, weightGroupSize(frame));
  const x = groups.flatMap(({ first, last }) => [first - 0.5, last + 0.5]);
  const traces = [1, -1].map((side) => ({
    type: "scatter",
    mode: "none",
    name: series.name,
    x,
    y: meanWeights(series.values, groups, side).flatMap((weight) => [weight, weight]),
    side,
    fillcolor: colour(series.colour),
  }));
  return traces.filter(({ y }) => y.some(Boolean));
}

// Turns each trace of weights into a band on top of those before it on its side.
function stacked(traces) {
  const levels = new Map();
  return traces.map(({ side, ...trace }) => {
    if (!side) return trace;
    const below = levels.get(side) ?? trace.y.map(() => 0);
    const above = trace.y.map((weight, place) => weight + below[place]);
    levels.set(side, above);
    const x = [...trace.x, ...[...trace.x].reverse()];
    return { ...trace, x, y: [...above, ...[...below].reverse()], fill: "toself" };
  });
}

// The largest holdings on a bar, and their total.
function holdingRows(holdings, series, bar) {
  const held = holdings.filter(({ values }) => values[bar] !== 0);
  held.sort((a, b) => Math.abs(b.values[bar]) - Math.abs(a.values[bar]));
  const rows = held.slice(0, MOST_HOLDINGS_TOLD).map(({ name, values }) => ({
    name,
    sign: "■",
    colour: series.find((coloured) => coloured.values === values)?.colour ?? "others",
    text: FORMATS.weight(values[bar]),
  }));
  if (held.length > MOST_HOLDINGS_TOLD) rows.push({ name: `and ${held.length - MOST_HOLDINGS_TOLD} more`, text: "" });
  const invested = held.reduce((sum, { values }) => sum + Math.abs(values[bar]), 0);
  return [...rows, { name: "Invested", text: FORMATS.weight(invested) }];
}

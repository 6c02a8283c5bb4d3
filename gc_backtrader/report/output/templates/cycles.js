// Cycles and their fills as objects, and a cycle in words.

const MOST_FILLS_TOLD = 3;

// One object for each row of a block of columns.
function rowsOf(columns) {
  const names = Object.keys(columns);
  return Array.from(columns[names[0]], (_, row) => Object.fromEntries(names.map((name) => [name, columns[name][row]])));
}

function cyclesOf({ cycles, exitTypes }) {
  return rowsOf(cycles).map(({ buyTime, buyPrice, sellTime, sellPrice, ...cycle }) => {
    const buy = { time: buyTime, price: buyPrice };
    const sell = { time: sellTime, price: sellPrice };
    const [entry, exit] = cycle.isLong ? [buy, sell] : [sell, buy];
    return { ...cycle, entry, exit, exitType: exitTypes[cycle.exitType] ?? "" };
  });
}

// One symbol's cycles, each with its bars on that symbol's chart and its fills.
function placedCycles(cycles, fillColumns, times) {
  const placed = (event) => ({ ...event, bar: barUpTo(times, event.time) });
  const fills = rowsOf(fillColumns).map(placed);
  const withFills = cycles.map((cycle) => {
    const { entry, exit } = cycle;
    const during = fills.slice(barFrom(fillColumns.time, entry.time), barFrom(fillColumns.time, exit.time + 1));
    // One cycle can end on the bar on which the next begins.
    const adds = (fill) => fill.shares > 0 === Boolean(cycle.isLong);
    const first = during.findIndex(adds);
    const last = cycle.isOpen ? during.length : during.findLastIndex((fill) => !adds(fill));
    return { ...cycle, entry: placed(entry), exit: placed(exit), fills: during.slice(Math.max(first, 0), last + 1) };
  });
  // Cheat-on-close dates a market order a bar early, which can put it outside its cycle's dates.
  const assigned = new Set(withFills.flatMap((cycle) => cycle.fills));
  for (const fill of fills.filter((candidate) => !assigned.has(candidate))) {
    const distance = ({ entry, exit }) => Math.max(entry.time - fill.time, fill.time - exit.time);
    withFills.reduce((nearest, cycle) => (distance(cycle) < distance(nearest) ? cycle : nearest), withFills[0])?.fills.push(fill);
  }
  return withFills;
}

function sideOf(cycle) {
  return cycle.isLong ? "long" : "short";
}

// A cycle that was bought or sold in parts has average prices, and tells its fills in the group of bars.
function cycleReading(cycle, writeTime, group) {
  const [opened, closed] = cycle.isLong ? ["Buy", "Sell"] : ["Sell", "Buy"];
  const isInParts = cycle.fills.length > (cycle.isOpen ? 1 : 2);
  const row = (name, { time, price }) => ({
    name,
    text: `${writeTime(time)}${isInParts ? ", average" : " at"} ${FORMATS.price(price)}`,
  });
  const fills = isInParts && group ? cycle.fills.filter((fill) => isWithin(fill.bar, group)) : [];
  const fillRow = ({ shares, price }) => ({
    name: shares > 0 ? "Bought here" : "Sold here",
    text: `${FORMATS.shares(Math.abs(shares))} at ${FORMATS.price(price)}`,
  });
  return {
    title: `Cycle ${cycle.number}, ${sideOf(cycle)}${cycle.isOpen ? ", still open" : ""}`,
    rows: [
      row(opened, cycle.entry),
      row(cycle.isOpen ? "Valued" : closed, cycle.exit),
      { name: "Shares", text: FORMATS.shares(cycle.shares) },
      { name: "Profit", text: FORMATS.money(cycle.profit) },
      { name: "Return", text: FORMATS.percent(cycle.netReturn) },
      ...(fills.length > MOST_FILLS_TOLD ? [{ name: "Fills here", text: String(fills.length) }] : fills.map(fillRow)),
    ],
  };
}

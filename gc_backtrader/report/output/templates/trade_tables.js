// The list of all trades, and the list of one symbol's.

const NARROW_SCREEN = 700; // pixels

function cycleColumns(cycles, writeTime) {
  const hasCosts = cycles.some((cycle) => cycle.commission);
  const hasOtherOrders = cycles.some((cycle) => !cycle.isOpen && cycle.exitType !== "Market");
  const details = [
    textColumn("Side", (cycle) => sideOf(cycle) + (cycle.isOpen ? ", open" : "")),
    { heading: "Entry", value: (cycle) => cycle.entry.time, write: writeTime },
    { heading: "Price", value: (cycle) => cycle.entry.price, write: FORMATS.price },
    { heading: "Exit", value: (cycle) => cycle.exit.time, write: writeTime },
    { heading: "Price", value: (cycle) => cycle.exit.price, write: FORMATS.price },
    hasOtherOrders && textColumn("Exit order", (cycle) => cycle.exitType),
    { heading: "Shares", value: (cycle) => cycle.shares, write: FORMATS.shares },
    hasCosts && { heading: "Commission", value: (cycle) => cycle.commission, write: FORMATS.money },
  ].filter(Boolean);
  const outcome = [
    signedColumn("Profit", (cycle) => cycle.profit, FORMATS.money),
    signedColumn("Return", (cycle) => cycle.netReturn, FORMATS.percent),
  ];
  // A phone shows only the first few columns without scrolling.
  return window.innerWidth < NARROW_SCREEN ? [...outcome, ...details] : [...details, ...outcome];
}

// The running total of the profits, in the order of the list.
function totalColumn(cycles) {
  let total = 0;
  const totals = new Map(cycles.map((cycle) => [cycle, (total += cycle.profit)]));
  return { heading: "Total profit", value: (cycle) => totals.get(cycle), write: FORMATS.money };
}

function tradeNotes(cycles, invitation) {
  if (!cycles.length) return ["No trades."];
  const open = cycles.some((cycle) => cycle.isOpen) && "An open one is valued at the last close.";
  return ["Each row is a cycle: a position from its first fill until it is flat again, at average prices.", open, invitation];
}

function allTradesSection(title, cycles, { symbols, blockOf, remark }, onChoice) {
  const byExit = [...cycles].sort((a, b) => a.isOpen - b.isOpen || a.exit.time - b.exit.time);
  const writeTime = timeFormat(cycles.flatMap(({ entry, exit }) => [entry.time, exit.time]));
  const columns = [textColumn("Symbol", (cycle) => symbols[cycle.symbol]), ...cycleColumns(cycles, writeTime), totalColumn(byExit)];
  const labelOf = (cycle) => blockOf[cycle.symbol] && `Show cycle ${cycle.number} of ${symbols[cycle.symbol]}`;
  const table = cycles.length ? rowTable(byExit, columns, { labelOf, onChoice }) : "";
  const invitation = blockOf.some(Boolean) && "Click a trade to see it on its symbol's chart.";
  return titledSection("trades", title, [...tradeNotes(cycles, invitation), remark], table);
}

// Returns compound into the symbol's return only where each entry takes its whole sleeve.
function symbolTradesSection(title, cycles, { isAllIn, pending, writeTime }, onChoice) {
  const accumulated = { heading: "Accumulated", value: (cycle) => cycle.accumulated, write: FORMATS.percent };
  const columns = [
    textColumn("#", (cycle) => cycle.number),
    ...cycleColumns(cycles, writeTime),
    isAllIn ? accumulated : totalColumn(cycles),
  ];
  const labelOf = (cycle) => `Zoom to cycle ${cycle.number}`;
  const table = cycles.length ? rowTable(cycles, columns, { labelOf, onChoice }) : "";
  return titledSection("cycles", title, [...tradeNotes(cycles, "Click a trade to zoom to it."), pending], table);
}

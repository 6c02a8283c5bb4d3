// A symbol's cycles: as objects, in words, and in a table.

function cyclesOf(columns, times) {
  return Array.from(columns.number, (number, row) => {
    const fill = (time, price) => ({ time, price, bar: barUpTo(times, time) });
    const buy = fill(columns.buyTime[row], columns.buyPrice[row]);
    const sell = fill(columns.sellTime[row], columns.sellPrice[row]);
    const isLong = Boolean(columns.isLong[row]);
    return {
      number,
      isLong,
      isOpen: Boolean(columns.isOpen[row]),
      buy,
      sell,
      entry: isLong ? buy : sell,
      exit: isLong ? sell : buy,
      netReturn: columns.netReturn[row],
      accumulated: columns.accumulated[row],
    };
  });
}

function sideOf(cycle) {
  return cycle.isLong ? "long" : "short";
}

function cycleReading(cycle, writeTime) {
  const [opened, closed] = cycle.isLong ? ["Buy", "Sell"] : ["Sell", "Buy"];
  const row = (name, fill) => ({ name, text: `${writeTime(fill.time)} at ${FORMATS.price(fill.price)}` });
  return {
    title: `Cycle ${cycle.number}, ${sideOf(cycle)}${cycle.isOpen ? ", still open" : ""}`,
    rows: [
      row(opened, cycle.entry),
      row(cycle.isOpen ? "Valued" : closed, cycle.exit),
      { name: "Return", text: FORMATS.percent(cycle.netReturn) },
    ],
  };
}

function cycleColumns(writeTime) {
  return [
    { heading: "#", value: (cycle) => cycle.number, write: String },
    { heading: "Side", value: (cycle) => sideOf(cycle) + (cycle.isOpen ? ", open" : ""), write: String },
    { heading: "Buy", value: (cycle) => cycle.buy.time, write: writeTime },
    { heading: "Price", value: (cycle) => cycle.buy.price, write: FORMATS.price },
    { heading: "Sell", value: (cycle) => cycle.sell.time, write: writeTime },
    { heading: "Price", value: (cycle) => cycle.sell.price, write: FORMATS.price },
    { heading: "Return", value: (cycle) => cycle.netReturn, write: FORMATS.percent },
    { heading: "Accumulated", value: (cycle) => cycle.accumulated, write: FORMATS.percent },
  ];
}

// Only the rows on show are made, since minute bars can have tens of thousands.
function cycleTable(cycles, writeTime, onChoice) {
  const columns = cycleColumns(writeTime);
  const headings = columns.map(({ heading }) => element("th", { scope: "col" }, heading));
  const body = element("tbody");
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body);
  const holder = element("div", {}, element("div", { class: "scroll", style: "overflow-x: auto" }, table));
  const rowOf = (cycle) => {
    const [number, ...texts] = columns.map(({ value, write }) => write(value(cycle)));
    const link = element("button", { type: "button", "aria-label": `Zoom to cycle ${number}` }, number);
    const row = element("tr", {}, ...[link, ...texts].map((content) => element("td", {}, content)));
    row.addEventListener("click", () => {
      body.querySelector("[aria-current]")?.removeAttribute("aria-current");
      row.setAttribute("aria-current", "true");
      onChoice(cycle);
    });
    return row;
  };
  let ordered = cycles;
  let shown = 0;
  const fill = () => body.replaceChildren(...ordered.slice(0, shown).map(rowOf));
  const keyAt = (cycle, column) => {
    const value = columns[column].value(cycle);
    return Number.isNaN(value) ? null : value;
  };
  sortByHeadings(table, cycles, keyAt, (sorted) => {
    ordered = sorted;
    fill();
  });
  fold(table, cycles.length, (count) => {
    shown = count;
    fill();
  });
  return holder;
}

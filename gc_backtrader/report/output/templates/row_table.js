// A table made from objects, which sorts and folds.
//
// A column has a heading, a value for each item, and a function that writes that value. It may
// instead draw its cell from the item. Only the rows on show are made, since minute bars can
// have tens of thousands of cycles.

function textColumn(heading, value) {
  return { heading, value, write: String, style: "text" };
}

function signedColumn(heading, value, write) {
  return { heading, value, write, isSigned: true };
}

function cellOf(column, item) {
  if (column.draw) return element("td", { class: column.style }, column.draw(item));
  const value = column.value(item);
  const sign = column.isSigned && value ? (value > 0 ? "gain" : "loss") : "";
  return element("td", { class: column.style ?? sign }, column.write(value));
}

// labelOf names where an item's row leads, or gives nothing if it leads nowhere.
// With showsBothEnds, a folded table has its first and its last rows.
function rowTable(items, columns, { labelOf, onChoice, showsBothEnds = false }) {
  const headings = columns.map(({ heading, style = "" }) => element("th", { scope: "col", class: style }, heading));
  const body = element("tbody");
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...headings)), body);
  const holder = element("div", { class: "rows" }, element("div", { class: "scroll", style: "overflow-x: auto" }, table));
  const rowOf = (item) => {
    const row = element("tr", {}, ...columns.map((column) => cellOf(column, item)));
    const label = labelOf(item);
    if (!label) return row;
    const [first] = row.cells;
    first.replaceChildren(element("button", { type: "button", class: "link", "aria-label": label }, first.textContent));
    row.addEventListener("click", () => {
      body.querySelector("[aria-current]")?.removeAttribute("aria-current");
      row.setAttribute("aria-current", "true");
      onChoice(item);
    });
    return row;
  };
  let ordered = items;
  let shown = 0;
  const fill = () => {
    if (!showsBothEnds || shown === items.length) return body.replaceChildren(...ordered.slice(0, shown).map(rowOf));
    const skipped = `${(items.length - shown).toLocaleString("en")} more`;
    const gap = element("tr", { class: "gap" }, element("td", { colspan: columns.length }, skipped));
    return body.replaceChildren(...ordered.slice(0, shown / 2).map(rowOf), gap, ...ordered.slice(-shown / 2).map(rowOf));
  };
  const keyAt = (item, column) => {
    const value = columns[column].value(item);
    return Number.isNaN(value) ? null : value;
  };
  sortByHeadings(table, items, keyAt, (sorted) => {
    ordered = sorted;
    fill();
  });
  fold(table, items.length, (count) => {
    shown = count;
    fill();
  });
  return holder;
}

function titledSection(className, title, notes, table) {
  const note = element("p", { class: "note" }, notes.filter(Boolean).join(" "));
  return element("section", { class: className }, element("h3", {}, title), note, table);
}

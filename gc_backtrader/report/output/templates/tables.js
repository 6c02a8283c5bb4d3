// Tables that sort and fold.

const LONG_TABLE = 24;
const FOLDED_ROWS = 12;
const ROWS_AT_ONCE = 1000;
const COLLATOR = new Intl.Collator("en", { numeric: true });
const DAYS_IN = { days: 1, hours: 1 / 24, minutes: 1 / 1440 };

// A number, a text, or null for a cell that has no value.
function sortKey(cell) {
  const text = cell.dataset.key ?? cell.textContent.trim();
  if (text === "" || text === "n/a") return null;
  const found = /^(-?[\d,]+(?:\.\d+)?(?:e[+-]?\d+)?)(?:%| (days|hours|minutes))?$/.exec(text);
  return found ? Number(found[1].replaceAll(",", "")) * (DAYS_IN[found[2]] ?? 1) : text;
}

function compareKeys(a, b, direction) {
  if (a === null || b === null) return (a === null) - (b === null); // last, either way
  if (typeof a === "number" && typeof b === "number") return direction * (a - b);
  if (typeof a !== typeof b) return typeof a === "number" ? -direction : direction;
  return direction * COLLATOR.compare(a, b);
}

// Each click on a heading steps through ascending, descending and the original order.
function sortByHeadings(table, rows, keyOf, onSorted) {
  const headings = [...table.tHead.rows[0].cells];
  const sort = (heading, column) => {
    const next = { none: "ascending", ascending: "descending", descending: "none" };
    const order = next[heading.getAttribute("aria-sort") ?? "none"];
    for (const other of headings) other.removeAttribute("aria-sort");
    if (order === "none") return onSorted(rows);
    heading.setAttribute("aria-sort", order);
    const keyed = rows.map((row) => ({ row, key: keyOf(row, column) }));
    keyed.sort((a, b) => compareKeys(a.key, b.key, order === "ascending" ? 1 : -1));
    return onSorted(keyed.map(({ row }) => row));
  };
  headings.forEach((heading, column) => {
    if (!heading.textContent || heading.children.length) return;
    heading.replaceChildren(button(heading.textContent, () => sort(heading, column)));
  });
}

// Puts buttons under a long table, and calls show with the number of rows wanted.
function fold(table, total, show) {
  if (total <= LONG_TABLE) return show(total);
  let shown;
  const more = button("", () => showRows(Math.min(total, shown + ROWS_AT_ONCE)));
  const fewer = button("Show fewer", () => showRows(FOLDED_ROWS));
  const showRows = (count) => {
    const hadFocus = [more, fewer].includes(document.activeElement);
    const all = total.toLocaleString("en");
    shown = count;
    more.textContent = total - shown > ROWS_AT_ONCE ? `Show more of ${all} rows` : `Show all ${all} rows`;
    more.hidden = shown === total;
    fewer.hidden = shown === FOLDED_ROWS;
    show(shown);
    if (hadFocus) (more.hidden ? fewer : more).focus({ preventScroll: !fewer.hidden });
  };
  table.parentElement.after(element("div", { class: "more" }, more, fewer));
  return showRows(FOLDED_ROWS);
}

// Only a group's first row names its symbol. Once sorted, every row needs it.
function repeatGroupNames(rows) {
  let name = "";
  for (const { cells } of rows) {
    if (cells[0].textContent) name = cells[0].textContent;
    else cells[0].append(element("span", { class: "repeated" }, name));
  }
}

function shadeGainsAndLosses(rows) {
  const cells = rows.flatMap((row) => [...row.cells].slice(1)).filter(sortKey);
  const largest = Math.max(...cells.map((cell) => Math.abs(sortKey(cell))));
  for (const cell of cells) {
    const colour = sortKey(cell) > 0 ? "79 168 103" : "232 86 75";
    cell.style.background = `rgb(${colour} / ${(0.55 * Math.abs(sortKey(cell))) / largest})`;
  }
}

function enhanceTable(table) {
  const rows = [...table.tBodies[0].rows];
  let shown = rows.length;
  const hideFolded = () => {
    [...table.tBodies[0].rows].forEach((row, place) => row.classList.toggle("folded", place >= shown));
  };
  if ("grouped" in table.dataset) repeatGroupNames(rows);
  if ("shaded" in table.dataset) shadeGainsAndLosses(rows);
  if ("sortable" in table.dataset && rows.length > 1) {
    sortByHeadings(table, rows, (row, column) => sortKey(row.cells[column]), (sorted) => {
      table.tBodies[0].append(...sorted);
      hideFolded();
    });
  }
  fold(table, rows.length, (count) => {
    shown = count;
    hideFolded();
  });
}

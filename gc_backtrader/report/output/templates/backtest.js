// A backtest's chart: the choice of symbol and filter, and the table of the chosen cycles.

// A list of the symbols, with a box that narrows it and takes the best match.
function symbolChooser({ symbols, hasPortfolio }, onChange) {
  const { select, label } = chooser("Symbol", symbols, 0, onChange);
  const options = [...select.options];
  if (hasPortfolio) options.unshift(options.pop());
  select.replaceChildren(...options);
  select.value = 0;
  const hint = `Search ${counted(symbols.length - 1, "symbol")}`;
  const search = element("input", { type: "search", placeholder: hint, "aria-label": hint });
  const answer = element("span", { class: "note", role: "status" });
  search.addEventListener("input", () => {
    const wanted = search.value.trim().toLowerCase();
    const nameOf = (option) => symbols[option.value].toLowerCase();
    const found = options.filter((option) => nameOf(option).includes(wanted));
    const before = select.value;
    answer.textContent = wanted ? `${found.length} found` : "";
    select.replaceChildren(...(found.length ? found : options));
    const best = found.find((option) => nameOf(option) === wanted) ?? found[0];
    select.value = wanted && best ? best.value : before;
    if (select.value !== before) onChange(Number(select.value));
  });
  return element("div", {}, label, search, answer);
}

function cycleSection(title, run, cycles, chart) {
  const notes = [cycles.length ? "Choose a cycle to zoom to it." : "No trades.", run.pending];
  if (cycles.some((cycle) => cycle.isOpen)) notes.push("The open cycle is valued at the last close.");
  const parts = [element("h3", {}, title), element("p", { class: "note" }, notes.filter(Boolean).join(" "))];
  if (cycles.length) parts.push(cycleTable(cycles, chart.content.writeTime, (cycle) => chart.showCycle(cycle)));
  return parts;
}

async function startBacktest(section) {
  const choices = await readBlock(section, 0);
  const chart = new TimeChart(section);
  const headline = element("h3", { class: "headline" });
  const cycleHolder = element("div", { class: "cycles" });
  const chosen = { symbol: 0, run: 0 };
  let loading = { symbol: null, view: null };

  const show = async (change) => {
    const { symbol } = Object.assign(chosen, change);
    section.setAttribute("aria-busy", "true");
    if (loading.symbol !== symbol) loading = { symbol, view: readBlock(section, symbol + 1) };
    const view = await loading.view;
    if (symbol !== chosen.symbol) return; // a later choice has overtaken this one
    runs.select.disabled = !view.runs;
    if (!view.runs) {
      headline.textContent = view.headline;
      cycleHolder.replaceChildren();
      await chart.show(curvesContent(view));
      return;
    }
    const run = view.runs[chosen.run];
    const cycles = cyclesOf(run.cycles, view.times);
    const drawing = chart.show({ times: view.times, panels: symbolPanels(view, run, cycles), cycles });
    const title = `${choices.symbols[symbol]}: cycles with ${choices.runs[chosen.run]}`;
    headline.textContent = run.headline;
    cycleHolder.replaceChildren(...cycleSection(title, run, cycles, chart));
    await drawing;
  };

  const runs = chooser("Filter", choices.runs, 0, (run) => show({ run }));
  if (choices.runs.length > 1) chart.controls.prepend(runs.label);
  if (choices.hasPortfolio) chart.controls.prepend(symbolChooser(choices, (symbol) => show({ symbol })));
  chart.status.before(headline);
  section.append(cycleHolder);
  await show({});
}

// A backtest's chart: the portfolio or one symbol, and the tables that lead from one to the other.

const PORTFOLIO = -1; // in place of a symbol's number
const SEARCH_FROM = 10; // symbols

// A list of the portfolio and the symbols, with a search box that narrows it.
class SymbolPicker {
  constructor({ symbols, blockOf, portfolio }, onChange) {
    const charted = symbols.map((name, symbol) => new Option(name, symbol)).filter((_, symbol) => blockOf[symbol]);
    const hint = `Search ${counted(charted.length, "symbol")}`;
    this.options = [new Option(portfolio.name, PORTFOLIO), ...charted];
    this.select = element("select", { "aria-label": "Symbol" }, ...this.options);
    this.search = element("input", { type: "search", placeholder: hint, "aria-label": hint });
    this.answer = element("span", { class: "note", role: "status" });
    this.select.addEventListener("change", () => onChange(Number(this.select.value)));
    this.search.addEventListener("input", () => {
      const before = this.select.value;
      this.narrow();
      if (this.select.value !== before) onChange(Number(this.select.value));
    });
    const label = element("label", {}, "Symbol", this.select);
    this.parts = charted.length >= SEARCH_FROM ? [label, this.search, this.answer] : [label];
  }

  narrow() {
    const wanted = this.search.value.trim().toLowerCase();
    const found = this.options.filter((option) => option.text.toLowerCase().includes(wanted));
    const before = this.select.value;
    this.answer.textContent = wanted ? `${found.length} found` : "";
    this.select.replaceChildren(...(found.length ? found : this.options));
    const best = found.find((option) => option.text.toLowerCase() === wanted) ?? found[0];
    this.select.value = wanted && best ? best.value : before;
  }

  set(symbol) {
    if (Number(this.select.value) === symbol) return;
    this.search.value = "";
    this.narrow();
    this.select.value = symbol;
  }
}

class BacktestView {
  constructor(section, account) {
    this.section = section;
    this.account = account;
    this.chart = new TimeChart(section);
    this.headline = element("h3", { class: "headline" });
    this.tables = element("div");
    this.symbol = account.portfolio ? PORTFOLIO : 0;
    this.run = 0;
    this.cycles = account.runs.map(cyclesOf);
    this.portfolioTables = []; // by run; kept, so that they are sorted as the reader left them
    this.loaded = { symbol: null, block: null };
    this.departure = null; // the reader's place in the portfolio, while they look at a symbol
    this.addControls();
    section.append(this.tables);
    if (section === document.querySelector(".live")) this.addLinkToTrades();
  }

  addLinkToTrades() {
    const link = element("a", { href: "#trades" }, "Trades");
    link.addEventListener("click", (event) => {
      event.preventDefault();
      this.tables.querySelector(".trades, .cycles").scrollIntoView();
    });
    document.querySelector("nav").prepend(link);
  }

  addControls() {
    const { account, chart } = this;
    const names = account.runs.map(({ name }) => name);
    const controls = names.length > 1 ? [chooser("Filter", names, 0, (run) => this.show(this.symbol, run)).label] : [];
    if (account.portfolio && account.blockOf.some(Boolean)) {
      this.picker = new SymbolPicker(account, (symbol) => this.show(symbol));
      this.back = button(`‹ ${account.portfolio.name}`, () => this.returnToPortfolio());
      controls.unshift(this.back, ...this.picker.parts);
    }
    if (controls.length) {
      chart.controls.prepend(element("div", {}, ...controls));
      chart.controls.after(this.headline);
    } else chart.controls.prepend(this.headline);
  }

  async show(symbol, run = this.run) {
    Object.assign(this, { symbol, run });
    this.section.setAttribute("aria-busy", "true");
    if (this.picker) {
      this.picker.set(symbol);
      this.back.hidden = symbol === PORTFOLIO;
    }
    await (symbol === PORTFOLIO ? this.showPortfolio() : this.showSymbol(symbol));
  }

  titled(title) {
    const { runs } = this.account;
    return runs.length > 1 ? `${title} with ${runs[this.run].name}` : title;
  }

  showPortfolio() {
    const { account } = this;
    const run = account.runs[this.run];
    this.departure = null;
    this.portfolioTables[this.run] ??= [
      contributionsSection(this.titled("Contributions"), run, account, (symbol) => this.visit(symbol)),
      allTradesSection(this.titled("All trades"), this.cycles[this.run], account, (cycle) => this.visit(cycle.symbol, cycle.number)),
    ];
    this.headline.textContent = "";
    this.tables.replaceChildren(...this.portfolioTables[this.run]);
    const panels = [...equityPanels(account.portfolio.curves, [290, 75]), ...holdingsPanels(this.titled("Holdings"), account.symbols, run)];
    return this.chart.show({ times: account.portfolio.times, panels });
  }

  async showSymbol(symbol) {
    const { account, chart } = this;
    if (this.loaded.symbol !== symbol) this.loaded = { symbol, block: readBlock(this.section, account.blockOf[symbol]) };
    const block = await this.loaded.block;
    if (symbol !== this.symbol) return; // a later choice has overtaken this one
    const run = block.runs[this.run];
    const cycles = placedCycles(this.cycles[this.run].filter((cycle) => cycle.symbol === symbol), run.fills, block.times);
    const facts = { isAllIn: account.runs[this.run].isAllIn, pending: run.pending, writeTime: timeFormat(block.times) };
    const title = this.titled(`Trades in ${account.symbols[symbol]}`);
    this.headline.textContent = run.headline;
    this.tables.replaceChildren(symbolTradesSection(title, cycles, facts, (cycle) => chart.showCycle(cycle)));
    await chart.show({ times: block.times, panels: symbolPanels(block, run, cycles), cycles }, this.wantedCycle);
  }

  // From a row of the portfolio's tables to a symbol's chart, and perhaps to one of its cycles.
  async visit(symbol, cycleNumber) {
    const departure = { scroll: window.scrollY, window: [this.chart.first, this.chart.last], focus: document.activeElement };
    this.wantedCycle = cycleNumber;
    await this.show(symbol);
    this.wantedCycle = undefined;
    this.departure = departure;
    this.section.scrollIntoView({ block: "start" });
    this.back.focus({ preventScroll: true });
  }

  async returnToPortfolio() {
    const { departure } = this;
    await this.show(PORTFOLIO);
    if (!departure) return;
    this.chart.setWindow(...departure.window);
    departure.focus.focus({ preventScroll: true });
    window.scrollTo(0, departure.scroll);
  }
}

async function startBacktest(section) {
  const view = new BacktestView(section, await readBlock(section, 0));
  await view.show(view.symbol);
}

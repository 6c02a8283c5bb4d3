"""The page of an account whose symbols share the cash, held to the broker and the result."""

from dataclasses import replace

import backtrader as bt
import numpy as np
import pytest
from support.browser import settle, without_stills
from support.market import cerebro_with, walk
from support.ordinary_strategies import TopMood
from support.random_cerebro import random_cerebro

import gc_backtrader as gcb
from gc_backtrader.account.rolling import Returns
from gc_backtrader.common.formatting import date, money, number, percent
from gc_backtrader.report import present
from gc_backtrader.report.documents.document import Outcome, Question
from gc_backtrader.report.output.page import report_page

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")

LAPTOP = {"viewport": {"width": 1440, "height": 900}}
PHONE = {"viewport": {"width": 390, "height": 844}}


@pytest.fixture(scope="module")
def strategy():
    cerebro = cerebro_with({f"S-{seed}": walk(400, seed) for seed in range(11)}, coc=False)
    cerebro.broker.setcash(1e6)
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(TopMood, count=4)
    cerebro.addanalyzer(gcb.Report, benchmark={"IDX": walk(400, 99)})
    return cerebro.run()[0]


@pytest.fixture(scope="module")
def result(strategy):
    return strategy.analyzers.report.result


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    return without_stills(result, tmp_path_factory.mktemp("report"))


def bottom(locator):
    box = locator.bounding_box()
    return box["y"] + box["height"]


def test_it_opens_on_the_portfolio_and_agrees_with_the_broker(read, report, strategy, result):
    reader, broker = read(report, **LAPTOP), strategy.broker
    assert list(reader.panel_heights()) == ["Growth of 1", "Drawdown", "Holdings", "Symbols held"]
    assert 800 < bottom(reader.stage) <= 900
    assert "2021" in reader.stage.locator(".dates").inner_text()

    reader.press("End")
    weights = {
        feed._name: broker.getposition(feed).size * feed.close[0] / broker.getvalue()
        for feed in strategy.datas
        if broker.getposition(feed)
    }
    weights["Invested"] = sum(weights.values())
    assert reader.readout()[1]["Holdings"] == {k: percent(v, 1) for k, v in weights.items()}
    tops = reader.plotted("plot.data.filter(trace => trace.yaxis === 'y3').at(-1).y")
    assert tops[len(tops) // 2 - 1] == pytest.approx(weights["Invested"], abs=1e-4)

    ranked = result.contributions.sort_values("contribution", ascending=False)
    rows = reader.rows(reader.page.locator(".contributions"))
    assert [[cell.strip() for cell in (row[0], row[1], row[3])] for row in rows] == [
        [row.Index, percent(row.contribution), money(row.profit)] for row in ranked.itertuples()
    ]
    reader.click(f"Show all {len(result.cycles)} rows")
    trades = reader.rows(reader.page.locator(".trades"))
    assert sorted(row[-3] for row in trades) == sorted(map(money, result.cycles["profit"]))
    assert trades[-1][-1] == money(broker.getvalue() - 1e6)


def test_a_trade_leads_to_its_place_and_back(read, report, result):
    reader = read(report, **LAPTOP)
    whole, trades = reader.window(), reader.page.locator(".trades")
    for _ in range(2):
        trades.get_by_role("button", name="Profit").first.click()
    best = result.cycles.loc[result.cycles["profit"].idxmax()]
    trades.locator("tbody tr").first.click()
    reader.page.locator(".cycles").wait_for()
    settle(reader.page)
    first, last = reader.window()
    assert whole != [first, last]
    assert first <= date(best.buy_date) < date(best.sell_date) <= last
    assert 0 <= reader.stage.bounding_box()["y"] < 150
    assert reader.readout()[0].startswith(f"Cycle {best.cycle}, long")

    heights, contribution = reader.panel_heights(), result.contributions.loc[best.symbol]
    assert max(heights, key=heights.get) == "Price"
    assert "Growth of 1" not in heights  # it never had a sleeve
    assert percent(contribution["contribution"]) in reader.page.locator(".headline").inner_text()
    assert reader.rows(reader.page.locator(".cycles"))[-1][-1] == money(contribution["profit"])
    reader.click("All")
    fills = result.fills[result.fills["symbol"] == best.symbol]
    assert len(fills) > 2 * contribution["cycles"]  # it was rebalanced
    for name, side in (("Buy", fills["shares"] > 0), ("Sell", fills["shares"] < 0)):
        marks = reader.plotted(f"plot.data.find(trace => trace.name === '{name}').y")
        assert marks == list(fills["price"][side])

    reader.click("‹ Portfolio")
    assert reader.window() == whole
    assert trades.locator("[aria-current]").inner_text().startswith(best.symbol)
    assert 0 < bottom(trades.locator("[aria-current]")) <= 900
    reader.page.get_by_role("searchbox").fill("s-10")
    reader.page.locator(".headline", has_text="S-10 with TopMood").wait_for()


def test_legends_toggle_and_a_zoom_starts_the_curves_together(read, report, result):
    reader = read(report, **LAPTOP)
    growth_lines = "plot.data.filter(trace => trace.yaxis === 'y')"
    reader.click("6M")
    assert reader.plotted(f"{growth_lines}.map(trace => trace.y[0])") == [1, 1, 1]
    shown = result.curves["strategy"][slice(*reader.window())]
    legend = reader.stage.locator(".legend").first.inner_text()
    assert f"TopMood {percent(shown.iloc[-1] / shown.iloc[0] - 1)}" in legend
    assert f"since {reader.window()[0]}" in legend

    reader.toggle("Buy and hold")
    reader.press("End")
    assert list(reader.readout()[1]["Drawdown"]) == ["TopMood", "IDX"]
    before = reader.panel_heights()
    reader.toggle("Holdings")
    assert "Holdings" not in reader.panel_heights()
    assert reader.panel_heights()["Growth of 1"] > before["Growth of 1"]
    reader.page.keyboard.press("Enter")  # the title has kept the focus
    settle(reader.page)
    assert reader.panel_heights() == before


def test_the_risk_section(read, report, result):
    reader, growth = read(report, **LAPTOP), result.curves["strategy"]
    returns = growth.pct_change().dropna()
    reader.stage = reader.page.locator("[data-kind=rolling] .stage")
    reader.press("End")
    told, last = reader.readout()[1], returns.iloc[-126:]
    root = np.sqrt(Returns(growth).periods_a_year)
    market = result.curves["index"].pct_change().iloc[-126:]
    assert told["Sharpe ratio"]["TopMood"] == number(last.mean() / last.std() * root)
    assert told["Volatility"]["TopMood"] == percent(last.std() * root)
    assert told["Beta to IDX"]["TopMood"] == number(last.cov(market) / market.var())

    reader.stage = reader.page.locator("[data-kind=histogram] .stage")
    assert sum(reader.plotted("plot.data[0].y")) == (returns != 0).sum()
    tail = returns.quantile(0.05), returns.nsmallest(20).mean()
    assert reader.plotted("plot.layout.shapes.map(line => line.x0)") == pytest.approx(tail)
    rows = reader.rows(reader.table("The risk of one day"))
    assert [row[1] for row in rows[:2]] == list(map(percent, tail))


def test_a_phone_shows_the_chart_at_once_and_follows_dark_mode(read, result, tmp_path):
    document = present.describe(result)
    wordy = [document.findings[0], *(f"{'x' * n} S-10." for n in range(1, 40))]
    path = tmp_path / "a.html"
    path.write_text(report_page(replace(document, findings=wordy), {}), encoding="utf-8")
    reader = read(path, **PHONE)
    assert reader.stage.bounding_box()["y"] < 500
    assert bottom(reader.stage.locator(".dates")) <= 844
    assert reader.page.evaluate("document.documentElement.scrollWidth") <= 390
    reader.click("Read all")
    lines_of_each_symbol = reader.page.locator(".further").evaluate(
        """findings => {
            const walker = document.createTreeWalker(findings, NodeFilter.SHOW_TEXT), lines = [];
            while (walker.nextNode()) {
                for (const {index} of walker.currentNode.data.matchAll(/S-10/g)) {
                    const range = new Range();
                    range.setStart(walker.currentNode, index);
                    range.setEnd(walker.currentNode, index + 4);
                    lines.push(range.getClientRects().length);
                }
            }
            return lines;
        }"""
    )
    assert lines_of_each_symbol == [1] * 39

    def lightness():
        page = reader.page.evaluate("getComputedStyle(document.body).backgroundColor")
        line = reader.plotted("plot.data.find(trace => trace.name === 'TopMood').line.color")
        return int(page[4:].split(",")[0]), int(line[3:5], 16)

    page, line = lightness()
    assert page > 240 > 100 > line
    reader.page.emulate_media(color_scheme="dark")
    reader.page.wait_for_function(
        "() => document.querySelector('.plot').data.every(({line}) => line?.color !== '#1a4d94')"
    )
    page, line = lightness()
    assert page < 40 < 150 < line


def test_every_fill_is_marked_where_cheat_on_close_mixes_the_dates(read, tmp_path):
    cerebro = random_cerebro(301, tmp_path).cerebro
    cerebro.addanalyzer(gcb.Report)
    result = cerebro.run()[0].analyzers.report.result
    reader = read(without_stills(result, tmp_path))
    marks = reader.plotted("plot.data.filter(t => /^(Buy|Sell)$/.test(t.name)).flatMap(t => t.y)")
    assert set(marks) == set(result.fills["price"])


class Pair(bt.Strategy):
    def next(self):
        if len(self) == 5:
            self.order_target_percent(self.data0, 0.8)
            self.order_target_percent(self.data1, -0.3)


def test_the_stills_show_contributions_and_stack_shorts_downwards(tmp_path):
    cerebro = cerebro_with({"A": walk(60), "B": walk(60, 1)})
    cerebro.addstrategy(Pair)
    cerebro.addanalyzer(gcb.Report)
    result = cerebro.run()[0].analyzers.report.result
    holdings, bars = result.plot(tmp_path / "a.png", chart="holdings").axes
    levels = np.concatenate([area.get_paths()[0].vertices[:, 1] for area in holdings.collections])
    assert (levels.min(), levels.max()) == (result.weights["B"].min(), result.weights["A"].max())
    gain = cerebro.broker.getvalue() / cerebro.broker.startingcash - 1
    assert sum(bar.get_width() for bar in bars.patches) == pytest.approx(gain)
    title = result.plot(tmp_path / "b.png", chart="B").texts[0].get_text()
    assert f"contributing {percent(result.contributions.loc['B', 'contribution'])}" in title
    assert "buy-and-hold" not in title


def test_an_outcome_and_its_questions_open_the_page(read, result, tmp_path):
    document = replace(
        present.describe(result),
        outcome=Outcome("No edge.", "bad"),
        findings=["No edge.", "The reason."],
        questions=[
            Question("Does it beat holding?", "no", "<b>-3%", False),
            Question("Does it look ahead?", "no", "0 of 8", True),
            Question("Is it steady?", "can't tell", "2 years", None),
        ],
        figures=[],
        charts=[],
    )
    path = tmp_path / "a.html"
    path.write_text(report_page(document, {}), encoding="utf-8")
    page = read(path).page
    assert page.locator("#findings").inner_text() == "The reason."
    assert page.locator("#questions dd").all_inner_texts()[:2] == ["No", "<b>-3%"]
    colours = page.locator(".answer").evaluate_all("all => all.map(a => getComputedStyle(a).color)")
    assert len(set(colours)) == 3

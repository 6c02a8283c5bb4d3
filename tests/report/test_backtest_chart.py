"""The backtest's interactive chart, used in Chromium and held to the result."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.browser import settle, without_stills
from support.market import Scripted, walk

import gc_backtrader as gcb
from gc_backtrader.account.result import SideBySide
from gc_backtrader.common.formatting import date, money, percent, price

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")


@pytest.fixture(scope="module")
def runs():
    prices = {"AAA": walk(1200), "BBB": walk(1200, 1)[["close"]][200:], "ABC": walk(1200, 2)}
    index = {"IDX": walk(1200, 9)}
    return {
        name: gcb.backtest(prices, index, "close", "10bp", filter=name) for name in ("gc2", "gc3")
    }


@pytest.fixture(scope="module")
def report(runs, tmp_path_factory):
    return without_stills(SideBySide(list(runs.values())), tmp_path_factory.mktemp("report"))


def grown(growth):
    return f"{growth:.3f} ({percent(growth - 1)})"


def told(cycle):
    return {
        "Buy": f"{date(cycle.buy_date)} at {price(cycle.buy_price)}",
        "Sell": f"{date(cycle.sell_date)} at {price(cycle.sell_price)}",
        "Shares": f"{cycle.shares:,.0f}",
        "Profit": money(cycle.profit),
        "Return": percent(cycle.net_return),
    }


def test_zoom_pan_and_hover_show_the_results_values(read, report, runs):
    reader, run = read(report), runs["gc2"]
    bars, growth = run.prices["AAA"], run.sleeves["AAA"] / run.sleeves["AAA"].iloc[0]
    reader.choose("Symbol", "AAA")
    assert "1,200 bars. Thinned to groups of 4" in reader.status()
    reader.drag(0.5, 0.6)
    zoomed = bars.loc[slice(*reader.window())]
    assert 100 < len(zoomed) < 150
    reader.drag(0.5, 0.7)
    visible = bars.loc[slice(*reader.window())]
    assert (len(visible), visible.index[0] < zoomed.index[0]) == (
        pytest.approx(len(zoomed), abs=1),
        True,
    )

    low, high = reader.plotted("plot.layout.yaxis3.range")
    reach = visible["high"].max() - visible["low"].min()
    assert (low, high) == pytest.approx(
        (visible["low"].min() - reach / 10, visible["high"].max() + reach / 10)
    )
    assert set(np.diff(reader.plotted("plot.data.find(trace => trace.open).x"))) == {
        1
    }  # no weekends

    reader.page.mouse.move(*reader.point(0.4, 0.1))
    day, found = reader.readout()
    bar, mood = bars.loc[day], run.moods["AAA"].loc[day]
    left_edge = visible.index[0]
    assert found["Growth of 1"] == {
        "gc2": grown(growth[day] / growth[left_edge]),
        "Buy and hold": grown(bar["close"] / bars["close"][left_edge]),
        "IDX": grown(run.curves["index"][day] / run.curves["index"][left_edge]),
    }
    assert found["Drawdown"]["gc2"] == percent(growth[day] / growth[:day].max() - 1)
    for name in ("open", "high", "low", "close"):
        assert found[""][name.title()] == price(bar[name])
    assert found[""]["Volume"] == f"{bar['volume']:,.0f}"
    for name in ("mood_ma", "a1", "a2"):
        assert float(found[""][name]) == float(f"{mood[name]:.3g}")

    reader.click("Log")
    assert reader.plotted("[plot.layout.yaxis.type, plot.layout.yaxis3.type]") == ["log", "log"]
    reader.click("All")
    reader.click("1Y")
    year = bars.index[bars.index > bars.index[-1] - pd.DateOffset(years=1)]
    assert reader.window() == [date(year[0]), date(year[-1])]
    reader.page.keyboard.down("Control")
    reader.page.mouse.move(*reader.point(0.5))
    reader.page.mouse.wheel(0, -100)
    reader.page.locator("[data-kind=backtest] .status", has_not_text=date(year[0])).wait_for()
    assert date(year[0]) < reader.window()[0] < reader.window()[1] < date(year[-1])


def test_symbols_filters_and_cycles(read, report, runs):
    reader, run = read(report), runs["gc3"]
    reader.choose("Symbol", "BBB")
    reader.choose("Filter", "gc3")
    metrics, cycles = run.metrics.loc["BBB"], run.cycles.query("symbol == 'BBB'")
    assert reader.plotted("plot.data.some(trace => trace.open)") is False
    assert "Volume" not in reader.page.locator(".legend strong").all_inner_texts()
    reader.press("End")
    assert reader.readout()[1]["Growth of 1"] == {
        "gc3": grown(1 + metrics["total_return"]),
        "Buy and hold": grown(1 + metrics["buy_and_hold"]),
        "IDX": grown(1 + metrics["index_return"]),
    }
    assert reader.plotted("plot.data.find(trace => trace.name === 'Buy').y") == list(
        cycles["buy_price"]
    )

    table = reader.page.locator(".cycles")
    assert len(reader.rows(table)) == 12
    for _ in range(2):
        table.get_by_role("button", name="Return").click()
    reader.click(f"Show all {len(cycles)} rows")
    ranked = cycles.sort_values("net_return", ascending=False)
    assert [row[9] for row in reader.rows(table)] == list(map(percent, ranked["net_return"]))
    table.locator("tbody tr").first.click()
    settle(reader.page)
    best, (first, last) = ranked.iloc[0], reader.window()
    assert first < date(best.buy_date) < date(best.sell_date) < last
    assert len(run.prices["BBB"][first:last]) < 200
    assert reader.readout()[1][f"Cycle {best.cycle}, long"] == told(best)

    reader.press("Escape")
    bought = cycles[cycles["buy_date"].between(first, last)].iloc[0]
    mark = reader.stage.locator("path.point").first.bounding_box()
    reader.page.mouse.move(mark["x"] + mark["width"] / 2, mark["y"] + mark["height"] / 2)
    assert reader.readout()[1][f"Cycle {bought.cycle}, long"] == told(bought)

    reader.choose("Symbol", "Portfolio")
    assert reader.window() == [first, last]
    reader.press("0", "End")
    assert reader.readout()[1]["Growth of 1"]["gc2"] == grown(1 + runs["gc2"].total_return)


def test_a_phone_can_tap_and_pinch(read, report):
    reader = read(report, viewport={"width": 375, "height": 700}, has_touch=True, is_mobile=True)
    reader.choose("Symbol", "AAA")
    reader.stage.evaluate("stage => stage.scrollIntoView()")
    before, (x, y) = reader.window(), reader.point(0.55, 0.3)
    screen = reader.page.context.new_cdp_session(reader.page)
    for kind, gap in (("touchStart", 20), ("touchMove", 50), ("touchMove", 100), ("touchEnd", 0)):
        fingers = [{"x": x - gap, "y": y}, {"x": x + gap, "y": y}] if gap else []
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    settle(reader.page)
    assert before[0] < reader.window()[0] < reader.window()[1] < before[1]
    reader.page.touchscreen.tap(x, y)
    assert "Close" in reader.readout()[1][""]
    assert reader.page.evaluate("document.documentElement.scrollWidth") <= 375


def test_minute_bars_are_thinned_with_their_extremes_and_trades(read, tmp_path):
    bars = walk(15_600, 3)
    minutes = pd.timedelta_range("09:31:00", periods=390, freq="min")
    bars.index = pd.DatetimeIndex([day + time for day in bars.index[:40] for time in minutes])
    result = gcb.backtest({"M": bars}, filter="gc3", smooth=1)
    reader, bars = read(without_stills(result, tmp_path)), result.prices["M"]
    assert f"Of {len(result.cycles):,} cycles in view" in reader.status()
    candles = reader.plotted("plot.data.find(trace => trace.open)")
    assert len(candles["x"]) < 400
    assert (min(candles["low"]), max(candles["high"])) == (bars["low"].min(), bars["high"].max())
    returns = reader.plotted("plot.data.find(trace => trace.name === 'Return').y")
    assert [min(returns), max(returns)] == list(result.cycles["net_return"].agg(["min", "max"]))
    reader.press("ArrowRight", "ArrowRight")
    heading, found = reader.readout()
    size, last = heading.split(" bars to ")
    group = bars[:last].iloc[-int(size) :]
    assert (found[""]["Open"], found[""]["High"]) == (
        price(group["open"].iloc[0]),
        price(group["high"].max()),
    )
    assert found[""]["Volume (sum)"] == f"{group['volume'].sum():,.0f}"
    reader.click("1h")
    assert reader.status() == f"{date(bars.index[-60])} to {date(bars.index[-1])}, 60 bars."


class WithIndicators(Scripted):
    def __init__(self):
        bt.ind.SMA(period=5, plotname="<a href='x'>%{x}</a>")
        bt.ind.Momentum(period=3, plotname="</script><b>")


def test_any_cerebro_with_shorts_negative_prices_and_hostile_names(read, tmp_path):
    name, bars = "</script><!--<img src=x>", walk(80)
    bars[["open", "high", "low", "close"]] -= bars["close"].median()
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=bars), name=name)
    cerebro.addstrategy(WithIndicators, orders={10: -5, 30: 5, 50: 5})
    cerebro.addanalyzer(gcb.Report, benchmark={"%{y}<br>&amp;": walk(80, 1)})
    analyzer = cerebro.run()[0].analyzers.report
    reader, short = read(analyzer.explore(tmp_path / "a.html")), analyzer.result.cycles.iloc[0]
    assert reader.page.locator(".headline").inner_text().startswith(name)
    assert reader.page.locator("b, a:not(nav a), br, img:not([src^='data:'])").count() == 0
    titles = list(reader.panel_heights())
    assert titles[2:] == ["Price", "Position", "Volume", "Each cycle's return", "</script><b> (3)"]
    assert "<a href='x'>%{x}</a> (5)" in reader.page.locator(".legend").nth(2).inner_text()
    assert (
        len(reader.plotted("plot.data.find(trace => trace.name === 'Sell').x")) == 1
    )  # one is open
    reader.click("Log")
    assert "no log scale" in reader.page.locator(".legend").nth(2).inner_text()
    reader.click("Zoom to cycle 1")
    reader.press("ArrowLeft", "ArrowRight")
    day, found = reader.readout()
    assert (day, found["Cycle 1, short"]) == (date(short.buy_date), told(short))
    assert found[""]["<a href='x'>%{x}</a> (5)"] == price(bars["close"][:day].iloc[-5:].mean())
    assert "%{y}<br>&amp;" in found["Growth of 1"]


def test_ticks_without_trades(read, tmp_path):
    bars = walk(40).set_axis(pd.date_range("2024-01-02 09:30", periods=40, freq="ms"))
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=bars, timeframe=bt.TimeFrame.Ticks), name="T")
    cerebro.addanalyzer(gcb.Report)
    reader = read(without_stills(cerebro.run()[0].analyzers.report.result, tmp_path))
    reader.press("Home", "ArrowRight")
    moment, found = reader.readout()
    assert (moment, found[""]["Close"]) == ("2024-01-02 09:30:00.001", price(bars["close"].iloc[1]))
    assert "No trades." in reader.page.locator(".cycles").inner_text()

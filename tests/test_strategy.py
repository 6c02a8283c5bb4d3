"""RideMood in a user's own Cerebro."""

import warnings
from functools import cache

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.commands import python
from support.effort import either
from support.market import calendars, cerebro_with, closes, run_with, walk

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")
TRADE = ["symbol", "buy_date", "buy_price", "sell_date", "sell_price", "net_return"]


@pytest.mark.parametrize(
    "mode", [{}, {"runonce": False}, {"preload": False}, {"exactbars": 1}], ids=str
)
@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_it_trades_as_backtest_does_and_spends_each_sleeve(mode, fill):
    prices = calendars()
    cerebro = cerebro_with(prices, coc=fill == "close", cheat_on_open=fill != "close", **mode)
    cerebro.broker.setcommission(commission=0.002)
    run = run_with(cerebro, lam=0.8)
    expected = gcb.backtest(prices, fill=fill, costs=0.002, lam=0.8)
    pd.testing.assert_frame_equal(run.analyzers.cycles.cycles[TRADE], expected.cycles[TRADE])
    assert cerebro.broker.getvalue() / 10_000 - 1 == pytest.approx(expected.total_return, abs=1e-9)


MODES = [
    {"oldsync": True},
    {"oldsync": True, "runonce": False},
    {"oldsync": True, "exactbars": 1},
    {"live": True},
    {"quicknotify": True},
    {"exactbars": -2},
    {"lookahead": 2, "objcache": True, "tradehistory": True},
    {"broker_coo": False},
    {"stdstats": True, "oldbuysell": True, "oldtrades": True},
]


@cache
def traded_by_backtest(symbols, fill):
    prices = {
        name: own for name, own in ({"W": walk(260)} | calendars()).items() if name in symbols
    }
    return prices, gcb.backtest(prices, fill=fill).cycles


@pytest.mark.parametrize("mode", MODES, ids=str)
@pytest.mark.parametrize("fill", ["close", "open", "cheat"])
@pytest.mark.parametrize("symbols", ["A", "WBC"])
def test_it_makes_the_same_trades_in_every_mode(mode, fill, symbols):
    prices, expected = traded_by_backtest(symbols, "close" if fill == "close" else "next-open")
    cerebro = cerebro_with(prices, coc=fill == "close", cheat_on_open=fill == "cheat", **mode)
    cerebro.addsizer(gcb.SleeveSizer, buffer=0.1)
    with warnings.catch_warnings():  # the old loop goes on with empty bars after a feed's end
        warnings.filterwarnings("ignore", "the broker's own value is undefined")
        cycles = run_with(cerebro).analyzers.cycles.cycles
    pd.testing.assert_frame_equal(cycles[TRADE], expected[TRADE])


def test_a_first_mood_above_the_band_is_a_buy():
    rising = closes(100 * 1.01 ** np.arange(20))
    assert gcb.backtest(rising).cycles["buy_date"].tolist() == [rising.index[7]]


def test_the_users_sizer_is_respected():
    cerebro = cerebro_with(walk())
    cerebro.addsizer(bt.sizers.FixedSize, stake=7)
    orders = run_with(cerebro)._orders
    assert {abs(order.executed.size) for order in orders if order.status == order.Completed} == {7}


def test_the_users_sizer_does_not_see_the_fill_days_close():
    frame, cerebro = walk(), cerebro_with(walk(), coc=False, cheat_on_open=True)
    cerebro.addsizer(bt.sizers.PercentSizer, percents=50)
    first = next(order for order in run_with(cerebro)._orders if order.status == order.Completed)
    signal_close = frame["close"].shift()[bt.num2date(first.executed.dt)]
    assert first.executed.size == pytest.approx(5000 / signal_close)


def test_a_plain_cerebro_invests_the_sleeve_but_for_a_buffer():
    run = run_with(cerebro_with(walk(), coc=False))
    first = next(order for order in run._orders if order.status == order.Completed)
    assert 9600 < first.executed.value < 10_000


def test_a_refused_order_is_reported_and_tried_again():
    class Quiet(gcb.RideMood):
        def notify_order(self, order):
            pass

    frame = closes(100 * 1.01 ** np.arange(20)).to_frame("close")
    frame["open"] = frame["close"].shift().bfill()
    frame.iloc[8, 1] *= 1.05
    with pytest.warns(gcb.OrderWarning, match="2020-01-13: the broker refused.*cheat_on_open"):
        run = run_with(cerebro_with(frame, coc=False), Quiet)
    assert run.analyzers.cycles.cycles["buy_date"].tolist() == [frame.index[9]]


def test_slippage_is_allowed_for_and_its_look_ahead_is_reported():
    cerebro = cerebro_with(walk())
    cerebro.broker.set_slippage_perc(0.01, slip_out=True)
    cycle = run_with(cerebro).analyzers.cycles.cycles.iloc[0]
    assert cycle["buy_price"] == pytest.approx(1.01 * walk().loc[cycle["buy_date"], "close"])
    cerebro = cerebro_with(walk())
    cerebro.broker.set_slippage_perc(0.01)
    with pytest.warns(gcb.GCWarning, match="slip_out=True"):
        run_with(cerebro)


@pytest.mark.parametrize("feed", [gcb.PriceFeed, bt.feeds.PandasData])
def test_fills_at_the_open_need_opens(feed):
    cerebro = bt.Cerebro()
    cerebro.adddata(feed(dataname=walk()[["close"]]))
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(gcb.PriceError, match=r"no usable open.*set_coc"),
    ):
        run_with(cerebro)


@pytest.mark.parametrize("how", ["strategy", "analyzer", "feed", "name"])
def test_a_benchmark_feed_is_not_traded(how):
    name = "benchmark" if how == "name" else "HSI"
    cerebro = cerebro_with({name: walk(seed=9), "X": walk()})
    if how in ("analyzer", "feed"):
        chosen = name if how == "analyzer" else cerebro.datas[0]
        cerebro.addanalyzer(gcb.BenchmarkComparison, benchmark=chosen)
    run = run_with(cerebro, benchmark=name if how == "strategy" else None)
    expected = gcb.backtest({"X": walk()}, walk(seed=9))
    pd.testing.assert_frame_equal(run.analyzers.comparison.metrics, expected.metrics)


def test_an_unknown_benchmark_or_param_is_refused():
    with pytest.raises(gcb.SettingsError, match="'HSI' is not among the feeds"):
        run_with(cerebro_with(walk()), benchmark="HSI")
    with pytest.raises(gcb.SettingsError, match="did you mean 'smooth'"):
        run_with(cerebro_with(walk()), smoth=3)


@pytest.mark.parametrize("runonce", [True, False])
def test_a_feed_shorter_than_the_warm_up_is_reported(runonce):
    with (
        pytest.warns(gcb.PriceWarning, match="B: 4 bars, but the warm-up"),
        pytest.warns(gcb.GCWarning, match="never traded"),
    ):
        run = run_with(cerebro_with({"A": walk(), "B": walk(4)}, runonce=runonce))
    assert set(run.analyzers.cycles.cycles["symbol"]) == {"A"}


@pytest.mark.parametrize("method", ["resampledata", "replaydata"])
def test_the_analyzers_add_up_on_weekly_bars(method):
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.broker.set_coc(True)
    getattr(cerebro, method)(gcb.PriceFeed(dataname=walk(600)), timeframe=bt.TimeFrame.Weeks)
    run = run_with(cerebro)
    gain = pytest.approx(cerebro.broker.getvalue() / 10_000 - 1, abs=1e-9)
    assert len(run.analyzers.cycles.cycles) > 2
    assert run.analyzers.comparison.metrics["total_return"].iloc[-1] == gain
    assert run.analyzers.cycles.accumulated_return.iloc[0] == gain


OPTIMIZING = """
import multiprocessing, sys
import backtrader as bt, gc_backtrader as gcb

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    prices, index = gcb.sample_prices()
    cerebro = bt.Cerebro(stdstats=False, maxcpus=int(sys.argv[2]))
    cerebro.broker.set_coc(True)
    for frame in (*prices.values(), index):
        cerebro.adddata(gcb.PriceFeed(dataname=frame))
    cerebro.optstrategy(gcb.RideMood, lam=[0.6, 0.7, 0.8])
    cerebro.addanalyzer(gcb.CycleTable)
    cerebro.addanalyzer(gcb.BenchmarkComparison, benchmark=cerebro.datas[-1])
    for (run,) in cerebro.run():
        cycles, comparison = run.analyzers
        assert "Accumulated" in str(cycles) and "S&P 500" in str(comparison)
        print(comparison.get_analysis()["Portfolio"]["strategy"]["total_return"])
"""


@pytest.mark.parametrize(("method", "cores"), [("spawn", 2), *either([], [("spawn", 1)])])
def test_optstrategy(tmp_path, method, cores):
    (tmp_path / "script.py").write_text(OPTIMIZING)
    done = python(tmp_path / "script.py", method, cores)
    assert done.status == 0, done.err
    expected = [
        gcb.backtest(gcb.sample_prices()[0], lam=lam).total_return for lam in (0.6, 0.7, 0.8)
    ]
    assert list(map(float, done.out.split())) == pytest.approx(expected, abs=1e-9)

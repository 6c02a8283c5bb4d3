"""Which feeds are holdings."""

import backtrader as bt
import pandas as pd
import pytest
from support.market import Scripted, cerebro_with, run_with, walk

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")
WEEKS = {"timeframe": bt.TimeFrame.Weeks}


def heikin_ashi(feed):
    feed.addfilter(bt.filters.HeikinAshi)
    return feed


COPIES = {
    "resampled": lambda cerebro, feed: cerebro.resampledata(feed, **WEEKS),
    "replayed": lambda cerebro, feed: cerebro.replaydata(feed, name="weekly", **WEEKS),
    "cloned": lambda cerebro, feed: cerebro.adddata(feed.clone()),
    "filtered": lambda cerebro, feed: cerebro.adddata(heikin_ashi(feed.clone()), name="smooth"),
    "loaded again": lambda cerebro, _: cerebro.resampledata(
        bt.feeds.PandasData(dataname=walk()), name="weekly", **WEEKS
    ),
    "of the same name": lambda cerebro, _: cerebro.adddata(
        bt.feeds.PandasData(dataname=walk()[4::5], **WEEKS), name="X"
    ),
}


@pytest.mark.parametrize("copy", COPIES)
def test_a_copy_gets_no_sleeve_and_no_orders(copy):
    cerebro = cerebro_with(walk(), runonce=False)
    COPIES[copy](cerebro, cerebro.datas[0])
    run = run_with(cerebro)
    assert list(run.moods) == [cerebro.datas[0]]
    expected = gcb.backtest({"X": walk()})
    pd.testing.assert_frame_equal(run.analyzers.comparison.metrics, expected.metrics)


def test_a_trade_on_a_copy_counts_for_the_holding():
    class OnTheCopy(bt.Strategy):
        def next(self):
            if len(self) in (20, 60):
                (self.close if len(self) == 60 else self.buy)(self.data1)

    cerebro = cerebro_with(walk())
    cerebro.adddata(cerebro.datas[0].clone(), name="copy")
    cerebro.addsizer(gcb.SleeveSizer)
    metrics = run_with(
        cerebro,
        OnTheCopy,
    ).analyzers.comparison.metrics
    gain = walk()["close"].iloc[59] / walk()["close"].iloc[19] - 1
    assert metrics["total_return"].to_dict() == pytest.approx({"X": gain, "Portfolio": gain})


def test_two_stocks_resampled_alike_and_one_frame_added_twice_stay_apart():
    cerebro = cerebro_with({"A": walk(), "B": walk(), "C": walk(seed=1)})
    for feed in list(cerebro.datas):
        cerebro.resampledata(feed, **WEEKS)
    assert list(run_with(cerebro).analyzers.comparison.metrics.index) == [*"ABC", "Portfolio"]


@pytest.mark.parametrize("where", ["strategy", "analyzer", "feeds"])
def test_traded_names_the_holdings(where):
    prices = {"VIX": walk(seed=5), "A": walk(), "B": walk(seed=1)}
    cerebro = cerebro_with(prices)
    if where != "strategy":
        cerebro.addanalyzer(
            gcb.Report, traded=cerebro.datas[1:] if where == "feeds" else ("A", "B")
        )
    run = run_with(cerebro, traded=["A", "B"] if where == "strategy" else None)
    expected = gcb.backtest({"A": walk(), "B": walk(seed=1)}).metrics
    pd.testing.assert_frame_equal(run.analyzers.comparison.metrics, expected)
    pd.testing.assert_frame_equal(gcb.backtest(prices, traded=["A", "B"]).metrics, expected)


def test_two_strategies_with_a_feed_each_split_the_cash():
    prices = {"A": walk(), "B": walk(seed=1)}
    cerebro = cerebro_with(prices)
    cerebro.addstrategy(gcb.RideMood, traded="A")
    with pytest.warns(gcb.GCWarning, match="2 strategies"):
        metrics = run_with(cerebro, traded="B").analyzers.comparison.metrics
    pd.testing.assert_frame_equal(metrics, gcb.backtest(prices).metrics)


def test_without_traded_the_idle_feeds_are_named_once():
    cerebro = cerebro_with({"A": walk(), "VIX": walk(seed=1)})
    with pytest.warns(gcb.GCWarning, match="never traded.*: VIX; .* traded=") as caught:
        run_with(cerebro, Scripted, orders={5: 10})
    assert len(caught) == 1
    result = gcb.backtest(
        {"A": walk(), "VIX": walk(seed=1)}, strategy=Scripted, orders={}, traded="A"
    )
    assert result.buy_and_hold == pytest.approx(
        walk()["close"].iloc[-1] / walk()["close"].iloc[0] - 1
    )


def test_a_feed_outside_traded_that_has_trades_is_not_hidden():
    cerebro = cerebro_with({"A": walk(), "B": walk(seed=1)})
    cerebro.addanalyzer(gcb.Report, traded="B")
    with pytest.warns(gcb.GCWarning, match="A: traded= doesn't name it"):
        result = run_with(cerebro, Scripted, orders={5: 10}).analyzers.report.result
    assert result.equity.iloc[-1] == pytest.approx(cerebro.broker.getvalue())


@pytest.mark.parametrize(
    ("traded", "message"), [("Y", "'Y' is not among the feeds"), ([], "one or more"), (3, "not 3")]
)
def test_a_bad_traded_is_refused_at_the_start(traded, message):
    with pytest.raises(gcb.SettingsError, match=message):
        run_with(cerebro_with(walk()), traded=traded)


def test_each_comparison_has_its_own_benchmark():
    cerebro = cerebro_with({"X": walk(), "I": walk(seed=1), "J": walk(seed=2)})
    for name in "IJ":
        cerebro.addanalyzer(gcb.BenchmarkComparison, benchmark=name)
    first, second, *_ = run_with(cerebro).analyzers
    assert (first.index_name, second.index_name, len(second.metrics)) == ("I", "J", 2)


def test_a_symbol_is_not_invested_before_it_lists_or_after_it_ends():
    prices = {"whole": walk(101), "late": walk(101, 1)[80:], "early": walk(101, 2)[:41]}
    result = gcb.backtest(prices)
    exposure = result.comparison.query("symbol == 'Portfolio'").set_index("series")["exposure"]
    assert exposure["buy_and_hold"] == pytest.approx((100 + 20 + 40) / 300)
    assert exposure["strategy"] == pytest.approx((result.positions > 0).sum().sum() / 300)


def test_two_symbols_from_one_source_stay_apart_whatever_their_timeframes():
    class FromStore(bt.feeds.PandasData):
        params = (("ticker", None),)

    cerebro = bt.Cerebro(stdstats=False)
    cerebro.broker.set_coc(True)
    cerebro.adddata(FromStore(dataname=walk(), ticker="A"), name="A")
    cerebro.adddata(FromStore(dataname=walk(), ticker="B", compression=2), name="B")
    assert list(run_with(cerebro).analyzers.comparison.metrics.index) == ["A", "B", "Portfolio"]

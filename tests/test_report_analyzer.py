"""``gcb.Report`` in a user's own script."""

import json
import pickle

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.commands import python
from support.market import cerebro_with, walk

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")


def report_of(cerebro, strategy, **options):
    cerebro.addstrategy(strategy)
    cerebro.addanalyzer(gcb.Report, **options)
    cerebro.addanalyzer(bt.analyzers.TimeReturn)
    cerebro.addanalyzer(bt.analyzers.TradeAnalyzer)
    return cerebro.run()[0].analyzers


def test_backtraders_own_crossover_on_pandas_data_equals_the_broker(tmp_path):
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=walk().tz_localize("Asia/Hong_Kong")), name="X")
    cerebro.broker.setcommission(commission=0.001)
    cerebro.broker.set_slippage_perc(0.0005)
    cerebro.addsizer(bt.sizers.PercentSizer, percents=90)
    report, returns, trades = report_of(cerebro, bt.strategies.MA_CrossOver, benchmark=walk(seed=1))
    result = report.result
    growth = np.cumprod(1 + np.array(list(returns.get_analysis().values())))
    np.testing.assert_allclose(result.equity, 10_000 * growth)
    assert (~result.cycles["is_open"]).sum() == trades.get_analysis().total.closed
    pd.testing.assert_frame_equal(result.prices["X"], walk(), check_freq=False)
    fast, slow, cross = result.indicators["X"]
    np.testing.assert_allclose(slow.lines["sma"], walk()["close"].rolling(30).mean())
    assert (fast.panel, cross.panel) == (None, "CrossOver")
    words = " ".join(str(report).split())
    for part in ("MA_CrossOver on X", "Slippage is 0.05%", "Commission: 0.1% a side"):
        assert part in words
    legend = report.plot(tmp_path / "x.png", chart="X").axes[0].get_legend().get_texts()
    assert slow.name in [text.get_text() for text in legend]
    saved = json.loads(report.save(tmp_path).with_name("result.json").read_text())
    assert saved["settings"]["_movav"] == "SMA"


@pytest.mark.parametrize("mode", [{}, {"runonce": False}, {"exactbars": -1}], ids=str)
def test_ride_mood_gives_what_backtest_gives(mode):
    prices = {"A": walk(), "B": walk(seed=1)[40:]}
    found = report_of(cerebro_with(prices, **mode), gcb.RideMood).report.result
    expected = gcb.backtest(prices, cash=10_000)
    for name in ("metrics", "cycles", "sleeves", "positions", "statistics", "monthly_returns"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(expected, name))
    pd.testing.assert_frame_equal(found.moods["B"], expected.moods["B"])
    assert found.settings == expected.settings


def test_indicators_go_where_backtrader_would_put_them():
    class Many(bt.Strategy):
        def __init__(self):
            rsi = bt.ind.RSI(self.data1, plotname="rsi")
            bt.ind.SMA(rsi, period=3, plotname="on rsi")
            bt.ind.BollingerBands(self.data0.close, plotname="bands")
            bt.ind.EMA(self.data0.high - self.data0.low, plotname="range")
            bt.ind.ATR(plot=False)
            bt.ind.SMA(self.data2, period=2, plotname="weekly")
            gcb.GC3Filter(plotname="mood")

    cerebro = cerebro_with({"A": walk(), "B": walk(seed=1)})
    cerebro.resampledata(cerebro.datas[0], timeframe=bt.TimeFrame.Weeks)
    found = report_of(cerebro, Many, traded=["A", "B"]).report.result.indicators
    places = {
        symbol: [(own.name.split()[0], own.panel and own.panel.split()[0]) for own in plotted]
        for symbol, plotted in found.items()
    }
    assert places == {
        "A": [("bands", None), ("range", "range"), ("weekly", None), ("mood", "mood")],
        "B": [("rsi", "rsi"), ("on", "rsi")],
    }
    assert list(found["A"][-1].lines) == ["a1", "a2", "mood", "mood_ma"]
    assert len(found["A"][2].lines) == 61


def test_with_exactbars_it_has_all_but_the_indicators():
    with pytest.warns(gcb.GCWarning, match="keeps no past values"):
        result = report_of(cerebro_with(walk(), exactbars=1), gcb.RideMood).report.result
    assert (result.moods, len(result.prices["X"])) == ({}, 300)
    assert result.total_return == pytest.approx(gcb.backtest(walk()).total_return)


def test_a_writer_and_pickling(capsys):
    cerebro = cerebro_with(walk(60))
    cerebro.addwriter(bt.WriterFile)
    report = report_of(cerebro, gcb.RideMood).report
    assert "total_return" in capsys.readouterr().out
    assert str(pickle.loads(pickle.dumps(report.result))) == str(report)


OPTIMIZING = """
import multiprocessing
import backtrader as bt, gc_backtrader as gcb

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    prices, index = gcb.sample_prices()
    cerebro = bt.Cerebro(stdstats=False, maxcpus=2)
    cerebro.broker.set_coc(True)
    for frame in (*prices.values(), index):
        cerebro.adddata(bt.feeds.PandasData(dataname=frame["2007":]))
    cerebro.optstrategy(gcb.RideMood, lam=[0.6, 0.8], traded=[[cerebro.datas[0]]])
    cerebro.addanalyzer(gcb.Report, benchmark=cerebro.datas[-1])
    for (run,) in cerebro.run():
        result = run.analyzers.report.result
        assert result.index_name == "data2" and "Accumulated" in str(run.analyzers.report)
        print(result.settings["lam"], result.total_return)
"""


def test_optstrategy(tmp_path):
    (tmp_path / "script.py").write_text(OPTIMIZING)
    done = python(tmp_path / "script.py")
    assert done.status == 0, done.err
    goog = gcb.sample_prices()[0]["GOOG"]["2007":]
    expected = [[lam, gcb.backtest(goog, lam=lam).total_return] for lam in (0.6, 0.8)]
    assert list(map(float, done.out.split())) == pytest.approx(np.ravel(expected), abs=1e-9)

import backtrader as bt
import empyrical
import numpy as np
import pandas as pd
import pytest
from support.market import Scripted, cerebro_with, closes, run_with, walk

import gc_backtrader as gcb

PRICES = closes([10, 10, 12, 15, 12, 9, 10, 11])


def scripted(orders, commission=0.0):
    cerebro = cerebro_with(PRICES)
    cerebro.broker.setcommission(commission=commission)
    run = run_with(cerebro, Scripted, orders=orders)
    gain = run.analyzers.comparison.metrics["total_return"].iloc[-1]
    assert 10_000 * (1 + gain) == pytest.approx(cerebro.broker.getvalue())
    return run.analyzers


def test_cycles_have_the_signals_dates_and_pay_both_commissions():
    table = scripted({1: 100, 3: -100, 5: 100, 7: -100}, commission=0.01).cycles
    closed, still_open = table.cycles.to_dict("records")
    assert (closed["buy_date"], closed["sell_date"]) == tuple(PRICES.index[[1, 3]])
    assert closed["net_return"] == pytest.approx(15 * 0.99 / 10.1 - 1)
    assert (still_open["is_open"], still_open["sell_price"]) == (True, 11)
    assert still_open["accumulated_return"] == pytest.approx(15 * 0.99 / 10.1 * 11 / 9.09 - 1)
    assert table.pending.to_numpy().tolist() == [["X", PRICES.index[-1], "sell"]]
    assert "Pending: the sell signal of 2020-01-10" in str(table)


def test_scaling_in_and_out_is_one_cycle_at_average_prices():
    (cycle,) = scripted({1: 100, 2: 100, 3: -50, 4: -150}).cycles.cycles.itertuples()
    assert (cycle.buy_price, cycle.sell_price, cycle.is_open) == (11, 12.75, False)


def test_a_reversal_makes_a_short_cycle():
    _, short = scripted({1: 100, 3: -200, 5: 100}).cycles.cycles.itertuples()
    assert (short.side, short.sell_price, short.buy_price) == ("short", 15, 9)
    assert short.net_return == pytest.approx(0.4)


def test_exposure_and_win_rate():
    row = scripted({1: 100, 3: -100, 4: 100, 5: -100, 6: 1}).comparison.metrics.iloc[0]
    assert (row["exposure"], row["cycles"], row["win_rate"]) == (4 / 7, 3, 0.5)


def test_with_no_trades_the_keys_stay_and_ratios_are_undefined(capsys):
    analyzers = scripted({})
    assert analyzers.cycles.get_analysis() == {
        "X": {"cycles": [], "accumulated_return": 0, "pending": None}
    }
    row = analyzers.comparison.get_analysis()["Portfolio"]["strategy"]
    assert np.isnan([row[name] for name in ("sharpe", "sortino", "calmar", "win_rate")]).all()
    for analyzer in analyzers:
        analyzer.print()
    printed = capsys.readouterr().out
    assert "No trades." in printed
    assert "n/a" in printed
    assert "nan" not in printed


def test_they_work_with_backtraders_own_strategy_feed_and_writer(tmp_path, capsys):
    walk().to_csv(tmp_path / "x.csv")
    cerebro = bt.Cerebro()
    cerebro.adddata(
        bt.feeds.GenericCSVData(
            dataname=str(tmp_path / "x.csv"), dtformat="%Y-%m-%d", openinterest=-1
        )
    )
    cerebro.addanalyzer(bt.analyzers.TradeAnalyzer, _name="trades")
    cerebro.addwriter(bt.WriterFile)
    analyzers = run_with(cerebro, bt.strategies.MA_CrossOver).analyzers
    done = analyzers.cycles.to_frame().query("not is_open")
    assert (done["sell_price"] - done["buy_price"]).sum() == pytest.approx(
        analyzers.trades.get_analysis().pnl.net.total
    )
    assert done["buy_price"].tolist() == walk().loc[done["buy_date"], "open"].tolist()
    assert "accumulated_return" in capsys.readouterr().out


@pytest.mark.parametrize("frequency", ["B", "D", "W"])
def test_metrics_match_empyrical(frequency):
    dates = pd.date_range("2020-01-01", periods=400, freq=frequency)
    stock, index = walk(400, 1).set_axis(dates), walk(400, 2).set_axis(dates)
    result = gcb.backtest(stock, index, costs=0.001)
    market = index["close"].pct_change().dropna()
    rate = {"annualization": 399 / ((dates[-1] - dates[0]).days / 365.25)}
    for (_, row), curve in zip(
        result.comparison[:3].iterrows(),
        (result.equity, stock["close"], index["close"]),
        strict=True,
    ):
        returns = curve.pct_change().dropna()
        alpha, beta = empyrical.alpha_beta_aligned(returns.to_numpy(), market.to_numpy(), **rate)
        expected = {
            "total_return": empyrical.cum_returns_final(returns),
            "annual_return": empyrical.annual_return(returns, **rate),
            "volatility": empyrical.annual_volatility(returns, **rate),
            "sharpe": empyrical.sharpe_ratio(returns, **rate),
            "sortino": empyrical.sortino_ratio(returns, **rate),
            "max_drawdown": empyrical.max_drawdown(returns),
            "calmar": empyrical.calmar_ratio(returns, **rate),
            "alpha": alpha,
            "beta": beta,
        }
        assert row[list(expected)].to_dict() == pytest.approx(expected, abs=1e-10)


def test_the_index_is_measured_over_each_symbols_own_dates():
    index = walk(300, 9)["close"]
    result = gcb.backtest(
        {"A": walk(300).iloc[10:200], "B": walk(300).iloc[50:250]}, index.drop(index.index[50])
    )
    expected = [
        index.iloc[last] / index.iloc[first] - 1
        for first, last in ((10, 199), (49, 249), (10, 249))
    ]
    assert result.metrics["index_return"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("index", [walk(100), walk(100, start="2010-01-01")], ids=["part", "none"])
def test_an_index_that_misses_the_dates_gets_no_headline_figure(index):
    with pytest.warns(gcb.PriceWarning, match="doesn't cover"):
        result = gcb.backtest(walk(300), index)
    assert result.metrics["index_return"].isna().all()
    assert "for index" not in str(result)


def test_a_daily_index_beside_intraday_bars_is_compared_close_to_close():
    days = walk(60).index
    hours = pd.DatetimeIndex([day + pd.Timedelta(hours=h) for day in days for h in (10, 13, 16)])
    stock = walk(180).set_axis(hours)
    result = gcb.backtest(stock, stock["close"].iloc[2::3].set_axis(days))
    assert result.comparison.query("series == 'buy_and_hold'")["beta"].iloc[0] == pytest.approx(1)


def test_a_feed_that_runs_backwards_is_refused():
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=walk(50)[::-1]))
    with pytest.raises(gcb.PriceError, match="run backwards"):
        run_with(cerebro, bt.Strategy)

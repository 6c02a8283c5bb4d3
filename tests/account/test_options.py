"""``trade_from``, ``cash_rate``, ``borrow_rate`` and ``instrument``."""

import backtrader as bt
import empyrical
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.commands import ROOT
from support.literal import literal_equity, literal_sleeve
from support.market import Scripted, calendars, cerebro_with, closes, run_with, walk

import gc_backtrader as gcb
from gc_backtrader.account.execution import FILLS

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")
LONG_SHORT = ROOT / "tests/release/desk/strategies/long_short.py"


@pytest.mark.parametrize("fill", FILLS)
def test_trade_from_warms_up_on_earlier_bars_and_measures_from_its_date(fill):
    frame, index = walk(), walk(seed=1)
    result = gcb.backtest({"X": frame}, index, fill, 0.001, trade_from="2020-03-01")
    later = frame["2020-03-02":]
    mood = gcb.estimate_mood(frame)["2020-03-02":]
    np.testing.assert_allclose(
        result.equity / 1e6, literal_equity(later, mood["mood_ma"], fill, 0.001)
    )
    held = [own["close"].iloc[-1] / own["close"]["2020-03-02"] - 1 for own in (frame, index)]
    assert result.metrics[["buy_and_hold", "index_return"]].iloc[-1].tolist() == pytest.approx(held)
    assert result.prices["X"].index.equals(later.index)
    np.testing.assert_array_equal(result.moods["X"], mood)


def test_any_strategy_starts_on_trade_from_and_its_earlier_orders_are_reported():
    class AtOnce(bt.Strategy):
        def nextstart(self):
            self.buy()

    class Eager(Scripted):
        def prenext(self):
            self.next()

    result = gcb.backtest(walk(), strategy=AtOnce, trade_from="2020-06-01")
    assert result.total_return == pytest.approx(result.buy_and_hold)
    with pytest.warns(gcb.OrderWarning, match="rejected 2 orders from before trade_from"):
        result = gcb.backtest(walk(), strategy=Eager, orders={1: 5, 2: 5}, trade_from="2020-06")
    assert result.cycles.empty


@given(
    st.integers(0, 999),
    st.sampled_from(list(FILLS)),
    st.sampled_from([0, 0.03, -0.01]),
    st.sampled_from([0, 0.2]),
)
def test_interest_and_fees_match_a_plain_loop(seed, fill, cash_rate, borrow_rate):
    frame = walk(120, seed)
    sides = np.sign(gcb.estimate_mood(frame, floor=0.1)["mood_ma"].fillna(0))
    rates = {"cash_rate": cash_rate, "borrow_rate": borrow_rate}
    result = gcb.backtest(frame, None, fill, 0.002, strategy=LONG_SHORT, floor=0.1, **rates)
    expected = literal_sleeve(frame, sides, fill, 0.002, **rates)
    np.testing.assert_allclose(result.equity / 1e6, expected, rtol=1e-9)
    assert not result.remainder.any()
    if not cash_rate:
        assert np.prod(1 + result.cycles["net_return"]) == pytest.approx(expected[-1], rel=1e-9)


@pytest.mark.parametrize("fill", FILLS)
def test_with_interest_a_sleeve_still_does_not_depend_on_the_others(fill):
    together = gcb.backtest(calendars(), fill=fill, cash_rate="5%")
    alone = [gcb.backtest(own, fill=fill, cash_rate="5%") for own in calendars().values()]
    expected = [own.total_return for own in alone]
    assert together.metrics["total_return"][:3].tolist() == pytest.approx(expected, abs=1e-10)


def test_idle_cash_earns_the_rate_and_has_no_sharpe_ratio():
    row = gcb.backtest(calendars(), band=1e9, cash_rate=0.03).metrics.iloc[-1]
    assert row["annual_return"] == pytest.approx(0.03)
    assert np.isnan(row["sharpe"])


def test_a_dated_rate_holds_from_its_date_and_is_the_risk_free_rate():
    frame, index = walk(400), walk(400, 1)
    rates = pd.Series([0.0, 0.08, 0.02], pd.to_datetime(["2019-01-01", "2020-06-01", "2021-01-04"]))
    daily = (1 + rates.reindex(pd.date_range("2019", "2022")).ffill()) ** (1 / 365.25)
    cash = daily.shift().cumprod().reindex(frame.index)
    idle = gcb.backtest(frame, band=1e9, cash_rate=rates)
    np.testing.assert_allclose(idle.equity / 1e6, cash / cash.iloc[0])
    result = gcb.backtest(frame, index, cash_rate=rates)
    own, market = (
        (curve.pct_change() - cash.pct_change()).to_numpy()[1:]
        for curve in (result.equity, index["close"])
    )
    rate = {"annualization": 399 / ((frame.index[-1] - frame.index[0]).days / 365.25)}
    assert result.metrics[["sharpe", "sortino", "alpha", "beta"]].iloc[
        -1
    ].tolist() == pytest.approx(
        [
            empyrical.sharpe_ratio(own, **rate),
            empyrical.sortino_ratio(own, **rate),
            *empyrical.alpha_beta_aligned(own, market, **rate),
        ]
    )
    with pytest.warns(gcb.GCWarning, match="cash_rate starts on 2020-06-01"):
        assert gcb.backtest(frame, cash_rate=rates[1:]).equity.equals(result.equity)


def test_the_flags(cli, tmp_path):
    walk().to_csv(tmp_path / "2800.HK.csv")
    (tmp_path / "rates.csv").write_text("date,rate\n2019-12-02,0\n2020-06-01,4.5%\n")
    flags = ["--trade-from", "2020-02", "--cash-rate", "rates.csv", "--borrow-rate", "2%"]
    more = ["--costs", "hk", "--instrument", "2800.HK=etf", "--strategy", LONG_SHORT, "--json"]
    found = cli("2800.HK.csv", *flags, *more).json()
    expected = gcb.backtest(
        walk(),
        costs="hk",
        strategy=LONG_SHORT,
        trade_from="2020-02-01",
        cash_rate=pd.Series({"2019-12-02": 0, "2020-06-01": 0.045}),
        borrow_rate=0.02,
        instrument="etf",
    )
    assert found["runs"][0]["total_return"] == expected.total_return
    assert found["settings"]["cash_rate"] == {"2019-12-02": 0, "2020-06-01": 0.045}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trade_from": "1/2/2020"}, "trade_from must be a date"),
        ({"trade_from": "2031"}, "leaves nothing to trade from 2031-01-01"),
        ({"cash_rate": 3}, "as in 0.03 or 3%, not 3"),
        ({"cash_rate": closes([0.5, 4.5])}, "cash_rate on 2020-01-02 must be"),
        ({"cash_rate": pd.Series([0.01, 0.02])}, "needs rates by date"),
        ({"borrow_rate": -0.01}, "borrow_rate must be"),
        ({"instrument": "etf"}, "needs costs hk"),
        ({"costs": "hk", "instrument": "bond"}, "one of stock, etf, reit"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(gcb.GCError, match=message):
        gcb.backtest(walk(), **options)


@pytest.mark.parametrize(
    ("instrument", "last_taxed", "first_free"),
    [("etf", "2015-02-12", "2015-02-13"), ("reit", "2024-12-20", "2024-12-21")],
)
def test_etfs_and_reits_pay_no_stamp_duty_from_their_dates(instrument, last_taxed, first_free):
    scheme = gcb.HongKongCommission(instrument=instrument)
    duties = [scheme.charges(50_000, day)["stamp_duty"] for day in (last_taxed, first_free)]
    assert duties == [50, 0]


def test_the_kind_and_the_currency_come_from_the_prices():
    fund, foreign = walk(), walk()
    fund.attrs, foreign.attrs = {"instrument_type": "ETF", "currency": "HKD"}, {"currency": "USD"}
    prices = {"fund": fund, "stock": walk()}
    result = gcb.backtest(prices, costs="hk", cash=10_000)
    paid = result.statistics["costs_paid"]
    assert paid["fund"] < paid["stock"] / 2
    cerebro = cerebro_with(prices)
    cerebro.broker.addcommissioninfo(gcb.HongKongCommission())
    metrics = run_with(cerebro).analyzers.comparison.metrics
    assert metrics["total_return"].tolist() == pytest.approx(
        result.metrics["total_return"].tolist()
    )
    swept = gcb.sweep(prices, costs="hk")["total_return"]
    assert swept[0] > swept[1]
    for run in (gcb.backtest, gcb.sweep):
        with pytest.warns(gcb.GCWarning, match="AAPL: its prices are in USD"):
            run({"AAPL": foreign}, costs="hk")


def test_three_percent_on_cash_lifts_the_five_stocks(hk):
    result = gcb.backtest(hk[0], fill="next-open", costs=0.001, cash_rate=0.03)
    plain = gcb.backtest(hk[0], fill="next-open", costs=0.001)
    idle_years = (1 - plain.metrics["exposure"].iloc[-1]) * 16.8
    lift = (1 + result.total_return) / (1 + plain.total_return)
    assert lift == pytest.approx(1.03**idle_years, rel=0.02)

"""Someone who enters the orders each evening holds what the backtest holds."""

import warnings
from collections import defaultdict
from itertools import pairwise

import pandas as pd
import pytest
from support.effort import only_in_full
from support.market import walk
from support.ordinary_strategies import Cross, Mood, RiskAndStop, TopMood

import gc_backtrader as gcb

COST = 0.001
CASES = {
    "RideMood": (gcb.RideMood, {}),
    "Cross": (Cross, {"fast": 3, "slow": 10}),
    "RiskAndStop": (RiskAndStop, {"days": 5, "reach": 1.5}),
    "Mood": (Mood, {}),
    "TopMood": (TopMood, {"count": 2}),
}
pytestmark = pytest.mark.usefixtures("no_trials")


def follow(prices, strategy, params, evenings, cash, lot):
    """Each day's shares and the account's value, after a plain broker has filled the list."""
    days = next(iter(prices.values())).index[-evenings - 1 :]
    held, rows, values = defaultdict(float), {}, {}
    for evening, day in pairwise(days):
        known = {symbol: frame.loc[:evening] for symbol, frame in prices.items()}
        study = gcb.Study.from_prices(known, strategy, fill="next-open", costs=COST)
        orders = study.orders(params, holdings=dict(held), cash=cash, lot=lot)
        assert orders.cash_left >= min(cash, 0)
        for order in orders.table.itertuples():
            bar = prices[order.symbol].loc[day]
            assert order.shares % lot == 0
            assert order.order == "Market" or (order.order == "Stop" and order.shares < 0)
            if order.order == "Market" or bar["low"] <= order.price:
                price = bar["open"] if order.order == "Market" else min(bar["open"], order.price)
                held[order.symbol] += order.shares
                cash -= order.shares * price + COST * abs(order.shares) * price
        rows[day] = dict(held)
        values[day] = cash + sum(size * prices[s].loc[day, "close"] for s, size in held.items())
    shares = pd.DataFrame(list(rows.values()), list(rows), list(prices), float).fillna(0.0)
    return shares, pd.Series(values)


def assert_tracks(prices, name, evenings, cash=2_000_000.0, lot=100):
    strategy, params = CASES[name]
    with warnings.catch_warnings(action="ignore", category=gcb.GCWarning):
        shares, values = follow(prices, strategy, params, evenings, cash, lot)
        study = gcb.Study.from_prices(prices, strategy, fill="next-open", costs=COST)
        backtest = study.backtest(params)
    closes = pd.DataFrame({symbol: frame["close"] for symbol, frame in prices.items()})
    weights = (shares * closes.loc[shares.index]).div(values, axis=0)
    wanted = backtest.weights.loc[shares.index].reindex(columns=shares.columns).fillna(0.0)
    assert ((shares > 0) == (wanted > 1e-9)).all(axis=None)
    assert (shares > 0).diff().sum(axis=None) >= 2, "too few trades to prove anything"
    gap = (weights - wanted).abs().max(axis=None)
    assert gap < 0.03
    equity = backtest.equity.loc[shares.index]
    lead = (values.iloc[-1] / values.iloc[0]) / (equity.iloc[-1] / equity.iloc[0]) - 1
    assert abs(lead) < 0.02
    print(f"{name}: weights within {gap:.1%}, return within {abs(lead):.1%}")


@pytest.mark.parametrize("name", CASES)
def test_following_the_orders_tracks_the_backtest(name):
    symbols = "ABC" if name in ("RideMood", "TopMood") else "A"
    assert_tracks({symbol: walk(75, seed) for seed, symbol in enumerate(symbols, 3)}, name, 35)


@only_in_full
@pytest.mark.parametrize("name", CASES)
def test_following_the_orders_through_a_year_of_real_prices(name, hk):
    stocks = hk[0] if name in ("RideMood", "TopMood") else {"0005.HK": hk[0]["0005.HK"]}
    days = pd.DataFrame({s: frame["close"] for s, frame in stocks.items()}).dropna().index[-350:]
    # Without the attrs, adjusted shares are the traded ones, as the backtest takes them to be.
    prices = {s: pd.DataFrame(f.loc[days].to_dict("series")) for s, f in stocks.items()}
    assert_tracks(prices, name, 250)

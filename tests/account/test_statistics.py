"""The further statistics, beside backtesting.py's and quantstats' for the same trades."""

import backtesting
import numpy as np
import pytest
import quantstats
from support.market import Scripted, closes, walk

import gc_backtrader as gcb

ORDERS = {3: 90, 20: -90, 31: 70, 33: -70, 60: -50, 95: 50, 130: 80, 190: -80, 250: 60, 280: -60}


class TheSameOrders(backtesting.Strategy):
    def init(self):
        pass

    def next(self):
        if size := ORDERS.get(len(self.data) - 1):
            (self.buy if size > 0 else self.sell)(size=abs(size))


def both(cost):
    peer = backtesting.Backtest(
        walk().rename(columns=str.title), TheSameOrders, cash=10_000, commission=cost
    )
    ours = gcb.backtest(
        walk(), None, "next-open", cost, cash=10_000, strategy=Scripted, orders=ORDERS
    )
    return ours.statistics.iloc[-1], peer.run()


def test_cycles_and_drawdowns_match_backtesting_py():
    ours, theirs = both(0.0)
    assert ours.drop(["costs_paid", "cash_profit_factor", "turnover"]).to_dict() == pytest.approx(
        {
            "profit_factor": theirs["Profit Factor"],
            "mean_cycle": theirs["Expectancy [%]"] / 100,
            "best_cycle": theirs["Best Trade [%]"] / 100,
            "worst_cycle": theirs["Worst Trade [%]"] / 100,
            "mean_holding_days": theirs["_trades"]["Duration"].dt.days.mean(),
            "longest_drawdown_days": theirs["Max. Drawdown Duration"].days,
            "profit": theirs["Equity Final [$]"] - 10_000,
        }
    )


def test_costs_match_backtesting_py():
    ours, theirs = both(0.003)
    assert ours["costs_paid"] == pytest.approx(theirs["Commissions [$]"])


def test_returns_by_year_and_month_match_quantstats():
    result = gcb.backtest(walk(700))
    table = quantstats.stats.monthly_returns(result.equity.pct_change().fillna(0))
    assert result.yearly_returns["strategy"].tolist() == pytest.approx(table.pop("EOY").tolist())
    months = result.monthly_returns["strategy"].to_numpy()
    np.testing.assert_allclose(months, table.to_numpy().ravel()[: len(months)], atol=1e-12)


@pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
def test_a_year_that_the_index_covers_in_part_has_no_index_return():
    years = gcb.backtest(walk(700), walk(400, 1)).yearly_returns
    assert years["index"].notna().tolist() == [True, False, False]


def test_a_drawdown_lasts_until_its_peak_is_regained_or_the_prices_end():
    def days(prices):
        result = gcb.backtest(closes(prices, "2020-01-06"), strategy=Scripted, orders={0: 1})
        return result.statistics["longest_drawdown_days"].iloc[-1]

    assert [days(own) for own in ([10, 11, 12], [10, 9, 9, 10, 11], [10, 11, 10, 9, 9, 9])] == [
        0,
        3,
        6,
    ]

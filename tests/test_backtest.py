import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.literal import literal_equity
from support.market import calendars, closes, walk

import gc_backtrader as gcb
from gc_backtrader.account.execution import FILLS
from gc_backtrader.model.settings import FILTERS

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.OrderWarning")


@given(
    st.integers(0, 999),
    st.sampled_from(list(FILLS)),
    st.sampled_from([0, 0.001, 0.05]),
    st.sampled_from(FILTERS),
    st.sampled_from([0, 0.3]),
)
def test_equity_matches_a_plain_loop(seed, fill, cost, name, band):
    frame = walk(120, seed)
    expected = literal_equity(
        frame, gcb.estimate_mood(frame, filter=name)["mood_ma"], fill, cost, band
    )
    result = gcb.backtest(frame, fill=fill, costs=cost, filter=name, band=band)
    np.testing.assert_allclose(result.equity / 1e6, expected, rtol=1e-10)
    assert np.prod(1 + result.cycles["net_return"]) == pytest.approx(expected[-1], rel=1e-10)


@pytest.mark.parametrize("fill", FILLS)
def test_a_sleeve_does_not_depend_on_the_others(fill):
    prices = calendars()
    together = gcb.backtest(prices, fill=fill, costs="10bp")
    alone = [gcb.backtest(frame, fill=fill, costs="10bp") for frame in prices.values()]
    assert together.metrics["total_return"][:3].tolist() == pytest.approx(
        [r.total_return for r in alone], abs=1e-10
    )
    assert together.total_return == pytest.approx(np.mean([r.total_return for r in alone]))
    assert together.buy_and_hold == pytest.approx(np.mean([r.buy_and_hold for r in alone]))


@pytest.mark.parametrize("fill", FILLS)
def test_later_prices_change_nothing_before_them(fill):
    whole = gcb.backtest(walk(), fill=fill, costs=0.01)
    for date in whole.cycles["buy_date"][1:4]:
        part = gcb.backtest(walk()[:date], fill=fill, costs=0.01)
        assert part.equity.equals(whole.equity[:date])


@pytest.mark.parametrize("fill", FILLS)
def test_a_last_bar_signal_is_pending(fill):
    date = gcb.backtest(walk()).cycles["buy_date"][1]
    result = gcb.backtest({"X": walk()[:date], "Y": walk(seed=1)}, fill=fill)
    assert ["X", date, "buy"] in result.pending.to_numpy().tolist()
    assert result.metrics.loc["X", "cycles"] == 1


def test_the_papers_stocks(hk_2014):
    result = gcb.backtest(*hk_2014, filter="gc3")
    assert (100 * result.metrics["buy_and_hold"]).round(2).tolist()[:5] == [
        15.41,
        -1.09,
        -8.75,
        4.4,
        22.86,
    ]
    assert result.buy_and_hold == pytest.approx(0.0656, abs=1e-4)
    assert result.metrics["index_return"].round(4).unique().tolist() == [0.0794]


def test_constant_prices_give_no_trades_and_no_made_up_ratios():
    result = gcb.backtest(closes([7.7] * 50))
    assert (result.total_return, len(result.cycles)) == (0, 0)
    assert result.metrics[["sharpe", "sortino", "calmar"]].isna().all(axis=None)


def test_a_result_survives_pickling():
    result = gcb.backtest(walk(), costs="hk")
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_a_symbol_may_be_called_portfolio():
    result = gcb.backtest({"Portfolio": walk(), "B": walk(seed=1)})
    assert result.metrics.index.tolist() == ["Portfolio", "B", "Portfolio*"]


def test_a_wide_frame_of_closes_is_a_portfolio():
    wide = pd.DataFrame(
        {"LOW": walk()["close"], "OPEN": walk(seed=1)["close"], "T": walk(seed=2)["close"]}
    )
    assert gcb.backtest(wide).total_return == gcb.backtest(dict(wide.items())).total_return


@pytest.mark.parametrize(
    ("prices", "options", "message"),
    [
        (walk(1), {}, "1 bar, but the warm-up"),
        (walk(7), {}, "takes 8"),
        ({}, {}, "at least one symbol"),
        (walk()["close"], {"fill": "next-open"}, "no open column"),
        (walk(), {"fill": "open"}, "one of close, next-open"),
        (walk(), {"costs": -0.1}, "costs must be hk or a rate"),
        (walk(), {"costs": "ten"}, "0.1% or 10bp"),
        (walk(), {"cash": 0}, "cash must be above 0"),
        (walk(), {"lot": 0}, "lot must be"),
        ({"A": walk()}, {"lot": {"B": 100}}, "no lot is given for A"),
        (walk(), {"strategy": 3}, "bt.Strategy class"),
    ],
)
def test_bad_input_is_named(prices, options, message):
    with pytest.raises(gcb.GCError, match=message):
        gcb.backtest(prices, **options)

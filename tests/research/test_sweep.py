import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.effort import either
from support.market import calendars, closes, walk

import gc_backtrader as gcb
from gc_backtrader.account.execution import FILLS, Execution
from gc_backtrader.account.metric_table import SWEEP_METRICS
from gc_backtrader.common.jit import LANES
from gc_backtrader.engines.combinations import ValueRange
from gc_backtrader.engines.compiled import batches
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.compiled.sides import grid_sides
from gc_backtrader.model import filter_kernel
from gc_backtrader.model.settings import FILTERS, SETTING_NAMES
from gc_backtrader.research.search.surroundings import Surroundings

METRICS = [*SWEEP_METRICS, "buy_and_hold"]


def assert_same_as_backtest(row, frame, **options):
    settings = row[list(SETTING_NAMES)].to_dict()
    result = gcb.backtest(frame, engine="cerebro", **options, **settings)
    expected = result.metrics[METRICS].iloc[0].to_numpy(float)
    np.testing.assert_allclose(row[METRICS].to_numpy(float), expected, rtol=1e-9, atol=1e-9)
    (wanted,) = grid_sides(
        result.prices, Search.of(gcb.RideMood, settings, 1), Execution()
    ).values()
    assert wanted[:-1, 0].tolist() == (result.positions.iloc[1:, 0] > 0).tolist()


@given(
    st.integers(0, 999),
    st.sampled_from([0.3, 50.0]),
    st.sampled_from(list(FILLS)),
    st.sampled_from([0, 0.003]),
    st.fixed_dictionaries(
        {
            "filter": st.sampled_from(FILTERS),
            "lam": st.floats(0.05, 0.999),
            "period": st.integers(2, 25),
            "smooth": st.integers(1, 20),
            "floor": st.sampled_from([1e-30, 1e-12, 0.1]),
            "band": st.sampled_from([0, 0.2, 1e9]),
        }
    ),
)
def test_a_row_is_a_backtest(seed, price, fill, costs, settings):
    frame = walk(250, seed, price=price)
    row = gcb.sweep(frame, fill, costs, **settings).iloc[0]
    assert_same_as_backtest(row, frame, fill=fill, costs=costs)


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_rows_are_backtests_on_real_prices(hk, name, fill):
    rows = gcb.sweep(hk[0], fill, "0.16%", filter=name)
    for _, row in either(rows.iloc[[FILTERS.index(name) + (fill == "close")]], rows).iterrows():
        assert_same_as_backtest(row, hk[0][row["symbol"]], fill=fill, costs="0.16%")


@pytest.mark.parametrize(
    "prices",
    [walk(8), closes([5] * 30).to_frame("close"), closes(1.01 ** np.arange(30)).to_frame("close")],
)
def test_degenerate_prices_agree_too(prices):
    assert_same_as_backtest(gcb.sweep(prices).iloc[0], prices)


def test_every_combination_has_its_own_row_in_order(monkeypatch):
    monkeypatch.setattr(batches, "BATCH_WORK", 1)
    axes = {
        "filter": ["ls", "gc2"],
        "lam": np.linspace(0.5, 0.95, 19),
        "period": [4, 2],
        "smooth": (1, 6),
        "floor": [1e-12, 0.1],
        "band": [0.0, 0.1],
    }
    prices = calendars()
    rows = gcb.sweep(prices, **axes)
    assert list(rows[["symbol", *axes]].itertuples(index=False)) == list(
        itertools.product(prices, *axes.values())
    )
    for _, row in rows.sample(25, random_state=0).iterrows():
        assert_same_as_backtest(row, prices[row["symbol"]])
    assert rows.equals(gcb.sweep(prices, jobs=1, **axes))


def test_the_filter_is_not_rerun_for_the_trading_rule(monkeypatch):
    runs, real = [], filter_kernel.Filter.lines
    monkeypatch.setattr(
        filter_kernel.Filter,
        "lines",
        lambda *call, **more: runs.append(call[1]) or real(*call, **more),
    )
    assert len(gcb.sweep(walk(), smooth=range(1, 11), band=np.arange(10) / 10)) == 100
    assert list(map(len, runs)) == [1]
    runs.clear()
    gcb.sweep({f"S{i}": walk(50 + i, i) for i in range(16)}, period=range(2, 18), jobs=1)
    assert list(map(len, runs)) == [LANES, LANES]


@pytest.mark.parametrize("name", FILTERS)
def test_lanes_of_any_symbols_and_periods_have_the_indicators_bits(name):
    prices = [walk(bars, bars)["close"].to_numpy().copy() for bars in (300, 40, 170)]
    runs = [
        filter_kernel.FilterRun(series, period, lam, 1e-12)
        for series in range(3)
        for period, lam in ((30, 0.7), (2, 0.9), (7, 0.5))
    ]
    found = filter_kernel.Filter(name, prices).lines(runs, planes=4)
    for lane, (series, period, lam, _) in enumerate(runs):
        lines = gcb.estimate_mood(prices[series], filter=name, period=period, lam=lam)
        expected = lines[["mood", "a1", "a2", "sigma"]].to_numpy()[period:].T
        np.testing.assert_array_equal(found[:, period : len(lines), lane], expected)


@pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("bars", [2, 5, 3000])
def test_a_long_estimate_is_compiled_and_has_the_same_bits(name, bars, monkeypatch):
    close = walk(bars)["close"].mask(np.arange(bars) % 700 == 0)
    expected = gcb.estimate_mood(close, filter=name, smooth=9)
    monkeypatch.setattr("gc_backtrader.model.mood.WORTH_COMPILING", 0)
    assert gcb.estimate_mood(close, filter=name, smooth=9).equals(expected)


def test_memory_does_not_grow_with_bars_times_combinations():
    frame = walk(5000)
    gcb.sweep(frame)
    tracemalloc.start()
    gcb.sweep(frame, lam=np.linspace(0.5, 0.99, 5000), jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * 5000 / 2  # under a byte for each


def test_a_grid_too_large_is_refused_with_its_size():
    with pytest.raises(
        gcb.SettingsError, match=r"1,000,000,000,000 combinations on 1 symbol .* GiB"
    ):
        gcb.sweep(walk(), period=range(2, 1_000_002), smooth=range(1, 1_000_001))


def test_ranges_include_both_ends_exactly():
    assert list(ValueRange.parse("lam", "0.5:0.99:0.01")) == [i / 100 for i in range(50, 100)]
    assert list(ValueRange.parse("period", "2:10")) == list(range(2, 11))
    for text in ("0.5:0.9", "5:2", "1:2:0", "a:b", "1:2:3:4", "nan:1", ":"):
        with pytest.raises(gcb.SettingsError, match="first:last:step"):
            ValueRange.parse("lam", text)


@pytest.mark.parametrize("metric", ["sharpe", "total_return"])
def test_optimize_ranks_by_the_mean_and_reruns_its_winner(metric):
    axes = {"lam": [0.9, 0.5, 0.7], "period": [2, 3, 5]}
    result = gcb.optimize(calendars(), costs="10bp", metric=metric, **axes)
    means = gcb.sweep(calendars(), costs="10bp", **axes).groupby(list(axes))[metric].mean()
    assert (result.best["lam"], result.best["period"]) == means.idxmax()
    assert result.ranking[metric].tolist() == pytest.approx(sorted(means, reverse=True))
    pd.testing.assert_series_equal(result.surface, means, check_names=False)
    assert result.winner.total_return == pytest.approx(result.ranking["total_return"].iloc[0])
    i, j = np.unravel_index(means.argmax(), (3, 3))
    beside = [
        means.iloc[3 * a + b] for a in range(3) for b in range(3) if abs(a - i) + abs(b - j) == 1
    ]
    assert result.surroundings.neighbours == pytest.approx(np.mean(beside))
    assert "in-sample" in str(result)


def test_plateau_or_spike():
    shapes = [Surroundings(1.0, near, 0.2, []).shape for near in (0.7, 0.5, np.nan)]
    assert shapes == ["plateau", "spike", None]

"""A study of a Cerebro that nobody designed gives what a fresh ``cerebro.run()`` gives."""

import os

import pandas as pd
import pytest
from support.effort import either
from support.random_cerebro import random_cerebro

import gc_backtrader as gcb

CEREBROS = int(os.environ.get("GC_TEST_CEREBROS", either(24, 400)))
pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")


def fresh_run(seed, folder, params):
    cerebro = random_cerebro(seed, folder).cerebro
    cerebro.strats[0][0][2].update(params)
    cerebro.addanalyzer(gcb.Report)
    return cerebro.run()[0].analyzers.report.result


@pytest.mark.parametrize("seed", range(CEREBROS))
def test_every_run_equals_a_fresh_one(seed, tmp_path):
    cerebro = random_cerebro(seed, tmp_path).cerebro
    if seed % 2:
        cerebro.run()
    study = gcb.Study(cerebro)
    for path in tmp_path.iterdir():
        path.unlink()  # the files are read once
    rows = study.sweep({"seed": [1, 2]}, jobs=1)
    found, expected = study.backtest({"seed": 2}), fresh_run(seed, tmp_path, {"seed": 2})
    pd.testing.assert_frame_equal(found.fills, expected.fills, rtol=1e-9)
    pd.testing.assert_series_equal(found.equity, expected.equity, rtol=1e-9)
    pd.testing.assert_frame_equal(found.metrics, expected.metrics, rtol=1e-9)
    for symbol, prices in expected.prices.items():
        assert found.prices[symbol].index.equals(prices.index)
    metrics = list(rows.columns[2:])
    assert rows["symbol"].tolist() == ["Portfolio"] * 2
    assert rows[metrics].iloc[1].tolist() == pytest.approx(
        expected.metrics[metrics].iloc[-1].tolist(), rel=1e-9, abs=1e-12, nan_ok=True
    )


@pytest.mark.parametrize("seed", range(CEREBROS // 4))
def test_the_cerebro_is_left_as_it_was(seed, tmp_path):
    studied, untouched = (random_cerebro(seed, tmp_path).cerebro for _ in range(2))
    gcb.Study(studied).backtest({"seed": 1})
    assert not any(feed.buflen() for feed in studied.datas)
    assert studied.analyzers == []
    found, expected = (cerebro.run()[0].books for cerebro in (studied, untouched))
    assert repr(found) == repr(expected)

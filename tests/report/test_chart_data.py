"""The curves that the chart is given end where the tables say, in any Cerebro."""

import base64
import zlib
from dataclasses import replace

import numpy as np
import pytest
from support.market import walk
from support.random_cerebro import random_cerebro

import gc_backtrader as gcb
from gc_backtrader.report.charts.live_backtest import backtest_blocks

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")


def last_value(numbers):
    width, packed = numbers["width"], numbers["packed"]
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed)), np.uint8).reshape(width, -1)
    values = np.pad(planes.T, ((0, 0), (0, 8 - width))).copy().view(">f8")
    return values[np.isfinite(values)][-1]


# These have deposits on days when a symbol has no bar, hourly bars, and late listings.
@pytest.mark.parametrize("seed", [204, 214, 218, 232, 269, 283, 287])
def test_each_symbols_curves_are_the_accounts(seed, tmp_path):
    cerebro = random_cerebro(seed, tmp_path).cerebro
    cerebro.addanalyzer(gcb.Report, benchmark=walk(600, 5))
    result = cerebro.run()[0].analyzers.report.result
    with_sleeves = backtest_blocks({"": replace(result, sizing="sized")})[1:]
    pooled = backtest_blocks({"": replace(result, sizing="pooled")})[1:]
    for symbol, block, pooled_block in zip(result.prices, with_sleeves, pooled, strict=True):
        drawn = [last_value(c["values"]) - 1 for c in (block["runs"][0]["curve"], *block["curves"])]
        told = result.comparison.loc[result.comparison["symbol"] == symbol, "total_return"]
        assert drawn == pytest.approx(list(told), abs=1e-7)
        profit = last_value(pooled_block["runs"][0]["profit"])
        assert profit == pytest.approx(result.contributions.loc[symbol, "profit"])

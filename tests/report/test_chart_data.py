"""The curves that the chart is given end where the tables say, in any Cerebro."""

import base64
import zlib

import numpy as np
import pytest
from support.market import walk
from support.random_cerebro import random_cerebro

import gc_backtrader as gcb
from gc_backtrader.report.charts.live_backtest import backtest_blocks

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")


def last_return(curve):
    width, packed = curve["values"]["width"], curve["values"]["packed"]
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed)), np.uint8).reshape(width, -1)
    values = np.pad(planes.T, ((0, 0), (0, 8 - width))).copy().view(">f8")
    return values[np.isfinite(values)][-1] - 1


# These have deposits on days when a symbol has no bar, hourly bars, and late listings.
@pytest.mark.parametrize("seed", [204, 214, 218, 232, 269, 283, 287])
def test_each_symbols_curves_are_the_accounts(seed, tmp_path):
    cerebro = random_cerebro(seed, tmp_path).cerebro
    cerebro.addanalyzer(gcb.Report, benchmark=walk(600, 5))
    result = cerebro.run()[0].analyzers.report.result
    for symbol, block in zip(result.prices, backtest_blocks({"": result})[1:], strict=False):
        drawn = [block["runs"][0]["curve"], *block["curves"]]
        told = result.comparison.loc[result.comparison["symbol"] == symbol, "total_return"]
        assert list(map(last_return, drawn)) == pytest.approx(list(told), abs=1e-7)

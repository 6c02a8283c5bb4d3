"""The bars of a Cerebro's feeds as frames, without running its strategy."""

from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.cerebro.feeds.bars import BarTape
from gc_backtrader.cerebro.feeds.roles import feed_names
from gc_backtrader.cerebro.insides import will_preload
from gc_backtrader.errors import noted
from gc_backtrader.prices.read import Frames

BAR_LINES = ("datetime", "open", "high", "low", "close", "volume")


def loaded_frames(cerebro: Any) -> Frames:
    """By name, each feed's bars as a strategy sees them. This uses up the Cerebro."""
    if will_preload(cerebro):
        for feed in cerebro.datas:
            feed.reset()
            feed._start()
            feed.preload()
    else:  # resampled and replayed bars take their shape as the run goes
        cerebro.strats, cerebro.signals, cerebro._pretimers, cerebro._ohistory = [], [], [], []
        cerebro.analyzers, cerebro.observers, cerebro.indicators, cerebro.sizers = [], [], [], {}
        cerebro.addstrategy(bt.Strategy)
        cerebro.run(stdstats=False, exactbars=False, preload=False)
    with noted():  # each run raises the same warnings
        frames = {name: _frame_of(feed, name) for feed, name in feed_names(cerebro.datas).items()}
    return {name: frame for name, frame in frames.items() if frame is not None}


def _frame_of(feed: Any, name: str) -> pd.DataFrame | None:
    aliases = feed.getlinealiases()
    if not set(BAR_LINES) <= set(aliases):
        return None
    lines = {
        alias: np.array(getattr(feed.lines, alias).array)[: feed.buflen()] for alias in aliases
    }
    if not np.isfinite(lines["close"]).any():
        return None
    tape = BarTape.of_lines(feed, name, lines)
    places = tape.bars["count"].to_numpy() - 1
    further = {
        alias: values[places]
        for alias, values in lines.items()
        if alias not in BAR_LINES and np.nan_to_num(values).any()
    }
    return tape.prices().assign(**further)

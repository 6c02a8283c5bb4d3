"""Cerebros that nobody designed: random feeds, filters, modes, schemes, orders and cash flows."""

import datetime as dt
import os
import random
from typing import NamedTuple

import backtrader as bt
import pandas as pd

import gc_backtrader as gcb
from support.market import walk

MODES = [
    {},
    {"runonce": False},
    {"preload": False},
    {"exactbars": -1},
    {"exactbars": -2},
    {"quicknotify": True},
    {"cheat_on_open": True},
    {"tradehistory": True, "stdstats": True},
    {"live": True},
    {"oldsync": True},
    {"oldsync": True, "runonce": False},
]
# Those that Backtrader values rightly while a position is open, and those that it doesn't.
SOUND_SCHEMES = [
    {},
    {"commission": 0.002},
    {"commission": 0.001, "interest": 0.2},
    {"commission": 0.001, "interest": 0.1, "interest_long": True, "leverage": 3},
    {"commission": 2, "margin": 30, "mult": 5},
    {"commission": 0.5, "commtype": bt.CommInfoBase.COMM_FIXED, "stocklike": True},
    gcb.HongKongCommission,
]
MISVALUED_SCHEMES = [
    {"commission": 1, "margin": 1, "automargin": 0.2, "mult": 2},
    {"commission": 0.001, "mult": 3},
    {"margin": 30, "mult": 5, "leverage": 2},
]


class Drawn(NamedTuple):
    cerebro: bt.Cerebro
    holdings: list[str]
    is_sound: bool  # the broker values open positions rightly
    is_in_step: bool


class Erratic(bt.Strategy):
    """Places every kind of order at random, pays cash in and out, and notes the broker's books."""

    params = (("seed", 0), ("moves_cash", False))

    def __init__(self):
        self.random = random.Random(self.p.seed)
        self.books = []

    def notify_fund(self, cash, value, fundvalue, shares):
        feeds = [feed for feed in self.datas if len(feed)]
        is_flat = not any(self.broker.positions.get(feed) for feed in feeds)
        self.books.append((value, fundvalue, is_flat))

    def prenext(self):
        self.next()

    def next(self):
        draw = self.random
        if self.p.moves_cash and draw.random() < 0.1:
            self.broker.add_cash(draw.uniform(-1500, 4000))
        feed = draw.choice(self.datas)
        if not len(feed) or not feed.close[0] > 0 or draw.random() < 0.5:
            return
        if draw.random() < 0.15:
            for own in self.datas:
                if self.broker.positions.get(own):
                    self.close(own)
            return
        place, size = draw.choice([self.buy, self.sell]), draw.choice([3, 10.5, 40, 5000])
        price, valid = feed.close[0] * draw.uniform(0.98, 1.02), dt.timedelta(days=4)
        kind = draw.choice(["Market", "Market", "Close", "Limit", "Stop", "StopLimit", "StopTrail"])
        if draw.random() < 0.1:
            stops = {"stopprice": price * 0.98, "limitprice": price * 1.02}
            self.buy_bracket(feed, size=5, price=price, valid=valid, **stops)
        elif kind == "Market":
            place(feed, size, tradeid=draw.randrange(2))
        elif kind == "StopTrail":
            place(feed, size, exectype=bt.Order.StopTrail, trailpercent=0.01)
        else:
            plimit = price if kind == "StopLimit" else None
            place(feed, size, price, plimit, exectype=getattr(bt.Order, kind), valid=valid)


def _feed(style, frame, folder, is_hourly):
    draw = random.Random(style)
    options = {"timeframe": bt.TimeFrame.Minutes, "compression": 60} if is_hourly else {}
    if draw.random() < 0.3:
        options["tz"] = draw.choice(["Asia/Hong_Kong", "America/New_York"])
    kind = draw.choice(["ours", "pandas", "csv"])
    if kind == "csv":
        path = folder / f"{len(os.listdir(folder))}.csv"
        frame.to_csv(path, date_format="%Y-%m-%d %H:%M:%S")
        return bt.feeds.GenericCSVData(dataname=str(path), openinterest=-1, **options)
    if draw.random() < 0.3:
        frame = frame.tz_localize(options.get("tz", "Asia/Tokyo"))
    return (gcb.PriceFeed if kind == "ours" else bt.feeds.PandasData)(dataname=frame, **options)


def _add_feeds(draw, cerebro, folder):
    """Returns the holdings' names, and whether the broker has them all on one date at a time."""
    is_hourly, names = draw.random() < 0.25, []
    style, is_in_step = draw.random(), draw.random() < 0.6
    is_old = cerebro.p.oldsync  # it follows the first feed, and fails on one that starts later
    count = draw.choice([1, 1, 2, 3])
    for number in range(count):
        frame = walk(90, draw.randrange(1000))
        if is_hourly:
            frame = frame.set_axis(pd.date_range("2021-03-01", periods=90, freq="h"))
        if not is_old:
            frame = frame.iloc[draw.choice([0, 0, 20]) : draw.choice([90, 90, 70])]
            frame = frame.drop(frame.index[3 :: draw.randrange(5, 40)])
        style = style if is_in_step or is_old else draw.random()
        feed, name = _feed(style, frame, folder, is_hourly), f"S{number}"
        longer = {"timeframe": bt.TimeFrame.Days if is_hourly else bt.TimeFrame.Weeks}
        ways = ["plain"] * 4 + ["resampled", "replayed", "copied", "cloned", "filtered", "steps"]
        way = "plain" if is_old else draw.choice(ways)
        is_in_step &= way not in ("resampled", "replayed", "steps")
        if way == "resampled" and count > 1:
            way = "copied"  # Backtrader fails where a resampled feed outlasts the others
        if way == "filtered":
            feed.addfilter(bt.filters.HeikinAshi)
        if way == "steps":
            feed.addfilter(bt.filters.BarReplayer_Open)
        if way in ("resampled", "replayed"):
            add = cerebro.resampledata if way == "resampled" else cerebro.replaydata
            add(feed, name=name, **longer)
        else:
            cerebro.adddata(feed, name=name)
        if way == "copied":
            cerebro.resampledata(feed, name=f"{name} longer", **longer)
        if way == "cloned":
            cerebro.adddata(feed.clone(), name=f"{name} clone")
        names.append(name)
    return names, is_in_step or len(names) == 1


def random_cerebro(seed, folder):
    draw = random.Random(seed)
    cerebro = bt.Cerebro(**{"stdstats": False} | draw.choice(MODES))
    names, is_in_step = _add_feeds(draw, cerebro, folder)
    broker = cerebro.broker
    broker.setcash(100_000)
    is_sound = draw.random() < 0.8
    for name in (None, *draw.sample(names, 1)):
        scheme = draw.choice(SOUND_SCHEMES if is_sound else MISVALUED_SCHEMES)
        if isinstance(scheme, dict):
            broker.setcommission(**scheme, name=name)
        else:
            broker.addcommissioninfo(scheme(), name=name)
    for setting in (broker.set_coc, broker.set_fundmode):
        setting(draw.random() < 0.4)
    for setting in (broker.set_int2pnl, broker.set_shortcash, broker.set_checksubmit):
        setting(draw.random() < 0.7)
    if draw.random() < 0.3:
        broker.set_slippage_perc(0.002)
    if draw.random() < 0.2:
        broker.set_filler(bt.broker.fillers.FixedSize(size=7))
    for _ in range(draw.choice([1, 1, 2])):
        cerebro.addstrategy(Erratic, seed=draw.random(), moves_cash=draw.random() < 0.5)
    return Drawn(cerebro, names, is_sound, is_in_step)

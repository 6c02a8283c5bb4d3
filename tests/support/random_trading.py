"""Random strategies and set-ups that the lean engine should run, and all that they see in a run."""

import copy
import datetime as dt
import random

import backtrader as bt
import numpy as np
import pandas as pd

import gc_backtrader as gcb
from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import Execution
from gc_backtrader.account.interest import CashRate
from gc_backtrader.cerebro.brokers.calendar_broker import CalendarBroker
from gc_backtrader.cerebro.recording.collector import Collector
from gc_backtrader.prices.read import shared_calendar
from support.market import walk
from support.random_cerebro import MISVALUED_SCHEMES, SOUND_SCHEMES

BARS = 60
ANALYZERS = ["DrawDown", "TradeAnalyzer", "Transactions", "PositionsValue", "TimeReturn"]
ORDER_KINDS = ["Market"] * 3 + [
    "Close",
    "Limit",
    "Stop",
    "StopLimit",
    "StopTrail",
    "StopTrailLimit",
]


class Fractional(bt.CommissionInfo):
    params = (("commission", 0.001),)

    def getsize(self, price, cash):
        return self.p.leverage * cash / price

    def _getcommission(self, size, price, pseudoexec):
        return max(1.0, abs(size) * price * self.p.commission)


class DailyFee(bt.CommissionInfo):
    def get_credit_interest(self, data, pos, dt):
        return 0.01 * abs(pos.size)


class Doubling(bt.CommissionInfo):
    def profitandloss(self, size, price, newprice):
        return 2 * size * (newprice - price)


class Streak(bt.Indicator):
    lines = ("streak", "twice")

    def __init__(self):
        self.change = self.data - self.data(-1)

    def next(self):
        before = self.l.streak[-1]
        self.l.streak[0] = (before + 1 if before == before else 1) if self.change[0] > 0 else 0
        self.l.twice[0] = 2 * self.l.streak[0]


class ByReach(bt.Sizer):
    def _getsizing(self, comminfo, cash, data, isbuy):
        reach = data.high[0] - data.low[0]
        return 1 + int(self.broker.getvalue() / 2000 / reach) if reach > 0 and cash > 0 else 1


class WithSignal(bt.feeds.PandasData):
    lines = ("signal",)
    params = (("signal", -1),)


INDICATORS = [
    lambda feed: bt.ind.SMA(feed, period=4),
    lambda feed: bt.ind.SMA(bt.ind.EMA(feed.high, period=3), period=2),
    lambda feed: bt.ind.CrossOver(feed.close, bt.ind.SMA(feed, period=3)),
    lambda feed: bt.ind.Highest(feed.high(-1), period=3),
    lambda feed: bt.ind.BollingerBands(feed, period=5).top,
    lambda feed: bt.ind.MACD(feed, period_me1=2, period_me2=4, period_signal=2),
    lambda feed: bt.ind.ATR(feed, period=3),
    lambda feed: (feed.close - feed.open) * 2,
    lambda feed: bt.And(feed.close > feed.open, feed.volume > 1e6),
    lambda feed: bt.Max(0, feed.close - feed.open),  # on the strategy's clock, a bar behind
    lambda feed: Streak(feed),
    lambda feed: Streak(feed).change,  # a part, which Cerebro never advances
    lambda feed: gcb.GC3Filter(feed).mood_ma,
]


def attempt(function, *args):
    try:
        return function(*args)
    except (ArithmeticError, AttributeError, IndexError, TypeError, ValueError) as error:
        return type(error).__name__


def _position(position):
    names = ("size", "price", "adjbase", "datetime", "upopened", "upclosed", "price_orig")
    return [getattr(position, name, "absent") for name in names]


def _ticks(feed):
    return [getattr(feed, f"tick_{name}", "absent") for name in ("open", "close", "last")]


# Each is given the strategy, a feed, an indicator or line, and a number of bars.
READINGS = [
    lambda s, feed, line, n: (feed.close[0], feed.open[-n], feed[0], feed.l.low[0], feed.high[1]),
    lambda s, feed, line, n: (list(feed.close.get(size=n)), list(feed.get(ago=-1, size=n))),
    lambda s, feed, line, n: (len(s), len(feed), len(line), len(feed.close), feed.buflen()),
    lambda s, feed, line, n: (feed.datetime.datetime(0), feed.datetime.date(-n), feed.num2date()),
    lambda s, feed, line, n: (s.datetime[0], s.datetime.datetime(-1), s.datetime.time()),
    lambda s, feed, line, n: s.datetime[1],
    lambda s, feed, line, n: feed.datetime.datetime(0, tz=dt.UTC, naive=False),
    lambda s, feed, line, n: (line[0], line[-n], list(line.get(size=n)), bool(line)),
    lambda s, feed, line, n: (line > 0, line <= feed, feed.close > 50, line == line, feed != 1),
    lambda s, feed, line, n: (line + 1, 2 * line, 1 - line, feed / line, abs(line), line**2),
    lambda s, feed, line, n: (feed.close.idx, feed.close.lencount, _ticks(feed)),
    lambda s, feed, line, n: (s.broker.getvalue(), s.broker.getcash(), s.broker.fundvalue),
    lambda s, feed, line, n: (s.broker.getvalue(mkt=True), s.broker.getvalue(lever=True)),
    lambda s, feed, line, n: (s.broker.get_leverage(), s.broker.get_value(mkt=True, lever=True)),
    lambda s, feed, line, n: s.broker.getvalue([feed]),
    lambda s, feed, line, n: _position(s.getposition(feed)),
    lambda s, feed, line, n: [(o.created.price, o.status) for o in s.broker.get_orders_open()],
    lambda s, feed, line, n: (type(feed).__name__, type(line).__name__, s._getminperstatus()),
    lambda s, feed, line, n: s.broker.getcommissioninfo(feed).getcommission(100, 50.0),
]


class Witness(bt.Strategy):
    """Notes each notification in ``seen``."""

    def start(self):
        self.seen, self.numbers = [], {}

    def see(self, *what):
        self.seen.append(repr((len(self), *what)))

    def notify_order(self, order):
        number = self.numbers.setdefault(order.ref, len(self.numbers))
        states = [
            {name: value for name, value in vars(state).items() if name != "exbits"}
            for state in (order.created, order.executed)
        ]
        bits = [vars(bit) for bit in order.executed.iterpending()]
        names = ("status", "size", "price", "plimit", "exectype", "valid", "dteos", "triggered")
        fields = [getattr(order, name) for name in names]
        self.see(number, type(order), order.data._name, fields, states, bits, dict(order.info))
        self.see(order.p.size, order.p.valid, order.tradeid, order.active(), order.transmit)
        super().notify_order(order)

    def notify_trade(self, trade):
        hidden = ("ref", "data", "history")
        history = [(dict(entry.status), entry.event.size) for entry in trade.history]
        self.see({k: v for k, v in vars(trade).items() if k not in hidden}, history)


class Whimsical(Witness):
    """Reads and trades at random, and is idle for stretches, where the broker should rest."""

    params = (("seed", 0),)
    lines = ("note",)

    def __init__(self):
        draw = self.draw = random.Random(self.p.seed)
        self.watched = [draw.choice(INDICATORS)(draw.choice(self.datas)) for _ in range(2)]
        if not self.env.p.runonce:
            self.watched.append(bt.ind.HeikinAshi(self.data).ha_open)
        self.eagerness, self.curiosity = draw.choice([0.05, 0.15, 0.5]), draw.choice([0.1, 0.9])
        self.moves_cash, self.may_stop = draw.random() < 0.25, draw.random() < 0.15
        self.orders = []
        if draw.random() < 0.25:
            when = draw.choice([bt.timer.SESSION_START, bt.timer.SESSION_END, dt.time(0, 0)])
            self.add_timer(when, weekdays=[1, 3], weekcarry=True, cheat=draw.random() < 0.5)

    def start(self):
        super().start()
        if self.draw.random() < 0.03:
            self.see(attempt(self.trade, self.data))
        if self.draw.random() < 0.03:  # shares that it had before
            self.getposition(self.data).update(20, 40.0, dt.datetime(2019, 1, 1))

    def act(self, occasion):
        draw = self.draw
        feed = draw.choice(self.datas)
        while draw.random() < self.curiosity * 0.7:
            reading, line = draw.choice(READINGS), draw.choice(self.watched)
            self.see(occasion, attempt(reading, self, feed, line, draw.randint(1, 4)))
        if self.moves_cash and draw.random() < 0.06:
            self.move_cash(draw.uniform(-1500, 4000), feed)
        if self.may_stop and draw.random() < 0.01:
            self.env.runstop()
        while draw.random() < self.eagerness:
            if len(feed) or draw.random() < 0.1:
                self.see(attempt(self.trade, feed))

    def move_cash(self, amount, feed):
        way = self.draw.choice(["add", "add", "add and value", "set", "write", "value some"])
        if way.startswith("add"):
            self.broker.add_cash(amount)
        if way == "add and value":
            self.see(self.broker.getvalue([feed]))
        elif way == "set":
            self.broker.setcash(self.broker.getcash() + amount)
        elif way == "write":
            self.broker.cash += amount
        elif way == "value some":
            self.see(self.broker.getvalue([feed, self.data]))

    def trade(self, feed):
        draw = self.draw
        alive = [order for order in self.orders if order is not None and order.alive()]
        way = draw.choice(["order"] * 6 + ["close", "target", "bracket", "cancel", "meddle"])
        price = feed.close[0] * draw.uniform(0.96, 1.04)
        in_days = dt.timedelta(days=draw.randint(1, 9))
        ends = [in_days, bt.Order.DAY, feed.datetime.datetime(0) + in_days, feed.datetime[0] + 5]
        valid = draw.choice([None, None, None, *ends])
        if draw.random() < 0.02:  # a scheme that differs in its commission alone
            scheme = copy.deepcopy(self.broker.getcommissioninfo(feed))
            scheme.p.commission += 0.001
            self.broker.addcommissioninfo(scheme, feed._name)
        if way == "close":
            self.orders.append(self.close(feed))
        elif way == "target":
            self.orders.append(self.order_target_percent(feed, draw.uniform(-0.4, 0.9)))
        elif way == "bracket":
            side = draw.choice([1, -1])
            exits = {"stopprice": price * (1 - side / 40), "limitprice": price * (1 + side / 40)}
            place = self.buy_bracket if side > 0 else self.sell_bracket
            self.orders += place(feed, size=5, price=price, valid=valid, **exits)
        elif way == "cancel" and alive:
            self.cancel(draw.choice(alive))
        elif way == "meddle" and alive:
            if draw.random() < 0.7:
                draw.choice(alive).created.price = price
            else:
                draw.choice(alive).cancel()
        else:
            kind = draw.choice(ORDER_KINDS)
            options = {"exectype": getattr(bt.Order, kind), "valid": valid}
            if kind not in ("Market", "Close") and draw.random() < 0.9:
                options["price"] = price
            if kind.endswith(("StopLimit", "TrailLimit")):
                options["plimit"] = price * draw.uniform(0.98, 1.02)
            if "Trail" in kind:
                options |= draw.choice([{"trailpercent": 0.03}, {"trailamount": 1.5}])
            if alive and draw.random() < 0.2:
                options["oco"] = draw.choice(alive)
            options |= draw.choice([{}, {}, {}, {"tradeid": 1}, {"coc": False}, {"tag": "mine"}])
            size = draw.choice([None, None, 3, 10.5, np.int64(40), 5000])
            self.orders.append(draw.choice([self.buy, self.buy, self.sell])(feed, size, **options))

    def prenext(self):
        self.act("prenext")

    def nextstart(self):
        self.see("nextstart")

    def next(self):
        self.l.note[0] = self.data.close[0]
        self.act("next")

    def notify_timer(self, timer, when, *args, **kwargs):
        self.see("timer", when)
        self.act("timer")

    def notify_order(self, order):
        super().notify_order(order)
        if order.status == order.Completed:
            self.act("fill")

    def stop(self):
        self.see(list(self.l.note.array), len(self.broker.orders))
        if self.draw.random() < 0.2:
            self.see(len(self._orders), len(self._trades[self.data][0]))
        self.see([attempt(read, self, self.data, self.watched[0], 2) for read in READINGS])


class AtTheOpen(Whimsical):
    def next_open(self):
        self.act("open")

    def prenext_open(self):
        self.see("before the warm-up's end")


class Bookkeeper(Whimsical):
    def notify_cashvalue(self, cash, value):
        self.see(cash, value)

    def notify_fund(self, cash, value, fundvalue, shares):
        self.see(fundvalue, shares)


class Deaf(Whimsical):
    """Has no notifications made for it, in a search."""

    notify_order, notify_trade = bt.Strategy.notify_order, bt.Strategy.notify_trade


class Rider(Witness, gcb.RideMood):
    def target(self, feed, mood, side):
        return 1 if mood.mood_ma[0] > 0 else -1 if mood.mood[0] < -1 else 0


class Signalled(bt.SignalStrategy):
    start, see, notify_trade = Witness.start, Witness.see, Witness.notify_trade

    def __init__(self):
        self.signal_add(bt.SIGNAL_LONGSHORT, self.data.close - bt.ind.SMA(period=8))


def _frames(draw, are_clean):
    frames, is_hourly = {}, not are_clean and draw.random() < 0.2
    for number in range(draw.choice([1, 1, 2, 3])):
        frame = walk(BARS, draw.randrange(1000))
        if is_hourly:
            frame = frame.set_axis(pd.date_range("2021-03-01", periods=BARS, freq="5h"))
        if draw.random() < 0.6:
            frame = frame.iloc[draw.choice([0, 0, 15]) : draw.choice([BARS, BARS, BARS - 15])]
            frame = frame.drop(frame.index[3 :: draw.randrange(5, 30)])
        frames[f"S{number}"] = frame
    return frames


def _feed(draw, frame, may_filter):
    options = {"tz": "America/New_York"} if draw.random() < 0.15 else {}
    if draw.random() < 0.6:
        return gcb.PriceFeed(dataname=frame, **options)
    frame = frame.assign(signal=1.0)
    if draw.random() < 0.3:
        frame.iloc[draw.sample(range(len(frame)), 3), draw.choice([0, 3, 3])] = np.nan
    if draw.random() < 0.15:  # two bars share a stamp
        frame = frame.set_axis(frame.index.delete(21).insert(20, frame.index[20]))
    feed = draw.choice([bt.feeds.PandasData, WithSignal])(dataname=frame, **options)
    if may_filter and draw.random() < 0.1:
        feed.addfilter(bt.filters.HeikinAshi)
    return feed


def _stock_broker(draw, cerebro, frames):
    for name, frame in frames.items():
        feed = cerebro.adddata(_feed(draw, frame, cerebro.p.runonce), name=name)
    if cerebro.p.runonce and draw.random() < 0.1:
        cerebro.adddata(feed.clone(), name="clone")
        if draw.random() < 0.5:
            cerebro.datas[-1].compensate(feed)
    broker = cerebro.broker
    broker.setcash(draw.choice([100_000, 20_000.5]))
    plain = [{}, {"commission": 0.002}, {"commission": 0.001, "leverage": 2}, Fractional]
    others = [*SOUND_SCHEMES, *MISVALUED_SCHEMES, DailyFee, Doubling]
    for name in (None, draw.choice(list(frames))):
        scheme = draw.choice(plain if draw.random() < 0.7 else others)
        if isinstance(scheme, dict):
            broker.setcommission(**scheme, name=name)
        else:
            broker.addcommissioninfo(scheme(), name=name)
    for setting in (broker.set_coc, broker.set_coo, broker.set_fundmode):
        setting(draw.random() < 0.2)
    for setting in (broker.set_int2pnl, broker.set_shortcash, broker.set_checksubmit):
        setting(draw.random() < 0.85)
    if draw.random() < 0.3:
        slip = draw.choice([broker.set_slippage_perc, broker.set_slippage_fixed])
        slip(0.004, *(draw.random() < 0.5 for _ in range(4)))
    if draw.random() < 0.15:
        fillers = bt.broker.fillers
        broker.set_filler(draw.choice([fillers.FixedSize(size=7), fillers.FixedBarPerc(perc=0.01)]))


def _calendar_broker(draw, cerebro, frames):
    """Returns the date from which it trades."""
    execution = Execution(
        fill=draw.choice(["close", "next-open", "next-close"]),
        costs=Costs.of(0.0, 0.0, 0.0),
        cash=100_000,
        trade_from=draw.choice([None, None, walk(BARS).index[25]]),
        cash_rate=draw.choice([None, None, CashRate.of(0.05)]),
        borrow_rate=draw.choice([0.0, 0.0, 0.1]),
    )
    dates = shared_calendar({name: execution.measured(frame) for name, frame in frames.items()})
    cerebro.p.cheat_on_open = execution.fill != "close"
    cerebro.broker = CalendarBroker(execution, dates)
    cerebro.broker.setcommission(0.001)
    if draw.random() < 0.2:
        cerebro.broker.addcommissioninfo(gcb.HongKongCommission())
    for name, frame in frames.items():
        cerebro.adddata(gcb.PriceFeed(dataname=frame), name=name)
    return execution.trade_from


def random_run(seed):
    """A Cerebro with a ``Witness`` for its strategy, and a ``Collector``."""
    draw = random.Random(seed)
    flags = ("quicknotify", "cheat_on_open", "tradehistory")
    options = {flag: draw.random() < 0.25 for flag in flags}
    cerebro = bt.Cerebro(stdstats=draw.random() < 0.1, runonce=draw.random() < 0.85, **options)
    is_ours = draw.random() < 0.25
    frames = _frames(draw, is_ours)
    trade_from = (_calendar_broker if is_ours else _stock_broker)(draw, cerebro, frames)
    sizers = [bt.sizers.FixedSize, bt.sizers.PercentSizer, ByReach, *[gcb.SleeveSizer] * 2]
    cerebro.addsizer(draw.choice(sizers))
    kind = draw.choice(
        [*[Whimsical] * 4, Deaf, Deaf, AtTheOpen, AtTheOpen, Bookkeeper, Rider, Signalled]
    )
    cerebro.addstrategy(kind, **({"seed": seed} if issubclass(kind, Whimsical) else {}))
    if draw.random() < 0.2:
        cerebro.addanalyzer(getattr(bt.analyzers, draw.choice(ANALYZERS)), _name="users")
    cerebro.addanalyzer(Collector, _name="collector", trade_from=trade_from)
    return cerebro

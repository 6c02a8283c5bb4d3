"""Cerebros as users set them up. A real run of each is the judge."""

import datetime as dt
import io
import threading
from types import SimpleNamespace

import backtrader as bt
import pandas as pd
import pytest
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.errors import noted

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")
A, B = walk(140, 1).assign(pe=[10, 20] * 70), walk(140, 2)


class Cross(bt.Strategy):
    params = (("fast", 3), ("slow", 10))

    def __init__(self):
        self.cross = bt.ind.CrossOver(*(bt.ind.SMA(period=n) for n in (self.p.fast, self.p.slow)))

    def next(self):
        if self.cross > 0:
            self.buy()
        elif self.cross < 0:
            self.close()


def base(feed=None, **options):
    cerebro = bt.Cerebro(**options)
    cerebro.adddata(bt.feeds.PandasData(dataname=A) if feed is None else feed, name="A")
    cerebro.addsizer(bt.sizers.PercentSizer, percents=60)
    cerebro.broker.setcommission(commission=0.001)
    return cerebro


def with_cross(cerebro, fast):
    cerebro.addstrategy(Cross, fast=fast)
    return cerebro


def extra_line(fast, folder):
    class WithPE(bt.feeds.PandasData):
        lines, params = ("pe",), (("pe", -1),)

    class Cheap(Cross):
        def next(self):
            if self.data.pe[0] < 15 and isinstance(self.data, bt.feeds.PandasData):
                super().next()

    cerebro = base(WithPE(dataname=A))
    cerebro.addstrategy(Cheap, fast=fast)
    return cerebro


def open_file(fast, folder):
    text = io.StringIO(B.to_csv())
    feed = bt.feeds.GenericCSVData(dataname=text, name="A", dtformat="%Y-%m-%d", openinterest=-1)
    return with_cross(base(feed), fast)


def zone_and_dates(fast, folder):
    feed = bt.feeds.PandasData(
        dataname=B.set_axis(pd.date_range("2021-03-10", periods=140, freq="h")),
        timeframe=bt.TimeFrame.Minutes,
        compression=60,
        tzinput="America/New_York",
        tz="Asia/Tokyo",
        fromdate=dt.datetime(2021, 3, 11),
        todate=dt.datetime(2021, 3, 15, 20),
    )
    return with_cross(base(feed, preload=False), fast)


def feed_with_a_count(fast, folder):
    class Listed(bt.feed.DataBase):
        """Never starts over, and tells the strategy something that is no line."""

        def __init__(self):
            self.rows, self.row = list(B.itertuples()), 0

        def _load(self):
            if self.row == len(self.rows):
                return False
            bar, self.row = self.rows[self.row], self.row + 1
            self.l.datetime[0] = bt.date2num(bar.Index)
            for name in ("open", "high", "low", "close"):
                getattr(self.l, name)[0] = getattr(bar, name)
            return True

    return with_cross(base(Listed()), fast)


def chained(fast, folder):
    cerebro = bt.Cerebro()
    cerebro.chaindata(*(bt.feeds.PandasData(dataname=part) for part in (B[:70], B[70:])), name="A")
    return with_cross(cerebro, fast)


def rolled_over(fast, folder):
    cerebro = bt.Cerebro()
    contracts = [bt.feeds.PandasData(dataname=part) for part in (A[:90], B[60:])]
    cerebro.rolloverdata(*contracts, name="A", checkdate=lambda day, feed: day.month >= 4)
    cerebro.broker.setcommission(commission=2, margin=100, mult=10)
    return with_cross(cerebro, fast)


def weekly(fast, folder):
    cerebro = bt.Cerebro()
    cerebro.resampledata(bt.feeds.PandasData(dataname=walk(400)), timeframe=bt.TimeFrame.Weeks)
    return with_cross(cerebro, fast)


def filter_with_arguments(fast, folder):
    class EveryNth:
        def __init__(self, data, n):
            self.n, self.seen = n, 0

        def __call__(self, data):
            self.seen += 1
            if self.seen % self.n == 0:
                data.backwards()
                return True
            return False

    cerebro = base()
    cerebro.datas[0].addfilter(EveryNth, n=3)
    cerebro.datas[0].addfilter_simple(lambda data: data.datetime.date().day == 13)
    return with_cross(cerebro, fast)


def timers(fast, folder):
    class OnTimers(bt.Strategy):
        params = (("fast", 0),)

        def __init__(self):
            self.add_timer(bt.timer.SESSION_START, weekdays=[self.p.fast], cheat=True, side=1)

        def notify_timer(self, timer, when, side):
            (self.buy if side > 0 else self.sell)(size=5)

    cerebro = base(cheat_on_open=True)
    cerebro.add_timer(bt.timer.SESSION_END, monthdays=[15], strats=True, side=-1)
    cerebro.addstrategy(OnTimers, fast=fast)
    return cerebro


def signals(fast, folder):
    class Above(bt.Indicator):
        lines, params = ("signal",), (("fast", 30),)

        def __init__(self):
            self.l.signal = self.data - bt.ind.SMA(period=self.p.fast)

    cerebro = base()
    cerebro.add_signal(bt.SIGNAL_LONGSHORT, Above, fast=fast)
    return cerebro


def arguments(fast, folder):
    class Plain(bt.Strategy):
        def __init__(self, title, fast, *, other, seen, lock):
            self.mean, self.other, self.seen = bt.ind.SMA(period=fast), other, seen

        def next(self):
            self.seen.append(1)
            if len(self.seen) % 7 == 0:
                self.order_target_size(self.other, 10 * (self.data[0] > self.mean[0]))

    cerebro = base()
    other = cerebro.adddata(bt.feeds.PandasData(dataname=B), name="B")
    cerebro.addstrategy(Plain, "title", fast, other=other, seen=[], lock=threading.Lock())
    return cerebro


def reads_the_script(fast, folder):
    class Global(Cross):
        def next(self):
            if self.cross > 0:
                self.buy(data=feeds[0], size=0.5 * cerebro.broker.getcash() // feeds[0].close[0])
            elif self.cross < 0:
                self.close()

    cerebro = base()
    feeds = [cerebro.datas[0]]
    cerebro.addstrategy(Global, fast=fast)
    return cerebro


def has_them_as_defaults(fast, folder):
    cerebro = base()
    other = cerebro.adddata(bt.feeds.PandasData(dataname=B), name="B")

    class HalfTheCash(bt.Sizer):
        params = (("account", cerebro.broker),)

        def _getsizing(self, comminfo, cash, data, isbuy):
            return self.p.account.getcash() / 2 // data.close[0]

    class Hedged(Cross):
        params = (("hedge", other), ("watched", {"B": other}))

        def next(self):
            super().next()
            is_rising = self.p.watched["B"].close[0] > self.p.watched["B"].close[-1]
            self.order_target_size(self.p.hedge, 10 * is_rising)

    cerebro.addsizer(HalfTheCash)
    cerebro.addstrategy(Hedged, fast=fast)
    return cerebro


def reads_an_application(fast, folder):
    class Settings:
        feed = None

    class App:
        def __init__(self):
            self.parts = SimpleNamespace(cerebro=base())

        def spare_cash(self):
            return self.parts.cerebro.broker.getcash() / 2

    class Managed(Cross):
        def next(self):
            if self.cross > 0:
                self.buy(size=app.spare_cash() // Settings.feed.close[0])
            elif self.cross < 0:
                self.close()

    app = App()
    Settings.feed = app.parts.cerebro.datas[0]
    app.parts.cerebro.addstrategy(Managed, fast=fast)
    return app.parts.cerebro


def holds_on_to_its_parts(fast, folder):
    cerebro = base()
    book, close, plain_buy = (
        {"A": {"feed": cerebro.datas[0]}},
        cerebro.datas[0].close,
        cerebro.broker.buy,
    )
    cerebro.broker.buy = lambda owner, data, size, **more: plain_buy(owner, data, size // 2, **more)

    class Holds(Cross):
        def next(self, broker=cerebro.broker):
            if self.cross > 0:
                self.buy(book["A"]["feed"], size=broker.getcash() // close[0])
            elif self.cross < 0:
                self.close()

    cerebro.addstrategy(Holds, fast=fast)
    return cerebro


def reads_analyzers(fast, folder):
    class Careful(Cross):
        def next(self):
            is_down = self.analyzers.fall.get_analysis().drawdown > 2
            self.sizer.p.percents = 10 if is_down and self.stats.broker.value[-1] > 0 else 60
            super().next()

    cerebro = base()
    cerebro.addanalyzer(bt.analyzers.DrawDown, _name="fall")
    cerebro.addstrategy(Careful, fast=fast)
    return cerebro


def analyzer_that_acts(fast, folder):
    class Saver(bt.Analyzer):
        def next(self):
            if len(self.strategy) % 20 == 0:
                self.strategy.broker.add_cash(500)

    cerebro = base()
    cerebro.addanalyzer(Saver)
    return with_cross(cerebro, fast)


def own_broker(fast, folder):
    class Fees(bt.CommInfoBase):
        params = (("stocklike", True), ("commtype", bt.CommInfoBase.COMM_FIXED))

        def _getcommission(self, size, price, pseudoexec):
            return max(5, abs(size) * 0.05)

    class Wary(bt.brokers.BackBroker):
        def buy(self, owner, data, size, **more):
            return super().buy(owner, data, min(size, 70), **more)

    cerebro = base()
    cerebro.broker = Wary(cash=20_000, filler=lambda order, price, ago: 25, slip_fixed=0.05)
    cerebro.broker.addcommissioninfo(Fees(), name="A")
    cerebro.addsizer_byidx(0, bt.sizers.FixedSize, stake=100)
    return with_cross(cerebro, fast)


def order_history(fast, folder):
    cerebro = base()
    cerebro.add_order_history([("2020-02-03", 10, 50.0), ("2020-04-01", -10, 55.0)])
    return with_cross(cerebro, fast)


def direct_and_frugal(fast, folder):
    frame = B.assign(openinterest=0)
    return with_cross(base(bt.feeds.PandasDirectData(dataname=frame), exactbars=1), fast)


def yahoo_file_newest_first(fast, folder):
    frame = B.assign(adjusted=B["close"] * 0.9)[
        ["open", "high", "low", "close", "adjusted", "volume"]
    ]
    frame[::-1].to_csv(folder / "yahoo.csv")
    feed = bt.feeds.YahooFinanceCSVData(dataname=str(folder / "yahoo.csv"), reverse=True)
    return with_cross(base(feed, lookahead=2), fast)


def state_on_feeds_and_class(fast, folder):
    class Spread(bt.Strategy):
        params = (("fast", 0),)

        def __init__(self):
            for feed in self.datas:
                feed.mean = bt.ind.SMA(feed, period=self.p.fast)

        def next(self):
            for feed in self.datas:
                if not hasattr(feed, "order") and feed[0] > feed.mean[0] * 1.01:
                    feed.order = self.buy(feed, size=10)

    class Mine(bt.Cerebro):
        def __init__(self):
            super().__init__()
            self.broker.setcash(5000)

    cerebro = Mine()
    for name, frame in (("A", A), ("B", B[20:])):
        cerebro.adddata(gcb.PriceFeed(dataname=frame), name=name)
    cerebro.addstrategy(Spread, fast=fast)
    return cerebro


def renko_beside_candles(fast, folder):
    cerebro = base()
    bricks = cerebro.datas[0].clone()
    bricks.addfilter(bt.filters.Renko, size=0.5)
    cerebro.adddata(bricks, name="bricks")
    cerebro.addcalendar(bt.TradingCalendar(holidays=[dt.date(2020, 1, 20)]))
    return with_cross(cerebro, fast)


SET_UPS = [
    *(direct_and_frugal, yahoo_file_newest_first, state_on_feeds_and_class, renko_beside_candles),
    *(extra_line, open_file, zone_and_dates, feed_with_a_count, chained, rolled_over, weekly),
    *(filter_with_arguments, timers, signals, reads_the_script, reads_analyzers),
    *(analyzer_that_acts, own_broker, order_history, reads_an_application, holds_on_to_its_parts),
    has_them_as_defaults,
]


def final_value(cerebro):
    cerebro.run()
    return cerebro.broker.getvalue()


@pytest.mark.parametrize(
    ("build", "has_run"),
    [*((build, has_run) for build in SET_UPS for has_run in (False, True)), (arguments, False)],
)
def test_each_run_ends_where_a_fresh_cerebro_does(build, has_run, tmp_path):
    cerebro = build(2, tmp_path)
    if has_run:
        cerebro.run()
    with noted() as notes:
        study = gcb.Study(cerebro)
    assert not [message for message, _ in notes if "last run" in message]
    expected = [final_value(build(fast, tmp_path)) for fast in (4, 2)]
    found = [study.backtest(params).equity.iloc[-1] for params in ({"fast": 4}, None)]
    assert found == pytest.approx(expected, rel=1e-9)
    assert expected[0] != expected[1]
    if not has_run:
        assert final_value(cerebro) == expected[1]


@pytest.mark.parametrize(
    "build",
    [
        extra_line,
        reads_the_script,
        reads_an_application,
        holds_on_to_its_parts,
        has_them_as_defaults,
        rolled_over,
        signals,
        own_broker,
    ],
)
def test_workers_get_the_whole_set_up(build, tmp_path):
    study = gcb.Study(build(2, tmp_path))
    alone, shared = (study.sweep({"fast": [2, 3, 4]}, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(shared, alone)
    assert alone["total_return"].nunique() == 3


def test_a_feed_that_is_a_default_is_reported_by_its_name(tmp_path):
    assert "hedge=B," in str(gcb.Study(has_them_as_defaults(2, tmp_path)).backtest())


@pytest.mark.parametrize("has_run", [False, True])
def test_the_grid_of_optstrategy_is_the_default_and_stays_usable(has_run):
    cerebro = base(maxcpus=1, optreturn=False)
    cerebro.optstrategy(Cross, fast=(n for n in (2, 3)), slow=range(10, 13))
    if has_run:
        cerebro.run()
    study = gcb.Study(cerebro)
    rows = study.sweep(jobs=1)
    assert rows[["fast", "slow"]].to_numpy().tolist() == [
        [fast, slow] for fast in (2, 3) for slow in (10, 11, 12)
    ]
    assert study.sweep({"fast": 5}, jobs=1)["slow"].tolist() == [10, 11, 12]
    with pytest.warns(gcb.GCWarning, match="this run takes fast=3, slow=10"):
        assert study.backtest().total_return == rows["total_return"].iloc[3]
    if not has_run:
        ends = [run[0].stats.broker.value[0] / 10_000 - 1 for run in cerebro.run()]
        assert rows["total_return"].tolist() == pytest.approx(ends, rel=1e-9)


def test_positional_arguments_of_optstrategy_are_axes():
    class Plain(Cross):
        def __init__(self, title, fast):
            self.p.fast = fast
            super().__init__()

    cerebro = base()
    cerebro.optstrategy(Plain, "title", [2, 4])
    expected = [final_value(with_cross(base(), fast)) / 10_000 - 1 for fast in (2, 4)]
    assert gcb.Study(cerebro).sweep(jobs=1)["total_return"].tolist() == pytest.approx(expected)


def test_writers_and_analyzers_that_only_watch_do_not_run(tmp_path):
    class Saves(bt.Analyzer):
        def stop(self):
            (tmp_path / "analysis").touch()

    cerebro = with_cross(base(), 3)
    cerebro.addanalyzer(Saves)
    cerebro.addwriter(bt.WriterFile, out=str(tmp_path / "log"))
    gcb.Study(cerebro).backtest()
    assert list(tmp_path.iterdir()) == []


def test_the_benchmark_and_the_holdings_come_from_the_call_or_from_a_report():
    def two_feeds():
        cerebro = with_cross(base(), 3)
        return cerebro, cerebro.adddata(bt.feeds.PandasData(dataname=B), name="B")

    cerebro, index = two_feeds()
    given = gcb.Study(cerebro, benchmark=index).backtest()
    cerebro.addanalyzer(gcb.Report, benchmark="B")
    expected = cerebro.run()[0].analyzers.report.result
    for found in (given, gcb.Study(cerebro).backtest()):
        pd.testing.assert_frame_equal(found.metrics, expected.metrics)
        assert found.index_name == "B"
    named = gcb.Study(two_feeds()[0], traded="A").backtest()
    assert (list(named.prices), named.index_name) == (["A"], None)
    with pytest.raises(gcb.SettingsError, match="the benchmark 'C' is not among the feeds"):
        gcb.Study(cerebro, benchmark="C")


class Live(bt.feeds.PandasData):
    def islive(self):
        return True


class FromGenerator(bt.feed.DataBase):
    def __init__(self):
        self.rows = (row for row in B.itertuples())

    def _load(self):
        return next(self.rows, None) is not None


def with_broker(broker):
    cerebro = with_cross(base(), 3)
    cerebro.broker = broker
    return cerebro


def searched_twice():
    cerebro = base()
    for _ in range(2):
        cerebro.optstrategy(Cross, fast=[2, 3])
    return cerebro


@pytest.mark.parametrize(
    ("build", "says"),
    [
        (lambda: with_cross(base(Live(dataname=A)), 3), "the live feed A"),
        (lambda: with_broker(bt.BrokerBase()), "the broker BrokerBase"),
        (lambda: with_cross(base(FromGenerator()), 3), "the feed A .* a generator"),
        (lambda: with_cross(base(bt.feeds.GenericCSVData(dataname="no.csv")), 3), "A .*no.csv"),
        (base, "has no strategy"),
        (bt.Cerebro, "has no feed"),
        (searched_twice, "2 calls of optstrategy"),
        (lambda: A, "use Study.from_prices"),
    ],
)
def test_what_cannot_be_rerun_is_refused_by_name(build, says):
    with pytest.raises(gcb.GCError, match=says):
        gcb.Study(build())


def test_bad_params_and_options_are_named():
    study = gcb.Study(with_cross(base(), 3))
    with pytest.raises(gcb.SettingsError, match="'fats'; did you mean 'fast'"):
        study.backtest({"fats": 2})
    with pytest.raises(gcb.SettingsError, match="params go in the grid"):
        study.sweep(slow=[10, 20])
    with pytest.raises(gcb.SettingsError, match="grid must be a dict"):
        study.optimize([1, 2])
    with pytest.raises(gcb.SettingsError, match="feeds and the broker of a Cerebro"):
        study.backtest(engine="compiled")


@pytest.mark.parametrize(
    "change",
    [
        lambda strategy: strategy.broker.setcommission(commission=0.02),
        lambda strategy: setattr(strategy.data, "is_banned", True),
    ],
)
def test_what_an_earlier_run_left_behind_is_warned_of(change):
    class Changes(Cross):
        log = []

        def next(self):
            if len(self) == 100:
                self.log.append("changed")
                change(self)
            if not hasattr(self.data, "is_banned"):
                super().next()

    cerebro = base()
    cerebro.addstrategy(Changes)
    value = final_value(cerebro)
    with pytest.warns(gcb.GCWarning, match=f"last run ended at {value:,.2f}.*before cerebro.run"):
        gcb.Study(cerebro)
    assert Changes.log == ["changed"]


@pytest.mark.parametrize("name", ["symbol", "volatility", "exposure", "rank"])
def test_a_param_may_have_the_name_of_a_column(name, tmp_path):
    class Named(Cross):
        params = ((name, None),)

        def __init__(self):
            self.p.fast = getattr(self.p, name)
            super().__init__()

    cerebro = base()
    cerebro.optstrategy(Named, **{name: [2, 4]})
    found = gcb.Study(cerebro).optimize(jobs=1)
    expected = {fast: final_value(with_cross(base(), fast)) / 10_000 - 1 for fast in (2, 4)}
    for table in (found.rows, found.ranking):
        assert dict(table[[name, "total_return"]].to_numpy()) == pytest.approx(expected)
    assert f"The winner is {name}={found.best[name]}" in str(found)

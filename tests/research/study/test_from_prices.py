"""Where we build the Cerebro, a strategy behaves as it does in its author's."""

import inspect
import re
import warnings

import backtrader as bt
import pytest
from support.commands import ROOT
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.common.options import OPTIONS

PRICES = {"A": walk(80, 1), "B": walk(80, 2)}


def authors_return(strategy, prices=None, sizer=None, **params):
    cerebro = bt.Cerebro()
    cerebro.broker.setcash(1e6)
    for name, frame in (prices or {"A": PRICES["A"]}).items():
        cerebro.adddata(bt.feeds.PandasData(dataname=frame, name=name))
    if sizer:
        cerebro.addsizer(sizer[0], **sizer[1])
    cerebro.addstrategy(strategy, **params)
    cerebro.run()
    return cerebro.broker.getvalue() / 1e6 - 1


class Buys(bt.Strategy):
    def next(self):
        if len(self) == 5:
            self.buy()


class SetsPercent(Buys):
    def __init__(self):
        self.setsizer(bt.sizers.PercentSizer(percents=10))


class SetsOneShare(Buys):
    def __init__(self):
        self.setsizer(bt.sizers.FixedSize(stake=1))


class SetsStake(Buys):
    def __init__(self):
        self.sizer.setsizing(300)


class SetsStakeLater(Buys):
    def start(self):
        self.sizer.setsizing(300)


class AssignsSizer(Buys):
    def __init__(self):
        self.sizer = bt.sizers.FixedReverser(stake=40)
        self.broker.setcommission(commission=0.01)


@pytest.mark.parametrize(
    "strategy", [SetsPercent, SetsOneShare, SetsStake, SetsStakeLater, AssignsSizer]
)
def test_a_sizer_or_commission_that_the_strategy_sets_stands(strategy):
    result = gcb.backtest(PRICES["A"], fill="next-open", strategy=strategy)
    assert result.total_return == pytest.approx(authors_return(strategy), rel=1e-9)
    assert "whole account" not in " ".join(result.to_dict()["assumptions"])


def test_a_ride_mood_keeps_its_own_sizer_too():
    class Small(gcb.RideMood):
        def __init__(self):
            super().__init__()
            self.setsizer(bt.sizers.FixedSize(stake=7))

    assert set(gcb.backtest(PRICES["A"], strategy=Small).fills["shares"].abs()) == {7}


@pytest.mark.parametrize(
    "sizer", [bt.sizers.FixedSize(stake=25), (bt.sizers.FixedSize, {"stake": 25})]
)
def test_a_sizer_can_be_given(sizer):
    expected = authors_return(Buys, sizer=(bt.sizers.FixedSize, {"stake": 25}))
    study = gcb.Study.from_prices(PRICES["A"], Buys, fill="next-open", sizer=sizer)
    assert study.backtest().total_return == pytest.approx(expected, rel=1e-9)
    assert study.sweep()["total_return"].item() == pytest.approx(expected, rel=1e-9)
    rows = gcb.sweep(PRICES["A"], sizer=sizer, lam=[0.6, 0.7], jobs=1)
    assert rows["invested"].max() < 0.01  # so RideMood was not compiled, which is all in


def test_a_bad_sizer_is_refused():
    with pytest.raises(gcb.SettingsError, match="sizer must be a Backtrader sizer"):
        gcb.backtest(PRICES, sizer=10)
    with pytest.raises(gcb.SettingsError, match="can't be combined with sizer"):
        gcb.backtest(PRICES, sizer=bt.sizers.FixedSize, lot=100)


def test_feeds_have_their_name_wherever_backtrader_keeps_one():
    names = []

    class Names(bt.Strategy):
        def start(self):
            for feed in self.datas:
                assert self.getdatabyname(feed._name) is feed is self.dnames[feed._name]
                names.append({feed._name, feed.p.name, feed._dataname})

    gcb.backtest(PRICES, strategy=Names)
    assert names == [{"A"}, {"B"}]


class Cheap(bt.Strategy):
    params = (("line", "pe"),)

    def __init__(self):
        self.mean = bt.ind.SMA(getattr(self.data, self.p.line), period=2)

    def next(self):
        if not self.position and self.mean[0] < 15:
            self.buy()


@pytest.mark.parametrize("line", ["pe", "PE"])
def test_further_columns_are_lines(line, cli, tmp_path):
    frame = PRICES["A"].assign(PE=[30.0] * 40 + [10.0] * 40, note="text", size=1.0)
    result = gcb.backtest(frame, strategy=Cheap, line=line)
    assert result.fills["date"].tolist() == [frame.index[41]]
    frame.to_csv(tmp_path / "a.csv")
    (tmp_path / "cheap.py").write_text(f"import backtrader as bt\n{inspect.getsource(Cheap)}")
    (run,) = cli("run", "a.csv", "--strategy", "cheap.py", "--json").json()["runs"]
    assert run["total_return"] == pytest.approx(result.total_return)


def test_a_missing_line_is_named_with_its_symbol():
    with pytest.raises(gcb.PriceError, match="the line 'pe' of B, which has only close"):
        gcb.sweep(PRICES | {"A": PRICES["A"].assign(pe=1.0)}, strategy=Cheap, jobs=1)


def test_a_subclass_of_price_feed_gets_its_lines_from_the_columns():
    class WithPE(gcb.PriceFeed):
        lines = ("pe",)

    cerebro = bt.Cerebro()
    cerebro.adddata(WithPE(dataname=PRICES["A"].assign(pe=range(80))))
    assert list(cerebro.run()[0].data.pe.array) == list(range(80))


def with_param(name):
    class Fixed(bt.Strategy):
        params = ((name, 10),)

        def next(self):
            if len(self) == 1:
                self.buy(size=getattr(self.p, name))

    return Fixed


@pytest.mark.parametrize(
    ("name", "value"), [("lot", 100), ("cash", 5000), ("costs", 0.0), ("slippage", 0.01)]
)
def test_a_param_named_like_an_older_option_is_never_taken_silently(name, value):
    with pytest.warns(gcb.GCWarning, match=f"param '{name}' keeps its default"):
        result = gcb.backtest(PRICES["A"], strategy=with_param(name), **{name: value})
    assert result.fills["shares"].tolist() == [10]
    with warnings.catch_warnings(action="error"):
        gcb.backtest(PRICES["A"], strategy=with_param(name))
        by_study = gcb.Study.from_prices(PRICES["A"], with_param(name)).backtest({name: 33})
    assert by_study.fills["shares"].tolist() == [33]


@pytest.mark.parametrize("name", ["tries", "seed", "min_cycles", "constraint", "sizer", "invested"])
def test_a_param_named_like_a_newer_option_or_column_gets_the_value(name):
    found = gcb.optimize(PRICES["A"], strategy=with_param(name), jobs=1, **{name: [20, 30]})
    assert found.winner.fills["shares"].tolist() == [found.best[name]]
    assert found.rows[name].tolist() == [20, 30]


def test_next_open_is_not_ignored_silently():
    class AtTheOpen(bt.Strategy):
        def next_open(self):
            pass

    with pytest.warns(gcb.GCWarning, match="next_open is never called"):
        gcb.backtest(PRICES["A"], strategy=AtTheOpen)


def test_results_that_a_strategy_collects_are_kept_and_its_state_is_not():
    ends, by_day, log = [], {}, []

    class Collects(bt.Strategy):
        params = (("day", 1), ("log", None))
        bars = []

        def next(self):
            self.bars.append(len(self))
            if len(self.bars) == self.p.day:
                self.buy()

        def stop(self):
            ends.append(self.broker.getvalue())
            by_day[self.p.day] = self.broker.getvalue()
            self.p.log.append(self.p.day)

    rows = gcb.sweep(PRICES["A"], strategy=Collects, day=[5, 9], log=[log], jobs=1)
    assert rows["cycles"].tolist() == [1, 1]
    assert ends[-2:] == pytest.approx(1e6 * (1 + rows["total_return"].to_numpy()))
    assert (list(by_day), log[-2:], Collects.bars) == ([5, 9], [5, 9], [])
    gcb.backtest(PRICES["A"], strategy=Collects, log=log)
    assert len(Collects.bars) == 80  # as after cerebro.run()


@pytest.mark.parametrize("name", ["borrow_rate", "brokerage", "instrument", "anchored", "tries"])
def test_an_option_is_named_in_few_files(name):
    assert name in OPTIONS
    sources = (ROOT / "gc_backtrader").rglob("*.py")
    in_code = re.compile(rf'"{name}"|\.{name}\b|\b{name}[:=]')
    assert sum(bool(in_code.search(path.read_text("utf-8"))) for path in sources) <= 6

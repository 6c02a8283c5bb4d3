"""The files in strategies/, and users' own."""

import numpy as np
import pytest
from support.commands import ROOT, script
from support.market import Scripted, walk

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.OrderWarning")
FOLDER = ROOT / "strategies"


@pytest.mark.parametrize(
    "name", ["ride_mood", "long_short", "trailing_stop", "follow_buyer", "with_trend"]
)
def test_each_runs_as_a_script_and_through_the_command(cli, capsys, recwarn, name):
    script(FOLDER / f"{name}.py")
    assert "Accumulated" in capsys.readouterr().out
    assert not [own for own in recwarn if issubclass(own.category, gcb.GCWarning)]
    (run,) = cli("--sample", "--strategy", FOLDER / f"{name}.py", "--json").json()["runs"]
    assert run["cycles"]


@pytest.mark.parametrize("name", ["with_stop", "rotation"])
def test_the_plain_scripts_are_studied_as_they_run(cli, capsys, name):
    script(FOLDER / f"{name}.py")
    printed = capsys.readouterr().out
    (run,) = cli("--script", FOLDER / f"{name}.py", "--json").json()["runs"]
    assert len(run["cycles"]) > 10
    assert f"returned {run['total_return']:.2%}" in printed


def test_ride_mood_is_importable_from_the_checkout():
    from strategies import RideMood

    assert RideMood is gcb.RideMood


@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_long_short_is_always_on_the_moods_side_with_its_whole_sleeve(fill):
    prices = {"A": walk(), "B": walk(seed=1)}
    result = gcb.backtest(prices, fill=fill, costs=0.001, strategy=FOLDER / "long_short.py")
    for symbol, frame in prices.items():
        mood = gcb.estimate_mood(frame)["mood_ma"].shift().fillna(0)
        assert np.sign(result.positions[symbol]).tolist() == np.sign(mood).tolist()
        accumulated = result.cycles.query("symbol == @symbol")["accumulated_return"].iloc[-1]
        assert accumulated == pytest.approx(result.metrics.loc[symbol, "total_return"], abs=1e-9)


def test_the_trailing_stop_sells_on_the_first_close_too_far_down():
    close = walk(600)["close"]
    result = gcb.backtest(close, strategy=FOLDER / "trailing_stop.py", trail=0.02)
    mood, stops = gcb.estimate_mood(close)["mood_ma"], 0
    for cycle in result.cycles.query("not is_open").itertuples():
        held = close[cycle.buy_date : cycle.sell_date]
        is_hit = held < 0.98 * held.cummax()
        assert not is_hit.iloc[:-1].any()
        assert is_hit.iloc[-1] or mood[cycle.sell_date] < 0
        stops += mood[cycle.sell_date] > 0
    assert 0 < stops < len(result.cycles) <= len(gcb.backtest(close).cycles)


def test_follow_buyer_enters_with_a_buyer_and_no_seller():
    means = gcb.estimate_mood(walk(600))[["a1", "a2"]].rolling(5).mean()
    held, expected = False, []
    for buyer, seller in means.to_numpy():
        expected.append(held)
        held = not buyer < 0 if held else buyer > 0 and seller >= 0
    result = gcb.backtest(walk(600), strategy=FOLDER / "follow_buyer.py")
    assert any(expected)
    assert (result.positions.iloc[:, 0] > 0).tolist() == expected


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1", "has no bt.Strategy class"),
        ("def (", "SyntaxError"),
        ("import nowhere", "mine.py, line 2: ModuleNotFoundError"),
        ("class A(bt.Strategy): pass\nclass B(bt.Strategy): pass", "pick one as in mine.py:A"),
        ("class A(bt.Strategy):\n def next(self): 1 / 0", "mine.py, line 3: ZeroDivisionError"),
        ("class A(gcb.RideMood):\n def __init__(self): pass", "must call super().__init__()"),
    ],
)
def test_a_broken_file_gets_one_line(cli, tmp_path, source, message):
    (tmp_path / "mine.py").write_text(f"import backtrader as bt, gc_backtrader as gcb\n{source}")
    assert message in cli("--sample", "--strategy", "mine.py").error()


def test_a_strategy_written_for_one_feed_is_reported():
    with pytest.warns(gcb.GCWarning, match="traded A alone"):
        gcb.backtest({"A": walk(), "B": walk(seed=1)}, strategy=Scripted, orders={5: 10})


def test_any_strategy_gets_its_params_and_its_refusals_are_reported(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import backtrader as bt\n"
        "class Other(bt.Strategy): pass\n"
        "class Greedy(bt.Strategy):\n"
        "    params = (('size', 1),)\n"
        "    def nextstart(self): self.buy(size=self.p.size)\n"
    )
    done = cli("--sample", "--strategy", "mine.py:Greedy", "--param", "size=1e9")
    assert "GOOG: the broker refused 1 order" in done.err
    assert (
        "the settings are size"
        in cli("--sample", "--strategy", "mine.py:Greedy", "--lam", 0.5).error()
    )

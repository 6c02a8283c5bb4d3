import numpy as np
import pandas as pd
import pytest
from support.literal import literal_filter, literal_inputs
from support.market import Scripted, cerebro_with, paper_prices, run_with

import gc_backtrader as gcb
from gc_backtrader.model.rule import wants_long
from gc_backtrader.paper import published
from gc_backtrader.paper.tails import tail_table
from gc_backtrader.paper.tracking import experiment
from gc_backtrader.paper.trading import published_positions, replicate_tables, search_settings


def test_simulated_prices_obey_the_model():
    a1 = np.linspace(0, 1.5, 200)
    prices = gcb.simulate_prices(200, a1, -0.8, q=3, period=4, seed=5)
    r, ed = literal_inputs(prices["close"], 4)
    np.testing.assert_allclose(
        r, a1[4:] * ed[:, 0] - 0.8 * ed[:, 1] + prices["noise"][4:], atol=1e-13
    )
    assert prices.equals(gcb.simulate_prices(200, a1, -0.8, q=3, period=4, seed=5))
    assert not prices.equals(gcb.simulate_prices(200, a1, -0.8, q=3, period=4, seed=6))
    assert gcb.signal_to_noise([3, 4], [6, -8]) == 0.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bars": 0}, "bars"),
        ({"bars": 9, "a1": [1, 2]}, "9 of them"),
        ({"bars": 5000, "a2": 9}, "ran away"),
    ],
)
def test_simulation_refuses(arguments, message):
    with pytest.raises(gcb.GCError, match=message):
        gcb.simulate_prices(**arguments)


def test_table_1_is_within_three_standard_errors():
    table = tail_table()
    assert len(table) == 180
    assert 1 < table["standard_errors"].abs().max() < 3


def test_gc_filters_have_under_half_the_error_of_least_squares_on_figure_3():
    gc2, gc3, _, ls, floored, best_ls = experiment(3, 15).errors["median"]
    assert floored < max(gc2, gc3) < ls / 2
    assert best_ls < ls


@pytest.mark.parametrize("figure", [4, 5])
def test_figures_4_and_5_have_a_ratio_near_one(figure):
    assert experiment(figure, 10).median_ratio == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("table", [2, 3])
@pytest.mark.parametrize("stock", range(5))
def test_the_printed_trades_give_the_printed_returns_through_cycle_table(table, stock):
    cycles = published.cycles(table).query(f"symbol == '{published.SYMBOLS[stock]}'")
    prices = np.append(cycles[["buy_price", "sell_price"]], cycles["sell_price"].iloc[-1])
    series = pd.Series(prices, pd.bdate_range("2012-04-02", periods=len(prices)))
    orders = {bar: -1 if bar % 2 else 1 for bar in range(len(prices) - 1)}
    analyzer = run_with(cerebro_with(series), Scripted, orders=orders).analyzers.cycles
    assert len(analyzer.cycles) == len(cycles)
    printed = published.ACCUMULATED[table][stock]
    assert 100 * analyzer.accumulated_return["X"] == pytest.approx(printed, abs=0.06)


def test_the_replication_on_2014s_prices(hk_2014):
    gc2, gc3, ls = (own.agreement for own in replicate_tables(hk_2014[0], None))
    assert (100 * gc3["total_return"]).round(2).tolist() == [34.23, -9.68, -9.33, 11.55, 4.4, 6.24]
    assert round(100 * ls["total_return"].iloc[-1], 2) == 14.40
    assert ls["same_position"].iloc[-1] > 0.99
    assert [own["dates_hit"].iloc[-1] for own in (gc3, ls)] == [67, 143]
    assert 0.7 < gc2["same_position"].iloc[-1] < 0.85


def test_the_search_finds_the_period_and_lam(hk_2014):
    best = search_settings(hk_2014[0]).groupby(["table", "filter"], observed=True).first()
    assert best.loc[(3, "ls"), ["lam", "period"]].tolist() == [0.79, 3]
    assert best.loc[(2, "gc2"), ["lam", "period"]].tolist() == [pytest.approx(0.7, abs=0.03), 3]


def test_feeding_v_to_the_variance_turns_gc3_into_table_3(hk_2014):
    shares = []
    for symbol, frame in hk_2014[0].items():
        a, sigma = literal_filter(*literal_inputs(frame["close"], 3), "gc3", 0.7, sigma_from_v=True)
        assert (sigma[-1] / sigma[-2]) ** 2 == pytest.approx(1.129, abs=5e-4)
        held = [False] * 3
        for mood_ma in pd.Series(a.sum(axis=1)).rolling(5).mean():
            held.append(wants_long(held[-1], mood_ma, 0.0))
        shares.append(np.mean(held[:-1] == published_positions(3, symbol, frame.index)))
    assert np.mean(shares) > 0.99


def test_the_command_takes_its_prices_from_yahoo(cli, server, tmp_path):
    server.prices = paper_prices()
    done = cli("paper", "--seeds", 1, "--out", "out", "--json")
    assert done.status == 0
    runs = done.json()["replications"]
    assert [(run["table"], run["name"]) for run in runs] == [(2, "gc2"), (3, "gc3"), (3, "ls")]
    stocks = {symbol: server.prices[symbol] for symbol in published.SYMBOLS}
    assert runs[1]["total_return"] == gcb.backtest(stocks, filter="gc3").total_return
    assert len(list((tmp_path / "out").glob("figure-*.png"))) == 14


def test_without_prices_it_gives_the_first_part(cli, server):
    server.trouble = OSError("no route")
    done = cli("paper", "--seeds", 1)
    assert done.status == 0
    assert "Table 1:" in done.out
    assert "give --data DIR" in done.words
    assert "can't reach Yahoo" in done.err


def test_prices_that_are_not_the_papers_are_refused(cli, tmp_path):
    for symbol, frame in paper_prices().items():
        frame.iloc[30:].to_csv(tmp_path / f"{symbol}.csv")
    assert "daily from 2012-04-02" in cli("paper", "--data", ".").error()
    (tmp_path / "0941.HK.csv").unlink()
    assert "lack 0941.HK" in cli("paper", "--data", ".").error()

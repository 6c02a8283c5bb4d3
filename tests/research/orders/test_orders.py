"""The list of orders, on strategies whose last bar is known by hand."""

import datetime as dt
import json

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.market import walk
from support.ordinary_strategies import RiskAndStop, TopMood

import gc_backtrader as gcb
from gc_backtrader.research import standing
from gc_backtrader.research.orders import listing

DAYS = pd.bdate_range("2024-03-01", periods=30)
pytestmark = pytest.mark.usefixtures("no_trials")


def flat(price, days=DAYS):
    closes = price + 0.01 * (np.arange(len(days)) % 2 == len(days) % 2)  # the last is the price
    return pd.DataFrame(
        {
            "open": closes,
            "high": closes + 0.02,
            "low": closes - 0.02,
            "close": closes,
            "volume": 9e5,
        },
        days,
    )


def study(first=None, last=None, prices=None, commission=0.0, base=bt.Strategy, **options):
    """An account of 100,000 whose strategy does one thing on its first bar, and one on its last."""

    class Told(base):
        def next(self):
            action = {2: first, len(DAYS): last}.get(len(self))
            if action:
                action(self, *self.datas)

    cerebro = bt.Cerebro(**options)
    cerebro.broker.setcash(100_000)
    cerebro.broker.set_coc(True)
    cerebro.broker.setcommission(commission)
    for name, frame in (prices or {"0005.HK": flat(50.0), "B": flat(10.0)}).items():
        cerebro.adddata(bt.feeds.PandasData(dataname=frame), name=name)
    cerebro.addstrategy(Told)
    return gcb.Study(cerebro)


def listed(result, *columns):
    return [tuple(row) for row in result.table[["symbol", "shares", *columns]].values]


def holds_half(strategy, a, b):
    strategy.buy(a, 1000)


def switches(strategy, a, b):
    strategy.buy(b, 4000)
    strategy.close(a)


def test_without_holdings_the_strategys_own_orders_are_listed_sales_first():
    result = study(holds_half, switches).orders()
    assert listed(result, "order", "price", "held", "target") == [
        ("0005.HK", -1000, "Market", 50, 1000, 0),
        ("B", 4000, "Market", 10, 0, 4000),
    ]
    assert (result.as_of, result.value, result.cash_left) == (DAYS[-1], 100_000, None)


def test_positions_are_scaled_to_the_account_and_other_holdings_are_left_alone(tmp_path):
    (tmp_path / "mine.csv").write_text('Name;Symbol;Quantity\nHSBC;5.HK;"1 230"\nOther;Z;7\n')
    orders = study(holds_half, switches).orders
    result = orders(holdings=tmp_path / "mine.csv", cash=8_500, lot={"5.HK": 400, "B": 500})
    assert listed(result) == [("0005.HK", -1230), ("B", 2500)]  # 40% of 70,000, in lots
    assert (result.value, result.cash_left, result.left_alone) == (70_000, 45_000, {"Z": 7})
    assert "Left alone" in str(result)


@pytest.mark.parametrize(
    ("held", "shares"),
    [(1000, None), (930, None), (1080, None), (500, 500), (1500, -500), (0, 1000), (-200, 1200)],
)
def test_drift_makes_no_order_but_a_real_difference_does(held, shares):
    result = study(holds_half).orders(holdings={"0005.HK": held}, cash=100_000 - 50 * held)
    assert listed(result) == ([("0005.HK", shares)] if shares else [])


def test_a_small_trade_of_the_strategy_is_no_drift():
    adds = study(holds_half, lambda strategy, a, b: strategy.buy(a, 50))
    assert listed(adds.orders(holdings={"0005.HK": 2000}, cash=100_000)) == [("0005.HK", 100)]


@pytest.mark.parametrize("seed", range(8))
def test_purchases_fit_the_cash_after_costs(seed):
    rng = np.random.default_rng(seed)
    cash, held, lot = rng.uniform(500, 90_000), int(rng.integers(2000)), int(rng.choice([1, 100]))
    all_in = study(None, lambda s, a, b: (s.buy(a, 400), s.buy(b, 7900)), commission=0.01)
    result = all_in.orders(holdings={"0005.HK": held}, cash=cash, lot=lot)
    amounts = result.table["shares"] * result.table["price"]
    left = cash - amounts.sum() - 0.01 * amounts.abs().sum()
    assert 0 <= left == pytest.approx(result.cash_left)
    assert left < 1.01 * (50 + 10) * lot
    assert (result.table["shares"] % lot == 0).all()


@pytest.mark.parametrize("checks_on_submission", [True, False])
def test_an_order_that_the_strategys_broker_will_refuse_is_left_out(checks_on_submission):
    def overspends(strategy, a, b):
        strategy.broker.p.checksubmit = checks_on_submission
        strategy.buy(b, 1000)
        strategy.buy_bracket(a, 1900, exectype=bt.Order.Market, stopprice=45.0, limitprice=55.0)

    result = study(None, overspends).orders(cash=50_000)
    assert listed(result) == [("B", 500)]
    assert "more 0005.HK than its own cash pays for" in result.notes[0]


def test_a_short_is_scaled_and_a_short_holding_is_covered():
    shorts = study(None, lambda strategy, a, b: strategy.sell(a, 500))
    result = shorts.orders(holdings={"B": -1000}, cash=50_000)
    assert listed(result, "target") == [("0005.HK", -200, -200), ("B", 1000, 0)]


def test_exits_fit_the_users_position_and_keep_their_terms():
    def protects(strategy, a, b):
        stop = strategy.sell(a, 1000, exectype=bt.Order.StopTrail, trailpercent=0.1)
        strategy.sell(
            a, 500, 60.0, exectype=bt.Order.Limit, oco=stop, valid=dt.datetime(2024, 5, 1)
        )

    result = study(holds_half, protects).orders(holdings={"0005.HK": 215}, cash=9_250)
    assert listed(result, "order", "price", "note") == [
        ("0005.HK", -215, "StopTrail", 45, "OCO"),
        ("0005.HK", -107, "Limit", 60, "OCO"),
    ]
    text = " ".join(str(result).split())
    assert "trails by 10%" in text
    assert "until 2024-05-01" in text


def test_a_brackets_exits_have_the_size_of_its_entry():
    def brackets(strategy, a, b):
        strategy.buy_bracket(a, 1000, 48.0, stopprice=45.0, limitprice=55.0)

    result = study(None, brackets).orders(cash=25_900, lot=100)
    assert listed(result, "order", "price") == [
        ("0005.HK", 200, "Limit", 48),
        ("0005.HK", -200, "Stop", 45),
        ("0005.HK", -200, "Limit", 55),
    ]
    assert result.table["note"].str.contains("after entry").tolist() == [False, True, True]


def test_a_resting_purchase_fits_the_cash_at_its_own_price():
    breaks_out = study(None, lambda s, a, b: s.buy(a, 1500, 62.5, exectype=bt.Order.Stop))
    assert listed(breaks_out.orders(cash=10_000)) == [("0005.HK", 150)]
    invested = study(holds_half, lambda s, a, b: s.buy(b, 4000, 12.5, exectype=bt.Order.Stop))
    assert listed(invested.orders(holdings={"0005.HK": 108}, cash=4_600)) == [("B", 368)]


def test_an_order_that_lapses_tonight_and_a_sale_in_stop_are_not_listed():
    class Tidy(bt.Strategy):
        def stop(self):
            self.close()

    def bids(strategy, a, b):
        strategy.buy(b, 10, 9.0, exectype=bt.Order.Limit, valid=bt.Order.DAY)
        strategy.buy(b, 20, 9.0, exectype=bt.Order.Limit, valid=dt.timedelta(days=1))

    assert listed(study(holds_half, bids, base=Tidy).orders()) == [("B", 20)]


def test_prices_and_shares_are_in_traded_units():
    class Protected(bt.Strategy):
        def next(self):
            if len(self) == len(DAYS):
                self.buy(size=10_000)
                self.sell(size=10_000, exectype=bt.Order.Stop, price=0.9 * self.data.close[0])

    prices = {"A": flat(50.0).assign(adj_close=lambda frame: frame["close"] * 0.8)}
    orders = gcb.Study.from_prices(prices, Protected).orders
    for result, shares in ((orders(), 8000), (orders(cash=100_000), 800)):
        assert result.table["shares"].tolist() == pytest.approx([shares, -shares])
        assert result.table["price"].tolist() == pytest.approx([50, 45])


@pytest.mark.parametrize("fill", ["close", "next-open", "next-close"])
def test_ride_moods_last_signal_is_an_order_whatever_the_fill(fill):
    prices = walk(120, 1)
    for fill_ in gcb.backtest(prices, filter="gc3").fills.iloc[2:4].itertuples():
        orders = gcb.Study.from_prices({"A": prices.loc[: fill_.date]}, fill=fill).orders
        result = orders({"filter": "gc3"})
        assert np.sign(result.table["shares"]).tolist() == [np.sign(fill_.shares)]
        assert result.is_complete


class AtTheOpen(bt.Strategy):
    def next_open(self):
        if not self.position:
            self.buy()


class OnATimer(bt.Strategy):
    def __init__(self):
        self.add_timer(when=bt.timer.SESSION_START, monthdays=[1])

    def notify_timer(self, timer, when):
        self.buy()


@pytest.mark.parametrize(("base", "words"), [(AtTheOpen, "at the open"), (OnATimer, "on a timer")])
def test_orders_that_are_decided_tomorrow_cannot_be_known(base, words):
    result = study(base=base, cheat_on_open=True).orders()
    assert not result.is_complete
    assert f"{words}, so tomorrow's orders can't be known yet" in result.warnings[0]


def test_a_strategy_that_sells_because_the_prices_end_is_warned_of():
    class Ending(bt.Strategy):
        def is_last(self):
            return len(self) == self.data.buflen()

    assert "buflen" in study(base=Ending).orders().warnings[0]


def test_old_lagging_and_doubtful_prices_are_warned_of(today):
    assert DAYS[-1].day_name() == "Thursday"
    today("2024-04-12")
    assert study().orders().warnings == []
    today("2024-04-15")
    spiked = walk(30, start=DAYS[0])
    spiked.iloc[-1, :4] *= 100
    prices = {"A": flat(50.0), "B": flat(10.0, DAYS[:-1]), "C": spiked}
    old, lagging, doubtful = study(prices=prices).orders().warnings
    assert "end on 2024-04-11, 4 days ago" in old
    assert "B (2024-04-10)" in lagging
    assert doubtful.startswith("C has a doubtful recent bar")


@pytest.mark.parametrize(
    ("made", "options", "message"),
    [
        ({}, {"holdings": {"B": 1}}, "need the account's cash too"),
        ({}, {"holdings": ["B"], "cash": 1}, "holdings must be a file's path"),
        ({}, {"holdings": {"Z": 5}, "cash": 0}, "nothing to invest"),
        ({}, {"cash": float("nan")}, "cash must be"),
        ({}, {"cash": 10, "lot": 0}, "lot must be"),
        ({"first": holds_half}, {"cash": 1e5, "lot": {"B": 10}}, "no lot is given for 0005.HK"),
        ({"prices": {"": flat(5.0)}}, {"holdings": {"Z": 5}, "cash": 9}, "a feed has no name"),
        ({"first": lambda strategy, a, b: strategy.env.runstop()}, {}, "runstop"),
    ],
)
def test_what_is_unclear_is_refused(made, options, message):
    with pytest.raises(gcb.GCError, match=message):
        study(**made).orders(**options)


def test_the_command_suits_a_nightly_job(cli, tmp_path):
    prices = walk(120, 1)
    bought = gcb.backtest(prices, filter="gc3").fills.iloc[2]
    prices.loc[: bought["date"]].to_csv(tmp_path / "A.csv")
    (tmp_path / "mine.csv").write_text("symbol,shares\nZ,5\n")
    line = "orders A.csv --filter gc3 --holdings mine.csv --cash 20000 --lot 100 --json --out out"
    done = cli(*line.split())
    printed = json.loads(done.out)
    assert done.status == 0
    assert [order["shares"] for order in printed["orders"]] == [
        20_000 / bought["price"] // 100 * 100
    ]
    assert pd.read_csv(tmp_path / "out/orders.csv")["shares"][0] == printed["orders"][0]["shares"]
    assert "The prices are old" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert cli(*line.split(), "--strict").status == 1
    assert cli("orders", "A.csv", "--holdings", "none.csv", "--cash", 5).status == 2


class Reversing(gcb.RuleStrategy):
    def rule(bar, p, memory):
        return 1 if bar.mood > 0 else -1


@pytest.mark.parametrize("fill", ["close", "next-open"])
@pytest.mark.parametrize("strategy", [gcb.RideMood, Reversing])
def test_the_compiled_engine_gives_the_orders_of_a_real_run(strategy, fill, monkeypatch):
    prices = {f"S{seed}": walk(45, seed) for seed in range(16)}
    options = {"fill": fill, "costs": 0.002, "trade_from": "2020-01-20"}
    orders = gcb.Study.from_prices(prices, strategy, **options).orders
    real = orders({"smooth": 1, "filter": "ls", "lam": 0.3})
    monkeypatch.setattr(listing, "is_worth_compiling", lambda frames: True)
    monkeypatch.setattr(listing, "run_to_last_bar", None)
    compiled = orders({"smooth": 1, "filter": "ls", "lam": 0.3})
    assert set(np.sign(real.table["shares"])) == {-1, 1}
    pd.testing.assert_frame_equal(compiled.table, real.table, rtol=1e-9)
    pd.testing.assert_frame_equal(compiled.positions, real.positions, rtol=1e-9)


@pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")  # as when lean steps aside
@pytest.mark.parametrize(
    ("strategy", "params"), [(RiskAndStop, {"days": 5, "reach": 4}), (TopMood, {"count": 1})]
)
def test_the_lean_engine_gives_the_orders_of_a_real_run(strategy, params, monkeypatch):
    trend = 1.02 ** np.arange(66)
    prices = {symbol: walk(66, seed).mul(trend, axis=0) for seed, symbol in enumerate("ABC", 3)}
    orders = gcb.Study.from_prices(prices, strategy, costs=0.002).orders
    real = orders(params, cash=1e5)
    monkeypatch.setattr(standing, "BIG_JOB", 0)
    assert len(real.table)
    pd.testing.assert_frame_equal(orders(params, cash=1e5).table, real.table)

import backtrader as bt
import numpy as np
import pytest
from support.market import Scripted, cerebro_with, closes, run_with, walk

import gc_backtrader as gcb
from gc_backtrader.account.costs import Costs

LINES = ["stamp_duty", "sfc_levy", "afrc_levy", "trading_fee", "settlement"]

# 2,000 shares at HK$61.70 are HK$123,400. Each line is that times the day's rate, then rounded.
NOTES = {
    "2010-09-30": [124, 4.94, 0, 6.67, 2.47],
    "2010-10-01": [124, 3.70, 0, 6.67, 2.47],
    "2014-10-31": [124, 3.70, 0, 6.67, 2.47],
    "2014-11-01": [124, 3.33, 0, 6.67, 2.47],
    "2021-07-31": [124, 3.33, 0, 6.67, 2.47],
    "2021-08-01": [161, 3.33, 0, 6.67, 2.47],
    "2021-12-31": [161, 3.33, 0, 6.67, 2.47],
    "2022-01-01": [161, 3.33, 0.19, 6.67, 2.47],
    "2022-12-31": [161, 3.33, 0.19, 6.67, 2.47],
    "2023-01-01": [161, 3.33, 0.19, 6.97, 2.47],
    "2023-11-16": [161, 3.33, 0.19, 6.97, 2.47],
    "2023-11-17": [124, 3.33, 0.19, 6.97, 2.47],
    "2025-06-29": [124, 3.33, 0.19, 6.97, 2.47],
    "2025-06-30": [124, 3.33, 0.19, 6.97, 5.18],
}


@pytest.mark.parametrize(("date", "lines"), NOTES.items())
def test_contract_notes(date, lines):
    note = gcb.HongKongCommission(brokerage="0.03%", slippage="5bp").charges(2000 * 61.7, date)
    assert note == dict(zip(LINES, lines, strict=True)) | {"brokerage": 37.02, "slippage": 61.7}


@pytest.mark.parametrize(
    ("value", "date", "line", "amount"),
    [
        (5_000, "2025-06-27", "settlement", 2),
        (9e6, "2025-06-27", "settlement", 100),
        (5_000, "2025-06-30", "settlement", 0.21),
        (9e6, "2025-06-30", "settlement", 378),
        (25_000.000000001, "2020-01-02", "stamp_duty", 25),
        (25_000.01, "2020-01-02", "stamp_duty", 26),
    ],
)
def test_limits_and_rounding(value, date, line, amount):
    assert gcb.HongKongCommission().charges(value, date)[line] == amount


@pytest.mark.parametrize(("coc", "buy_on"), [(True, "2023-11-16"), (False, "2023-11-17")])
def test_the_broker_charges_the_rates_of_the_fills_date(coc, buy_on):
    prices = closes([61.7] * 5, "2023-11-15").to_frame("close").assign(open=61.7)
    cerebro = cerebro_with(prices, coc=coc)
    cerebro.broker.set_cash(200_000)
    cerebro.broker.addcommissioninfo(gcb.HongKongCommission())
    run_with(cerebro, Scripted, orders={1: 2000, 2: -2000})
    paid = sum(NOTES[buy_on]) + sum(NOTES["2023-11-17"])
    assert cerebro.broker.getvalue() == pytest.approx(200_000 - paid, abs=1e-6)


@pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")
@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_whole_lots_are_as_many_as_the_sleeve_can_pay_for(fill):
    prices = {"0005.HK": walk(seed=1), "B": walk(seed=2)}
    result = gcb.backtest(prices, fill=fill, costs="hk", cash=500_000, lot={"5.HK": 400, "B": 500})
    for symbol, lot in (("0005.HK", 400), ("B", 500)):
        held = result.positions[symbol]
        assert (held % lot == 0).all()
        price = result.cycles.query("symbol == @symbol")["buy_price"].iloc[0]
        assert held[held > 0].iloc[0] == 250_000 / 1.0011 // (price * lot) * lot


def test_a_lot_beyond_the_sleeve_is_reported():
    with pytest.warns(gcb.OrderWarning) as caught:
        assert gcb.backtest(walk(), cash=1000, lot=400).cycles.empty
    assert "0 shares" in str(caught[0].message)
    assert "orders in all did not trade" in str(caught[1].message)


@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_sweeps_use_the_proportional_part_by_date(fill):
    frame = walk(1200, start="2021-01-01")
    options = {"fill": fill, "costs": "hk", "brokerage": "2bp", "slippage": "3bp"}
    exact = gcb.backtest(frame, cash=1e12, **options).total_return
    # With so much cash only the settlement fee's cap of HK$100 is left out: 0.002% a trade.
    row = gcb.sweep(frame, **options).iloc[0]
    assert 0 < np.log1p(exact) - np.log1p(row["total_return"]) < 2 * row["cycles"] * 0.0000201
    rates = Costs.of("hk").rates(closes([1, 1], "2023-11-16").to_frame())
    assert rates.tolist() == pytest.approx([0.001405, 0.001105], abs=1e-12)


@pytest.mark.parametrize(("fill", "rate"), [("close", 0.001405), ("next-close", 0.001105)])
def test_a_sweep_pays_the_rate_of_the_fills_date_not_the_signals(fill, rate):
    rising = closes(100 * 1.01 ** np.arange(12), "2023-11-07")
    assert f"{rising.index[7]:%Y-%m-%d}" == "2023-11-16"  # the first signal, a day before a cut
    paid, free = (1 + gcb.sweep(rising, fill, costs)["total_return"][0] for costs in ("hk", 0))
    assert free / paid - 1 == pytest.approx(rate, abs=1e-12)


def test_dates_before_the_schedule_are_reported():
    with pytest.warns(gcb.GCWarning, match="starts on 2006-12-01"):
        gcb.backtest(walk(start="2005-01-03"), costs="hk")


@pytest.mark.parametrize("spelling", [0.001, "0.001", "1e-3", "0.1%", "0.1 %", "10bp", "10 bps"])
def test_spellings_of_a_rate(spelling):
    assert Costs.of(spelling).flat == 0.001


@pytest.mark.parametrize("mode", [{}, {"exactbars": 1}], ids=str)
def test_a_zone_aware_frame_pays_the_rates_of_its_local_date(mode):
    prices = closes([61.7] * 9, "2023-11-09").to_frame("close").assign(open=61.7)
    cerebro = bt.Cerebro(stdstats=False, **mode)
    cerebro.adddata(bt.feeds.PandasData(dataname=prices.tz_localize("Asia/Hong_Kong")))
    cerebro.broker.set_cash(200_000)
    cerebro.broker.addcommissioninfo(gcb.HongKongCommission())
    run_with(cerebro, Scripted, orders={5: 2000})
    assert cerebro.broker.getvalue() == pytest.approx(200_000 - sum(NOTES["2023-11-17"]))

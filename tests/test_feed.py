import datetime as dt

import backtrader as bt
import pandas as pd
import pytest
from support.market import run_with, walk

import gc_backtrader as gcb


def bars_of(feed, **mode):
    class Collect(bt.Strategy):
        def start(self):
            self.rows = {}

        def next(self):
            lines = (
                self.data.open,
                self.data.high,
                self.data.low,
                self.data.close,
                self.data.volume,
            )
            self.rows[self.data.datetime.datetime(0)] = [line[0] for line in lines]

    cerebro = bt.Cerebro(stdstats=False, **mode)
    cerebro.adddata(feed)
    cerebro.addstrategy(Collect)
    return cerebro.run()[0].rows


def as_yfinance(frames):
    wide = pd.concat({k: f.rename(columns=str.title) for k, f in frames.items()}, axis=1)
    return wide.tz_localize("Asia/Hong_Kong")


@pytest.mark.parametrize("mode", [{}, {"preload": False}, {"exactbars": -1}], ids=str)
def test_it_gives_the_bars_of_pandas_data(mode):
    limits = {"fromdate": dt.datetime(2020, 1, 10), "todate": dt.datetime(2020, 2, 10)}
    expected = bars_of(bt.feeds.PandasData(dataname=walk(60), **limits), **mode)
    assert len(expected) == 22
    assert bars_of(gcb.PriceFeed(dataname=walk(60), **limits), **mode) == expected


@pytest.mark.parametrize(
    "reshape",
    [
        lambda frame: frame[::-1],
        lambda frame: frame.reset_index(),
        lambda frame: frame.set_axis(frame.index.as_unit("s")),
        lambda frame: frame.set_axis(frame.index.date),
        lambda frame: frame.to_period("D"),
        lambda frame: frame.astype("Float64"),
        lambda frame: frame.astype(object),
        lambda frame: as_yfinance({"0005.HK": frame}),
        lambda frame: as_yfinance({"0005.HK": frame}).swaplevel(axis=1),
    ],
)
def test_any_ordinary_frame_will_do(reshape):
    assert bars_of(gcb.PriceFeed(dataname=reshape(walk(20)))) == bars_of(
        gcb.PriceFeed(dataname=walk(20))
    )


def test_a_frame_of_several_symbols_needs_one_picked():
    wide = as_yfinance({"A": walk(20, 1), "B": walk(20, 2)})
    with pytest.raises(gcb.PriceError, match=r"2 symbols \(A, B\)"):
        gcb.PriceFeed(dataname=wide)
    feed = gcb.PriceFeed(dataname=wide, symbol="B")
    assert (feed._name, bars_of(feed)) == ("B", bars_of(gcb.PriceFeed(dataname=walk(20, 2))))


def test_intraday_bars_keep_their_times_through_a_run():
    frame = walk(200).set_axis(pd.date_range("2021-03-01 09:30", periods=200, freq="5min"))
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(feed := gcb.PriceFeed(dataname=frame))
    cerebro.broker.set_coc(True)
    cycles = run_with(cerebro).analyzers.cycles.cycles
    assert (feed._timeframe, feed._compression) == (bt.TimeFrame.Minutes, 5)
    assert cycles["buy_price"].tolist() == frame.loc[cycles["buy_date"], "close"].tolist()


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (walk(5).reset_index(drop=True), "has no dates"),
        (walk(5)["close"].reset_index(drop=True), "has no dates"),
        (walk(5)[["open", "high", "low"]], "clearly the close"),
        (walk(5).iloc[:0], "no rows"),
        ("prices.csv", "read_prices"),
        ([1, 2, 3], "pandas Series or DataFrame"),
    ],
)
def test_unusable_prices_are_refused(prices, message):
    with pytest.raises(gcb.PriceError, match=message):
        gcb.PriceFeed(dataname=prices)

"""Opens, highs and lows that are missing, or impossible for their bar."""

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import date, some
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.mood import is_price
from gc_backtrader.prices.findings import DOUBTFUL, MENDED, Findings

BAR = ("open", "high", "low")
_SLACK = 1.01  # auctions and rounding put sound prices a little outside the range
_FAR = 1.05  # sound histories stray this far, and nothing shows which price is wrong
_WILD, _ABSURD = 2.0, 8.0  # times every other price of the bar and its neighbours
_MOST_NAMED = 200

Bars = dict[str, Floats]


def with_sound_ranges(
    frame: pd.DataFrame, findings: Findings, check: bool, repair: bool
) -> pd.DataFrame:
    close = frame["close"].to_numpy()
    bars = {name: frame[name].to_numpy() for name in BAR}
    for name, prices in bars.items():
        if not (usable := is_price(prices)).all():
            bars[name] = np.where(usable, prices, np.nan)
    misfits = _outside(close, bars["low"], bars["high"], _SLACK) & ~(bars["low"] > bars["high"])
    if check and misfits.mean() > 0.1 and (misfits.sum() > 1 or len(close) == 1):
        findings.doubt(
            "left out the opens, highs and lows, which don't fit the closes (perhaps only "
            "the closes are adjusted)",
            size=0.1,
        )
        bars = dict.fromkeys(BAR, np.full(len(close), np.nan))
    missing = {name: np.isnan(prices) for name, prices in bars.items()}
    if check and not _is_plainly_sound(bars, close):
        with np.errstate(all="ignore"):
            bars = _checked(bars, close, frame.index, findings, repair)
    open_ = _filled(bars["open"], close)
    stand_ins = {"open": close, "high": np.maximum(open_, close), "low": np.minimum(open_, close)}
    for name in BAR:
        if not missing[name].all():
            findings.tally("filled", missing[name].sum(), f"missing {name}", "from the close")
            bars[name] = _filled(bars[name], stand_ins[name])
    return pd.DataFrame({**bars, "close": close, "volume": frame["volume"].to_numpy()}, frame.index)


def _filled(prices: Floats, stand_ins: Floats) -> Floats:
    blank = np.isnan(prices)
    return np.where(blank, stand_ins, prices) if blank.any() else prices


def _outside(prices: Floats, low: Floats, high: Floats, slack: float) -> np.ndarray:
    return (prices / slack > high) | (prices < low / slack)


def _is_plainly_sound(bars: Bars, close: Floats) -> bool:
    """A quick test that most series pass."""
    open_, high, low = (bars[name] for name in BAR)
    if (high < close).any() or (high < open_).any() or (low > close).any() or (low > open_).any():
        return False
    return not any(_outside(prices, close, close, _WILD).any() for prices in bars.values())


def _checked(
    bars: Bars, close: Floats, stamps: pd.DatetimeIndex, findings: Findings, repair: bool
) -> Bars:
    """The bars with NaN for each price that is certainly wrong."""

    def name_them(level: str, kind: str, name: str, rows: np.ndarray) -> None:
        findings.tally("did not list", max(int(rows.sum()) - _MOST_NAMED, 0), f"more bad {name}")
        for i in np.flatnonzero(rows)[:_MOST_NAMED]:
            prices = close if name == "close" else bars[name]
            what = f"{name} {prices[i]:.6g} with a range of {bars['low'][i]:.6g} to "
            what += f"{bars['high'][i]:.6g}"
            if name in ("high", "low") or np.isnan(bars["low"][i] + bars["high"][i]):
                what = f"{name} {prices[i]:.6g} with a close of {close[i]:.6g}"
            # These can affect only a fill, so they rank below a wrong close of the same size.
            size = min(abs(np.log(prices[i] / close[i])), 1) / 10
            findings.at(level, kind, stamps[i : i + 1], what, size)

    before, after = np.append(close[0], close[:-1]), np.append(close[1:], close[-1])
    least = np.minimum.reduce([before, close, after])
    most = np.maximum.reduce([before, close, after])
    wrong = _impossible(bars, close, least, most)
    sound = {name: np.where(wrong[name], np.nan, bars[name]) for name in BAR}
    for name in BAR:
        if repair:
            name_them(MENDED, "replaced a price that is impossible for its bar", name, wrong[name])
        else:
            name_them(DOUBTFUL, "a price that is impossible for its bar", name, wrong[name])
    for name, prices in (("open", sound["open"]), ("close", close)):
        rows = _outside(prices, sound["low"], sound["high"], _FAR)
        name_them(DOUBTFUL, "a price outside its bar's range", name, rows)
    is_loose = np.zeros(len(close), dtype=bool)
    # Some exchanges give the close before as the open, wherever the day then trades.
    traded_open = np.where(_outside(sound["open"], before, before, _SLACK), sound["open"], np.nan)
    for prices in (traded_open, close):
        is_far = _outside(prices, sound["low"], sound["high"], _FAR)
        is_loose |= _outside(prices, sound["low"], sound["high"], _SLACK) & ~is_far
    if is_loose.any():
        days = some(map(date, stamps[is_loose]), 3)
        findings.remark(f"kept prices up to 5% outside their bar's range: {days}")
    for name in BAR:
        rows = _outside(sound[name], least, most, _WILD)
        if name != "open":
            rows &= sound[name] != sound["open"]
        name_them(
            DOUBTFUL,
            "a price far from the closes around it, which may set off a stop or limit order",
            name,
            rows,
        )
    return sound if repair else bars


def _impossible(bars: Bars, close: Floats, least: Floats, most: Floats) -> dict[str, np.ndarray]:
    """Where a bar's prices contradict each other, the one that the nearby closes rule out."""
    open_, high, low = (bars[name] for name in BAR)
    wrong = {name: _outside(bars[name], least, most, _ABSURD) for name in BAR}
    is_inverted = (low / _FAR > high) & ~wrong["low"] & ~wrong["high"]
    wrong["high"] |= is_inverted & (high < close)
    wrong["low"] |= is_inverted & (low > close)
    high, low = np.where(wrong["high"], np.nan, high), np.where(wrong["low"], np.nan, low)
    wrong["open"] |= (
        _outside(open_, low, high, _FAR)
        & _outside(open_, least, most, _FAR)
        & ~_outside(close, low, high, _SLACK)
    )
    return wrong

"""The one cleaning step that all prices pass, from a file, from Yahoo or from memory."""

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import date, percent, span
from gc_backtrader.errors import PriceError
from gc_backtrader.model.mood import is_price
from gc_backtrader.prices.attrs import CLEANED
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import ReadOptions

COLUMNS = ["open", "high", "low", "close", "volume"]
_BAR = ["open", "high", "low"]
_LONG_GAP = np.timedelta64(20, "D")


class NoPricesError(PriceError):
    """Nothing is left of a series."""


def clean(
    raw: pd.DataFrame, symbol: str, options: ReadOptions, findings: Findings, again: bool = False
) -> pd.DataFrame:
    """``raw``, which has some of COLUMNS and adj_close, as a frame that is fit to trade on.

    A frame that is cleaned ``again`` keeps its stale bars, and its doubts are not repeated.
    """

    def drop(frame: pd.DataFrame, unwanted: np.ndarray, noun: str, why: str) -> pd.DataFrame:
        if not unwanted.any():
            return frame
        findings.tally("dropped", options.span.covers(frame.index[unwanted]).sum(), noun, why)
        return frame[~unwanted]

    frame = _adjusted(raw)
    frame = drop(frame, ~is_price(frame["close"].to_numpy()), "row", "with no usable close")
    if frame.empty:
        raise NoPricesError("has no usable close: none is a number above zero")
    frame = _in_order(frame, findings)
    frame = drop(frame, _duplicates(frame, options), "exact duplicate", "")
    if not (options.keep_stale or again):
        frame = drop(frame, _stale(frame), "stale bar", "with no trades (--keep-stale keeps them)")
    inside = options.span.covers(frame.index)
    if not inside.any():
        dates = span(frame.index[0], frame.index[-1])
        raise NoPricesError(f"has no prices {options.span}; its dates run from {dates}")
    frame = _repaired(frame if inside.all() else frame[inside], findings)
    if not again:
        _doubt(frame, f"{symbol} " if symbol else "", findings)
    frame.attrs = {CLEANED: True}
    return frame


def _adjusted(raw: pd.DataFrame) -> pd.DataFrame:
    blank = np.full(len(raw), np.nan)
    values = {name: raw[name].to_numpy() if name in raw else blank for name in COLUMNS}
    values["traded"] = close = values["close"]
    if "adj_close" in raw and is_price(adjusted := raw["adj_close"].to_numpy()).any():
        if is_price(close).any():
            with np.errstate(all="ignore"):
                for name in _BAR:  # in this order, a price equal to the close stays equal to it
                    scaled = values[name] / close * adjusted
                    values[name] = np.where(adjusted == close, values[name], scaled)
        values["close"] = adjusted
    return pd.DataFrame(values, index=raw.index, copy=False)


def _in_order(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    if frame.index.is_monotonic_increasing:
        return frame
    if not (frame.index.is_monotonic_decreasing or frame.index.unique().is_monotonic_increasing):
        findings.remark("sorted rows that were out of date order")
    return frame.sort_index(kind="stable")


def _duplicates(frame: pd.DataFrame, options: ReadOptions) -> np.ndarray:
    stamps = frame.index.to_numpy()
    repeats = np.concatenate([[False], stamps[1:] == stamps[:-1]])
    if repeats.any():
        rows, values = np.flatnonzero(repeats), frame[COLUMNS].to_numpy()
        same = np.isclose(values[rows], values[rows - 1], rtol=1e-12, atol=0, equal_nan=True)
        if not same.all():
            row, column = np.argwhere(~same)[0]
            first, second = values[rows[row] - 1 : rows[row] + 1, column]
            cure = "remove the wrong one"
            if options.in_memory and not frame.index.is_normalized:
                cure += ", or for ticks use PriceFeed(..., timeframe=bt.TimeFrame.Ticks)"
            raise PriceError(
                f"has two different bars for {date(frame.index[rows[row]])} "
                f"({COLUMNS[column]} {first:.10g} and {second:.10g}); {cure}"
            )
    return repeats


def _stale(frame: pd.DataFrame) -> np.ndarray:
    has_volume = frame["volume"] > 0
    # A dividend moves the adjusted close of a filler bar, and rounding can move the traded one.
    unchanged = (frame["close"].diff() == 0) | (frame["traded"].diff() == 0)
    stale = ~has_volume & (frame["high"] == frame["low"]) & unchanged
    return stale.to_numpy() & has_volume.any()


def _repaired(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    values = {name: frame[name].to_numpy() for name in COLUMNS}
    close = values["close"]
    usable = {name: is_price(values[name]) for name in _BAR}
    outside = (usable["high"] & (close > 1.01 * values["high"])) | (close < 0.99 * values["low"])
    if outside.mean() > 0.1:
        findings.remark("left out the opens, highs and lows, which don't fit the closes")
        usable = dict.fromkeys(_BAR, np.zeros(len(close), dtype=bool))
    open_ = np.where(usable["open"], values["open"], close)
    stand_ins = {"open": close, "high": np.maximum(open_, close), "low": np.minimum(open_, close)}
    for name in _BAR:
        if usable[name].any():
            findings.tally("filled", (~usable[name]).sum(), f"missing {name}", "from the close")
            values[name] = np.where(usable[name], values[name], stand_ins[name])
        else:
            values[name] = np.full(len(close), np.nan)
    return pd.DataFrame(values, index=frame.index)


def _doubt(frame: pd.DataFrame, owner: str, findings: Findings) -> None:
    close, stamps = frame["close"].to_numpy(), frame.index
    ratios = close[1:] / close[:-1]
    jumps = np.flatnonzero((ratios < 0.55) | (ratios > 1.8) | (np.abs(ratios * 1.5 - 1) < 0.015))
    findings.doubt(
        "the close jumps as at an unadjusted split",
        [f"{owner}{percent(ratios[i] - 1, 0)} on {date(stamps[i + 1])}" for i in jumps[:1000]],
    )
    steps = np.diff(stamps.to_numpy())
    if (steps > _LONG_GAP).any():
        gaps = np.flatnonzero(steps > max(_LONG_GAP, 4 * np.median(steps)))
        findings.doubt(
            "long gap in the dates", [owner + span(stamps[i], stamps[i + 1]) for i in gaps[:1000]]
        )

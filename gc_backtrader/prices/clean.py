"""The one cleaning step that all prices pass, from a file, from Yahoo or from memory."""

import json
import zlib

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import count, date, span
from gc_backtrader.errors import PriceError, option
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.mood import is_price
from gc_backtrader.prices.attrs import CHECKSUM, CLEANED, EXTRA, LAST_TRADED
from gc_backtrader.prices.faults import fillers
from gc_backtrader.prices.faults.adjustments import with_sound_adjustments
from gc_backtrader.prices.faults.negatives import doubt_negatives
from gc_backtrader.prices.faults.ranges import BAR, with_sound_ranges
from gc_backtrader.prices.faults.spikes import doubt_jumps, with_sound_fillers, without_idle_spikes
from gc_backtrader.prices.faults.units import with_one_unit
from gc_backtrader.prices.findings import DOUBTFUL, Findings
from gc_backtrader.prices.options import ReadOptions

COLUMNS = [*BAR, "close", "volume"]
_LONG_GAP = np.timedelta64(20, "D")


class NoPricesError(PriceError):
    """A series has no bars left after cleaning, or none in the dates asked for."""


class TwoBarsError(PriceError):
    """Two different bars have one date. A table's other columns may offer a better cure."""

    def __init__(self, problem: str, cure: str = "") -> None:
        super().__init__(f"{problem}; {cure}" if cure else problem)
        self.problem = problem


def clean(
    raw: pd.DataFrame,
    options: ReadOptions,
    findings: Findings,
    again: bool = False,
    extra: dict[str, Floats] | None = None,
    in_cents: bool = False,
) -> pd.DataFrame:
    """Bars that are fit to trade on. ``raw`` has any of COLUMNS, adj_close and the events.

    A frame that is cleaned ``again`` keeps its bars, and its doubts are not repeated. The
    ``extra`` columns have a value for each row of ``raw``, and are passed on unchanged. Where
    prices are ``in_cents``, a dividend in the wrong unit is suspected sooner.
    """

    def drop(frame: pd.DataFrame, unwanted: np.ndarray, noun: str, why: str) -> pd.DataFrame:
        if not unwanted.any():
            return frame
        findings.tally("dropped", options.span.covers(frame.index[unwanted]).sum(), noun, why)
        if unwanted.all():
            closes = frame["adj_close" if "adj_close" in frame else "close"]
            cause = ", and some are negative" if (closes < 0).any() else ""
            raise NoPricesError(f"has no usable close: none is a number above zero{cause}")
        return frame[~unwanted]

    raw = _with_usable_closes(raw)
    if extra:
        raw = raw.assign(row=np.arange(len(raw)))
    frame = drop(raw, ~_may_be_priced(raw), "row", "with no usable close")
    frame = _in_order(frame, findings)
    repeats = _duplicates(frame, options)
    if extra and repeats.any():
        _doubt_extra_of_duplicates(frame, repeats, extra, findings)
    frame = drop(frame, repeats, "exact duplicate", "")
    if not again:
        if options.repair:
            frame = with_one_unit(frame, findings)
        frame = with_sound_adjustments(frame, raw, findings, options.repair, in_cents)
    frame = _adjusted(frame)
    frame = drop(frame, ~is_price(frame["close"].to_numpy()), "row", "with no usable close")
    passes_zero = not again and doubt_negatives(raw, frame.index, options, findings)
    if options.repair and not again:
        frame = with_sound_fillers(without_idle_spikes(frame, findings), findings)
    if not (options.keep_stale or again):
        frame = _from_listing(frame, findings)
        hint = "" if options.in_memory else f" ({option('keep_stale', True)} keeps them)"
        frame = drop(frame, fillers.stale(frame), "stale bar", f"with no trades{hint}")
    inside = options.span.covers(frame.index)
    if not inside.any():
        dates = span(frame.index[0], frame.index[-1])
        raise NoPricesError(f"has no prices {options.span}; its dates run from {dates}")
    if not again:
        doubt_jumps(frame, findings, passes_zero)
        _doubt_gaps(frame.index[inside], findings)
    frame = frame if inside.all() else frame[inside]
    bars = with_sound_ranges(frame, findings, check=not again, repair=options.repair)
    attrs: dict[str, object] = {CLEANED: True, CHECKSUM: _checksum(bars)}
    adjusted, traded = (frame[name].to_numpy()[-1] for name in ("close", "traded"))
    if "adj_close" in raw and 0 < traded < np.inf:
        attrs[LAST_TRADED] = json.dumps([frame.index[-1].isoformat(), adjusted, traded])
    if extra:
        rows = frame["row"].to_numpy()
        kept = pd.DataFrame({name: values[rows] for name, values in extra.items()}, bars.index)
        bars, attrs[EXTRA] = pd.concat([bars, kept], axis=1), " ".join(extra)
    bars.attrs = attrs
    return bars


def _with_usable_closes(raw: pd.DataFrame) -> pd.DataFrame:
    """Drop the adjusted or the plain close if it is blank throughout, so the other is used."""
    if "adj_close" in raw and "close" in raw:
        for name in ("adj_close", "close"):
            if not is_price(raw[name].to_numpy()).any():
                return raw.drop(columns=name)
    return raw


def _may_be_priced(raw: pd.DataFrame) -> np.ndarray:
    if "adj_close" not in raw:
        return is_price(raw["close"].to_numpy())
    adjusted = raw["adj_close"].to_numpy()
    if "close" in raw and "dividends" in raw:
        # A dividend in the wrong unit can turn earlier adjusted closes negative, until mended.
        return is_price(adjusted) | (is_price(-adjusted) & is_price(raw["close"].to_numpy()))
    return is_price(adjusted)


def _adjusted(raw: pd.DataFrame) -> pd.DataFrame:
    blank = np.full(len(raw), np.nan)
    values = {name: raw[name].to_numpy() if name in raw else blank for name in COLUMNS}
    values["traded"] = close = values["close"]
    if "row" in raw:
        values["row"] = raw["row"].to_numpy()
    if "adj_close" in raw:
        values["close"] = adjusted = raw["adj_close"].to_numpy()
        if "close" in raw:
            with np.errstate(all="ignore"):
                for name in BAR:  # in this order, a price equal to the close stays equal to it
                    scaled = values[name] / close * adjusted
                    values[name] = np.where(adjusted == close, values[name], scaled)
    return pd.DataFrame(values, index=raw.index, copy=False)


def _in_order(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    if frame.index.is_monotonic_increasing:
        return frame
    if not (frame.index.is_monotonic_decreasing or frame.index.unique().is_monotonic_increasing):
        findings.remark("sorted rows that were out of date order")
    return frame.sort_index(kind="stable")


def _duplicates(frame: pd.DataFrame, options: ReadOptions) -> np.ndarray:
    """The rows whose date repeats the one before. If their prices differ, that is an error."""
    stamps = frame.index.to_numpy()
    repeats = np.concatenate([[False], stamps[1:] == stamps[:-1]])
    if repeats.any():
        rows = np.flatnonzero(repeats & options.span.covers(frame.index))
        values = _adjusted(frame)[COLUMNS].to_numpy()
        same = np.isclose(values[rows], values[rows - 1], rtol=1e-12, atol=0, equal_nan=True)
        if not same.all():
            row, column = np.argwhere(~same)[0]
            first, second = values[rows[row] - 1 : rows[row] + 1, column]
            clashes = frame.index[rows[~same.all(axis=1)]]
            raise TwoBarsError(
                f"has two different bars for {date(clashes[0])} ({COLUMNS[column]} {first:.10g} "
                f"and {second:.10g})",
                _cure_for(clashes, frame.index, options),
            )
    return repeats


def _doubt_extra_of_duplicates(
    frame: pd.DataFrame, repeats: np.ndarray, extra: dict[str, Floats], findings: Findings
) -> None:
    rows, later = frame["row"].to_numpy(), np.flatnonzero(repeats)
    for name, values in extra.items():
        differs = ~np.isclose(values[rows[later]], values[rows[later - 1]], atol=0, equal_nan=True)
        for i in later[differs][:1000]:
            kind = f"a repeated bar has two values of {name}, and the first was kept"
            findings.at(DOUBTFUL, kind, frame.index[i : i + 1], "", 0.01)


def _cure_for(clashes: pd.DatetimeIndex, stamps: pd.DatetimeIndex, options: ReadOptions) -> str:
    cure = "remove the wrong one"
    if options.in_memory:
        if not stamps.is_normalized:
            cure += ", or for ticks use PriceFeed(..., timeframe=bt.TimeFrame.Ticks)"
        return cure
    stamps = stamps[options.span.covers(stamps)]
    if 4 * len(clashes) > len(stamps) > 4:
        return (
            "many dates repeat, and no column clearly tells their rows apart, so add one with the "
            f"symbols or the times, or name it as in {options.naming({'symbol': 'NAME'})}"
        )
    days = stamps.normalize()
    before, after = days[days < clashes[0].normalize()], days[days > clashes[-1]]
    if len(after) >= max(len(before), 1):
        return f"{cure}, or read from {option('start', date(after[0]))}"
    return f"{cure}, or read up to {option('end', date(before[-1]))}" if len(before) else cure


def _from_listing(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    first = fillers.before_listing(frame)
    if not first:
        return frame
    close = frame["close"].to_numpy()
    size = abs(np.log(close[first]) - np.log(close[0]))
    dropped = findings.dates.covers(frame.index[:first]).sum()
    if dropped and size > 0.1:
        kind = f"dropped {count(dropped, 'filler bar')} from before the first trade"
        findings.mended(
            kind, f"a close of {close[0]:.6g} up to {date(frame.index[first - 1])}", size
        )
    else:
        findings.tally("dropped", dropped, "stale bar", "before the first trade")
    return frame.iloc[first:]


def _doubt_gaps(stamps: pd.DatetimeIndex, findings: Findings) -> None:
    steps = np.diff(stamps.to_numpy())
    if (steps > _LONG_GAP).any():
        for i in np.flatnonzero(steps > max(_LONG_GAP, 4 * np.median(steps)))[:1000]:
            decades = steps[i] / np.timedelta64(3650, "D")  # ranks a year's gap with a 10% error
            findings.at(DOUBTFUL, "long gap in the dates", stamps[i : i + 2], "", decades)


def is_untouched(prices: object) -> bool:
    """Whether it is a frame just as cleaning left it, which a second cleaning would not change."""
    if not isinstance(prices, pd.DataFrame) or CHECKSUM not in prices.attrs:
        return False
    names = [*COLUMNS, *prices.attrs.get(EXTRA, "").split()]
    is_same_form = list(prices.columns) == names and prices.index.dtype == "datetime64[us]"
    is_same_form = is_same_form and prices.index.name == "date" and (prices.dtypes == "f8").all()
    return is_same_form and _checksum(prices) == prices.attrs[CHECKSUM]


def _checksum(frame: pd.DataFrame) -> int:
    bars = frame.to_numpy()[:, : len(COLUMNS)]
    return zlib.crc32(bars.T.tobytes(), zlib.crc32(frame.index.to_numpy().tobytes()))

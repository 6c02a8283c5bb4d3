"""A column of dates, read with the evidence of the whole file."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gc_backtrader.errors import PriceError, option
from gc_backtrader.prices.files.spellings import ORDERS, STAMP, day_readings, microseconds
from gc_backtrader.prices.files.stamps import UTC, Stamps, as_index, typed_stamps, zoned_stamps
from gc_backtrader.prices.files.table import SourceTable, count_true, is_text
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import UnclearError

_CONVERT = "convert them with pandas.to_datetime"


def read_dates(
    table: SourceTable, column: int, time: int | None, date_format: str | None
) -> Stamps:
    cells = table.columns[column]
    if pa.types.is_timestamp(cells.type):
        stamps = typed_stamps(cells)
    elif date_format:
        stamps = _formatted(_as_text(cells), date_format)
    else:
        stamps = _six_digits(cells) or _counted(cells) or _written(_as_text(cells))
    if time is None:
        return stamps
    times = _times(_as_text(table.columns[time]))
    return replace(stamps, values=as_index(stamps.values.normalize() + times))


def doubt_years(table: SourceTable, column: int, stamps: Stamps, findings: Findings) -> None:
    """Under a Chinese name, 98/01/05 may be Taiwan's 2009, whose weekdays are those of 1998."""
    if "日期" in table.names[column] and is_text(table.columns[column]):
        text = table.columns[column][0].as_py()
        days = day_readings(text)
        if "roc" in days and days["roc"] != stamps.values[0].date() == days.get("ymd"):
            findings.doubt(
                f"took {text!r} for {days['ymd']}; if the years are Taiwan's, give "
                + option("date_format", "roc")
            )


def _as_text(cells: pa.Array) -> pa.Array:
    if is_text(cells):
        return cells
    values = cells.to_numpy(zero_copy_only=False)
    return pa.array([f"{value:.0f}" if np.isfinite(value) else "" for value in values], pa.string())


def _formatted(cells: pa.Array, date_format: str) -> Stamps:
    if date_format in ORDERS:
        return _six_digits(cells, date_format) or _written(cells, date_format)
    if "%" not in date_format:
        raise PriceError(
            f"{option('date_format')} takes {', '.join(ORDERS)} or codes such as %d/%m/%Y"
        )
    zones = pa.nulls(len(cells), pa.string())
    if date_format.endswith("%z"):  # the local time is what counts
        parts = pc.extract_regex(cells, r"(?s)^(?P<local>.*?)(?P<zone>Z|[-+]\d\d:?\d\d|)$")
        cells, zones = parts.field("local"), parts.field("zone")
    texts = cells.to_pandas()
    try:
        pattern = date_format.removesuffix("%z")
        values = pd.DatetimeIndex(pd.to_datetime(texts, format=pattern, errors="coerce"))
    except (ValueError, re.error) as error:
        raise PriceError(f"{option('date_format', date_format)} can't be used: {error}") from error
    if "%y" in date_format:  # strptime puts 1957 in 2057
        future = values.year > dt.date.today().year + 1
        values = values.where(~future, values - pd.DateOffset(years=100))
    return zoned_stamps(values.tz_localize(None), zones)


def _six_digits(cells: pa.Array, order: str | None = None) -> Stamps | None:
    """Dates such as 230301, which lose their leading zeros in a spreadsheet."""
    parts = cells[:200], cells[max(len(cells) - 200, 0) :]
    ends = [text for part in parts for text in _as_text(part).to_pylist()]
    short = [text for text in ends if re.fullmatch(r"[0-9]{3,6}", text)]
    if 2 * len(short) <= len(ends) or (order is None and max(map(len, short)) < 6):
        return None
    if order is None and all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])", text) for text in short):
        raise UnclearError(
            f"the dates are ambiguous: {short[0]!r} may be a month or a day",
            for_file=f"give {option('date_format', '%Y%m')} or {option('date_format', 'ymd')}",
            for_frame=_CONVERT,
        )
    texts = _as_text(cells)
    padded = pc.if_else(pc.utf8_is_digit(texts), pc.utf8_lpad(texts, 6, "0"), texts)
    return _written(padded, order)


def _counted(cells: pa.Array) -> Stamps | None:
    """Excel serials, epochs or yyyymmddhhmmss, if that is what most cells are."""
    if is_text(cells):
        pattern = r"^-?\d+([.,]\d+)?(e-\d+)?$"
        if 2 * count_true(pc.match_substring_regex(cells[:200], pattern)) <= len(cells[:200]):
            return None
        numeric = pc.if_else(pc.match_substring_regex(cells, pattern), cells, None)
        cells = pc.cast(pc.replace_substring(numeric, ",", "."), pa.float64())
    values = cells.to_numpy(zero_copy_only=False)
    known = values[np.isfinite(values)]
    if not known.size:
        return None
    size = float(np.median(np.abs(known)))
    if 3_000 <= size <= 80_000:
        seconds = np.where((values >= 61) & (values <= 80_000), (values - 25_569) * 86_400, np.nan)
        return Stamps(_from_seconds(seconds.round()))
    if size < 1e8:
        return None
    for digits, pattern in ((12, "%Y%m%d%H%M"), (14, "%Y%m%d%H%M%S")):
        if 1.9 <= size / 10 ** (digits - 1) <= 2.1:
            compact = _formatted(_as_text(cells), pattern)
            if compact.values.notna().mean() > 0.9:
                return compact
    per_second = next((unit for unit in (1, 1e3, 1e6) if size < 1e10 * unit), 1e9)
    return Stamps(_from_seconds(values / per_second), UTC)


def _from_seconds(seconds: np.ndarray) -> pd.DatetimeIndex:
    known = np.abs(seconds) < 9e9
    counts = np.round(np.where(known, seconds, 0) * 1e3).astype(np.int64).astype("datetime64[ms]")
    return as_index(np.where(known, counts, np.datetime64("NaT", "ms")))


def _written(cells: pa.Array, order: str | None = None) -> Stamps:
    try:
        return Stamps(as_index(pc.cast(cells, pa.timestamp("us")).to_numpy(zero_copy_only=False)))
    except pa.ArrowInvalid:
        pass
    try:  # ISO with an offset: too common to leave to the slow pattern
        pc.cast(cells, pa.timestamp("us", "UTC"))
        local = pc.cast(pc.utf8_slice_codeunits(cells, 0, -6), pa.timestamp("us"))
        zones = pc.utf8_slice_codeunits(cells, -6)
        if pc.all(pc.match_substring_regex(pc.unique(zones), r"^[-+]\d\d:\d\d$")).as_py():
            return zoned_stamps(local.to_numpy(zero_copy_only=False), zones)
    except pa.ArrowInvalid:
        pass
    parts = pc.extract_regex(pc.replace_substring(cells, "\n", " "), STAMP)
    days = parts.field("day").dictionary_encode()
    texts = days.dictionary.to_pylist()
    readings = [day_readings(text) for text in texts]
    order = order or _order(texts, readings)
    values = np.array([reading.get(order) for reading in readings], dtype="datetime64[D]")
    stamps = values[days.indices.to_numpy()] + _times(parts.field("time"))
    return zoned_stamps(stamps, parts.field("zone"))


def _times(cells: pa.Array) -> np.ndarray:
    encoded = cells.dictionary_encode()
    counts = [microseconds(text) for text in encoded.dictionary.to_pylist()]
    return np.array(counts, dtype="timedelta64[us]")[encoded.indices.to_numpy()]


def _order(texts: list[str], readings: list[dict[str, dt.date]]) -> str:
    """The order of day, month and year that reads the most dates, and best fits trading days."""
    by_order = {order: tuple(r[order] for r in readings if order in r) for order in ORDERS}
    most = max(map(len, by_order.values()))
    rivals = {days: order for order, days in reversed(by_order.items()) if len(days) == most}
    # Two digits count Taiwan's years only where the usual count puts bars on weekends.
    if by_order["ymd"] in rivals and rivals.get(roc := by_order["roc"]) == "roc":
        is_roc = _avoids_weekends(roc, 10) and not _avoids_weekends(by_order["ymd"], 10)
        del rivals[by_order["ymd"] if is_roc else roc]
    for test in (_avoids_weekends, _is_sorted, _is_not_yearly):
        if len(rivals) > 1:
            rivals = {days: order for days, order in rivals.items() if test(days)} or rivals
    orders = sorted(rivals.values())
    if len(orders) > 1:
        text, reading = next(
            (text, reading)
            for text, reading in zip(texts, readings, strict=True)
            if reading.get(orders[0]) != reading.get(orders[1])
        )
        days = " or ".join(str(reading.get(order)) for order in orders)
        raise UnclearError(
            f"the dates are ambiguous: {text!r} may be {days}",
            for_file="give " + " or ".join(option("date_format", order) for order in orders),
            for_frame=_CONVERT,
        )
    return orders[0]


def _avoids_weekends(days: tuple[dt.date, ...], least: int = 30) -> bool:
    return len(days) >= least and all(day.weekday() < 5 for day in days)


def _is_sorted(days: tuple[dt.date, ...]) -> bool:
    return list(days) in (sorted(days), sorted(days, reverse=True))


def _is_not_yearly(days: tuple[dt.date, ...]) -> bool:
    return len(days) > 2 and (max(days) - min(days)).days < 300 * (len(days) - 1)

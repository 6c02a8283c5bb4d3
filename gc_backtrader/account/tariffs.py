"""Hong Kong's charges on a share trade, by date."""

import datetime as dt
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal
from typing import NamedTuple, TypeAlias

from gc_backtrader.errors import warn
from gc_backtrader.model.settings import check_choice
from gc_backtrader.prices.attrs import CURRENCY, INSTRUMENT_TYPE
from gc_backtrader.prices.symbols import same_symbol

SCHEDULE_START = dt.date(2006, 12, 1)


class _Tariff(NamedTuple):
    since: dt.date
    rate: str
    fixed: str = "0"
    least: str = "0"
    most: str = "Infinity"


# Each side's charges, from the Inland Revenue Department and HKEX.
_SCHEDULE = {
    "stamp_duty": (
        _Tariff(dt.date.min, "0.001"),
        _Tariff(dt.date(2021, 8, 1), "0.0013"),
        _Tariff(dt.date(2023, 11, 17), "0.001"),
    ),
    "sfc_levy": (
        _Tariff(dt.date.min, "0.00004"),
        _Tariff(dt.date(2010, 10, 1), "0.00003"),
        _Tariff(dt.date(2014, 11, 1), "0.000027"),
    ),
    "afrc_levy": (_Tariff(dt.date.min, "0"), _Tariff(dt.date(2022, 1, 1), "0.0000015")),
    "trading_fee": (
        _Tariff(dt.date.min, "0.00005", fixed="0.50"),
        _Tariff(dt.date(2023, 1, 1), "0.0000565"),
    ),
    "settlement": (
        _Tariff(dt.date.min, "0.00002", least="2", most="100"),
        _Tariff(dt.date(2025, 6, 30), "0.000042"),
    ),
}
# From these dates on, no stamp duty is due.
_EXEMPT = {"stock": dt.date.max, "etf": dt.date(2015, 2, 13), "reit": dt.date(2024, 12, 21)}
INSTRUMENTS = tuple(_EXEMPT)
CHANGES = sorted(
    {tariff.since for tariffs in _SCHEDULE.values() for tariff in tariffs[1:]}
    | {_EXEMPT["etf"], _EXEMPT["reit"]}
)

# One kind for all symbols, or kinds by symbol. None leaves it to what Yahoo said.
Instruments: TypeAlias = str | Mapping[str, str] | None


def check_instruments(stated: Instruments) -> Instruments:
    def checked(kind: object) -> str:
        return check_choice("instrument", str(kind).lower(), INSTRUMENTS)

    if isinstance(stated, Mapping):
        return {str(symbol): checked(kind) for symbol, kind in stated.items()}
    return None if stated is None else checked(stated)


def instrument_of(stated: Instruments, symbol: str, facts: Mapping[str, object]) -> str:
    """``facts`` are the ``attrs`` of the symbol's prices. Yahoo marks ETFs, but not REITs."""
    if isinstance(stated, Mapping):
        stated = next((kind for name, kind in stated.items() if same_symbol(name, symbol)), None)
    return stated or ("etf" if facts.get(INSTRUMENT_TYPE) == "ETF" else "stock")


def warn_if_foreign(symbol: str, facts: Mapping[str, object]) -> None:
    currency, symbol = facts.get(CURRENCY), symbol or "the feed"
    if currency not in (None, "HKD"):
        warn(f"{symbol}: its prices are in {currency}, but Hong Kong's charges are for HK$")


def _in_force(day: dt.date, instrument: str) -> dict[str, _Tariff]:
    in_force = {
        name: next(tariff for tariff in reversed(tariffs) if tariff.since <= day)
        for name, tariffs in _SCHEDULE.items()
    }
    if day >= _EXEMPT[instrument]:
        in_force["stamp_duty"] = _Tariff(day, "0")
    return in_force


def proportional_rate(day: dt.date, instrument: str) -> float:
    """The sum of the rates, without fixed fees, limits or rounding."""
    return float(sum(Decimal(tariff.rate) for tariff in _in_force(day, instrument).values()))


def warn_if_early(day: dt.date) -> None:
    if day < SCHEDULE_START:
        warn(f"Hong Kong's schedule starts on {SCHEDULE_START}; earlier trades pay its first rates")


def contract_note(
    value: float, day: dt.date, instrument: str, brokerage: float, slippage: float
) -> dict[str, float]:
    # Rounded, or 400 at 62.5000000001 would owe another dollar of stamp duty.
    amount = Decimal(f"{abs(value):.4f}")
    tariffs = _in_force(day, instrument)
    tariffs["brokerage"] = _Tariff(day, repr(brokerage))
    tariffs["slippage"] = _Tariff(day, repr(slippage))
    lines = {}
    for name, tariff in tariffs.items():
        due = amount * Decimal(tariff.rate)
        due = min(max(due, Decimal(tariff.least)), Decimal(tariff.most)) + Decimal(tariff.fixed)
        if name == "stamp_duty":
            due = due.to_integral_value(ROUND_CEILING)
        lines[name] = float((due * 100).to_integral_value(ROUND_HALF_UP) / 100) if value else 0.0
    return lines

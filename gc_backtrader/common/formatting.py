"""How numbers, dates and users' text are written for people."""

import datetime as dt
import math
import unicodedata
from collections.abc import Iterable, Mapping

MISSING = "n/a"


def percent(fraction: float, digits: int = 2) -> str:
    if not math.isfinite(fraction):
        return MISSING
    return f"{fraction * 100:z,.{digits}f}%" if abs(fraction) < 1e7 else f"{fraction * 100:.2e}%"


def rate(fraction: float) -> str:
    """A cost, with as many digits as it has."""
    return f"{fraction * 100:.4g}%"


def number(value: float, digits: int = 2) -> str:
    if not math.isfinite(value):
        return MISSING
    return f"{value:z.{digits}f}" if abs(value) < 1e9 else f"{value:.2e}"


def money(amount: float) -> str:
    if not math.isfinite(amount):
        return MISSING
    return f"{amount:z,.2f}" if abs(amount) < 1e15 else f"{amount:.2e}"


def quantity(shares: float) -> str:
    """A number of shares, or of coins: whole where it is, and otherwise to about five digits."""
    if not math.isfinite(shares):
        return MISSING
    if abs(shares) >= 1e4 or shares == round(shares):
        return f"{shares:z,.0f}" if abs(shares) < 1e15 else f"{shares:.2e}"
    return f"{shares:,.5g}"


def price(value: float) -> str:
    return number(value) if abs(value) >= 1 and round(value, 2) == round(value, 6) else _fine(value)


def _fine(value: float) -> str:
    return number(value) if abs(value) >= 10 else f"{value:#.5g}"


def date(moment: dt.datetime) -> str:
    """The day, and the time too for an intraday bar."""
    if (moment.hour, moment.minute) in ((0, 0), (23, 59)) and moment.second in (0, 59):
        return f"{moment:%Y-%m-%d}"
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def span(first: dt.datetime, last: dt.datetime) -> str:
    return f"{date(first)} to {date(last)}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few of a list, and how many more there are."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def assignments(settings: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={label(value)}" for name, value in settings.items())


def printable(text: object) -> str:
    """Users' text with control characters spelt out, so that it can't drive a terminal."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs") else char
        for char in str(text)
    )


def p_value(probability: float) -> str:
    return number(probability, 4 if 0 < probability < 0.001 else 3)


def label(value: object) -> str:
    """A param's value as text: a class or a function by its name, with no address in memory."""
    if isinstance(value, float):  # 3 * 0.1 is 0.3
        return str(float(f"{value:.14g}"))
    if isinstance(value, dict):
        return "{" + ", ".join(f"{label(key)}: {label(item)}" for key, item in value.items()) + "}"
    if type(value) in (list, tuple):
        items = ", ".join(map(label, value))  # type: ignore[call-overload]
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    if callable(value) and isinstance(name := getattr(value, "__name__", None), str):
        return name
    text = str(value)
    is_unreadable = not isinstance(value, str) and (" at 0x" in text or "\n" in text)
    return type(value).__name__ if is_unreadable else text

"""Symbols in their usual spellings."""

import re
import unicodedata
from collections.abc import Iterable

from gc_backtrader.errors import PriceError

HANG_SENG = "^HSI"


def yahoo_symbol(text: str) -> str:
    """Yahoo's spelling: HK0005, 5.HK and 00005.HK are 0005.HK, and HSI is ^HSI."""
    symbol = text.strip().upper()
    if code := re.fullmatch(r"(?:HK|HKG|HKEX|SEHK)[.:]?(\d{1,5})|(\d{1,5})[. :]HK", symbol):
        return f"{int(code[1] or code[2]):04d}.HK"
    return HANG_SENG if symbol == "HSI" else symbol


def same_symbol(one: str, other: str) -> bool:
    return yahoo_symbol(one) == yahoo_symbol(other)


def match_symbol(text: str, known: Iterable[str]) -> str | None:
    """The known symbol that a person or a broker means by ``text``, if any.

    A bare number is a code on any exchange: 5 is 0005.HK. Bare letters are not, since VOD in
    New York is another security than VOD.L.
    """
    symbols, plain = list(known), _plain(text)
    if text in symbols:
        return text
    found = [symbol for symbol in symbols if _plain(symbol) == plain]
    found = found or [symbol for symbol in symbols if _is_same_code(plain, _plain(symbol))]
    if len(found) > 1:
        raise PriceError(f"{text!r} may be {' or '.join(found)}; write the one that you mean")
    return found[0] if found else None


def _plain(text: str) -> str:
    """One spelling for NASDAQ:AAPL and AAPL US Equity, and one for BRK.B, BRK/B and BRK-B."""
    symbol = unicodedata.normalize("NFKC", text).strip(" '=\"*$").upper().removesuffix(" EQUITY")
    symbol = re.sub(r"^(?:US\.|(?:NYSE|NASDAQ|AMEX|NYSEARCA|ARCA|BATS): ?)|[. :]US$", "", symbol)
    return re.sub(r"(?<=[A-Z])[./ ](?=[ABC]$)", "-", yahoo_symbol(symbol))


def _is_same_code(one: str, other: str) -> bool:
    """Whether one is the other without its exchange, leading zeros aside."""
    for bare, full in ((one, other), (other, one)):
        code = re.fullmatch(r"([0-9]{1,8})(\.[A-Z]+)?", full)
        if code and re.fullmatch(r"[0-9]{1,8}", bare) and int(bare) == int(code[1]):
            # Shenzhen's 000001 is not Hong Kong's 00001.
            return (len(bare) > 5) == (len(code[1]) > 5)
    return False


def is_quoted_in_cents(symbol: str, currency: str | None = None) -> bool:
    """London, Johannesburg and Tel Aviv quote in hundredths of their currencies."""
    if currency:
        return currency in ("GBp", "GBX", "ZAc", "ILA")
    return re.search(r"[A-Z0-9][._-](L|JO|TA)(?![A-Za-z0-9])", symbol) is not None

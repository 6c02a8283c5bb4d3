"""Symbols in their usual spellings."""

import re

HANG_SENG = "^HSI"


def yahoo_symbol(text: str) -> str:
    """Yahoo's spelling: HK0005, 5.HK and 00005.HK are 0005.HK, and HSI is ^HSI."""
    symbol = text.strip().upper()
    if code := re.fullmatch(r"(?:HK|HKG|HKEX|SEHK)[.:]?(\d{1,5})|(\d{1,5})[. :]HK", symbol):
        return f"{int(code[1] or code[2]):04d}.HK"
    return HANG_SENG if symbol == "HSI" else symbol


def same_symbol(one: str, other: str) -> bool:
    return yahoo_symbol(one) == yahoo_symbol(other)

"""Dividends that are declared in another currency than the one that the shares trade in."""

from collections.abc import Mapping

import pandas as pd

from gc_backtrader.prices.findings import DOUBTFUL, Findings

_SYNONYMS = {"GBp": "GBX", "ZAc": "ZAC", "RMB": "CNY", "CNH": "CNY"}  # GBp is pence, GBP pounds


def doubt_currencies(
    tags: Mapping[pd.Timestamp, str], price_currency: str | None, findings: Findings
) -> None:
    """``tags`` are the dividends' currencies by ex-day. We have no rates to convert them with."""
    for day, tag in tags.items():
        if price_currency is None:
            currencies = f"{tag}, which may not be the prices' currency"
        elif _code(tag) != _code(price_currency):
            currencies = f"{tag} but the prices are in {price_currency}"
        else:
            continue
        kind = f"a dividend is in {currencies}; it is not converted, so the return may be wrong"
        findings.at(DOUBTFUL, kind, pd.DatetimeIndex([day]), "", 0.02)


def _code(currency: str) -> str:
    return _SYNONYMS.get(currency, currency.upper())

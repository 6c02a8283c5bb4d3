"""The terms of trading that a command line asks for."""

import csv
import io
import os

import pandas as pd

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import DEFAULT_CASH, Execution
from gc_backtrader.account.interest import YearlyRates
from gc_backtrader.cli.flags import by_symbol
from gc_backtrader.cli.given import Flags
from gc_backtrader.common.files import user_path
from gc_backtrader.errors import SettingsError


def execution_of(flags: Flags) -> Execution:
    instrument = by_symbol("instrument", flags.instrument)
    costs = Costs.of(flags.costs, flags.brokerage, flags.slippage, instrument)
    cash = DEFAULT_CASH if flags.cash is None else flags.cash
    execution = Execution(flags.fill, costs, cash, by_symbol("lot", flags.lot))
    return execution.with_options(flags.trade_from, _cash_rates(flags.cash_rate), flags.borrow_rate)


def _cash_rates(text: str | None) -> YearlyRates:
    """A rate, or those of a CSV file. The price reader would drop a rate of 0."""
    if text is None or not os.path.isfile(user_path(text)):
        return text
    try:
        content = user_path(text).read_text(encoding="utf-8-sig")
        rows = [row for row in csv.reader(io.StringIO(content)) if any(row)]
    except (OSError, UnicodeError, csv.Error) as error:
        raise SettingsError(f"{text}: the rates can't be read: {error}") from error
    if rows and not rows[0][0][:1].isdigit():
        del rows[0]  # a header
    if any(len(row) != 2 for row in rows):
        raise SettingsError(f"{text}: each line must have a date and a rate, as in 2024-01-02,5.3%")
    return pd.Series([rate.strip() or None for _, rate in rows], [day.strip() for day, _ in rows])

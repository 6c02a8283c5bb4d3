"""A backtest's findings: how it did, and what to know before trusting its figures."""

from collections.abc import Mapping

import pandas as pd

from gc_backtrader.account.collapsed_moods import fills_on_collapsed_moods
from gc_backtrader.account.curves import ruin_date
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.formatting import count, date, money, percent, quantity, some
from gc_backtrader.errors import option
from gc_backtrader.model.settings import STEADY_FLOOR
from gc_backtrader.report.documents.document import share

Runs = Mapping[str, BacktestResult]
_LUCK = "One backtest can be luck: validate tests it against costs, new data and chance."


def findings_of(runs: Runs) -> list[str]:
    """The first one is the answer."""
    cautions = [
        f"With {name}: {caution}" if len(runs) > 1 else caution
        for name, run in runs.items()
        for caution in cautions_of(run)
    ]
    traded = {name: run for name, run in runs.items() if not run.cycles.empty}
    idle = " or ".join(name for name in runs if name not in traded)
    findings = [_headline(runs), *cautions]
    if traded and not _is_ruin(runs):
        findings += [f"With {idle} it made no trades."] if idle else []
        findings += [_invested(traded), _symbols(traded), _LUCK]
    return [finding for finding in findings if finding]


def _is_ruin(runs: Runs) -> bool:
    return all(run.metrics["is_ruined"].iloc[-1] for run in runs.values())


def _headline(runs: Runs) -> str:
    first = next(iter(runs.values()))
    rivals = f"{percent(first.buy_and_hold)} for buying and holding"
    if pd.notna(index := first.metrics["index_return"].iloc[-1]):
        rivals += f" and {percent(index)} for {first.index_name}"
    if all(run.cycles.empty for run in runs.values()):
        return f"{first.strategy} made no trades: it returned {_returns(runs)}, against {rivals}."
    if _is_ruin(runs):
        return f"{first.strategy} lost all its money on the way to a return of {_returns(runs)}."
    return f"{first.strategy} returned {_returns(runs)}, against {rivals}."


def _returns(runs: Runs) -> str:
    return _by_run({name: percent(run.total_return) for name, run in runs.items()}, "the {} filter")


def _by_run(figures: Mapping[str, str], first_name: str = "{}") -> str:
    """As in "5% with gc2 and 7% with gc3", or just "5%" for a single run."""
    if len(figures) == 1:
        return next(iter(figures.values()))
    return " and ".join(
        f"{figure} with {name if number else first_name.format(name)}"
        for number, (name, figure) in enumerate(figures.items())
    )


def _invested(runs: Runs) -> str:
    """A small position's return can't be compared with holding at full size."""
    if all(run.sizing == "all-in" for run in runs.values()):
        return ""
    shares = {name: _share(run.metrics["invested"].iloc[-1]) for name, run in runs.items()}
    shares[next(iter(shares))] += " of the account invested"
    return f"On average it had {_by_run(shares)}."


def _share(fraction: float) -> str:
    return share(fraction) if fraction >= 0.01 else "under 1%"


def _symbols(runs: Runs) -> str:
    first = next(iter(runs.values()))
    if len(first.prices) < 2:
        return ""
    if any(run.sizing == "pooled" for run in runs.values()):
        return _contributors(first) if len(runs) == 1 else ""
    ahead = {
        name: str((run.metrics["total_return"] > run.metrics["buy_and_hold"]).iloc[:-1].sum())
        for name, run in runs.items()
    }
    ahead[next(iter(ahead))] += f" of {count(len(first.prices), 'symbol')}"
    return f"It beat buying and holding on {_by_run(ahead)}."


def _contributors(run: BacktestResult) -> str:
    traded = run.contributions[run.contributions["cycles"] > 0]
    profits = traded["profit"].dropna().sort_values()
    if len(profits) < 2:
        return f"It traded only {some(traded.index)}."
    return (
        f"It made money on {(profits > 0).sum():,} of the {len(profits):,} symbols that it traded. "
        f"The best was {profits.index[-1]} ({money(profits.iloc[-1])}) and the worst "
        f"{profits.index[0]} ({money(profits.iloc[0])})."
    )


def cautions_of(result: BacktestResult) -> list[str]:
    found = (_ruin(result), _stop(result), _refusals(result), _remainder(result), _collapse(result))
    return [sentence for sentence in found if sentence]


def _ruin(result: BacktestResult) -> str:
    if (day := ruin_date(result.curves["strategy"])) is not None:
        return (
            f"The account was ruined on {date(day)}: its value reached zero, where a real broker "
            "would have closed it. The figures include what Backtrader let it do afterwards."
        )
    symbols = result.metrics["is_ruined"].iloc[:-1]
    if result.sizing == "pooled" or not symbols.any():
        return ""
    return (
        f"It lost all of the cash that was set aside for {some(symbols.index[symbols], 5)}, and "
        "any further loss came out of the other symbols' cash."
    )


def _stop(result: BacktestResult) -> str:
    if result.stopped is None:
        return ""
    stopped, last = f"runstop() ended the run on {date(result.stopped)}", result.equity.index[-1]
    if last == result.stopped:
        return f"{stopped}, and all the figures end there."
    return (
        f"{stopped}. The account is held at its last value until {date(last)}, so that it covers "
        "the same dates as buy-and-hold."
    )


def _refusals(result: BacktestResult) -> str:
    if result.refused.empty:
        return ""
    first, orders = result.refused.iloc[0], len(result.refused)
    action = "buy" if first["shares"] > 0 else "sell"
    return (
        f"The broker refused {count(orders, 'order')}{', the first' if orders > 1 else ','} on "
        f"{date(first['date'])}: to {action} {quantity(abs(first['shares']))} {first['symbol']} "
        f"({first['reason']})."
    )


def _collapse(result: BacktestResult) -> str:
    if not (fills := fills_on_collapsed_moods(result)):
        return ""
    return (
        f"{fills:,} of the {count(len(result.fills), 'trade')} followed a mood that had "
        f"collapsed to nearly zero, so rounding decided them; {option('floor', STEADY_FLOOR)} or "
        f"{option('filter', 'gc3')} prevents that."
    )


def _remainder(result: BacktestResult) -> str:
    if remainder := result.remainder.iloc[-1]:
        return f"The return includes {money(remainder)} that no trade, cost or deposit explains."
    return ""

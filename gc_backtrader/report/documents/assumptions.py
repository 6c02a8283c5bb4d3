"""The assumptions of a backtest, as the run itself shows them."""

from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.formatting import money


def assumptions_of(result: BacktestResult) -> list[str]:
    symbols = len(result.prices)
    sentences = result.terms.describe(symbols, result.sizing)
    if result.deposits.any():
        sentences.append(
            f"Deposits less withdrawals come to {money(result.deposits.iloc[-1])}, and returns "
            "are weighted by time."
        )
    if result.sizing == "pooled":
        sentences.append(
            "The symbols share the account's cash, so each has a contribution to its return, and "
            "no return of its own. Buy-and-hold puts an equal sum in each symbol."
        )
    elif symbols > 1:
        sentences.append("A symbol's return is its profit on an equal share of the cash.")
    return sentences


def key_assumptions(result: BacktestResult) -> list[str]:
    """The fill, the costs and the sizes, which decide most of a result."""
    return assumptions_of(result)[:3]

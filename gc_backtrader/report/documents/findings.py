"""What a reader must know before trusting a backtest's figures."""

from gc_backtrader.account.curves import ruin_date
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.formatting import count, date, money, quantity, some


def cautions_of(result: BacktestResult) -> list[str]:
    found = (_ruin(result), _stop(result), _refusals(result), _remainder(result))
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


def _remainder(result: BacktestResult) -> str:
    if remainder := result.remainder.iloc[-1]:
        return f"The return includes {money(remainder)} that no trade, cost or deposit explains."
    return ""

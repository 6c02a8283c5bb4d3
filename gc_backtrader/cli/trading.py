"""The terms of trading that a command line asks for."""

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import DEFAULT_CASH, Execution
from gc_backtrader.cli.flags import lots
from gc_backtrader.cli.given import Flags


def execution_of(flags: Flags) -> Execution:
    costs = Costs.of(flags.costs, flags.brokerage, flags.slippage)
    cash = DEFAULT_CASH if flags.cash is None else flags.cash
    return Execution(flags.fill, costs, cash, lots(flags.lot))

"""The last bar of RideMood or a rule on many symbols, from the compiled engine."""

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.feeds.roles import names_the_index
from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.recording.open_orders import AT_CLOSE, LastPosition, OpenOrder, Standing
from gc_backtrader.cerebro.strategies.params import is_ours
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.setups.from_prices import PriceSetup, charge
from gc_backtrader.research.sides import compiled_sides
from gc_backtrader.sizer import SleeveSizer


def compiled_standing(setup: Setup, params: Params) -> Standing | None:
    """None if it takes a real run. Of Hong Kong's charges, only the proportional part is paid."""
    execution, frames = setup.execution, setup.frames
    if not (isinstance(setup, PriceSetup) and is_ours(setup.strategy)):
        return None
    obstacles = (setup.sizer, setup.traded, execution.lot, execution.cash_rate)
    if any(each is not None for each in obstacles) or any(map(names_the_index, frames)):
        return None
    if (sides := compiled_sides(setup, params)) is None:
        return None
    from gc_backtrader.engines.compiled.market import Market
    from gc_backtrader.engines.compiled.trading import paths_of

    broker, positions, value = bt.brokers.BackBroker(), {}, 0.0
    charge(broker, execution.costs, frames)
    for symbol, frame in frames.items():
        paths = paths_of(sides[symbol].astype(np.int8)[:, None], Market.of(frame, execution))
        if (paths.equity <= 0).any():  # a short has eaten into the other symbols' cash
            return None
        sleeve, shares = (
            execution.cash / len(frames) * path[-1, 0] for path in (paths.equity, paths.shares)
        )
        side, close = int(sides[symbol][-1]), frame["close"].iloc[-1]
        sizes = []
        if side != np.sign(shares):
            rate = execution.costs.rates(frame.iloc[-1:])[0]
            is_guess = side > 0 and execution.fill != "close"
            price = close * (1 + declared_params(SleeveSizer)["buffer"]) if is_guess else close
            budget = sleeve + shares * (price - close) - abs(shares) * price * rate
            sizes = [-shares, side * budget / (price * (1 + rate))]
        positions[symbol] = LastPosition(
            shares=shares,
            orders=[OpenOrder.at_market(size) for size in sizes if size],
            was_traded=bool(sides[symbol].any()),
            scheme=broker.comminfo.get(symbol, broker.comminfo[None]),
            slippage=0.0,
            facts={},
        )
        value += sleeve
    return Standing(positions, value, {AT_CLOSE}, was_stopped=False)

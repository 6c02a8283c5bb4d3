"""Making the list of orders for a set-up."""

import math
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, TypeAlias

import pandas as pd

from gc_backtrader.account.execution import Lots, lot_of
from gc_backtrader.cerebro.recording.open_orders import AT_CLOSE, OpenOrder, Standing
from gc_backtrader.cerebro.strategies.params import warm_up_of
from gc_backtrader.cerebro.strategies.strategy_file import strategy_class
from gc_backtrader.common.files import StrPath
from gc_backtrader.common.formatting import money, quantity, some
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.errors import GCError, SettingsError, option
from gc_backtrader.model.settings import SETTING_NAMES, Settings, check_number
from gc_backtrader.prices.holdings import match_holdings, read_holdings
from gc_backtrader.research.orders.compiled_standing import compiled_standing
from gc_backtrader.research.orders.doubts import price_doubts, strategy_doubts
from gc_backtrader.research.orders.quotes import Quote
from gc_backtrader.research.orders.result import OrdersResult
from gc_backtrader.research.orders.scaling import Plan, UsersAccount, strategys_own_plan
from gc_backtrader.research.sides import is_worth_compiling
from gc_backtrader.research.standing import LastBar, run_to_last_bar
from gc_backtrader.research.steadiness import Steadiness, steadiness_of

Holdings: TypeAlias = "StrPath | Mapping[Any, Any] | pd.Series | None"
_COLUMNS = {
    "symbol": "str",
    "shares": "float64",
    "order": "str",
    "price": "float64",
    "held": "float64",
    "target": "float64",
    "is_steady": "boolean",
    "limit_price": "float64",
    "trail_amount": "float64",
    "trail_percent": "float64",
    "valid_until": "datetime64[us]",
    "note": "str",
}
_FEES = "The backtest behind this list paid only the proportional part of Hong Kong's charges."
_POSITION_COLUMNS = ["symbol", "date", "close", "held", "target", "weight", "is_steady"]


def list_orders(
    setup: Setup,
    given: Params,
    holdings: Holdings = None,
    cash: float | None = None,
    lot: Lots = None,
    progress: Progress = silent,
) -> OrdersResult:
    owned, name = _owned(holdings, cash, list(setup.frames)), setup.strategy_name
    lot = setup.execution.lot if lot is None else lot
    if not isinstance(lot, Mapping):
        lot_of(lot, "")
    params = setup.params(given)
    setup.check(warm_up_of(setup.strategy, params))
    progress("Running the strategy", 0, 1)
    compiled = compiled_standing(setup, params) if is_worth_compiling(setup.frames) else None
    standing, filters = (
        _with_filter(compiled, params) if compiled else run_to_last_bar(setup, params)
    )
    _check_is_trading(name, standing)
    frames = setup.frames
    quotes = {s: Quote.of(frames[s], position) for s, position in standing.positions.items()}
    if cash is None:
        plan = strategys_own_plan(standing, quotes, lot)
    else:
        plan = UsersAccount(owned, cash, quotes, lot).plan(standing)
    leaves_out_fees = compiled is not None and setup.execution.costs.hong_kong
    steadiness = steadiness_of(setup, params, filters, progress, standing)
    left_alone = {
        symbol: shares for symbol, shares in owned.items() if shares and symbol not in quotes
    }
    return OrdersResult(
        table=_table(plan, quotes, steadiness),
        positions=_positions(setup, plan, quotes, steadiness),
        as_of=max(frame.index[-1] for frame in frames.values()),
        value=plan.value,
        cash_left=plan.cash_left,
        left_alone=left_alone,
        warnings=[
            *strategy_doubts(name, strategy_class(setup.strategy), standing),
            *price_doubts(frames),
        ],
        is_complete=standing.order_times <= {AT_CLOSE},
        notes=[*_notes(name, plan, standing, left_alone), *([_FEES] if leaves_out_fees else [])],
        steadiness=steadiness,
        strategy=name,
        settings=params,
        prices=frames,
    )


def _with_filter(standing: Standing, params: Params) -> LastBar:
    return LastBar(standing, [Settings.of({name: params[name] for name in SETTING_NAMES})])


def _owned(holdings: Holdings, cash: float | None, symbols: list[str]) -> dict[str, float]:
    if cash is not None:
        check_number("cash", cash, "an amount of money", lambda amount: abs(amount) <= 1e15)
    if holdings is None:
        return {}
    if cash is None:
        raise SettingsError(
            "holdings need the account's cash too, as the orders are sized for both together; "
            f"add {option('cash', 10000)}, or {option('cash', 0)} if there is none"
        )
    if isinstance(holdings, str | os.PathLike):
        owned = read_holdings(holdings, symbols)
    elif isinstance(holdings, Mapping | pd.Series):
        owned = match_holdings(holdings, symbols)
    else:
        raise SettingsError(
            "holdings must be a file's path, or shares by symbol as in {'0005.HK': 400}, "
            f"not a {type(holdings).__name__}"
        )
    unnamed = [symbol for symbol in symbols if re.fullmatch(r"data\d+", symbol)]
    unknown = [symbol for symbol in owned if symbol not in symbols]
    if unknown and set(unnamed) - owned.keys():
        raise SettingsError(
            f"a feed has no name, so there is no telling whether it is {some(unknown, 3)}; name it "
            f"with cerebro.adddata(feed, name=...), or list its shares as {unnamed[0]}"
        )
    return owned


def _check_is_trading(name: str, standing: Standing) -> None:
    if standing.was_stopped:
        raise GCError(f"{name} ended its run with runstop(), so it has no orders for tomorrow")
    if not standing.value > 0:
        raise GCError(
            f"{name}'s account ends its backtest at {money(standing.value)}, so it has no "
            "positions to follow; try other params, or a later start"
        )


def _table(plan: Plan, quotes: Mapping[str, Quote], steadiness: Steadiness) -> pd.DataFrame:
    listed = [(symbol, order) for symbol, orders in plan.orders.items() for order in orders]
    listed.sort(key=lambda pair: _turn(pair[1]))
    groups = Counter(order.group for _, order in listed if not order.is_at_market)
    entries = {order.number for _, order in listed}
    rows = []
    for symbol, order in listed:
        quote = quotes[symbol]
        rows.append(
            (
                symbol,
                order.shares,
                order.kind,
                quote.price if order.is_at_market else order.price / quote.adjustment,
                plan.held[symbol],
                plan.targets[symbol],
                steadiness.of(symbol),
                order.limit_price / quote.adjustment,
                order.trail_amount / quote.adjustment,
                order.trail_percent,
                order.valid_until,
                _note(order, order.parent in entries, groups[order.group] > 1),
            )
        )
    return _with_marks(pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS))


def _turn(order: OpenOrder) -> int:
    """Sales, then the purchases that their cash pays for, then resting orders."""
    return int(order.shares > 0) if order.is_at_market else 2


def _note(order: OpenOrder, waits: bool, has_partner: bool) -> str:
    parts = ["after entry"] if waits else []
    if has_partner and not order.is_at_market:
        parts.append("OCO")
    return "; ".join(parts)


def _positions(
    setup: Setup, plan: Plan, quotes: Mapping[str, Quote], steadiness: Steadiness
) -> pd.DataFrame:
    rows = [
        (
            symbol,
            setup.frames[symbol].index[-1],
            quote.price,
            plan.held[symbol],
            plan.targets[symbol],
            plan.targets[symbol] * quote.price * quote.scheme.p.mult / plan.value,
            steadiness.of(symbol),
        )
        for symbol, quote in quotes.items()
        if plan.held[symbol] or plan.targets[symbol]
    ]
    return _with_marks(pd.DataFrame(rows, columns=_POSITION_COLUMNS))


def _with_marks(table: pd.DataFrame) -> pd.DataFrame:
    """Plain booleans, unless no trial could be run."""
    is_known = table["is_steady"].notna().all()
    return table.astype({"is_steady": bool if is_known else "boolean"})


def _notes(
    name: str, plan: Plan, standing: Standing, left_alone: dict[str, float]
) -> Iterator[str]:
    if left_alone:
        holdings = some(f"{symbol} ({quantity(shares)})" for symbol, shares in left_alone.items())
        yield f"Left alone and not counted, as {name} doesn't trade them: {holdings}."
    if standing.refused:
        yield (
            f"{name} ordered more {some(standing.refused, 5)} than its own cash pays for at the "
            "last close. Its broker would refuse that, so it is left out."
        )
    if plan.cut:
        yield f"The orders for {some(plan.cut, 5)} were made smaller to fit the cash, after costs."
    if plan.cash_left is not None and plan.cash_left < 0 and not math.isclose(plan.cash_left, 0):
        yield f"The account will be borrowing {money(-plan.cash_left)}."
    if plan.below_a_lot:
        yield (
            f"{name}'s position comes to less than one lot in your account, and is left out, for "
            f"{some(plan.below_a_lot, 5)}."
        )
    positions = standing.positions
    if strangers := [
        s for s, shares in plan.held.items() if shares and not positions[s].was_traded
    ]:
        yield (
            f"{name} has never traded {some(strangers, 5)}, so the list closes your position. If a "
            f"symbol only gives signals, name the others with {option('traded')} to keep it."
        )

"""What is said about tomorrow's orders."""

from typing import Any

import pandas as pd

from gc_backtrader.common.formatting import assignments, count, date, money, price, quantity, rate
from gc_backtrader.report.documents.document import Document, Format, Table, share, table_of
from gc_backtrader.report.documents.steadiness import (
    steadiness_method,
    steady_mark,
    unsteady_findings,
)
from gc_backtrader.research.orders.result import OrdersResult
from gc_backtrader.research.orders.scaling import DRIFT

_AT_MARKET = ["Market", "Close"]
_KINDS = {
    "Close": "market on close",
    "StopLimit": "stop limit",
    "StopTrail": "trailing stop",
    "StopTrailLimit": "trailing stop limit",
}


def _shares(shares: float) -> str:
    """In full, since the number is to be typed in."""
    return (
        f"{shares:z,.0f}" if shares == round(shares) else f"{shares:z,.6f}".rstrip("0").rstrip(".")
    )


_COLUMNS: dict[str, tuple[str, Format]] = {
    "action": ("Action", str),
    "shares": ("Shares", _shares),
    "order": ("Order", str),
    "price": ("Price", price),
    "held": ("Held", quantity),
    "target": ("Target", quantity),
    "is_steady": ("Steady", steady_mark),
    "terms": ("Terms", str),
    "date": ("Prices to", date),
    "close": ("Close", price),
    "weight": ("Weight", lambda weight: f"{weight:z.1%}"),
}


def describe_orders(result: OrdersResult, limit: int | None) -> Document:
    table, steadiness = result.table, result.steadiness
    findings = [
        _headline(result),
        *result.warnings,
        *unsteady_findings(steadiness, "order", table["symbol"].tolist()),
        *result.notes,
    ]
    return Document(
        kind="orders",
        title=f"{result.strategy}: orders after the close of {date(result.as_of)}",
        findings=findings,
        assumptions=[*_sizing(result), *steadiness_method(steadiness), *_settings(result)],
        tables=[_orders_table(table)] if len(table) else [],
        page_tables=(
            [table_of("Positions", result.positions, _COLUMNS)] if len(result.positions) else []
        ),
        files={"orders": table, "positions": result.positions},
        data={
            "as_of": result.as_of,
            "orders": table,
            "positions": result.positions,
            "value": result.value,
            "cash_left": result.cash_left,
            "left_alone": result.left_alone,
            "warnings": result.warnings,
            "is_complete": result.is_complete,
        },
        settings=result.settings,
        prices=result.prices,
    )


def _headline(result: OrdersResult) -> str:
    table, day = result.table, date(result.as_of)
    if table.empty:
        return f"No orders{'' if result.is_complete else ' so far'}, on the prices of {day}."
    shares = table.loc[table["order"].isin(_AT_MARKET), "shares"]
    amounts = {
        "sale": (shares < 0).sum(),
        "purchase": (shares > 0).sum(),
        "resting order": len(table) - len(shares),
    }
    parts = ", ".join(count(amount, noun) for noun, amount in amounts.items() if amount)
    headline = f"To enter, on the prices of {day}: {parts}."
    if result.cash_left is None or shares.empty:
        return headline
    return f"{headline} At those prices, {money(result.cash_left)} of cash is left after costs."


def _sizing(result: OrdersResult) -> list[str]:
    if result.cash_left is None:
        return [
            f"These are the strategy's own orders, for its account of {money(result.value)}. Give "
            "your holdings and cash to have them sized for yours."
        ]
    return [
        f"The strategy's positions are scaled to your account of {money(result.value)} at the last "
        "close. A higher open can make a purchase cost more than the cash.",
        f"A holding within {share(DRIFT)} and one lot of its target is left as it is, unless the "
        "strategy trades it today.",
    ]


def _settings(result: OrdersResult) -> list[str]:
    given = {name: value for name, value in result.settings.items() if value is not None}
    return [f"Settings: {assignments(given)}."] if given else []


def _orders_table(table: pd.DataFrame) -> Table:
    shown = table[["symbol"]].assign(
        action=["buy" if shares > 0 else "sell" for shares in table["shares"]],
        shares=table["shares"].abs(),
        order=[_KINDS.get(kind, kind.lower()) for kind in table["order"]],
    )
    shown = shown.join(table[["price", "held", "target", "is_steady"]])
    terms = [_terms(order) for order in table.itertuples()]
    if any(terms):
        shown["terms"] = terms
    notes = []
    is_at_market = table["order"].isin(_AT_MARKET)
    if is_at_market.any():
        notes.append("A market order's price is the last close.")
    if not is_at_market.all():
        notes.append("These resting orders replace any that you entered before.")
    if table["note"].str.contains("OCO").any():
        notes.append("OCO: when one of them fills, cancel the other.")
    return table_of("Orders, sales first", shown, _COLUMNS, note=" ".join(notes))


def _terms(order: Any) -> str:
    parts = [
        f"{name} {show(value)}"
        for name, show, value in (
            ("limit", price, order.limit_price),
            ("trails by", price, order.trail_amount),
            ("trails by", rate, order.trail_percent),
            ("until", date, order.valid_until),
        )
        if pd.notna(value)
    ]
    return "; ".join(filter(None, [*parts, order.note]))

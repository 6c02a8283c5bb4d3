"""Whether a strategy's orders change when only later prices do."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from gc_backtrader.research.checks.look_ahead.cuts import (
    Cut,
    changed_after,
    cuts_for,
    date_of,
    first_difference,
    moments_of,
)
from gc_backtrader.research.checks.look_ahead.findings import Cause, LookAhead
from gc_backtrader.research.checks.look_ahead.prepared import prepared_data
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.trader import OrderRecord, Params, Rerun, Trader

_UNREPEATABLE = LookAhead(is_random=True, is_repeatable=False)


class _Difference(NamedTuple):
    when: float  # of the first order that differs
    cut: Cut
    rerun: Rerun
    orders: OrderRecord


def look_ahead(trader: Trader, strategy: type, runs: Sequence[tuple[Params, Book]]) -> LookAhead:
    """Checks each of the settings, given with its run, until one is found to look ahead."""
    found = LookAhead()
    for params, book in runs:
        real, again, reseeded = trader.orders(
            params, [Rerun(keeps_variables=True), Rerun(), Rerun(reseeded=True)]
        )
        if first_difference(real.decisions, again.decisions) is not None:
            return replace(_UNREPEATABLE, cuts=found.cuts)
        latest = _with_later_prices_changed(trader, params, real)
        if not (latest.is_found or latest.is_in_doubt):
            latest = prepared_data(trader, strategy, params, book, real, latest)
        is_random = first_difference(real.decisions, reseeded.decisions) is not None
        found = replace(
            latest,
            cuts=found.cuts + latest.cuts,
            settings=params if latest.is_found else None,
            is_random=found.is_random or latest.is_random or is_random,
            wraps_harmlessly=found.wraps_harmlessly or latest.wraps_harmlessly,
            unchecked=tuple(dict.fromkeys(found.unchecked + latest.unchecked)),
        )
        if found.is_found or found.is_in_doubt:
            break
    return found


def _with_later_prices_changed(trader: Trader, params: Params, real: OrderRecord) -> LookAhead:
    cuts = cuts_for(real.decisions, moments_of(trader.frames))
    reruns = [Rerun(partial(changed_after, cut), cut.when) for cut in cuts]
    suspects, errors = [], []
    for cut, rerun, orders in zip(cuts, reruns, trader.orders(params, reruns), strict=True):
        when = first_difference(real.decisions, orders.decisions, cut)
        has_passed_cut = any(decision.when > cut.when for decision in orders.decisions)
        if orders.error and not has_passed_cut and (when is not None or not orders.decisions):
            errors.append(orders.error)
        elif when is not None:
            suspects.append(_Difference(when, cut, rerun, orders))
    tried = LookAhead(len(cuts) - len(errors), error=errors[0] if errors[len(cuts) - 1 :] else None)

    def accused(when: float, cause: Cause) -> LookAhead:
        return replace(tried, first_date=date_of(when, trader.frames), cause=cause)

    if not suspects:
        return accused(real.reads.past_end[0], "past_last_bar") if real.reads.past_end else tried
    suspects.sort(key=lambda suspect: suspect.when)
    if not _repeats_itself(trader, params, real, suspects[0]):
        return replace(_UNREPEATABLE, cuts=tried.cuts)
    (unwrapped,) = trader.orders(params, [Rerun(unwrapped=True)])
    for suspect in suspects:
        when = suspect.when
        if not unwrapped.error:
            (orders,) = trader.orders(params, [suspect.rerun._replace(unwrapped=True)])
            when = first_difference(unwrapped.decisions, orders.decisions, suspect.cut)
        if when is not None:
            is_at_open = not suspect.cut.is_at_close and when == suspect.cut.when
            return accused(when, "close_at_open" if is_at_open else "later_prices")
    if real.reads.past_end:
        return accused(real.reads.past_end[0], "past_last_bar")
    # Every difference came from an index that wrapped round to the last bars.
    when = _first_order_from_wrap(real, unwrapped)
    return replace(tried, wraps_harmlessly=True) if when is None else accused(when, "wrapped_index")


def _repeats_itself(
    trader: Trader, params: Params, real: OrderRecord, suspect: _Difference
) -> bool:
    """A strategy that is only now and then random could have got this far."""
    reruns = [suspect.rerun, Rerun(), suspect.rerun]
    pairs = zip(trader.orders(params, reruns), (suspect.orders, real, suspect.orders), strict=True)
    return all(first_difference(one.decisions, other.decisions) is None for one, other in pairs)


def _first_order_from_wrap(real: OrderRecord, unwrapped: OrderRecord) -> float | None:
    """None if the wrapped values left the real run as a guard on the first bars would have."""
    when = first_difference(real.decisions, unwrapped.decisions)
    wrapped_bars = set(unwrapped.reads.before_start)
    has_waited = not any(decision.when in wrapped_bars for decision in real.decisions)
    return None if has_waited and when in wrapped_bars else when

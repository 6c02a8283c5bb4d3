"""The lean engine gives what the real Cerebro gives, to the bit, on runs that nobody designed."""

from contextlib import suppress

import numpy as np
import pytest
from support.effort import either
from support.random_trading import random_run

from gc_backtrader.cerebro.lean.aside import MissedNotifications
from gc_backtrader.cerebro.lean.runner import LeanRunner
from gc_backtrader.errors import noted

SEEDS = either(200, 4000)
BATCH = 25


def account_of(history):
    steps = np.arange(len(history.values))
    holdings = [
        [
            (holding.symbol, holding.pending, holding.blotters),
            (holding.close.to_dict(), holding.steps.tolist()),
            [
                stairs.at(steps).tolist()
                for stairs in (holding.position, holding.profit, holding.interest)
            ],
        ]
        for holding in history.holdings
    ]
    whole = [history.values.tolist(), (history.deposits + 0.0).tolist(), history.calendar.to_dict()]
    whole += [history.is_daily, history.starting_cash, history.refusals, history.stopped]
    return [repr(part) for parts in (whole, *holdings) for part in parts]


@np.printoptions(legacy="1.21")  # a NumPy float reads as a plain one
def outcome_of(run, seed):
    """All that the strategy saw, the account and the warnings; or else the error."""
    with noted() as notes, np.errstate(all="ignore"):
        try:
            [strategy] = run(random_run(seed))
        except Exception as error:
            return [type(error), str(error)]
    collector = strategy.analyzers.collector
    charts = [
        repr((symbol, plotted.name, plotted.lines.to_dict()))
        for symbol, indicators in collector.indicators.others.items()
        for plotted in indicators
    ]
    charts += [repr([line.array for line in watcher.lines]) for watcher in strategy.getobservers()]
    if "users" in strategy.analyzers.getnames():
        charts.append(repr(strategy.analyzers.users.get_analysis()))
    account = account_of(collector.ledger.history)
    return [*strategy.seen, *account, *charts, repr(collector.terms), sorted(notes, key=str)]


def lean_outcome_of(seed):
    runner = LeanRunner(runs=2)
    if seed % 3 == 0:  # a later run of a search takes much from the first
        with suppress(MissedNotifications):
            outcome_of(runner.run, seed)
    try:
        return outcome_of(runner.run, seed)
    except MissedNotifications:
        return outcome_of(runner.run, seed)


@pytest.mark.parametrize("first", range(0, SEEDS, BATCH))
def test_random_runs(first):
    finished = 0
    for seed in range(first, first + BATCH):
        real = outcome_of(lambda cerebro: cerebro.run(), seed)
        assert lean_outcome_of(seed) == real, f"seed {seed}"
        finished += len(real) > 2
    assert finished > BATCH * 0.7

"""The set-up of a Cerebro that the user has built."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.copying.changes import with_changed_bars
from gc_backtrader.cerebro.copying.costs import charge_instead, cost_rate
from gc_backtrader.cerebro.copying.leftovers import value_after_run
from gc_backtrader.cerebro.copying.template import Template, marked
from gc_backtrader.cerebro.copying.watchers import stated_role
from gc_backtrader.cerebro.feeds.loaded import loaded_frames
from gc_backtrader.cerebro.feeds.roles import (
    StatedRoles,
    feed_names,
    find_feed,
    listed_feeds,
    names_a_feed,
    names_the_index,
)
from gc_backtrader.cerebro.recording.recording import NO_PRICES
from gc_backtrader.cerebro.strategies.params import all_params
from gc_backtrader.cerebro.strategies.script import Launch
from gc_backtrader.common.formatting import assignments
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Params, PriceChange, Setup
from gc_backtrader.engines.setups.from_prices import charge
from gc_backtrader.engines.setups.grids import grid_for
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.engines.shipping.state import state_restored
from gc_backtrader.errors import PriceError, SettingsError, noted, warn
from gc_backtrader.model.settings import MOST_RATE
from gc_backtrader.prices.read import Frames, benchmark_closes


@dataclass(frozen=True, eq=False)
class CerebroSetup(Setup):
    template: Template
    traded: list[str] | None
    benchmark: str | pd.Series | None  # a feed's name, or closes
    terms: Execution | None = None  # in place of the broker's
    launch: Launch | None = None  # of the script that made the Cerebro

    @classmethod
    def of(cls, cerebro: bt.Cerebro, benchmark: Any = None, traded: object = None) -> Self:
        """What is not given is taken from the Cerebro's ``Report`` or its like, if it has one."""
        template, names = Template.of(cerebro), feed_names(cerebro.datas)
        if benchmark is None:
            benchmark = stated_role(cerebro, "benchmark")
        if traded is None:
            traded = stated_role(cerebro, "traded")
        setup = cls(
            template,
            traded=[names[feed] for feed in listed_feeds(traded, names)] or None,
            benchmark=(
                names[find_feed(benchmark, names, "the benchmark")]
                if names_a_feed(benchmark)
                else benchmark_closes(benchmark)
            ),
        )
        if (value := value_after_run(cerebro)) is not None:
            setup._warn_unless_rerun_ends_at(value)
        return setup

    def _warn_unless_rerun_ends_at(self, value: float) -> None:
        """What a strategy has changed in its broker, its feeds or its class can't be undone."""
        restored = state_restored(*self.template.code, keeps_output=False)
        try:
            with noted(), prints_dropped(), restored, self.template.cerebro({}) as cerebro:
                cerebro.run()
        except Exception:  # the user's first request will meet it again
            return
        if not math.isclose(again := cerebro.broker.getvalue(), value, rel_tol=1e-9):
            warn(
                f"this Cerebro's last run ended at {value:,.2f}, but running it again ends at "
                f"{again:,.2f}. Unless you have changed it since or the strategy is random, that "
                "run left something behind, such as a commission that the strategy set, and it "
                "affects every result; make the Study before cerebro.run()"
            )

    @property
    def strategy(self) -> type:  # type: ignore[override]
        return self.template.studied.strategy

    @property
    def strategy_name(self) -> str:
        return " and ".join(kind.__name__ for kind in self.template.strategies)

    @property
    def needs_observers(self) -> bool:  # type: ignore[override]
        return self.template.needs_observers

    @cached_property
    def frames(self) -> Frames:  # type: ignore[override]
        with self.template.cerebro({}) as cerebro, state_restored(*self.template.code):
            frames = loaded_frames(cerebro)
        if not frames:
            raise PriceError(NO_PRICES)
        return frames

    @cached_property
    def index(self) -> pd.Series | None:  # type: ignore[override]
        if isinstance(self.benchmark, pd.Series):
            return self.benchmark
        candidates = [self.benchmark, str(self._defaults.get("benchmark"))]
        candidates += [name for name in self.frames if names_the_index(name)]
        name = next((name for name in candidates if name in self.frames), None)
        if name is None:
            return None
        closes = self.frames[name]["close"].rename(name)
        return closes[closes > 0]

    @property
    def execution(self) -> Execution:  # type: ignore[override]
        return self.terms or self._brokers_terms

    @cached_property
    def _brokers_terms(self) -> Execution:
        """Its costs are those of a symbol's equal share of the cash, traded at its median price."""
        with self.template.cerebro({}) as cerebro:
            broker, feeds = cerebro.broker, feed_names(cerebro.datas)
            names = self.traded or list(self.frames)
            share = broker.startingcash / len(names)
            prices = {name: frame["close"].abs().median() for name, frame in self.frames.items()}
            rates = [
                cost_rate(cerebro, feed, prices[name], share)
                for feed, name in feeds.items()
                if name in names and prices.get(name, 0) > 0 and share > 0
            ]
        costs = Costs(float(f"{np.clip(np.mean(rates or [0]), 0, MOST_RATE):.12g}"))
        return Execution("close" if broker.p.coc else "next-open", costs, broker.startingcash)

    @property
    def _defaults(self) -> dict[str, Any]:
        return self.template.studied.given

    def params(self, given: Params) -> dict[str, Any]:
        params = all_params(self.strategy, given, self._defaults)
        hidden = self.template.studied.hidden
        return {name: marked(value) for name, value in params.items() if name not in hidden}

    def warn_of_held_params(self, given: Params) -> None:
        """For a single run of a Cerebro whose ``optstrategy`` has several values."""
        held = {n: self._defaults[n] for n in self.template.studied.grid if n not in given}
        if held:
            warn(
                f"optstrategy has several values to try, and this run takes {assignments(held)}; "
                "pass params to choose others"
            )

    def grid_values(self, given: Params) -> Params:
        """The values given for a param replace those that ``optstrategy`` has for it."""
        return self.template.studied.grid | {name: marked(v) for name, v in given.items()}

    def grid(self, given: Params | None, symbols: int = 1, **sampling: Any) -> Grid:
        values = self.grid_values(given or {})
        return grid_for(self.strategy, values, symbols, self._defaults, **sampling)

    def check(self, warm_up: int) -> None:
        """The user's feeds are taken as they are."""

    @contextmanager
    def cerebro(self, params: Params) -> Iterator[bt.Cerebro]:
        defaults = self.params({})
        changed = {
            name: value
            for name, value in params.items()
            if name not in defaults or value is not defaults[name]
        }
        restored = state_restored(*self.template.code, params=changed)
        launched = self.launch.restored() if self.launch else nullcontext()
        with launched, self.template.cerebro(changed) as cerebro, restored:
            index = self.benchmark if isinstance(self.benchmark, str) else None
            if self.traded is not None or index is not None:
                cerebro.addanalyzer(StatedRoles, traded=self.traded, benchmark=index)
            if self.terms is not None:
                self._set_terms(cerebro, self.terms)
            yield cerebro

    def _set_terms(self, cerebro: bt.Cerebro, terms: Execution) -> None:
        cerebro.broker.set_coc(terms.fill == "close")
        if terms.costs != self._brokers_terms.costs:
            charge_instead(cerebro, terms.costs.steady_rate)
        if terms.costs.hong_kong:
            cerebro.broker.comminfo.clear()
            charge(cerebro.broker, terms.costs, self.frames)

    def collector_params(self) -> dict[str, Any]:
        if self.template.preloads:
            return {}
        return {"closes": {name: frame["close"] for name, frame in self.frames.items()}}

    def with_prices(self, change: PriceChange) -> Self:
        changed = replace(self, template=with_changed_bars(self.template, change))
        vars(changed)["_brokers_terms"] = self._brokers_terms
        return changed

    def with_index(self, index: pd.Series | None) -> Self:
        return replace(self, benchmark=index)

    def with_terms(self, execution: Execution) -> Self:
        """Backtrader's broker has no fill at the next close, so the closes stand in as opens."""
        if options := execution.options():
            raise SettingsError(
                f"{next(iter(options))} is an option of Study.from_prices; a study of a Cerebro "
                "keeps that Cerebro's dates and interest"
            )
        if execution.fill == "next-close" and self.execution.fill != "next-close":
            changed = self.with_prices(_opening_at_the_close)
            return replace(changed, terms=execution)
        changed = replace(self, terms=execution)
        vars(changed).update(frames=self.frames, _brokers_terms=self._brokers_terms)
        return changed


def _opening_at_the_close(symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(open=frame["close"])

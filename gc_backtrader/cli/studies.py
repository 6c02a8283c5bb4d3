"""The study that a command line asks for: of prices, or of a script's Cerebro."""

import csv
import io
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import click
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.interest import YearlyRates
from gc_backtrader.cerebro.feeds.roles import feed_names
from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.strategies.params import all_params, bars_needed, is_ours, warm_up_of
from gc_backtrader.cerebro.strategies.script import run_to_cerebro
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile, strategy_class
from gc_backtrader.cli.flags import by_symbol
from gc_backtrader.cli.given import Flags
from gc_backtrader.cli.job import Job
from gc_backtrader.cli.params import Reader, given_params
from gc_backtrader.common.files import user_path
from gc_backtrader.common.options import OPTIONS, SETUP_OPTIONS
from gc_backtrader.engines.setups.from_cerebro import CerebroSetup
from gc_backtrader.engines.setups.from_prices import PriceSetup, as_strategy
from gc_backtrader.engines.setups.grids import grid_for
from gc_backtrader.errors import SettingsError, noted
from gc_backtrader.model.settings import SETTING_NAMES
from gc_backtrader.prices.options import FILE_OPTIONS
from gc_backtrader.research.study import Study

_OF_PRICES = ("sample", "start", "end", "symbol", "strategy")
_OF_READING = ("keep_stale", "no_repair", *FILE_OPTIONS)  # with a script, for the benchmark alone


def study_of(
    job: Job,
    read: Reader,
    least_bars: Callable[[type | StrategyFile, dict[str, Any]], int],
    defaults: Mapping[str, Any] | None = None,
    with_script: tuple[str, ...] = (),
) -> tuple[Study, dict[str, Any]]:
    """The study, and the params on the command line as ``read`` gives them.

    A symbol with fewer than ``least_bars`` for the strategy and params is reported and left out.

    ``defaults`` are the command's own for the options of prices. ``with_script`` are those of the
    options that it also takes beside a script.
    """
    flags = job.flags
    options = {name: value for name, value in options_of(flags).items() if name in SETUP_OPTIONS}
    if flags.script is not None:
        refused = [name for name in options if name not in ("traded", *with_script)]
        setup = _of_script(job, flags.script, options.get("traded"), refused)
        params = _params(flags, read, setup.strategy, setup.template.studied.given)
        return Study.of(setup, job.progress), params
    if script := next((source for source in flags.sources if source.endswith(".py")), None):
        raise SettingsError(
            f"{script} is code, not prices; write --script {script} for a whole script, or "
            f"--strategy {script} for a file that only has a strategy"
        )
    strategy, options = as_strategy(flags.strategy), {**(defaults or {}), **options}
    params = _params(flags, read, strategy_class(strategy), {})
    execution = Execution.of(**{name: options[name] for name in options if name != "traded"})
    frames, index = job.prices(least_bars(strategy, params), execution)
    return Study.of(PriceSetup.of(frames, strategy, index, **options), job.progress), params


def _params(flags: Flags, read: Reader, strategy: type, added: Mapping[str, Any]) -> dict[str, Any]:
    checked = SETTING_NAMES if is_ours(strategy) else ()  # these have their own error messages
    defaults = declared_params(strategy) | dict(added)
    return given_params(flags, read, strategy, defaults | dict.fromkeys(checked))


def _of_script(job: Job, script: str, traded: object, refused: list[str]) -> CerebroSetup:
    flags, line = job.flags, click.get_current_context().obj
    refused += [name for name in _OF_PRICES if getattr(flags, name)]
    refused += [name for name in _OF_READING if getattr(flags, name) and not flags.benchmark]
    if refused:
        raise SettingsError(
            f"--{refused[0].replace('_', '-')} can't be combined with --script, since the script "
            "sets up its own feeds, broker and strategy; the script's arguments go after --"
        )
    arguments = line[line.index("--") + 1 :] if "--" in line else []
    if len(flags.sources) > len(arguments):
        raise SettingsError(
            f"{flags.sources[0]} can't be combined with --script, since the script loads its own "
            "prices; the script's arguments go after --"
        )
    cerebro, launch = run_to_cerebro(script, arguments)
    is_feed = flags.benchmark in feed_names(cerebro.datas).values()
    benchmark = flags.benchmark if is_feed else job.benchmark_alone()
    with launch.restored():
        return replace(CerebroSetup.of(cerebro, benchmark, traded), launch=launch)


def warm_up(strategy: type | StrategyFile, params: Mapping[str, Any]) -> int:
    return warm_up_of(strategy, all_params(strategy, params))


def longest_warm_up(strategy: type | StrategyFile, values: Mapping[str, Any], flags: Flags) -> int:
    """Of the grid that the command will run. Making it also checks it before any download."""
    sampling = {n: v for n, v in flags.options.items() if n in ("constraint", "tries", "seed")}
    with noted():  # the run will raise the same warnings
        return bars_needed(strategy, grid_for(strategy, values, 1, **sampling).axes)


def options_of(flags: Flags) -> dict[str, Any]:
    """The run options that were given, as Python would give them."""
    readers: dict[str, Callable[[str, str], Any]] = {
        "by symbol": by_symbol,
        "list": lambda name, text: [part.strip() for part in text.split(",")],
        "rates": lambda name, text: _cash_rates(text),
    }
    return {
        name: readers[OPTIONS[name].reads](name, value) if OPTIONS[name].reads in readers else value
        for name, value in flags.options.items()
    }


def method_options(flags: Flags) -> dict[str, Any]:
    """Those for the study's method."""
    return {name: value for name, value in flags.options.items() if name not in SETUP_OPTIONS}


def _cash_rates(text: str | None) -> YearlyRates:
    """A rate, or those of a CSV file. The price reader would drop a rate of 0."""
    if text is None or not os.path.isfile(user_path(text)):
        return text
    try:
        content = user_path(text).read_text(encoding="utf-8-sig")
        rows = [row for row in csv.reader(io.StringIO(content)) if any(row)]
    except (OSError, UnicodeError, csv.Error) as error:
        raise SettingsError(f"{text}: the rates can't be read: {error}") from error
    if rows and not rows[0][0][:1].isdigit():
        del rows[0]  # a header
    if any(len(row) != 2 for row in rows):
        raise SettingsError(f"{text}: each line must have a date and a rate, as in 2024-01-02,5.3%")
    return pd.Series([rate.strip() or None for _, rate in rows], [day.strip() for day, _ in rows])

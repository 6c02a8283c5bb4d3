"""The ``validate`` command."""

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags
from gc_backtrader.common.options import (
    CHECK_OPTIONS,
    COST_OPTIONS,
    RANKING_OPTIONS,
    SEARCH_OPTIONS,
    SETUP_OPTIONS,
)

_DEFAULTS = {"fill": "next-open", "costs": "0.1%"}
_TERMS = ("fill", *COST_OPTIONS)  # in place of a script's


@click.command(short_help="Test a result against costs, new data and chance.")
@shared.sources
@shared.benchmark
@shared.strategy
@shared.settings()
@shared.options(*SETUP_OPTIONS, **_DEFAULTS)
@shared.options(*CHECK_OPTIONS, *RANKING_OPTIONS, *SEARCH_OPTIONS)
@shared.output
@shared.reading
@shared.takes_flags
def validate(flags: Flags) -> int:
    """Does a strategy's result survive costs, new data and chance?

    Single values are the settings under test. Lists and ranges, of a --param too, are the grid
    that you searched, and the tests allow for that search. Without them, the verdict assumes that
    you tried nothing else.

    \b
    Example:
      gc-backtrader validate --sample --lam 0.6:0.9:0.1 --under-test best --out verdict
    """
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.params import Param
    from gc_backtrader.cli.studies import longest_warm_up, method_options, options_of, study_of

    with started(flags) as job:
        study, grid = study_of(
            job,
            Param.many_values,
            lambda chosen, grid: longest_warm_up(chosen, grid, flags) + 1,
            _DEFAULTS,
            _TERMS,
        )
        terms = {name: value for name, value in options_of(flags).items() if name in _TERMS}
        return job.deliver(study.validate(grid, **terms, **method_options(flags)))

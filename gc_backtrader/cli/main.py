"""The program: picks the command, and turns bad input into one line and an exit status.

The commands import the heavy modules inside their bodies, which keeps ``--help`` quick.
"""

import difflib
import io
import os
import sys
from collections.abc import Sequence

import click

from gc_backtrader import __version__
from gc_backtrader.cli import optimize, orders, paper, run, scan, validate
from gc_backtrader.cli.console import one_line_warnings, say
from gc_backtrader.errors import GCError, naming_flags

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141


@click.group(
    commands=[run.run, optimize.optimize, validate.validate, orders.orders, scan.scan, paper.paper],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="gc_backtrader %(version)s")
def program() -> None:
    """Gaussian-Chain filters and the Ride-the-Mood strategy for Backtrader.

    A SOURCE is a file, a folder of files or a Yahoo symbol. With no command, run is meant.

    \b
    Examples:
      gc-backtrader
      gc-backtrader run 0005.HK --benchmark HSI --out report
      gc-backtrader optimize prices.csv --lam 0.5:0.99:0.01
      gc-backtrader optimize --script mine.py --param fast=5:50:5
      gc-backtrader validate prices.csv --costs hk
      gc-backtrader orders --script mine.py --holdings mine.csv --cash 50000
      gc-backtrader scan 0005.HK 0700.HK
      gc-backtrader paper --out paper
    """


def _with_command(arguments: list[str]) -> list[str]:
    first = arguments[0] if arguments else ""
    if first in (*program.commands, "-h", "--help", "--version"):
        return arguments
    if first == "help":
        return [*arguments[1:2], "--help"]
    # Or a mistyped command would be taken for a symbol and looked up on Yahoo.
    close = difflib.get_close_matches(first, [*program.commands], n=1, cutoff=0.7)
    if close and first.isalpha() and not os.path.exists(first):
        raise GCError(
            f"there is no command {first!r}; did you mean {close[0]}? "
            f"For the symbol, write {first.upper()}"
        )
    return ["run", *arguments]


def _program_name() -> str:
    script = os.path.basename(sys.argv[0])
    python = os.path.relpath(sys.executable) if sys.executable.startswith(os.getcwd()) else "python"
    names = {
        "run_backtest.py": f"{python} {sys.argv[0]}",
        "__main__.py": f"{python} -m gc_backtrader",
    }
    return names.get(script, "gc-backtrader")


def execute(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit status."""
    try:
        with one_line_warnings(), naming_flags():
            command = _with_command(list(arguments))
            with program.make_context(_program_name(), command, obj=list(command)) as context:
                return int(program.invoke(context))
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.UsageError as error:
        say(f"{error.format_message()} See --help.", "error")
    except GCError as error:
        say(error, "error")
    except MemoryError:
        say("out of memory; use fewer symbols, bars or combinations", "error")
    except KeyboardInterrupt:
        say("Interrupted.")
        return INTERRUPTED
    except BrokenPipeError:
        # Or Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    return BAD_INPUT


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(execute(sys.argv[1:]))

"""The steps that commands share: load the prices, and deliver the result."""

import os
import shlex
import sys
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import click
import pandas as pd

from gc_backtrader.account.benchmark import HOLIDAYS
from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.strategies.importing import failure_in
from gc_backtrader.cli import screen
from gc_backtrader.cli.console import (
    keep_warnings_brief,
    printing_to_stderr,
    progress_display,
    say,
    sum_up_warnings,
)
from gc_backtrader.cli.given import Flags
from gc_backtrader.common.display import Result
from gc_backtrader.common.files import check_folder, user_path
from gc_backtrader.errors import DownloadError, GCError, PriceError
from gc_backtrader.model.mood import too_short
from gc_backtrader.prices import sample
from gc_backtrader.prices.announce import gathered
from gc_backtrader.prices.download import Connection
from gc_backtrader.prices.options import FILE_OPTIONS, ReadOptions, Span
from gc_backtrader.prices.read import Frames
from gc_backtrader.prices.sources import Loaded, as_path, expanded, load_sources
from gc_backtrader.prices.symbols import HANG_SENG, same_symbol
from gc_backtrader.report import present
from gc_backtrader.report.documents.document import DEFAULT_LIMIT
from gc_backtrader.report.output import browser, export


@contextmanager
def started(flags: Flags) -> Iterator["Job"]:
    with ExitStack() as display:
        if flags.as_json:
            display.enter_context(printing_to_stderr())
        if screen.is_brief(flags) and not flags.verbose:
            keep_warnings_brief()
        try:
            yield Job(flags, display)
        except Exception as error:
            if flags.script is None or isinstance(error, GCError) or not _is_of_a_run(error):
                raise
            failure = failure_in(str(user_path(flags.script).absolute()), error, flags.script)
            raise GCError("; ".join([failure, *getattr(error, "__notes__", ())])) from error


def _is_of_a_run(error: Exception) -> bool:
    """Whether the script's strategy failed, and not our code, the memory or the terminal."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    packages = [str(frame.f_globals.get("__name__")).partition(".")[0] for frame in frames]
    is_outside = isinstance(error, MemoryError | BrokenPipeError)
    return "backtrader" in packages and packages[-1] != "gc_backtrader" and not is_outside


class Job:
    def __init__(self, flags: Flags, display: ExitStack) -> None:
        self.flags, self._display = flags, display
        self.options = ReadOptions(
            symbols=flags.symbol,
            span=Span.of(flags.start, flags.end),
            repair=not flags.no_repair,
            keep_extra=flags.strategy is not None,
            **{name: getattr(flags, name) for name in ("keep_stale", *FILE_OPTIONS)},
        )
        self.connection = Connection(flags.offline, flags.refresh)
        self._out = flags.out and os.path.expanduser(flags.out)
        if self._out is not None:
            check_folder(self._out)
        self.notes: list[str] = []
        self.failures: list[str] = []
        self._index: pd.Series | None = None
        self.progress = display.enter_context(progress_display())

    def fail(self, problem: object) -> None:
        """Report a symbol that is left out; the others go on, and the exit status shows it."""
        self.failures.append(str(problem))
        say(problem, "error")

    def prices(
        self, warm_up: int, execution: Execution, with_benchmark: bool = True
    ) -> tuple[Frames, pd.Series | None]:
        """The symbols to trade, and the benchmark's closes."""
        if bool(self.flags.sources) == self.flags.sample:
            raise GCError("name a file, a folder or a Yahoo symbol, or else use --sample")
        with gathered(self.flags.verbose):
            loaded, index = self._loaded()
            for failure in loaded.failures:
                self.fail(failure)
            if with_benchmark:
                index = self._index = self._benchmark(loaded, index)
        frames = loaded.frames
        problems = {
            symbol: problem
            for symbol, frame in frames.items()
            if (problem := _why_unusable(frame, warm_up, execution))
        }
        if len(problems) < len(frames):  # or else it is the run's error
            for symbol, problem in problems.items():
                del frames[symbol]
                self.fail(f"{symbol}: {problem}")
        return frames, index

    def benchmark_alone(self) -> pd.Series | None:
        """The closes of ``--benchmark``, where a script brings the other prices."""
        with gathered(self.flags.verbose):
            self._index = self._benchmark(Loaded({}), None)
        return self._index

    def _loaded(self) -> tuple[Loaded, pd.Series | None]:
        if not self.flags.sample:
            sources = self.flags.sources
            return load_sources(sources, self.options, self.connection, self.progress), None
        frames, benchmark = sample.sample_prices()
        self.notes.append(f"The prices are the sample: {sample.ABOUT}.")
        index = benchmark["close"].rename(sample.BENCHMARK)
        return Loaded(sample.narrowed(frames, self.options)), index

    def _benchmark(self, loaded: Loaded, default: pd.Series | None) -> pd.Series | None:
        source, index = self.flags.benchmark, default
        if source is not None:
            index = self._named_benchmark(loaded, source)
        for symbol in [name for name in loaded.from_folders if same_symbol(name, HANG_SENG)]:
            if symbol in loaded.frames and len(loaded.frames) > 1 and not self.options.symbols:
                closes = loaded.frames.pop(symbol)["close"].rename(symbol)
                index = closes if source is None else index
                self.notes.append(f"The folder's {symbol} is an index, so it is not traded.")
        return index

    def _named_benchmark(self, loaded: Loaded, source: str) -> pd.Series | None:
        named = expanded(source)
        if len(named) > 1:
            raise PriceError(f"the benchmark {source} matches {len(named)} files; name one")
        path = None if source in loaded.frames else as_path(named[0])
        matches = [
            symbol
            for symbol in loaded.frames
            if (loaded.comes_from(symbol, path) if path else same_symbol(symbol, source))
        ]
        if len(matches) == 1:
            (symbol,) = matches
            frames = loaded.frames
            return (frames.pop(symbol) if len(frames) > 1 else frames[symbol])["close"].rename(
                symbol
            )
        span = self.options.span
        wider = replace(span, start=span.start and span.start - HOLIDAYS)
        try:
            frames = self._load_alone(source, replace(self.options, symbols=(), span=wider))
        except DownloadError as error:
            self.fail(f"the benchmark {error}")
            return None
        if len(frames) > 1:
            raise PriceError(
                f"the benchmark {source} has {len(frames)} symbols; name one, or a file of one"
            )
        ((symbol, frame),) = frames.items()
        return frame["close"].rename(symbol)

    def _load_alone(self, source: str, options: ReadOptions) -> Frames:
        """The reading flags may be meant for the other files only."""
        plain = ReadOptions(span=options.span, keep_stale=options.keep_stale, repair=options.repair)
        try:
            return load_sources([source], options, self.connection, self.progress).frames
        except PriceError as error:
            if options == plain or isinstance(error, DownloadError):
                raise
        return load_sources([source], plain, self.connection, self.progress).frames

    def deliver(self, result: Result, top: int | None = None, closing: str = "") -> int:
        """Save before printing, so that a closed pipe loses nothing. Returns the exit status.

        ``top`` is the number of best rows to show.
        """
        flags = self.flags
        document = present.describe(result, top or (None if flags.everything else DEFAULT_LIMIT))
        document = replace(
            screen.with_notes(document, self.notes, self.failures),
            benchmark=self._index if document.benchmark is None else document.benchmark,
            command=shlex.join(["gc-backtrader", *click.get_current_context().obj]),
        )
        report = page = None
        if self._out is not None:
            report = present.save_document(document, self._out, flags.table_format, self.progress)
        if flags.open:
            page = report or present.temporary_page(document)
        self._display.close()
        sum_up_warnings()
        if page is not None:
            browser.open_in_browser(page)
        if flags.as_json:
            print(export.as_json(document))
        else:
            print(screen.as_text(document, flags, report, closing))
        sys.stdout.flush()
        if report and not screen.is_brief(flags):
            say(f"Saved {report}, with its charts and tables beside it.")
        return 1 if self.failures else 0


def _why_unusable(frame: pd.DataFrame, warm_up: int, execution: Execution) -> str | None:
    if len(frame) < warm_up:
        return f"has {too_short(len(frame), warm_up)}"
    return execution.ends_too_soon(frame)

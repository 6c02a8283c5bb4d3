"""Taking the Cerebro from a user's script, which runs unedited up to its ``cerebro.run()``."""

import functools
import inspect
import os
import sys
import threading
import types
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, nullcontext, redirect_stdout, suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import backtrader as bt

from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.strategies.importing import failure_in, importing_from, new_module
from gc_backtrader.common.files import StrPath, user_path
from gc_backtrader.common.user_code import is_users_namespace
from gc_backtrader.errors import GCError


class Launch(NamedTuple):
    """What a strategy that opens a file or parses the script's arguments would have met."""

    argv: list[str]
    folder: str | None  # if the script moved to another

    @contextmanager
    def restored(self) -> Iterator[None]:
        argv, sys.argv = sys.argv, list(self.argv)
        try:
            # A cluster's machine may not have the folder.
            with (
                chdir(self.folder) if self.folder and os.path.isdir(self.folder) else nullcontext()
            ):
                yield
        finally:
            sys.argv = argv


class Script(NamedTuple):
    cerebro: Any
    launch: Launch


def run_to_cerebro(path: StrPath, args: Sequence[str] = ()) -> Script:
    """The first Cerebro that ``python path args`` would run, just before it runs.

    The keywords of that ``run()`` are set as its params. The rest of the script does not run, and
    what the script prints goes to standard error.
    """
    file = user_path(path).absolute()
    try:
        source = file.read_bytes()
    except OSError as error:
        raise GCError(f"{path}: the script can't be read: {error.strerror}") from error
    if file.suffix == ".ipynb":
        raise GCError(f"{path}: is a notebook; in it, call gcb.Study(cerebro) yourself")
    module, stop, folder = new_module(str(file)), _Stop(), os.getcwd()
    try:
        with _as_main(module, file, args, stop), _stopping_at_run(stop):
            _execute(compile(source, str(file), "exec", dont_inherit=True), module)
            launch = Launch(sys.argv, None if os.getcwd() == folder else os.getcwd())
    except SystemExit as error:
        reason = f"status {error.code or 0}" if not isinstance(error.code, str) else error.code
        raise GCError(
            f"{path}: the script exited ({' '.join(reason.split())}) before it ran a Cerebro; "
            f"if it needs arguments, put them after --, as in --script {path} -- ARGS"
        ) from error
    except Exception as error:
        raise GCError(failure_in(str(file), error, shown_as=str(path))) from error
    if stop.cerebro is None:
        raise GCError(
            f"{path}: the script ended without calling cerebro.run(); "
            "if the file only defines a strategy, pass it with --strategy instead"
        )
    return Script(stop.cerebro, launch)


class _ReachedRun(BaseException):
    pass


def _execute(code: types.CodeType, module: types.ModuleType) -> None:
    def executing() -> Iterator[None]:  # a generator keeps a half-handled exception to itself
        with suppress(_ReachedRun):
            exec(code, vars(module))
        yield

    list(executing())


class _Stop:
    """Ends the script from within ``run()``, in a way that the script can't catch.

    An exception alone would run its ``except:`` and ``finally:`` blocks, and what follows them.
    So a trace function raises the exception again at each line that the script tries to run.
    """

    def __init__(self) -> None:
        self.cerebro: Any = None
        self.is_stopping = False

    def now(self, cerebro: Any) -> NoReturn:
        self.cerebro, self.is_stopping = cerebro, True
        frame = inspect.currentframe()
        while frame and frame.f_code.co_qualname != f"{_execute.__name__}.<locals>.executing":
            if is_users_namespace(frame.f_globals):
                self.guard(frame)
            frame = frame.f_back
        raise _ReachedRun

    def guard(self, frame: types.FrameType) -> None:
        if self.is_stopping:
            guard = _Guard(_raise_at_a_line)
            guard.renew = functools.partial(self.guard, frame)
            frame.f_trace = guard
            sys.settrace(lambda *_: None)


class _Guard(functools.partial[Any]):
    """Python drops a trace function that raises, so this one puts another in its place."""

    renew: Any

    def __del__(self) -> None:
        self.renew()


def _raise_at_a_line(_frame: object, event: str, _argument: object) -> None:
    if event == "line":
        raise _ReachedRun


@contextmanager
def _stopping_at_run(stop: _Stop) -> Iterator[None]:
    real_run, tracer = bt.Cerebro.run, sys.gettrace()
    script_thread = os.getpid(), threading.get_ident()

    def run(cerebro: Any, **keywords: Any) -> Any:
        if (os.getpid(), threading.get_ident()) != script_thread or _is_called_by_us():
            return real_run(cerebro, **keywords)
        for name in keywords.keys() & declared_params(cerebro).keys():
            setattr(cerebro.p, name, keywords[name])
        kind: Any = type(cerebro)
        if kind.run is not bt.Cerebro.run:  # what a subclass does before the run has been done
            body = {"run": real_run, "__module__": kind.__module__}
            cerebro.__class__ = type(kind)(kind.__name__, (kind,), body)
        return stop.now(cerebro)

    bt.Cerebro.run = run
    try:
        yield
    finally:
        stop.is_stopping = False
        sys.settrace(tracer)
        bt.Cerebro.run = real_run


def _is_called_by_us() -> bool:
    """As when the script calls ``gcb.backtest``, whose Cerebro is not the script's."""
    frame = inspect.currentframe()
    while frame and frame.f_globals is globals():
        frame = frame.f_back
    return frame is not None and frame.f_globals.get("__name__", "").startswith("gc_backtrader.")


@contextmanager
def _as_main(
    module: types.ModuleType, file: Path, args: Sequence[str], stop: _Stop
) -> Iterator[None]:
    name, main, argv, folder = module.__name__, sys.modules["__main__"], sys.argv, os.getcwd()
    module.__name__, sys.modules["__main__"], sys.argv = "__main__", module, [str(file), *args]
    try:
        with importing_from(file.parent), redirect_stdout(sys.stderr):
            yield
    finally:
        module.__name__, sys.modules["__main__"], sys.argv = name, main, argv
        for value in list(vars(module).values()):
            if isinstance(value, type) and value.__module__ == "__main__":
                value.__module__ = name  # Backtrader imports a class's ``packages`` into it
        if str(file.parent) not in sys.path:
            sys.path.append(str(file.parent))  # for imports inside the strategy's methods
        if stop.cerebro is not None and os.getcwd() != folder:
            _pin_files(stop.cerebro)
        os.chdir(folder)


def _pin_files(cerebro: Any) -> None:
    """The script has changed folder, and its feeds open their files only later."""
    for feed in cerebro.datas:
        if isinstance(name := feed.p.dataname, str | Path) and os.path.exists(name):
            feed.p.dataname = type(name)(os.path.abspath(name))

"""Sending an exception to another process with its traceback, which pickle leaves out."""

import ast
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_Place = tuple[str, int, str]  # a frame's file, line and function


def reduced_error(error: BaseException, can_pack: Callable[[Any], bool]) -> Any:
    """What the exception holds but can't be sent is left out, or replaced by its text."""
    builtin = next(base for base in type(error).__mro__ if base.__module__ == "builtins")
    arguments = builtin.__reduce__(error)[1]  # type: ignore[call-arg]
    if not can_pack(arguments):
        arguments = (str(error),)
    state = {name: value for name, value in vars(error).items() if can_pack(value)}
    for name in ("__cause__", "__context__", "__suppress_context__"):
        state[name] = getattr(error, name)
    places = [
        (frame.f_code.co_filename, line or 1, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    return _new_error, (type(error), builtin, arguments, places), state


def _new_error(kind: Any, builtin: Any, arguments: tuple[Any, ...], places: list[_Place]) -> Any:
    # A subclass's own __init__ may take other arguments than those that it passes on.
    error = builtin.__new__(kind, *arguments)
    with suppress(TypeError):
        builtin.__init__(error, *arguments)
    chain = None
    for place in reversed(places):
        entry = _traceback_at(*place)
        entry.tb_next, chain = chain, entry
    return error.with_traceback(chain)


def _traceback_at(file: str, line: int, function: str) -> Any:
    """A real one, as IPython needs: that of a bare statement, compiled as if it stood there."""
    tree = ast.parse("raise LookupError")
    for node in ast.walk(tree.body[0]):
        vars(node).update(lineno=line, end_lineno=line, col_offset=-1, end_col_offset=-1)
    try:
        exec(compile(tree, file, "exec").replace(co_name=function), {})
    except LookupError as raised:
        return raised.__traceback__ and raised.__traceback__.tb_next

"""Running a recorded program, and comparing what it returns with its record.

To record, put a release on the path: ``PYTHONPATH=RELEASE python tests/release/replay.py NAME``.
"""

import dataclasses
import datetime as dt
import json
import math
import os
import runpy
import shutil
import sys
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import chdir
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parent
PROGRAMS = sorted(path.stem for path in (HERE / "programs").glob("*.py"))
_FREE_TO_CHANGE = ("findings", "assumptions", "version")
_LONG = 16


def run(name, folder):
    desk = shutil.copytree(HERE / "desk", Path(folder) / "desk")
    with (
        chdir(desk),
        mock.patch.dict(os.environ, GC_BACKTRADER_CACHE=str(desk / "cache")),
        warnings.catch_warnings(action="ignore"),
    ):
        program = runpy.run_path(str(HERE / "programs" / f"{name}.py"), run_name="__main__")
        return plain(program["main"]())


def recorded(name):
    return json.loads((HERE / "recorded" / f"{name}.json").read_text(encoding="utf-8"))


def plain(value):
    if isinstance(value, pd.DataFrame):
        columns = {str(name): plain(column.tolist()) for name, column in value.items()}
        return {"order": " ".join(columns), "index": plain(value.index.tolist())} | columns
    if isinstance(value, pd.Series):
        return {"index": plain(value.index.tolist()), "values": plain(value.tolist())}
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {str(key): plain(own) for key, own in value.items() if key not in _FREE_TO_CHANGE}
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return _shortened([plain(own) for own in value])
    if pd.isna(value):
        return None
    return value.isoformat() if isinstance(value, dt.date) else value


def _shortened(values):
    """A long list as its ends, and for numbers two sums that any change or swap would move."""
    if len(values) <= _LONG:
        return values
    short = {"length": len(values), "first": values[:2], "last": values[-2:]}
    if all(value is None or isinstance(value, int | float) for value in values):
        known = [(place, value) for place, value in enumerate(values, 1) if value is not None]
        short["missing"] = len(values) - len(known)
        short["size"] = math.fsum(abs(value) for _, value in known)
        short["weighted"] = math.fsum(place * value for place, value in known)
    elif all(isinstance(value, dict) for value in values):
        short["columns"] = {key: _shortened([row[key] for row in values]) for key in values[0]}
    return short


def differences(old, new, place=""):
    """Where ``new`` breaks the promise of ``old``. New keys, and new last columns, are free."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, own in old.items():
            if key in new:
                yield from differences(own, new[key], f"{place}.{key}")
            else:
                yield f"{place}.{key}: is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{number}]")
    elif not _is_kept(old, new, place):
        yield f"{place}: was {old!r}, is {new!r}"


def _is_kept(old, new, place):
    if place.endswith(".order") and isinstance(old, str):
        return f"{new} ".startswith(f"{old} ")
    if isinstance(old, float) and isinstance(new, int | float):
        return math.isclose(old, new, rel_tol=1e-8, abs_tol=1e-10)
    return old == new


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            text = json.dumps(run(name, folder), separators=(",", ":"), allow_nan=False)
        (HERE / "recorded" / f"{name}.json").write_text(text + "\n", encoding="utf-8")

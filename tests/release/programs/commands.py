"""Each command, as a shell script would call it."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import pandas as pd

COMMANDS = {
    "run": "prices --filter gc3,ls --fill next-open --costs hk --cash 400000 --lot A=100,B=500",
    "file": """run prices/A.csv --benchmark prices/HSI.csv --start 2021-02-01 --end 2021-11 --all
        --strategy strategies/trailing_stop.py:TrailingStop --param trail=0.02 --floor 0.1""",
    "cached": "run 0005.HK --benchmark HSI --offline --keep-stale --filter gc3 --brokerage 2bp",
    "sample": "run --sample --symbol GOOG --start 2008 --filter ls --slippage 0.05%",
    "optimize": """optimize prices --filter gc3 --lam 0.6:0.8:0.1 --smooth 3,5 --metric calmar
        --top 2 --jobs 1 --out optimize""",
    "validate": """validate prices --filter ls --lam 0.7,0.9 --train 120 --test 60 --seed 1
        --out validate""",
    "scan": "scan prices --filter gc3 --period 4 --band 0.1 --out scan",
    "paper": "paper --data paper.csv --seeds 1 --search",
    "bad": "run missing.csv",
}


def call(words):
    (script,) = entry_points(group="console_scripts", name="gc-backtrader")
    printed = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["gc-backtrader", *words.split(), "--json"]),
        redirect_stdout(printed),
        redirect_stderr(io.StringIO()),
    ):
        try:
            script.load()()
        except SystemExit as done:
            return {"status": done.code, "json": json.loads(printed.getvalue() or "null")}
    return None


def main():
    numbers = {name: call(words) for name, words in COMMANDS.items()}
    saved = [path for name in ("optimize", "validate", "scan") for path in Path(name).iterdir()]
    tables = {p.as_posix(): pd.read_csv(p) if p.suffix == ".csv" else True for p in sorted(saved)}
    return numbers | {"saved": tables}

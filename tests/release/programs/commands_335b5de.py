"""The commands with their new flags, and the files that they save."""

import io
import json
import runpy
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

from gc_backtrader.cli.main import main as command

COMMANDS = {
    "run_rates": """run prices/A.csv --strategy strategies/atr_stop.py --filter gc3 --engine cerebro
        --trade-from 2021-03-01 --cash-rate rates.csv --borrow-rate 5%""",
    "run_instrument": "run prices --filter gc3 --costs hk --instrument A=etf,B=reit --verbose",
    "run_columns": "run prices/A.csv --filter ls --columns date=1,close=open --engine compiled",
    "run_cached": "run 0700.HK --offline --no-repair --filter gc3 --cash-rate 3%",
    "run_plain": "run prices/A.csv --strategy strategies/cross.py --param fast=4 --fill next-open",
    "optimize": """optimize prices --strategy strategies/cross.py --param fast=3,8 --together
        --jobs 1 --top 1 --out optimize""",
    "validate": """validate prices --filter ls --lam 0.7,0.9 --under-test best --jobs 1
        --trade-from 2021-02-01 --cash-rate 2% --out validate""",
    "scan": "scan prices --strategy strategies/atr_stop.py --param days=10 --filter gc3",
    "bad_engine": "run prices/A.csv --engine steam",
}


def call(words, steady):
    printed = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["gc-backtrader", *words.split(), "--json"]),
        redirect_stdout(printed),
        redirect_stderr(io.StringIO()),
    ):
        try:
            command()
        except SystemExit as done:
            return {"status": done.code, "json": steady(json.loads(printed.getvalue() or "null"))}
    return None


def main():
    keeping = runpy.run_path("keeping.py")
    Path("rates.csv").write_text("date,rate\n2020-12-01,1%\n2021-07-01,4%\n", encoding="utf-8")
    numbers = {name: call(words, keeping["steady"]) for name, words in COMMANDS.items()}
    return numbers | {"saved": {name: keeping["saved"](name) for name in ("optimize", "validate")}}

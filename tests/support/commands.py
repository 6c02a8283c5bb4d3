"""Running the program and reading what it says."""

import json
import os
import runpy
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

ROOT = Path(__file__).parents[2]


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)

    @property
    def words(self):
        """The output without its line wrapping."""
        return " ".join(self.out.split())

    def error(self):
        """The one line with which bad input must end."""
        lines = [line for line in self.err.splitlines() if not line.startswith("warning: ")]
        assert (self.status, self.out, len(lines)) == (2, "", 1), self
        return lines[0]


def environment(**changes):
    return os.environ | {"PYTHONPATH": str(ROOT)} | changes


def python(*arguments, cwd=None, **variables):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=cwd,
        env=environment(**variables),
        capture_output=True,
        text=True,
        timeout=300,
    )
    return Outcome(done.returncode, done.stdout, done.stderr)


def script(path):
    """Run it as the main module, without the seconds that a new process spends on imports."""
    with mock.patch.object(sys, "argv", [str(path)]):
        runpy.run_path(str(path), run_name="__main__")

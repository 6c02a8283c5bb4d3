"""Scripts as users write them. Each prints our figure beside the right one, and fails on a gap."""

from pathlib import Path

import pytest
from support.commands import python

CASES = sorted(Path(__file__).with_name("cases").glob("*.py"))


@pytest.mark.parametrize("script", CASES, ids=lambda path: path.stem)
def test_the_script_finds_the_right_figure(script):
    done = python(script)
    assert done.status == 0, done.out + done.err

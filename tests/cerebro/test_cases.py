"""Scripts as users write them. Each prints our figure beside the right one, and fails on a gap."""

from pathlib import Path

import pytest
from support.commands import script

CASES = sorted(Path(__file__).with_name("cases").glob("*.py"))
pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_the_script_finds_the_right_figure(path):
    with pytest.raises(SystemExit) as stop:
        script(path)
    assert stop.value.code == 0

"""Programs written against a release give the numbers that they gave then."""

import platform
import re

import pytest

from release import replay

# Where a release was wrong, and why. A pattern matches the whole of a place, which starts with the
# program's name, as in backtests_335b5de.borrow_rate.cycles.net_return[3].
CORRECTIONS = {
    r"research\.validate\.(timing\[1\]|json\.timing\.p_value)"
    r"|commands\.validate\.json\.timing\.p_value": (
        "settings other than the defaults were tested as if no one had picked them"
    ),
    r"(research|commands)\.validate\.json\.search\.(deflated_sharpe|expected_best_sharpe)": (
        "the spread of the ratios was capped, which the published deflated Sharpe ratio's is not"
    ),
    r"(research\.validate\.fragility|commands\.saved\.validate/fragility\.csv)"
    r"\.(low|median|high|days_changed)\[0\]"
    r"|(research|commands)\.validate\.json\.fragility\[0\]\.(low|median|high|days_changed)": (
        "prices said to be nudged within their rounding were moved further"
    ),
    r"commands(_335b5de)?\.scan\.json\.(prices|symbols)|commands\.saved\.scan/scan\.csv\.\w+": (
        "scan listed the index in a folder of prices as a position"
    ),
}


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="gc2 can tell logarithms apart")
@pytest.mark.parametrize("name", replay.PROGRAMS)
def test_a_recorded_program_gives_its_recorded_numbers(name, tmp_path):
    found = replay.differences(replay.recorded(name), replay.run(name, tmp_path), name)
    corrected = re.compile(f"({'|'.join(CORRECTIONS)}): was ")
    assert [difference for difference in found if not corrected.match(difference)] == []


@pytest.mark.parametrize(
    ("new", "is_kept"),
    [
        ({"a": [1.0, None], "order": "x y", "more": 1}, True),
        ({"a": [1.0, None], "order": "x y z"}, True),
        ({"a": [1.0, None], "order": "x z y"}, False),
        ({"a": [1.000001, None], "order": "x y"}, False),
        ({"a": [1.0, 0.0], "order": "x y"}, False),
        ({"a": [1.0], "order": "x y"}, False),
        ({"order": "x y"}, False),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(new, is_kept):
    assert (not list(replay.differences({"a": [1.0, None], "order": "x y"}, new))) == is_kept


def test_a_swap_in_the_middle_of_a_long_list_is_noticed():
    values = [float(i) for i in range(100)]
    swapped = [*values[:50], 51.0, 50.0, *values[52:]]
    assert list(replay.differences(replay.plain(values), replay.plain(swapped)))

"""How many cases to try. GC_TEST_FULL=1 asks for all, which takes about three times as long."""

import os

import pytest

IS_FULL = bool(os.environ.get("GC_TEST_FULL"))
only_in_full = pytest.mark.skipif(not IS_FULL, reason="slow; set GC_TEST_FULL=1")


def either(quick, full):
    return full if IS_FULL else quick

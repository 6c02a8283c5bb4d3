"""A frame that is as cleaning left it is spared a second one."""

import numpy as np
import pandas as pd
import pytest
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.prices.read import as_frames


def test_an_untouched_frame_comes_back_as_a_copy_under_its_new_name():
    first = as_frames({"A": walk()})["A"]
    second = as_frames({"B": first})["B"]
    pd.testing.assert_frame_equal(second, first)
    assert (first.attrs["symbol"], second.attrs["symbol"]) == ("A", "B")


def test_a_frame_that_was_changed_is_cleaned():
    frame = as_frames({"A": walk()})["A"]
    assert as_frames(frame[::-1])["A"].index.is_monotonic_increasing
    frame.iloc[7, 3] = np.nan
    with pytest.warns(gcb.PriceWarning, match="1 row with no usable close"):
        assert len(as_frames(frame)["A"]) == 299

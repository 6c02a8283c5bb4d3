"""What a cleaned frame carries in ``DataFrame.attrs``.

The values are plain, since pandas copies them at every step and writes them into Parquet files.
"""

import json

import pandas as pd

SYMBOL = "symbol"
CLEANED = "gc_cleaned"
CHECKSUM = "gc_checksum"  # of the bars as cleaning left them
FINDINGS = "gc_findings"
EXTRA = "gc_extra"  # the names of the columns after the usual five, with spaces between
UNREAD = "gc_unread"  # JSON: why each further column that could not be read was left out
LAST_TRADED = "gc_last_traded"  # JSON: the last bar's time, adjusted close and unadjusted close
ZONE = "zone"
CURRENCY = "currency"
INSTRUMENT_TYPE = "instrument_type"

KEPT = (ZONE, CURRENCY, INSTRUMENT_TYPE, LAST_TRADED, UNREAD)  # these survive a second cleaning


def last_traded_close(frame: pd.DataFrame) -> float | None:
    """The last bar's unadjusted close, where the source had it beside an adjusted one.

    None too if the frame's last bar has been cut off or changed since it was cleaned.
    """
    if LAST_TRADED not in frame.attrs or frame.empty:
        return None
    stamp, adjusted, traded = json.loads(frame.attrs[LAST_TRADED])
    is_same_bar = frame.index[-1].isoformat() == stamp and frame["close"].iloc[-1] == adjusted
    return traded if is_same_bar else None


def unread_columns(frame: pd.DataFrame) -> dict[str, str]:
    """The further columns that ``keep_extra`` had to leave out, each with the cell at fault."""
    return json.loads(frame.attrs.get(UNREAD, "{}"))

"""Making a table whose columns have fixed types, even with no rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd


def typed_frame(rows: Sequence[Mapping[str, Any]], types: Mapping[str, Any]) -> pd.DataFrame:
    """A column at a time, since ``astype`` on a frame would be much of a short backtest's time."""
    columns = {
        name: pd.Series([row.get(name) for row in rows], dtype=kind) for name, kind in types.items()
    }
    return pd.DataFrame(columns, copy=False)

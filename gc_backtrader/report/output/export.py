"""A document as strict JSON, and its tables as CSV or Parquet."""

import codecs
import datetime as dt
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from gc_backtrader import __version__
from gc_backtrader.common.files import atomic_path
from gc_backtrader.common.formatting import date, label, printable
from gc_backtrader.report.documents import price_findings
from gc_backtrader.report.documents.document import Document

FORMAT = 1


def as_dict(document: Document) -> dict[str, Any]:
    return _plain(
        {
            "format": FORMAT,
            "version": __version__,
            "kind": document.kind,
            "findings": document.findings,
            "assumptions": document.assumptions,
            "settings": document.settings,
            "prices": document.spans(),
            **document.data,
            "price_findings": price_findings.rows(document),
        }
    )


def as_json(document: Document) -> str:
    return json.dumps(as_dict(document), indent=1, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dt.datetime):
        return date(value)
    return value if isinstance(value, str | int) else label(value)


def write_table(frame: pd.DataFrame, path: Path) -> None:
    is_csv = path.suffix == ".csv"
    show = _spreadsheet_text if is_csv else printable
    columns = [_column(values, show, is_csv) for _, values in frame.items()]
    table = pa.table(columns, names=[show(name) for name in frame.columns])
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        if not is_csv:
            pyarrow.parquet.write_table(table, file)
            return
        texts = [c.dictionary.to_pylist() for c in columns if pa.types.is_dictionary(c.type)]
        if not all(text.isascii() for group in (table.column_names, *texts) for text in group):
            file.write(codecs.BOM_UTF8)  # or Excel reads it in the system's code page
        pyarrow.csv.write_csv(table, file)


def _column(values: pd.Series, show: Any, is_csv: bool) -> pa.Array:
    if pd.api.types.is_numeric_dtype(values):
        return pa.array(values, from_pandas=True)
    if values.dtype.kind == "M":
        known = values.dropna()
        unit = pa.timestamp("s") if (known == known.dt.floor("s")).all() else pa.timestamp("us")
        is_daily = is_csv and (known == known.dt.normalize()).all()
        return pa.array(values, from_pandas=True).cast(pa.date32() if is_daily else unit)
    codes, texts = pd.factorize(values)
    return pa.DictionaryArray.from_arrays(
        pa.array(codes, mask=codes < 0), pa.array(map(show, texts), pa.string())
    )


def _spreadsheet_text(value: object) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text

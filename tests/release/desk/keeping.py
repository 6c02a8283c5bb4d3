"""What the programs of 335b5de keep of a result: all but its wording and its choice of engine."""

import json
from pathlib import Path

import pandas as pd

FREE_VALUES = ("text", "engine")


def steady(value):
    """JSON with the type alone of each value that is free to change, so that its key is held."""
    if isinstance(value, dict):
        return {
            key: type(entry).__name__ if key in FREE_VALUES else steady(entry)
            for key, entry in value.items()
        }
    return [steady(entry) for entry in value] if isinstance(value, list) else value


def attributes(result, names):
    return {name: getattr(result, name) for name in names.split()}


def brief(result):
    return attributes(result, "total_return buy_and_hold equity cycles pending statistics")


def saved(folder):
    """The files' names, the tables' columns and the JSON's keys."""
    files = {
        path.name: {"order": " ".join(pd.read_csv(path))} if path.suffix == ".csv" else True
        for path in sorted(Path(folder).iterdir())
    }
    result = json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))
    return files | {"format": result["format"], "keys": dict.fromkeys(result, True)}

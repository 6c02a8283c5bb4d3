"""The values of ``--param`` and of the settings' flags. A param's default tells how to read it."""

import ast
import datetime as dt
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import backtrader as bt

from gc_backtrader.cli.flags import one_value
from gc_backtrader.cli.given import Flags
from gc_backtrader.engines.combinations import ValueRange
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.settings import SETTING_NAMES

_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_WORDS = {"true": True, "false": False}
_SEVERAL_NUMBERS = re.compile(r"-?[\d.]+(\s*[,:]\s*-?[\d.]+)+")
_PADDED = re.compile(r"0\d")  # a stock code or a time of day, such as 0005 or 09:30


@dataclass(frozen=True)
class Param:
    name: str
    default: Any
    strategy: type

    def one_value(self, text: str) -> Any:
        text = text.strip()
        if _SEVERAL_NUMBERS.fullmatch(text):
            if isinstance(self.default, tuple | list) and ":" not in text:
                return type(self.default)(one_value(self.name, part) for part in text.split(","))
            if isinstance(self.default, int | float):
                raise SettingsError(
                    f"{self.name} takes one value here, not {text}; optimize tries several"
                )
        return self._parsed(text)

    def many_values(self, text: str) -> Any:
        """A list such as 2,3,5 or (5,20),(10,40), or a range such as 0.5:0.99:0.01."""
        text = text.strip()
        if text.startswith(tuple("([{'\"")):
            with suppress(ValueError, TypeError, SyntaxError):
                return list(ast.literal_eval(f"[{text}]"))
        has_colons = isinstance(self.default, dt.time | dt.date) or (
            isinstance(self.default, str) and ":" in self.default
        )
        is_time = bool(_PADDED.match(text)) and not isinstance(self.default, int | float)
        if ":" in text and not (has_colons or is_time):
            return ValueRange.parse(self.name, text)
        return [self._parsed(part.strip()) for part in text.removesuffix(",").split(",")]

    def _parsed(self, text: str) -> Any:
        default = self.default
        if text == "None":
            return None
        if isinstance(default, str):
            is_code = default.isdigit() or _PADDED.match(text)
            return text if is_code else one_value(self.name, text)
        if isinstance(default, dt.time | dt.date):
            return self._moment(text)
        if isinstance(default, type):
            return self._class(text)
        words = _SWITCHES if isinstance(default, bool) else _WORDS
        if text.lower() in words:
            return words[text.lower()]
        if text.startswith(tuple("([{")):
            with suppress(ValueError, TypeError, SyntaxError):
                return ast.literal_eval(text)
        return one_value(self.name, text)

    def _moment(self, text: str) -> Any:
        try:
            return type(self.default).fromisoformat(re.sub(r"^(\d:)", r"0\1", text))
        except ValueError:
            raise SettingsError(
                f"{self.name} takes a value written like its default, {self.default}, not {text!r}"
            ) from None

    def _class(self, text: str) -> type:
        homes = (sys.modules.get(kind.__module__) for kind in (self.strategy, self.default))
        for home in (*homes, bt.indicators):
            if isinstance(found := getattr(home, text.rpartition(".")[2], None), type):
                return found
        raise SettingsError(
            f"{self.name} takes the name of a class, such as {self.default.__name__}; neither the "
            f"strategy's file nor Backtrader's indicators have {text!r}"
        )


Reader: TypeAlias = Callable[[Param, str], Any]


def given_params(
    flags: Flags, read: Reader, strategy: type, defaults: Mapping[str, Any]
) -> dict[str, Any]:
    """Only those on the command line, so that a strategy's own defaults stand."""
    texts = {name: text for name in SETTING_NAMES if (text := getattr(flags, name)) is not None}
    for pair in flags.param:
        name, equals, text = pair.partition("=")
        if not equals:
            raise SettingsError(f"--param takes NAME=VALUE, not {pair!r}")
        texts[name.strip()] = text
    return {n: read(Param(n, defaults.get(n), strategy), text) for n, text in texts.items()}

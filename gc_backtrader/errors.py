"""Every error and warning that the package raises on purpose."""

import inspect
import warnings

_LIBRARIES = ("gc_backtrader", "backtrader", "contextlib", "functools")


class GCError(ValueError):
    """Bad input. The message names the cause and, where there is one, the cure."""


class SettingsError(GCError):
    """A setting that is unknown or out of range."""


class PriceError(GCError):
    """Prices that can't be read or used."""


class DownloadError(PriceError):
    """Yahoo gave no prices."""


class UnknownSymbolError(DownloadError):
    """Yahoo doesn't know the symbol."""


class RateLimitError(DownloadError):
    """Yahoo is turning requests away for now."""


class NetworkError(DownloadError):
    """Yahoo can't be reached."""


class GCWarning(UserWarning):
    """Something that the user should know about a result."""


class PriceWarning(GCWarning):
    """Prices were dropped or repaired, or look wrong."""


class OrderWarning(GCWarning):
    """An order was rejected or could not be placed."""


def warn(message: str, category: type[GCWarning] = GCWarning) -> None:
    """Warn at the user's own line, however deep in this package or Backtrader the cause lies."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)

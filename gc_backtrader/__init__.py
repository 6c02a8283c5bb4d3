"""Gaussian-Chain filters and the Ride-the-Mood strategy for Backtrader.

The public names load on first use, which keeps ``--help`` quick and spares a Cerebro script the
import of Numba, SciPy, matplotlib and yfinance.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "analyzers": ("BenchmarkComparison", "CycleTable", "Report"),
    "errors": (
        "DownloadError",
        "GCError",
        "GCWarning",
        "NetworkError",
        "OrderWarning",
        "PriceError",
        "PriceWarning",
        "RateLimitError",
        "SettingsError",
        "UnknownSymbolError",
    ),
    "feed": ("PriceFeed",),
    "hong_kong": ("HongKongCommission",),
    "indicators": ("GC2Filter", "GC3Filter", "LSFilter"),
    "model.distribution": ("gaussian_chain",),
    "model.filters": ("FilterResult", "run_filter"),
    "model.mood": ("estimate_mood",),
    "model.simulation": ("signal_to_noise", "simulate_prices"),
    "prices.download": ("download_prices",),
    "prices.read": ("read_many", "read_prices"),
    "prices.sample": ("sample_prices",),
    "report.cerebro_chart": ("plot_cerebro",),
    "research.optimize": ("OptimizeResult", "optimize"),
    "research.orders.result": ("OrdersResult",),
    "research.scan": ("ScanResult", "scan"),
    "research.study": ("Study",),
    "research.sweep": ("sweep",),
    "research.validate": ("ValidationResult", "validate"),
    "runner": ("BacktestResult", "backtest"),
    "sizer": ("SleeveSizer",),
    "strategy": ("RideMood", "RuleStrategy"),
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}

if TYPE_CHECKING:
    from gc_backtrader.account.result import BacktestResult as BacktestResult
    from gc_backtrader.analyzers import BenchmarkComparison as BenchmarkComparison
    from gc_backtrader.analyzers import CycleTable as CycleTable
    from gc_backtrader.analyzers import Report as Report
    from gc_backtrader.errors import DownloadError as DownloadError
    from gc_backtrader.errors import GCError as GCError
    from gc_backtrader.errors import GCWarning as GCWarning
    from gc_backtrader.errors import NetworkError as NetworkError
    from gc_backtrader.errors import OrderWarning as OrderWarning
    from gc_backtrader.errors import PriceError as PriceError
    from gc_backtrader.errors import PriceWarning as PriceWarning
    from gc_backtrader.errors import RateLimitError as RateLimitError
    from gc_backtrader.errors import SettingsError as SettingsError
    from gc_backtrader.errors import UnknownSymbolError as UnknownSymbolError
    from gc_backtrader.feed import PriceFeed as PriceFeed
    from gc_backtrader.hong_kong import HongKongCommission as HongKongCommission
    from gc_backtrader.indicators import GC2Filter as GC2Filter
    from gc_backtrader.indicators import GC3Filter as GC3Filter
    from gc_backtrader.indicators import LSFilter as LSFilter
    from gc_backtrader.model.distribution import gaussian_chain as gaussian_chain
    from gc_backtrader.model.filters import FilterResult as FilterResult
    from gc_backtrader.model.filters import run_filter as run_filter
    from gc_backtrader.model.mood import estimate_mood as estimate_mood
    from gc_backtrader.model.simulation import signal_to_noise as signal_to_noise
    from gc_backtrader.model.simulation import simulate_prices as simulate_prices
    from gc_backtrader.prices.download import download_prices as download_prices
    from gc_backtrader.prices.read import read_many as read_many
    from gc_backtrader.prices.read import read_prices as read_prices
    from gc_backtrader.prices.sample import sample_prices as sample_prices
    from gc_backtrader.report.cerebro_chart import plot_cerebro as plot_cerebro
    from gc_backtrader.research.checks.result import ValidationResult as ValidationResult
    from gc_backtrader.research.optimize import optimize as optimize
    from gc_backtrader.research.orders.result import OrdersResult as OrdersResult
    from gc_backtrader.research.scan import ScanResult as ScanResult
    from gc_backtrader.research.scan import scan as scan
    from gc_backtrader.research.search.optimizing import OptimizeResult as OptimizeResult
    from gc_backtrader.research.study import Study as Study
    from gc_backtrader.research.sweep import sweep as sweep
    from gc_backtrader.research.validate import validate as validate
    from gc_backtrader.runner import backtest as backtest
    from gc_backtrader.sizer import SleeveSizer as SleeveSizer
    from gc_backtrader.strategy import RideMood as RideMood
    from gc_backtrader.strategy import RuleStrategy as RuleStrategy
else:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

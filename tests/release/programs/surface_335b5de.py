"""Every public name, imported from the module that had it, with its arguments; and every flag."""

import inspect
from importlib import import_module

import gc_backtrader as gcb
from gc_backtrader.cli.main import program

HOMES = {
    "analyzers": "BenchmarkComparison CycleTable Report",
    "errors": """DownloadError GCError GCWarning NetworkError OrderWarning PriceError PriceWarning
        RateLimitError SettingsError UnknownSymbolError""",
    "feed": "PriceFeed",
    "hong_kong": "HongKongCommission",
    "indicators": "GC2Filter GC3Filter LSFilter",
    "model.distribution": "gaussian_chain",
    "model.filters": "FilterResult run_filter",
    "model.mood": "estimate_mood",
    "model.simulation": "signal_to_noise simulate_prices",
    "prices.download": "download_prices",
    "prices.read": "read_many read_prices",
    "prices.sample": "sample_prices",
    "report.cerebro_chart": "plot_cerebro",
    "research.optimize": "OptimizeResult optimize",
    "research.scan": "ScanResult scan",
    "research.sweep": "sweep",
    "research.validate": "ValidationResult validate",
    "runner": "BacktestResult backtest",
    "sizer": "SleeveSizer",
    "strategy": "RideMood RuleStrategy",
}
RESULT = "summary to_dict save explore plot"
METHODS = {
    "BacktestResult": RESULT,
    "OptimizeResult": f"{RESULT} validate",
    "ScanResult": RESULT,
    "ValidationResult": RESULT,
    "Report": "explore plot save get_analysis",
    "BenchmarkComparison": "to_frame get_analysis",
    "CycleTable": "to_frame get_analysis",
    "HongKongCommission": "charges",
    "RideMood": "target",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    arguments = {}
    for place, parameter in enumerate(parameters):
        is_rest = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        found = arguments[parameter.kind.name if is_rest else parameter.name] = {}
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            found["place"] = place
        if parameter.default is not parameter.empty:
            found["default"] = repr(parameter.default)
    named = [p for p in parameters if p.name in arguments]
    return {"arguments": arguments, "required": [p.name for p in named if p.default is p.empty]}


def described(name, home):
    public = getattr(gcb, name)
    found = {
        "is_listed": name in gcb.__all__,
        "is_at_home": getattr(import_module(f"gc_backtrader.{home}"), name) is public,
    }
    if inspect.isfunction(public):
        found |= signature(public)
    elif inspect.isclass(public):
        found["parents"] = {
            base.__name__: True
            for base in public.__mro__
            if base.__name__ in gcb.__all__
            or base.__module__.startswith(("backtrader", "builtins"))
        }
        found["methods"] = {
            method: signature(getattr(public, method)) for method in METHODS.get(name, "").split()
        }
        if hasattr(public, "params"):
            found["params"] = {key: repr(value) for key, value in public.params._getitems()}
    return found


def flags(command):
    return {
        flag: {"is_switch": param.is_flag}
        for param in command.params
        for flag in (*param.opts, *param.secondary_opts)
        if flag.startswith("-")
    }


def main():
    return {
        "names": {
            name: described(name, home) for home, names in HOMES.items() for name in names.split()
        },
        "flags": {name: flags(command) for name, command in program.commands.items()},
    }

"""Every run option, declared once. ``Study``, the functions and the flags all take it from here.

This module imports nothing heavy, so that ``--help`` stays quick.
"""

import inspect
import textwrap
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from typing import Any, Literal, NamedTuple, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])

DEFAULT_CASH = 1_000_000.0
ENGINES = ("auto", "cerebro", "lean", "compiled")


class Option(NamedTuple):
    name: str
    default: Any
    kind: str  # its type, as a docstring gives it
    text: str
    # The set-up of prices, or else the method of Study that it is passed to.
    goes_to: Literal["setup", "method"] = "setup"
    # Its flag's placeholder, which is "" for a switch, and None where it has no flag.
    metavar: str | None = None
    reads: Literal["text", "whole", "number", "by symbol", "list", "rates"] = "text"
    flag_help: str = ""  # where the text is too long, or speaks of Python


_TABLE = (
    Option(
        "fill",
        "close",
        "str",
        'Where market orders fill: at the "close" that gave the signal, the "next-open" or the '
        '"next-close".',
        metavar="WHEN",
        flag_help="Where market orders fill: close, next-open or next-close.",
    ),
    Option(
        "costs",
        0.0,
        "float or str",
        'The cost of each side, as 0.001, "0.1%" or "10bp"; or "hk" for Hong Kong\'s charges.',
        metavar="RATE",
        flag_help="The cost of each side: 0.001, 0.1%, 10bp, or hk.",
    ),
    Option("brokerage", 0.0, "float or str", "A rate that is added to the costs.", metavar="RATE"),
    Option("slippage", 0.0, "float or str", "A rate that is added to the costs.", metavar="RATE"),
    Option(
        "cash",
        DEFAULT_CASH,
        "float",
        "The starting cash. Each symbol gets an equal share.",
        metavar="AMOUNT",
        reads="number",
    ),
    Option(
        "lot",
        None,
        "float or dict",
        "Shares in a board lot, or that number by symbol. Without it, shares are fractional.",
        metavar="SHARES",
        reads="by symbol",
        flag_help="Trade whole board lots: 400, or 0005.HK=400,0941.HK=500.",
    ),
    Option(
        "sizer",
        None,
        "bt.Sizer, its class, or (class, dict of params)",
        "Sizes the orders that give no size. By default the strategy's sizer does, if it sets "
        "one, and otherwise each entry invests its symbol's whole share of the cash.",
    ),
    Option(
        "trade_from",
        None,
        "str or date",
        "Trading and every figure start on this date. Earlier bars only warm the strategy up.",
        metavar="DATE",
    ),
    Option(
        "cash_rate",
        None,
        "float, str or Series",
        'A yearly rate, as 0.03 or "3%", or such rates by date. Idle cash earns it, and it is the '
        "risk-free rate of the Sharpe and Sortino ratios and of alpha.",
        metavar="RATE",
        reads="rates",
        flag_help="Yearly interest on idle cash: 3%, or a file of dates and rates.",
    ),
    Option(
        "borrow_rate",
        None,
        "float or str",
        "The yearly fee on the value of shares sold short.",
        metavar="RATE",
    ),
    Option(
        "instrument",
        None,
        "str or dict",
        'For "hk" costs: "stock", "etf" or "reit", or that by symbol. By default, what Yahoo says.',
        metavar="KIND",
        reads="by symbol",
        flag_help="For hk costs: stock, etf or reit, or 2800.HK=etf,0823.HK=reit.",
    ),
    Option(
        "traded",
        None,
        "str or list",
        "The symbols that are traded, where the others only give signals.",
        metavar="NAME,...",
        reads="list",
    ),
    Option(
        "engine",
        "auto",
        "str",
        f"One of {', '.join(ENGINES)}. By default, the fastest that gives Cerebro's result.",
        "method",
        "NAME",
    ),
    Option(
        "together",
        False,
        "bool",
        "Run all the symbols in one account, as rotation and pairs strategies need. There is then "
        "one row for each combination. A study of a Cerebro always does this.",
        "method",
        "",
        flag_help="Run all symbols in one account, for rotation or pairs.",
    ),
    Option(
        "constraint",
        None,
        "str or function",
        'Which combinations to run: text such as "fast < slow", or a function of the params, such '
        "as ``lambda p: p.fast < p.slow``.",
        "method",
        "TEXT",
        flag_help='Run only the combinations that meet it, as "fast < slow".',
    ),
    Option(
        "tries",
        None,
        "int",
        "Run only this many combinations, drawn at random.",
        "method",
        "N",
        "whole",
    ),
    Option("seed", 0, "int", "For all that is drawn at random.", "method", "N", "whole"),
    Option(
        "jobs", None, "int", "The cores to use. By default, all of them.", "method", "N", "whole"
    ),
    Option(
        "scheduler",
        None,
        "str",
        "The address of a Dask scheduler, to run on its cluster.",
        "method",
        "ADDRESS",
    ),
    Option(
        "metric",
        "sharpe",
        "str or function",
        "What ranks the combinations; higher is better. A metric's name, a formula such as "
        '"total_return + max_drawdown", or a function of a row, such as ``lambda m: m.calmar``.',
        "method",
        "NAME",
        flag_help='What ranks them: a metric\'s name, or a formula such as "sharpe + calmar".',
    ),
    Option(
        "min_cycles",
        0,
        "int",
        "Rank a combination after the others if it has fewer trades (cycles) than this, on average "
        "for a symbol.",
        "method",
        "N",
        "whole",
        flag_help="Don't pick a combination with fewer trades than this.",
    ),
    Option(
        "under_test",
        None,
        "str",
        '"best" tests the grid\'s winner. Otherwise each param is tested at its default if the '
        "grid has that, and else at its middle value.",
        "method",
        "WHICH",
        flag_help="best, to test the grid's winner instead of the defaults.",
    ),
    Option(
        "train",
        None,
        "int",
        "Bars in the walk-forward's training window. By default 756, or half of the bars.",
        "method",
        "BARS",
        "whole",
    ),
    Option(
        "test",
        None,
        "int",
        "Bars in the walk-forward's test window. By default 252, or a sixth of the bars.",
        "method",
        "BARS",
        "whole",
    ),
    Option("anchored", False, "bool", "Train on all earlier bars.", "method", ""),
)
OPTIONS = {option.name: option for option in _TABLE}
SETUP_OPTIONS = tuple(option.name for option in _TABLE if option.goes_to == "setup")
# The set-up's options that say how trades are filled and what they cost.
TERMS = tuple(name for name in SETUP_OPTIONS if name not in ("cash", "lot", "sizer", "traded"))
COST_OPTIONS = ("costs", "brokerage", "slippage", "instrument")
SEARCH_OPTIONS = ("constraint", "tries", "seed", "engine", "jobs", "scheduler")
RANKING_OPTIONS = ("metric", "min_cycles")
CHECK_OPTIONS = ("under_test", "train", "test", "anchored")
# In the functions, these were released as ours even where a strategy has a param of the name.
FIRST_TERMS = ("fill", "costs", "brokerage", "slippage")


class Off(Enum):
    """The default of a function's option that yields to a strategy's param of the same name."""

    OFF = "off"

    def __repr__(self) -> str:
        return "off"


class _Auto(str):
    """The like for ``engine``, which shows as "auto"."""


OFF, AUTO = Off.OFF, _Auto("auto")


def with_options(
    names: Iterable[str] = (), defaults: Mapping[str, Any] | None = None
) -> Callable[[_Function], _Function]:
    """Show these options in a function's signature, which takes them through ``**``.

    In its docstring, a line ``{options}`` becomes an entry for each option in the signature.
    ``defaults`` are shown in place of the table's.
    """

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        written = list(signature.parameters.values())
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=(defaults or {}).get(name, OPTIONS[name].default),
            )
            for name in names
            if name not in signature.parameters
        ]
        # The functions pass on a strategy's params. A method's ** is for the options alone.
        rest = [p for p in written if p.kind == p.VAR_KEYWORD]
        parameters = [p for p in written if p not in rest] + added
        parameters += [p for p in rest if p.name == "settings"]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        entries = "\n".join(_entry(p) for p in parameters if p.name in OPTIONS)
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", entries)
        return function

    return decorate


def _entry(parameter: inspect.Parameter) -> str:
    option = OPTIONS[parameter.name]
    default = option.default if parameter.default is OFF else parameter.default
    shown = "optional" if default is None else f"default {default!r}"
    text = textwrap.indent(textwrap.fill(option.text, 92), "    ")
    return f"{option.name} : {option.kind}, {shown}\n{text}"

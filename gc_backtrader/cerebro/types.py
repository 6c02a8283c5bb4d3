"""What we use of Backtrader's objects, which have no types of their own."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

# A class's ``params``, whose names Backtrader makes at run time.
Params: TypeAlias = Any
Declared: TypeAlias = tuple[tuple[str, Any], ...]


class Line(Protocol):
    """Values by bar: 0 is the present one and -1 the one before."""

    array: Sequence[float]

    def __getitem__(self, ago: int) -> float: ...
    def __len__(self) -> int: ...
    def get(self, ago: int = 0, size: int = 1) -> Sequence[float]: ...


class DateLine(Line, Protocol):
    def date(self, ago: int) -> dt.date: ...
    def datetime(self, ago: int) -> dt.datetime: ...


class BarLines(Protocol):
    datetime: DateLine
    open: Line
    high: Line
    low: Line
    close: Line
    volume: Line


class Feed(BarLines, Protocol):
    p: Params
    lines: BarLines  # the same lines, without a slow look-up

    def __len__(self) -> int: ...
    def buflen(self) -> int: ...
    def num2date(self, dt: float) -> dt.datetime: ...


class Position(Protocol):
    size: float
    price: float


class ExecutionBit(Protocol):
    """One execution of an order. ``pnl`` is the profit on what it closed."""

    dt: float
    size: float
    price: float
    comm: float
    closedcomm: float
    openedcomm: float
    pnl: float


class OrderState(Protocol):
    dt: float
    size: float
    remsize: float
    price: float
    pclose: float
    exbits: Sequence[ExecutionBit]


class Order(Protocol):
    ref: int
    data: Feed
    status: int
    exectype: int
    info: Mapping[str, object]
    created: OrderState
    executed: OrderState

    def alive(self) -> bool: ...
    def isbuy(self) -> bool: ...
    def getordername(self) -> str: ...


class CommissionScheme(Protocol):
    p: Params
    stocklike: bool

    def getcommission(self, size: float, price: float) -> float: ...
    def getoperationcost(self, size: float, price: float) -> float: ...
    def getvalue(self, position: Position, price: float) -> float: ...
    def getvaluesize(self, size: float, price: float) -> float: ...
    def get_credit_interest(self, data: Feed, pos: Position, dt: dt.datetime) -> float: ...
    def get_leverage(self) -> float: ...
    def profitandloss(self, size: float, price: float, newprice: float) -> float: ...


class Broker(Protocol):
    p: Params
    startingcash: float
    fundshares: float
    fundvalue: float

    def getcash(self) -> float: ...
    def getvalue(self) -> float: ...
    def getposition(self, data: Feed) -> Position: ...
    def getcommissioninfo(self, data: Feed) -> CommissionScheme: ...


class Cerebro(Protocol):
    p: Params
    datas: list[Feed]
    analyzers: list[tuple[type, tuple[object, ...], dict[str, object]]]
    runningstrats: list["Strategy"]

    def plot(self, plotter: object, **options: object) -> list[list[Any]]: ...


class Strategy(Protocol):
    p: Params
    env: Cerebro
    broker: Broker
    datas: list[Feed]

    def __len__(self) -> int: ...
    def getindicators(self) -> list[Any]: ...


class Trade(Protocol):
    pnl: float
    commission: float

"""Conditions and formulas given as text, such as "fast < slow". They are parsed, never executed."""

import ast
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import SettingsError

Formula: TypeAlias = Callable[[Mapping[str, Any]], Any]

_MOST_CHARACTERS = 2000
_UNARY: dict[type, Callable[[Any], Any]] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.not_,
}
_BINARY: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: lambda base, power: float(base) ** power,  # whole powers have no limit of size
}
_COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Is: operator.is_,
    ast.IsNot: operator.is_not,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": abs, "min": min, "max": max}


def parse_formula(title: str, text: str, names: Iterable[str]) -> Formula:
    """A function of the values of ``names``. ``title`` names the text in errors."""
    try:
        if len(text) > _MOST_CHARACTERS:
            raise ValueError
        return _Parser(title, text, list(names)).formula(ast.parse(text.strip(), mode="eval").body)
    except SettingsError:
        raise
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise SettingsError(
            f"the {title} {text!r} can't be read; write it as in Python, with == for equality"
        ) from None


class _Parser:
    def __init__(self, title: str, text: str, names: list[str]) -> None:
        self._subject, self._known = f"the {title} {text!r}", names

    def formula(self, node: ast.expr) -> Formula:
        match node:
            case ast.Constant(value=constant):
                return lambda values: constant
            # "p.fast" and "m.sharpe" are how a function would spell them.
            case ast.Name(id=name) | ast.Attribute(value=ast.Name(id="p" | "m"), attr=name):
                if name not in self._known:
                    raise SettingsError(
                        f"{self._subject} names {name!r}, which is not one of "
                        f"{some(self._known, 20)}"
                    )
                return operator.itemgetter(name)
            case ast.Tuple(elts=items) | ast.List(elts=items):
                parts = [self.formula(item) for item in items]
                return lambda values: tuple(part(values) for part in parts)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _UNARY:
                inner = self.formula(operand)
                return lambda values: _UNARY[type(op)](inner(values))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
                first, second = self.formula(left), self.formula(right)
                calculate = _BINARY[type(op)]
                return lambda values: calculate(_number(first(values)), _number(second(values)))
            case ast.BoolOp(op=op, values=items):
                parts = [self.formula(item) for item in items]
                combine = all if isinstance(op, ast.And) else any
                return lambda values: combine(part(values) for part in parts)
            case ast.Compare():
                return self._comparison(node)
            case ast.Call(func=ast.Name(id=name), args=items, keywords=[]) if name in _FUNCTIONS:
                parts = [self.formula(item) for item in items]
                return lambda values: _FUNCTIONS[name](*(part(values) for part in parts))
        raise SettingsError(
            f"{self._subject} can't use {ast.unparse(node)!r}; text may have names, numbers, "
            "arithmetic, comparisons, and, or, not, abs, min and max. For more, pass a function"
        )

    def _comparison(self, node: ast.Compare) -> Formula:
        first = self.formula(node.left)
        links = [
            (_COMPARISONS[type(op)], self.formula(operand))
            for op, operand in zip(node.ops, node.comparators, strict=True)
        ]

        def holds(values: Mapping[str, Any]) -> bool:
            left = first(values)
            for compare, operand in links:
                if not compare(left, right := operand(values)):
                    return False
                left = right
            return True

        return holds


def _number(value: Any) -> Any:
    if isinstance(value, str | bytes | tuple):  # multiplying one could fill the memory
        raise TypeError(f"{value!r} is not a number")
    return value

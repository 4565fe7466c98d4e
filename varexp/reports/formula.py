"""Arithmetic on named columns. A formula is parsed and walked, never executed, because it comes from a file."""

import ast
import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from varexp.errors import InputError

# Unlike Python's, a name may hold dots (noise.sigma), an exponent (iterations_to_1e-04) and fields (edges[width=2]).
_NAME = re.compile(r"(?<![\w.])[^\W\d][\w.]*(?:(?<=\de)[-+]\d+)?(?:\[\w+=[^\]]*\])?")
_BINARY: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_FUNCTIONS: dict[str, Any] = {
    "abs": np.absolute,
    "sqrt": np.sqrt,
    "log10": np.log10,
    "min": np.minimum,
    "max": np.maximum,
    "peak": lambda curve: np.fmax.reduce(np.atleast_1d(curve)),
}


def names_in(formula: str) -> list[str]:
    """The columns that `formula` reads."""
    return list(_parse(formula)[1].values())


def evaluate(formula: str, columns: Mapping[str, Any]) -> Any:
    """The formula's value, a number or an array. It is None if one of its columns is absent."""
    tree, names = _parse(formula)
    values = {alias: columns.get(name) for alias, name in names.items()}
    if any(value is None for value in values.values()):
        return None
    if isinstance(tree, ast.Name):
        return values[tree.id]
    try:
        numbers = {alias: np.asarray(value, dtype=float) for alias, value in values.items()}
    except (TypeError, ValueError):
        raise InputError(f"The formula {formula!r} uses a column that holds text.") from None
    with np.errstate(all="ignore"):
        return _walk(tree, numbers)[()]


@cache
def _parse(formula: str) -> tuple[ast.expr, dict[str, str]]:
    names: dict[str, str] = {}

    def alias(match: re.Match[str]) -> str:
        if formula[match.end() :].lstrip().startswith("("):
            return match[0]
        names[f"_{len(names)}"] = match[0]
        return f"_{len(names) - 1}"

    try:
        tree = ast.parse(_NAME.sub(alias, formula).strip(), mode="eval").body
        with np.errstate(all="ignore"):
            _walk(tree, dict.fromkeys(names, np.ones(())))
    except (SyntaxError, ValueError, OverflowError, RecursionError):
        allowed = ", ".join(_FUNCTIONS)
        raise InputError(f"{formula!r} is no formula. Use columns, numbers, + - * / ** and {allowed}.") from None
    return tree, names


def _walk(node: ast.expr, values: Mapping[str, Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name(id=name) if name in values:
            return values[name]
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return np.negative(_walk(operand, values))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
            return _BINARY[type(op)](_walk(left, values), _walk(right, values))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            if len(arguments) == getattr(_FUNCTIONS[name], "nin", 1):
                return _FUNCTIONS[name](*(_walk(argument, values) for argument in arguments))
    raise ValueError("not arithmetic")

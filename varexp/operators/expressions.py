"""Unknowns, and what operators and sums make of them, such as ∇u − v."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from varexp.errors import InputError
from varexp.result import Array

if TYPE_CHECKING:
    from varexp.operators.operator import Grid, Operator

Values = Mapping["Variable", Array]


class Part(NamedTuple):
    """factor·operator(variable). A linear expression is a sum of parts."""

    variable: "Variable"
    factor: float
    operator: "Operator"


class Sums:
    """Collects an adjoint, for the variables that have an array. The first summand overwrites, and others add."""

    def __init__(self, arrays: Values) -> None:
        self.arrays, self.untouched = arrays, set(arrays)

    def add(self, variable: "Variable", factor: float, y: Array) -> None:
        if variable not in self.arrays:
            return
        out = self.arrays[variable]
        if variable in self.untouched:
            self.untouched.remove(variable)
            np.multiply(y, factor, out=out)
        else:
            _add_multiple(out, factor, y)


def _add_multiple(out: Array, factor: float, array: Array) -> None:
    if factor == -1:
        out -= array
    else:
        out += array if factor == 1 else factor * array


class Expression(ABC):
    """A linear function of the variables, perhaps less a fixed array, its centre. It adds like an array.

    Attributes:
        grid: The grid of its variables.
        shape: The shape of its value.

    Example:
        >>> from varexp.terms import Grid, gradient
        >>> grid = Grid((4, 5))
        >>> (gradient(grid.scalar_field()) - 2 * grid.vector_field()).shape
        (2, 4, 5)
    """

    grid: "Grid"
    shape: tuple[int, ...]
    __array_ufunc__ = None  # So that `array - expression` comes to `__rsub__`.

    @abstractmethod
    def value(self, values: Values) -> Array:
        """Its value, which may be one of `values` itself."""

    @abstractmethod
    def pull_back(self, y: Array, sums: Sums, factor: float = 1.0) -> None:
        """Add the adjoint of factor·y to `sums`."""

    @abstractmethod
    def _expanded(self) -> list[Part]: ...

    @cached_property
    def _parts(self) -> list[Part]:
        return self._expanded()

    def parts(self) -> list[Part]:
        """Its summands, each a factor times an operator of one variable."""
        return self._parts

    @abstractmethod
    def substituted(self, variable: "Variable", replacement: "Expression") -> "Expression":
        """The expression with `replacement` wherever it has `variable`."""

    def value_into(self, values: Values, out: Array) -> None:
        """Write its value into `out`."""
        out[...] = self.value(values)

    def gain(self, variable: "Variable | None" = None) -> float:
        """A bound on its norm, or on that of its part in one variable."""
        parts = (part for part in self.parts() if variable is None or part.variable is variable)
        return sum(abs(part.factor) * part.operator.norm for part in parts)

    def linear_and_centre(self) -> tuple["Expression", Array | None]:
        """Its linear part, and the fixed array that is taken off, if there is one."""
        return self, None

    def mapped(self, operator: "Operator") -> "Expression":
        """The operator applied to it."""
        if operator.input_shape != self.shape:
            name = type(operator).__name__
            raise InputError(f"{name} takes arrays of the shape {operator.input_shape}, and was given {self.shape}.")
        linear, centre = self.linear_and_centre()
        mapped = linear if type(operator) is type(self.grid._identity(self.shape)) else _Mapped(operator, linear)
        return mapped if centre is None else mapped - operator.forward(centre)

    def __add__(self, other: "Expression | Array | float") -> "Expression":
        return self._plus(1.0, other)

    def __sub__(self, other: "Expression | Array | float") -> "Expression":
        return self._plus(-1.0, other)

    def __rsub__(self, other: Array | float) -> "Expression":
        return -self + other

    def __neg__(self) -> "Expression":
        return -1.0 * self

    def __mul__(self, factor: float) -> "Expression":
        if np.ndim(factor) or isinstance(factor, Expression):
            raise InputError("An expression can only be multiplied by a number. Give a map as the functional's weight.")
        linear, centre = self.linear_and_centre()
        return _Sum(((float(factor), linear),), None if centre is None else factor * centre)

    __radd__, __rmul__ = __add__, __mul__

    def _plus(self, sign: float, other: "Expression | Array | float") -> "Expression":
        linear, centre = self.linear_and_centre()
        if np.shape(other) not in ((), self.shape):
            raise InputError(f"An expression of the shape {self.shape} can't be added to one of {np.shape(other)}.")
        addends: tuple[tuple[float, Expression], ...] = ((1.0, linear),)
        if isinstance(other, Expression):
            second, shift = other.linear_and_centre()
            addends, shift = (*addends, (sign, second)), None if shift is None else sign * shift
        else:
            shift = other if isinstance(other, np.ndarray) and other.ndim else np.full(self.shape, other, float)
            shift = shift if sign < 0 else -shift
        if shift is not None:
            centre = shift if centre is None else centre + shift
        return _Sum(addends, centre)


@dataclass(frozen=True, eq=False)
class Variable(Expression):
    """An unknown array. A model is given the image u, and makes others with `u.grid.vector_field()`, for instance.

    Attributes:
        grid: The grid that it lives on.
        shape: Its shape: any components, any channels, and the pixels.

    Example:
        >>> from varexp.terms import Grid
        >>> u = Grid((4, 5)).scalar_field()
        >>> u.shape, u.grid.vector_field().shape
        ((4, 5), (2, 4, 5))
    """

    grid: "Grid"
    shape: tuple[int, ...]

    def value(self, values: Values) -> Array:
        return values[self]

    def pull_back(self, y: Array, sums: Sums, factor: float = 1.0) -> None:
        sums.add(self, factor, y)

    def _expanded(self) -> list[Part]:
        return [Part(self, 1.0, self.grid._identity(self.shape))]

    def substituted(self, variable: "Variable", replacement: Expression) -> Expression:
        return replacement if variable is self else self


class _Mapped(Expression):
    def __init__(self, operator: "Operator", argument: Expression) -> None:
        self.grid, self.shape = argument.grid, operator.output_shape
        self._operator, self._argument = operator, argument

    def value(self, values: Values) -> Array:
        return self._operator.forward(self._argument.value(values))

    def value_into(self, values: Values, out: Array) -> None:
        self._operator.forward_into(self._argument.value(values), out)

    def pull_back(self, y: Array, sums: Sums, factor: float = 1.0) -> None:
        if factor == 1 and isinstance(self._argument, Variable) and self._argument in sums.untouched:
            sums.untouched.remove(self._argument)
            self._operator.adjoint_into(y, sums.arrays[self._argument])
        elif any(part.variable in sums.arrays for part in self.parts()):
            self._argument.pull_back(self._operator.adjoint(y), sums, factor)

    def _expanded(self) -> list[Part]:
        return [part._replace(operator=self._operator.after(part.operator)) for part in self._argument.parts()]

    def substituted(self, variable: Variable, replacement: Expression) -> Expression:
        return _Mapped(self._operator, self._argument.substituted(variable, replacement))


class _Sum(Expression):
    def __init__(self, addends: tuple[tuple[float, Expression], ...], centre: Array | None = None) -> None:
        self.grid, self.shape = addends[0][1].grid, addends[0][1].shape
        self._addends, self._centre = addends, centre

    def linear_and_centre(self) -> tuple[Expression, Array | None]:
        (factor, first), *others = self._addends
        return first if factor == 1 and not others else _Sum(self._addends), self._centre

    def value(self, values: Values) -> Array:
        out = np.empty(self.shape, next(iter(values.values())).dtype)
        self.value_into(values, out)
        return out

    def value_into(self, values: Values, out: Array) -> None:
        (factor, first), *others = self._addends
        first.value_into(values, out)
        if factor != 1:
            out *= factor
        for factor, addend in others:
            _add_multiple(out, factor, addend.value(values))

    def pull_back(self, y: Array, sums: Sums, factor: float = 1.0) -> None:
        for own, addend in self._addends:
            addend.pull_back(y, sums, factor * own)

    def _expanded(self) -> list[Part]:
        return [part._replace(factor=own * part.factor) for own, addend in self._addends for part in addend.parts()]

    def substituted(self, variable: Variable, replacement: Expression) -> Expression:
        return _Sum(tuple((factor, addend.substituted(variable, replacement)) for factor, addend in self._addends))

"""What every functional offers, and what a term is."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from varexp.errors import InputError
from varexp.operators.expressions import Expression
from varexp.operators.projections import inner, norm
from varexp.result import Array, Weight


class Units(NamedTuple):
    """A change of units: φ becomes ψ(z) = φ(`argument`·z) / `value`, with its arrays in `dtype`."""

    argument: float
    value: float
    dtype: np.dtype

    def weight(self, weight: Weight, degree: int = 1) -> Weight:
        """The new weight of a functional with φ(tz) = t^degree·φ(z)."""
        scaled = weight * (self.argument**degree / self.value)
        return scaled.astype(self.dtype) if isinstance(scaled, np.ndarray) else scaled

    def array(self, array: Array) -> Array:
        return np.divide(array, self.argument, out=np.empty(array.shape, self.dtype), casting="same_kind")


_FORMULAS = (
    *("prox", "conjugate", "prox_conjugate", "dual_feasible", "dual_scale", "best_response"),
    *("separable", "monotone", "strong_convexity", "slope", "in_units", "gradient", "lipschitz"),
)


class Functional(ABC):
    """A convex function φ of an array. A subclass defines `value` and `prox`, and for a duality gap `conjugate`.

    No method changes its argument. The rest has defaults, which a subclass may replace by formulas that are faster.

    z has the shape of the term's expression: any components, then any channels, then the pixels. So the gradient of a
    colour image has the shape (2, C, H, W), and that of a grey volume (3, D, H, W).

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Functional
        >>> class Positive(Functional):
        ...     def value(self, z):
        ...         return float(np.maximum(z, 0).sum())
        ...
        ...     def prox(self, z, step):
        ...         return z - np.clip(z, 0, step)
        >>> Positive().prox_conjugate(np.array([-1.0, 0.5, 2.0]), 1.0)
        array([0. , 0.5, 1. ])
    """

    constraint: ClassVar[bool] = False
    """Whether it is 0 on a set and infinite outside. `value` is then only asked about points from `feasible`."""
    separable: ClassVar[bool] = False
    """Whether it is a sum over the array's entries, and has `best_response`."""
    monotone: ClassVar[bool] = False
    """Whether it never grows when an entry comes closer to 0."""

    def __init_subclass__(cls) -> None:
        """A user's subclass with another `value` is another function, for which its parent's formulas don't hold."""
        if "value" in vars(cls) and not cls.__module__.startswith("varexp."):
            for name in _FORMULAS:
                if name not in vars(cls):
                    setattr(cls, name, vars(Functional)[name])

    @abstractmethod
    def value(self, z: Array) -> float:
        """φ(z)."""

    @abstractmethod
    def prox(self, z: Array, step: float) -> Array:
        """The proximal map: the minimiser of φ(·) + ‖· − z‖²/(2·step)."""

    def conjugate(self, s: Array) -> float:
        """φ*(s) = sup ⟨s, ·⟩ − φ(·), which may be infinite. Where it is finite is called the dual domain."""
        raise NotImplementedError

    def of(self, argument: Expression) -> "Term":
        """The term φ(argument)."""
        if not isinstance(argument, Expression):
            raise InputError(f"A term needs an expression in the variables, such as gradient(u), not {argument!r}.")
        linear, centre = argument.linear_and_centre()
        own = self.fitted_to(argument)
        return Term(own if centre is None else Centred(own, centre), linear)

    def as_data_term(self, prediction: Expression, f: Array) -> "Term":
        """The term that ties the prediction Au to the data f. By default it is φ(Au − f)."""
        return self.of(prediction - f)

    def fitted_to(self, argument: Expression) -> "Functional":
        """The functional as it acts on `argument`, whose grid it may need to know."""
        return self

    @property
    def has_conjugate(self) -> bool:
        """Whether it defines `conjugate`, which a finite gap needs."""
        return type(self).conjugate is not Functional.conjugate

    def prox_conjugate(self, s: Array, step: float) -> Array:
        """The proximal map of φ*, by Moreau's identity."""
        return s - step * self.prox(s / step, 1 / step)

    def feasible(self, z: Array) -> Array:
        """A point near z at which φ is finite."""
        return z

    def dual_feasible(self, s: Array) -> Array:
        """The nearest point in the dual domain. That is the limit of `prox_conjugate` for short steps."""
        return s if math.isfinite(self.conjugate(s)) else self.prox_conjugate(s, 1e-12)

    def dual_scale(self, s: Array) -> float:
        """The largest t ≤ 1 for which t·s lies in the dual domain, which the default finds by bisection on 1 − t."""
        if math.isfinite(self.conjugate(s)):
            return 1.0
        outside, inside = -16.0, 16.0  # t = 1/(1 + 10^exponent)
        for _ in range(14):
            middle = (outside + inside) / 2
            finite = math.isfinite(self.conjugate(s / (1 + 10**middle)))
            outside, inside = (outside, middle) if finite else (middle, inside)
        return 1 / (1 + 10**inside) if inside < 16 else 0.0

    @property
    def dual_room(self) -> Array | None:
        """False where the dual domain has no room around 0, as under a weight of 0. None if it has room everywhere."""
        return None

    def best_response(self, s: Array) -> Array:
        """The z that maximises ⟨s, z⟩ − φ(z), with infinite entries where there is none."""
        raise NotImplementedError

    @property
    def strong_convexity(self) -> float:
        """A γ ≥ 0 for which φ − γ‖·‖²/2 is convex."""
        return 0.0

    def gradient(self, z: Array) -> Array:
        """∇φ(z). A smooth functional defines it, together with `lipschitz`."""
        raise NotImplementedError

    @cached_property
    def lipschitz(self) -> float:
        """A Lipschitz constant of `gradient`. It is infinite if φ is not smooth."""
        return math.inf

    def slope(self, z: Array) -> float:
        """A typical size of the entries of φ's gradient around z, from a proximal step that moves z a little."""
        step, size = 1.0, norm(z) or 1.0
        for _ in range(12):
            moved = norm(z - self.prox(z, step))
            if 0.01 * size <= moved <= 0.1 * size:
                break
            step *= 0.03 * size / moved if 0 < moved < 0.1 * size else 1e-3 if moved else 1e3
        return float(moved / step / z.size**0.5)

    def in_units(self, units: Units) -> "Functional | None":
        """The same functional in other units, or None if it doesn't know how."""
        return None


@dataclass(frozen=True, eq=False)
class Term:
    """One functional of one linear expression.

    `functional.of(expression)` makes one.

    Attributes:
        functional: The convex function φ.
        argument: The expression that φ is applied to.

    Example:
        >>> from varexp.terms import Grid, Lengths, gradient
        >>> Lengths(0.1).of(gradient(Grid((4, 5)).scalar_field())).argument.shape
        (2, 4, 5)
    """

    functional: Functional
    argument: Expression

    @property
    def uncentred(self) -> Functional:
        """The functional without its `centre`."""
        return self.functional.inner if type(self.functional) is Centred else self.functional

    @property
    def centre(self) -> Array | None:
        """The fixed array that is taken off the argument, such as the data, or None."""
        return self.functional.centre if type(self.functional) is Centred else None


@dataclass(frozen=True, eq=False)
class Centred(Functional):
    """z ↦ inner(z − centre). It has the dual domain of `inner`."""

    inner: Functional
    centre: Array

    def __post_init__(self) -> None:
        for quality in ("constraint", "separable"):
            object.__setattr__(self, quality, getattr(self.inner, quality))

    def _like(self, z: Array) -> Array:
        return self.centre if self.centre.itemsize <= z.itemsize else self.centre.astype(z.dtype)

    def value(self, z: Array) -> float:
        return self.inner.value(z - self.centre)

    def prox(self, z: Array, step: float) -> Array:
        return self._like(z) + self.inner.prox(z - self._like(z), step)

    def conjugate(self, s: Array) -> float:
        return self.inner.conjugate(s) + inner(s, self.centre)

    @property
    def has_conjugate(self) -> bool:
        return self.inner.has_conjugate

    def prox_conjugate(self, s: Array, step: float) -> Array:
        return self.inner.prox_conjugate(s - step * self._like(s), step)

    def feasible(self, z: Array) -> Array:
        if type(self.inner).feasible is Functional.feasible:
            return z
        return self._like(z) + self.inner.feasible(z - self._like(z))

    def dual_feasible(self, s: Array) -> Array:
        return self.inner.dual_feasible(s)

    def dual_scale(self, s: Array) -> float:
        return self.inner.dual_scale(s)

    @property
    def dual_room(self) -> Array | None:
        return self.inner.dual_room

    def best_response(self, s: Array) -> Array:
        return self.centre + self.inner.best_response(s)

    @property
    def strong_convexity(self) -> float:
        return self.inner.strong_convexity

    def gradient(self, z: Array) -> Array:
        return self.inner.gradient(z - self._like(z))

    @cached_property
    def lipschitz(self) -> float:
        return self.inner.lipschitz

    def slope(self, z: Array) -> float:
        return self.inner.slope(z - self.centre)

    def in_units(self, units: Units) -> Functional | None:
        scaled = self.inner.in_units(units)
        return scaled and replace(self, inner=scaled, centre=units.array(self.centre))

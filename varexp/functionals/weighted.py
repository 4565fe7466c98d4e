"""What the functionals with a weight for each pixel share."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varexp.errors import InputError
from varexp.functionals.functional import Functional
from varexp.result import Array, Weight


def typical(weight: Weight) -> float:
    """One positive number for a weight or a weight map."""
    return (weight if isinstance(weight, float) else float(np.mean(weight))) or 1e-30


def typical_entry(z: Array) -> float:
    """The mean size of about a thousand of the entries."""
    if not any(z.strides):
        return abs(float(z.flat[0]))
    return float(np.abs(z.flat[:: z.size // 1000 | 1]).mean())


def rounding_slack(s: Array) -> float:
    """By how much, relative, a point that was projected onto a set may still lie outside."""
    return 64 * float(np.finfo(s.dtype).eps)


@dataclass(frozen=True, eq=False)
class Weighted(Functional):
    """A sum over the pixels, in which each has its `weight`: a number, or a map.

    Attributes:
        weight: The factor on each pixel's part of the sum: a number, or a map.
    """

    weight: Weight | None = 1.0

    def __post_init__(self) -> None:
        if self.weight is None:
            raise InputError(f"The weight of {type(self).__name__} has no value. Give the model one, or a default.")
        if type(self.weight) is not float and np.ndim(self.weight) == 0:
            object.__setattr__(self, "weight", float(self.weight))

    @property
    def w(self) -> Weight:
        """`weight`, which is never None here."""
        assert self.weight is not None
        return self.weight

    @cached_property
    def dual_room(self) -> Array | None:
        """False where the weight is 0. None if it is positive everywhere."""
        return None if (self.w if isinstance(self.w, float) else self.w.all()) else np.asarray(self.w) > 0

    def _scale_into(self, lengths: Array) -> float:
        """The largest t ≤ 1 with t·lengths ≤ weight everywhere."""
        if np.ndim(self.w) == 0:
            longest = float(lengths.max())
            return float(self.w) / longest if longest > self.w else 1.0
        return float(np.divide(self.w, lengths, out=np.ones_like(lengths), where=lengths > self.w).min())

    def _indicator(self, s: Array) -> float:
        """0 in the dual domain, and infinite outside."""
        return 0.0 if self.dual_scale(s) >= 1 - rounding_slack(s) else math.inf

    def _over_weight(self, s: Array) -> Array:
        """s / weight, with 0/0 = 0."""
        if self.dual_room is None:
            return s / self.w
        with np.errstate(divide="ignore"):
            return np.divide(s, self.w, out=np.zeros_like(s), where=s != 0)

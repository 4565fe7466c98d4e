"""What all models that minimise nothing share."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from varexp.errors import InputError
from varexp.imaging.noise import Noise
from varexp.messages import Setting, warn
from varexp.models.model import Model, Presolve
from varexp.problems.problem import Problem
from varexp.registry import name_of
from varexp.result import Array, Weight

Details = dict[str, float | int | str | bool]
Restore = Callable[[Model, Array], Array]
"""The image that another model, with all its weights set, makes of some data."""


class DirectResult(NamedTuple):
    """The fields of a `Result` that a direct model fills in."""

    image: Array
    parameters: dict[str, Weight]
    details: Details
    is_step: bool = False
    """Whether the image is one of a sequence, and so a point of the curves."""


class DivergedError(ArithmeticError):
    """Ends a direct model with the status `diverged`. Its arguments are the reason, and the image to return."""


@dataclass(frozen=True, kw_only=True)
class DirectModel(Model):
    """A model that computes its image itself, with no solver or stopping rule. Its `objective` and `gap` are NaN."""

    minimises = False
    timed: ClassVar[bool] = True
    """False if the work was done elsewhere, so that `seconds` is NaN."""

    @abstractmethod
    def iterates(self, f: Array, restore: Restore) -> Iterator[DirectResult]:
        """The images that the method goes through, with any channels first. The last one is its result."""

    def reject_unused(self, settings: Sequence[str]) -> None:
        """Object to the `settings` of a solve that a caller gave, such as "tol", none of which has an effect here."""
        if settings:
            warn(*self._unused(settings))

    def _unused(self, settings: Sequence[str]) -> list[str | Setting]:
        listed: list[str | Setting] = [part for name in settings for part in (" and ", Setting(name))]
        return [f"The model {name_of(self)!r} minimises nothing, so it has no use for ", *listed[1:], "."]

    def problem(self, f: Array, presolve: Presolve) -> Problem:
        raise InputError(f"The model {name_of(self)!r} minimises nothing, and has no problem for a solver.")


def root_mean_square(noise: Noise, f: Array) -> float:
    """The noise's σ. Noise without one standard deviation, such as impulses, still has a root mean square."""
    return noise.std() or math.sqrt(np.mean(noise.moment(2, f)))

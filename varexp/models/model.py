"""What every model offers to `restore`, to the solvers and to the parameter rules."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np

from varexp.errors import InputError, require_non_negative
from varexp.imaging.noise import Noise
from varexp.models.problem import Problem
from varexp.registry import name_of
from varexp.result import Array, State, Weight

Presolve = Callable[[Problem], State]
"""Solves a stage that comes before a model's last."""


@dataclass(frozen=True)
class Traits:
    """What decides whether a solver can take a model. It is known before any image is read."""

    model: str
    fidelity: Literal["l2", "l1", "ball"] = "l2"
    blur: bool = False
    mirrored: bool = False
    weight_map: bool = False
    data_weight: bool = False
    colour: bool = False

    def __str__(self) -> str:
        features = {
            "L1 fidelity": self.fidelity == "l1",
            "a mirrored blur" if self.mirrored else "blur": self.blur,
            "a weight map": self.weight_map,
            "a data weight": self.data_weight,
            "colour": self.colour,
        }
        present = [name for name, there in features.items() if there]
        return f"{self.model!r} with {' and '.join(present)}" if present else repr(self.model)


@dataclass(frozen=True)
class Model(ABC):
    """A family of problems, one for each image. A weight that is None gets its value from `with_defaults`."""

    main_weight: ClassVar[str | None] = None
    """The field that parameter rules choose."""

    @abstractmethod
    def problem(self, f: Array, presolve: Presolve) -> Problem:
        """The problem whose solution is the restored image. A two-stage model has `presolve` solve its first stage."""

    def traits(self) -> Traits:
        return Traits(name_of(self))

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        """The model with all weights set. `noise` may have to estimate the level, so call it only if need be."""
        return self

    def weighted(self, weight: Weight) -> Self:
        """The model with another main weight."""
        if self.main_weight is None:
            raise InputError(f"The model {name_of(self)!r} has no weight to choose. Use parameters=default.")
        change: dict[str, Any] = {self.main_weight: weight}
        return dataclasses.replace(self, **change)

    def weights(self, problem: Problem) -> dict[str, Weight]:
        """What `Result.parameters` reports for a solve of `problem`."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self) if field.name != "kernel"}
        return {name: value for name, value in values.items() if isinstance(value, float | np.ndarray)}

    def _check_weights(self, *names: str) -> None:
        """Refuse negative weights, and store the others as a float or an array."""
        for name in names:
            if (value := getattr(self, name)) is None:
                continue
            if np.ndim(value) == 0:
                require_non_negative(name, value := float(value))
            else:
                value = np.asarray(value)
                if value.dtype.kind not in "biuf" or not value.size or not 0 <= value.min() <= value.max() < np.inf:
                    raise InputError(f"The map {name} must hold finite numbers, none of them negative.")
            object.__setattr__(self, name, value)


def fitted(name: str, weight: Weight | None, f: Array) -> Weight:
    """A weight as a problem on f needs it: a float, or a map of f's type."""
    if weight is None:
        raise InputError(f"{name} has no value. Set it, or call with_defaults first.")
    if not isinstance(weight, np.ndarray):
        return weight
    if weight.shape != f.shape[-2:]:
        raise InputError(f"The map {name} has the shape {weight.shape}, but the image has {f.shape[-2:]} pixels.")
    return np.ascontiguousarray(weight, f.dtype)


def standard_deviation(noise: Noise) -> float:
    if (sigma := noise.std()) is None:
        raise InputError(f"The noise {name_of(noise)!r} has no standard deviation. Use fidelity='l1', or give sigma.")
    return float(sigma)

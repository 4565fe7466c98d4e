"""What every model offers to `restore`, to the solvers and to the parameter rules."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from varexp import compat
from varexp.errors import InputError, require_non_negative
from varexp.imaging.noise import Noise
from varexp.operators.operator import Grid, Operator
from varexp.problems.problem import Problem
from varexp.registry import name_of
from varexp.result import Array, State, Weight

Presolve = Callable[[Problem], State]
"""Solves a stage that comes before a model's last."""


@dataclass(frozen=True)
class Traits:
    """A summary of a model, which is known before any image is read.

    Attributes:
        model: Its registered name.
        fidelity: The name of the data term, or "ball" for a constraint.
        blur: Whether it has a kernel.
        mirrored: Whether the blur reflects the image at its border.
        weight_map: Whether a weight of the regulariser is a map.
        data_weight: Whether the data term is weighted.
        colour: Whether the image has channels.
        bounds: Whether the image has a lower or an upper limit.
        operator: Whether an operator has measured the image.
        axes: 1 for a signal, 2 for an image and 3 for a volume.
        spacing: Whether the spacing is other than 1.
        free: Whether the blur assumes nothing beyond the border.

    Example:
        >>> import varexp
        >>> print(varexp.build("model", "tv", fidelity="l1", bounds=(0, 1)).traits())
        'tv' with L1 fidelity and bounds
    """

    model: str
    fidelity: str = "l2"
    blur: bool = False
    mirrored: bool = False
    weight_map: bool = False
    data_weight: bool = False
    colour: bool = False
    bounds: bool = field(default=False, kw_only=True)
    operator: bool = field(default=False, kw_only=True)
    axes: int = field(default=2, kw_only=True)
    spacing: bool = field(default=False, kw_only=True)
    free: bool = field(default=False, kw_only=True)

    @property
    def basic(self) -> bool:
        """Whether the first seven fields, with L2, L1 or a ball for the fidelity, say all there is to say."""
        extended = self.bounds or self.operator or self.axes != 2 or self.spacing or self.free
        return self.fidelity in ("l2", "l1", "ball") and not extended

    def __str__(self) -> str:
        features = {
            f"{'L1' if self.fidelity == 'l1' else repr(self.fidelity)} fidelity": self.fidelity not in ("l2", "ball"),
            "a mirrored blur" if self.mirrored else "blur": self.blur,
            "a free border": self.free,
            "a weight map": self.weight_map,
            "a data weight": self.data_weight,
            "colour": self.colour,
            "bounds": self.bounds,
            "an operator": self.operator,
            "one axis" if self.axes == 1 else "three axes": self.axes != 2,
            "a spacing": self.spacing,
        }
        present = [name for name, there in features.items() if there]
        return f"{self.model!r} with {' and '.join(present)}" if present else repr(self.model)


_NOT_GIVEN: Any = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Case:
    """What a component is asked to work on.

    Any model, parameter rule, solver, stopping rule or preconditioner may define `declines(case)`. It returns None if
    it can do the work, and otherwise its reason, as a clause such as "it needs a periodic blur". varexp asks before
    anything is computed, and shows the reason along with the components that would do.

    Attributes:
        model: The model. For a solver, it is like those that the parameter rule will hand over.
        traits: Its summary, which also says whether the image is in colour.
        problem: For a solver, a stopping rule or a preconditioner: the problem to solve. While a sweep is planned,
            it is made of random data.
        find_problem: Makes `problem`, which is only done if a component asks for it.
        system: For a preconditioner: the linear equation.
        leave_out: Whether some measured values will be hidden from the model.

    Example:
        >>> import varexp
        >>> model = varexp.build("model", "ctv")
        >>> varexp.Case(model=model, traits=model.traits()).declined_by(varexp.build("parameters", "paps"))
        "it doesn't weigh a data term against a regulariser"
    """

    model: "Model" = _NOT_GIVEN
    traits: Traits = _NOT_GIVEN
    find_problem: Callable[[], Problem] = _NOT_GIVEN
    system: Any = None
    leave_out: bool = False

    @property
    def problem(self) -> Problem:
        return self.find_problem()

    def declined_by(self, component: object) -> str | None:
        """The component's reason to decline, or None. Call this and not `declines`, which a plug-in may lack."""
        return compat.reason_to_decline(component, self)


@dataclass(frozen=True)
class Model(compat.OlderModelHooks, ABC):
    """A family of problems, one for each image. A weight that is None gets its value from `with_defaults`.

    Most models are written as a `varexp.terms.Penalised`, or a `varexp.Reconstructor`. Any other defines `problem`.

    Example:
        >>> import varexp
        >>> varexp.build("model", "tgv").weighted(0.1).alpha0
        0.2
    """

    main_weight: ClassVar[str | None] = None
    """The field that parameter rules choose."""
    chooses_border: ClassVar[bool] = False
    """Whether the border under a blur follows from the data unless it is given. Otherwise it is the field's default."""
    minimises: ClassVar[bool] = True
    """False for a method that computes its image by itself, and so needs neither a solver nor a stopping rule."""

    @abstractmethod
    def problem(self, f: Array, presolve: Presolve) -> Problem:
        """The problem whose solution is the restored image. A two-stage model has `presolve` solve its first stage."""

    def traits(self) -> Traits:
        """A summary of the model, by which a solver or a rule may decline it."""
        return Traits(name_of(self))

    def declines(self, case: Case) -> str | None:
        """Why the model can't be used, or None. Unless this is overridden, only a `data_weight` can hide data."""
        if case.leave_out and not hasattr(self, "data_weight"):
            return "it can't ignore some of the data, as leave_out needs"
        return None

    def for_grid(self, grid: Grid, operator: Operator | None = None) -> Self:
        """The model for an image on `grid` that `operator` has measured. The default takes only 2-D images."""
        if operator is not None:
            raise InputError(f"The model {name_of(self)!r} can't take an operator. Use a penalised one, such as 'tv'.")
        if not grid.plain:
            what = "a spacing" if grid.axes == 2 else f"an array with {'one axis' if grid.axes == 1 else 'three axes'}"
            raise InputError(f"The model {name_of(self)!r} is only for two-dimensional images, and can't take {what}.")
        return self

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
        values = {each.name: getattr(self, each.name) for each in dataclasses.fields(self) if each.name != "kernel"}
        return {name: value for name, value in values.items() if isinstance(value, (float, np.ndarray))}

    def _check_weights(self, *names: str) -> None:
        """Refuse negative weights, and store the others as a float or an array."""
        for name in names:
            if (value := getattr(self, name)) is None:
                continue
            if type(value) is float or np.ndim(value) == 0:
                require_non_negative(name, value := float(value))
            else:
                value = np.asarray(value)
                if value.dtype.kind not in "biuf" or not value.size or not 0 <= value.min() <= value.max() < np.inf:
                    raise InputError(f"The map {name} must hold finite numbers, none of them negative.")
            object.__setattr__(self, name, value)


def fitted(name: str, weight: Weight | None, shape: tuple[int, ...], dtype: np.dtype) -> Weight:
    """A weight as a problem needs it: a float, or a map of `shape` and `dtype`."""
    if weight is None:
        raise InputError(f"{name} has no value. Set it, or call with_defaults first.")
    if not isinstance(weight, np.ndarray):
        return weight
    if weight.shape != shape:
        raise InputError(f"The map {name} has the shape {weight.shape}, but the image has {shape} pixels.")
    return np.ascontiguousarray(weight, dtype)


def standard_deviation(noise: Noise) -> float:
    if (sigma := noise.std()) is None:
        raise InputError(f"The noise {name_of(noise)!r} has no standard deviation. Use fidelity='l1', or give sigma.")
    return float(sigma)

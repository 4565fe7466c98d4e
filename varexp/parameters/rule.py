"""What a parameter rule is given, and what it does."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Protocol

from varexp import compat
from varexp.imaging.noise import Noise
from varexp.models.model import Case, Model, standard_deviation
from varexp.models.on_grid import OnGrid
from varexp.operators.operator import Grid
from varexp.result import Array, Monitor, Result


class Solve(Protocol):
    """The function through which a rule solves. It counts the time and iterations of all calls.

    Example:
        >>> def choose(self, task, solve):
        ...     rough = solve(task.model, tol=1e-2)
        ...     return solve(task.model, start=rough, watch=True)
    """

    def __call__(
        self,
        model: Model,
        *,
        start: Result | None = None,
        data: Array | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        watch: bool = False,
        solver: str | None = None,
        counted: bool = True,
    ) -> Result:
        """Solve `model` with the user's solver and stopping rule. Weights that are None get their defaults.

        `start` is an earlier result to go on from, and `data` replaces the observed image. `tol` and `max_iter`
        replace the user's, with `tol` on the relative gap. `watch` records the monitor's curves along the way.
        `solver` names another solver, for a preparatory solve. Unless it is `counted`, the solve is left out of the
        total time and iterations.
        """
        ...


@dataclass(frozen=True, eq=False)
class Task:
    """An image to restore, and what is known about it.

    Attributes:
        f: The data, with any channels first.
        model: The model, with the weights that the user gave.
        find_noise: Gives the noise, and may have to estimate it. Use `noise` or `sigma`, which call it once.
        model_given: False if the user named no model, so that the rule is free to use others too.
        clean: Only a rule that declares `needs_clean` gets it.
        monitor: Measures an image for the curves. Use `measure`.
        open_model: Whether the user said nothing at all about the model, so that a blind rule may try both TV and TGV.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> from varexp.parameters.rule import Task
        >>> noise = varexp.build("noise", "gaussian", sigma=0.1)
        >>> Task(sample_image(), varexp.build("model", "ctv"), lambda: noise).default_model().sigma
        0.1
    """

    f: Array
    model: Model
    find_noise: Callable[[], Noise]
    model_given: bool = True
    clean: Array | None = None
    monitor: Monitor | None = None
    open_model: bool = False

    @cached_property
    def noise(self) -> Noise:
        """The noise that the user gave, or else Gaussian noise of the estimated level."""
        return self.find_noise()

    @property
    def sigma(self) -> float:
        return standard_deviation(self.noise)

    @property
    def grid(self) -> Grid:
        """The grid of the restored image."""
        return self.model.grid_for(self.f) if isinstance(self.model, OnGrid) else Grid.of_image(self.f)

    def default_model(self) -> Model:
        return self.model.with_defaults(self.f, lambda: self.noise)

    def measure(self, image: Array) -> Mapping[str, float]:
        """The monitor's values, such as PSNR, off the clock. They are for curves, and never for decisions."""
        return {} if self.monitor is None else self.monitor(image)


class Rule(compat.OlderRuleHooks, ABC):
    """Chooses a model's weights, by solving with as many as it needs. A subclass defines `choose`.

    Example:
        >>> from dataclasses import dataclass
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> from varexp.parameters.rule import Rule
        >>> @dataclass(frozen=True)
        ... class Twice(Rule):
        ...     def choose(self, task, solve):
        ...         return solve(task.model.weighted(2 * task.sigma), watch=True)
        >>> varexp.restore(sample_image(), model="tv", sigma=0.1, parameters=Twice()).parameters["alpha"]
        0.2
    """

    needs_clean: ClassVar[bool] = False
    """Whether the rule gets the clean image, as only `oracle` should."""

    @abstractmethod
    def choose(self, task: Task, solve: Solve) -> Result:
        """The restoration at the chosen weights. `restore` fills in the total time and iterations."""

    def declines(self, case: Case) -> str | None:
        """Why the rule can't take `case.model`, as a clause such as "it has no main weight", or None if it can."""
        return None

    def solved_model(self, model: Model, grid: Grid) -> Model:
        """A model like those that the rule hands to the solver, so that a solver can decline before the work begins."""
        return model


def with_curves_of(whole: Result, result: Result) -> Result:
    """`result`, with the curves and milestones of `whole`, a solve of the same model from scratch.

    The last solve of a search starts next to the solution, and its own curves are often a single point.
    """
    milestones = {name: value for name, value in whole.details.items() if "_to_" in name}
    return replace(result, history=whole.history, details=result.details | milestones)

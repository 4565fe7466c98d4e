"""The values that pass between models, solvers, parameter rules and their callers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

Array = NDArray[Any]
Weight = float | Array
Status = Literal["converged", "max_iter", "stalled", "diverged"]
Monitor = Callable[[Array], Mapping[str, float]]
"""Measures an image, off the clock. Each value becomes a curve."""


class State(NamedTuple):
    """A primal and a dual iterate of min F(x) + G(Kx), as a solver yields them.

    Neither needs to be feasible, and a solver may reuse the arrays in its next step.

    Attributes:
        x: The unknowns: the image, and any further variables of the model.
        y: The dual variable, which has the shape of Kx.
        status: Set by a solver that stops by a rule of its own.

    Example:
        >>> import numpy as np, varexp
        >>> (state,) = varexp.restore(np.eye(5), model="tv", alpha=0.1).states
        >>> state.x.shape, state.y.shape
        ((1, 5, 5), (2, 5, 5))
    """

    x: Array
    y: Array
    status: Status | None = None


@dataclass(frozen=True, eq=False)
class Reference:
    """An accurate solution, against which the stopping rules `energy_error` and `distance` measure a solve.

    Attributes:
        image: The solution.
        objective: The model's value there.
        gap: How far that may be above the minimum.

    Example:
        >>> import numpy as np, varexp
        >>> from varexp.result import Reference
        >>> best = varexp.restore(np.eye(5), alpha=0.1, tol=1e-9)
        >>> reference = Reference(best.image, best.objective, best.gap)
        >>> varexp.restore(np.eye(5), alpha=0.1, stop="energy_error", reference=reference).status
        'converged'
    """

    image: Array
    objective: float
    gap: float


@dataclass(frozen=True, eq=False)
class Result:
    """A restored image, and how it was reached. `restore` returns one.

    The gap is a proof: objective − gap ≤ the model's minimum ≤ objective. It says that the problem was solved, and not
    that it was the right problem for the data. Doubts about that come as warnings.

    Attributes:
        image: The restored image, laid out as the input was. Integer pixels have become floats in [0, 1].
        objective: The value that the model minimises, at the result. It is NaN for a method that minimises nothing.
        gap: An upper bound on objective − minimum. It is NaN if the objective is, and infinite if the model has no
            lower bound. The blind method blends several solves, and reports the objective and gap of the best one.
        iterations: The solver's iterations, over all stages and all solves of a parameter rule.
        status: How it ended. "converged": the stopping rule was met, or a method without one ran to its end.
            "max_iter": the iterations ran out first. "stalled": more of them wouldn't help, as when rounding limits the
            gap. "diverged": the iterates blew up, and the image is of no use.
        parameters: The weights that were used, whether given or chosen, such as {"alpha": 0.08}.
        history: Curves of one length: "iteration", "seconds", "stage", "objective", "gap", the stopping rule's "error",
            and the monitor's values.
        seconds: The solver's time with its set-up, and without compilation and monitoring.
        search: A parameter rule's curves, with one entry for each weight that it tried.
        details: Further facts, where they apply: the "choice" that varexp made, the "boundary" and the "centre" that it
            found, the "noise" that the blind method found, the "reason" for a status, and "setup_seconds".
        states: The last iterate of each stage, from which a parameter rule can start another solve.

    Example:
        >>> import numpy as np, varexp
        >>> result = varexp.restore(np.eye(8), model="tv", alpha=0.1)
        >>> result.status, result.parameters, result.image.shape
        ('converged', {'alpha': 0.1}, (8, 8))
        >>> bool(result.history["gap"][-1] <= 1e-4 * result.objective)
        True
    """

    image: Array
    objective: float
    gap: float
    iterations: int
    status: Status
    parameters: dict[str, Weight] = field(default_factory=dict)
    history: dict[str, Array] = field(default_factory=dict, repr=False)
    seconds: float = 0.0
    search: dict[str, Array] = field(default_factory=dict, repr=False)
    details: dict[str, float | int | str | bool] = field(default_factory=dict)
    states: tuple[State, ...] = field(default=(), repr=False)

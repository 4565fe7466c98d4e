"""From any iterate to a nearby point at which the objective is finite."""

import math
from typing import TYPE_CHECKING

import numpy as np

from varexp.errors import InputError
from varexp.functionals.functional import Functional
from varexp.operators.expressions import Variable
from varexp.result import Array

if TYPE_CHECKING:
    from varexp.problems.composite import Composite


def feasible_values(problem: "Composite", values: dict[Variable, Array]) -> dict[Variable, Array]:
    values = {each: problem.direct[each].feasible(z) if each in problem.direct else z for each, z in values.items()}
    if any(term.functional.constraint for term in problem.dualised):
        values = _within_constraints(problem, values)
    if problem.data in problem.dualised and type(problem.data.uncentred).feasible is not Functional.feasible:
        values[problem.unknown] = _with_finite_data_term(problem, values[problem.unknown])
    return values


def _within_constraints(problem: "Composite", values: dict[Variable, Array]) -> dict[Variable, Array]:
    """Project the argument of each constraint, and let the variable that it holds bare make up the difference."""
    change = problem.bound.elimination
    if any(term.functional.constraint and term.functional is not problem.box for term in change.free.values()):
        raise InputError(
            "A constraint must hold a variable of its own that no operator acts on, as ‖∇u − v‖ ≤ δ holds v. "
            "Otherwise no iterate can be made to meet it. Use a penalty, or bounds= for the image."
        )
    new = {variable: term.functional.feasible(term.argument.value(values)) for variable, term in change.pivots.items()}
    new |= {variable: values[variable] for variable in change.left_over}
    return {variable: expression.value(new) for variable, expression in change.old.items()}


def _with_finite_data_term(problem: "Composite", u: Array) -> Array:
    """u, moved as little as need be towards a flat, positive image. Under `kl`, Au may be 0 where f is not."""

    def finite(image: Array) -> bool:
        return math.isfinite(problem.data.functional.value(problem.data.argument.value({problem.unknown: image})))

    if finite(u) or not np.isfinite(u).all():
        return u
    flat = np.full_like(u, np.abs(problem.first_guess).mean() or problem.contrast)
    flat = flat if problem.box is None else problem.box.feasible(flat)
    for share in 10.0 ** np.arange(-12, 1, 2):
        if finite(moved := u + u.dtype.type(share) * (flat - u)):
            return moved if problem.box is None else problem.box.feasible(moved)
    raise InputError(
        "The data term is infinite even for a flat, positive image. Under fidelity='kl', the operator must give a "
        "positive value wherever the data are positive. Give a background, or set those data to 0."
    )

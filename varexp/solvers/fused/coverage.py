"""Which problems the kernels cover. Anything else takes the general path, and never that of a near relative."""

import numpy as np

from varexp.functionals.absolute import Absolute
from varexp.functionals.ball import Ball
from varexp.functionals.huber import Huber, HuberLengths
from varexp.functionals.kullback_leibler import KullbackLeibler
from varexp.functionals.length_budget import LengthBudget
from varexp.functionals.lengths import Lengths
from varexp.functionals.quadratic import Quadratic
from varexp.problems.problem import Problem
from varexp.problems.structure import Structure, recognise
from varexp.result import State
from varexp.solvers.fused.denoising import ConstrainedDenoising, Denoising, FieldDenoising
from varexp.solvers.fused.engine import Fused
from varexp.solvers.fused.operators import AnyDataTerm
from varexp.solvers.fused.steps import Schedule


def fused_stepper(problem: Problem, start: State | None, schedule: Schedule) -> Fused | None:
    """None if the kernels don't cover the problem."""
    terms = recognise(problem)
    if terms is None or not covers_regulariser(terms):
        return None
    kind = _kind(terms)
    return None if kind is None else kind(terms, start, schedule)  # type: ignore[call-arg]


def covers_regulariser(terms: Structure) -> bool:
    grid, first, second = terms.problem.grid, terms.first, terms.second
    if terms.problem.split == "dual" or any(getattr(each, "grid", grid) != grid for each in (first, second)):
        return False
    if any(np.shape(getattr(each, "w", 0)) not in ((), grid.shape) for each in (first, second)):
        return False
    if type(first) is Lengths and (second is None or type(second) is Lengths):
        return grid.plain or (grid.axes == 3 and terms.target is None)
    if first is None:
        return grid.plain and type(second) is Lengths
    rounded = type(first) is HuberLengths and isinstance(first.w, float) and first.w > 0
    return grid.plain and second is None and terms.target is None and (rounded or type(first) is Absolute)


def _kind(terms: Structure) -> type[Fused] | None:
    problem, data = terms.problem, terms.data
    if terms.first is None:
        own = type(data) is LengthBudget or (type(data) is Lengths and not np.ndim(data.w))
        grey = problem.grid.channels is None and terms.operator is terms.box is None
        return FieldDenoising if own and grey and terms.centre is not None else None
    centred = (terms.centre is None) == (type(data) is KullbackLeibler)
    if terms.operator is not None or not centred or np.shape(getattr(data, "w", 0)) not in ((), problem.grid.shape):
        return AnyDataTerm
    if type(data) is Ball and terms.box is None:
        return ConstrainedDenoising
    if problem.grid.plain:
        return Denoising if type(data) in (Quadratic, Absolute, Huber, KullbackLeibler) else AnyDataTerm
    return Denoising if type(data) in (Quadratic, Absolute) and terms.box is None else AnyDataTerm

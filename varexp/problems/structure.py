"""Recognises the lists of terms for which there are special methods. The match is exact, down to the types."""

from dataclasses import dataclass, replace

from varexp.functionals.box import Box
from varexp.functionals.functional import Functional, Term
from varexp.operators.gradient import Gradient, gradient
from varexp.operators.operator import Identity, Operator
from varexp.operators.symmetrised import Hessian, SymmetrisedGradient, symmetrised
from varexp.problems.composite import Composite
from varexp.problems.problem import Problem
from varexp.result import Array


@dataclass(frozen=True, eq=False)
class Structure:
    """One of three shapes, with any functionals.

    first order:    data(Au − centre) + first(∇u − target)
    second order:   data(Au − centre) + first(∇u − v) + second(Ev)
    a field alone:  data(v − centre) + second(Ev)
    """

    problem: Composite
    data: Functional
    centre: Array | None
    operator: Operator | None
    box: Box | None
    first: Functional | None = None
    target: Array | None = None
    second: Functional | None = None


def recognise(problem: Problem) -> Structure | None:
    """None for any other shape, and for a subclass, which may have changed what the terms mean."""
    if type(problem) is not Composite:
        return None

    if [part[:2] for part in _shape(problem, problem.data) or ()] != [(0, 1.0)]:
        return None
    common = (problem, problem.data.uncentred, problem.data.centre, problem.operator, problem.box)
    terms, shapes = problem.regulariser, [_shape(problem, term) for term in problem.regulariser]
    if shapes == [{(0, 1.0, Gradient)}]:
        return Structure(*common, first=terms[0].uncentred, target=terms[0].centre)
    if any(term.centre is not None for term in terms):
        return None
    if shapes == [{(0, 1.0, Gradient), (1, -1.0, Identity)}, {(1, 1.0, SymmetrisedGradient)}]:
        return Structure(*common, first=terms[0].functional, second=terms[1].functional)
    if shapes == [{(0, 1.0, SymmetrisedGradient)}]:
        return Structure(*common, second=terms[0].functional)
    return None


def in_slope_variables(problem: Composite) -> Composite | None:
    """first(w) + second(E(∇u − w)) as the second-order shape in v = ∇u − w, whose K is far better conditioned."""
    shapes = [_shape(problem, term) for term in problem.regulariser]
    if shapes != [{(1, 1.0, Identity)}, {(0, 1.0, Hessian), (1, -1.0, SymmetrisedGradient)}] or problem.operator:
        return None
    (first, second), v = problem.regulariser, problem.grid.vector_field()
    terms = Term(first.functional, gradient(problem.unknown) - v), Term(second.functional, symmetrised(v))
    return replace(problem, regulariser=terms) if problem.dualised == [second] else None


def _shape(problem: Composite, term: Term) -> set[tuple[int, float, type]] | None:
    """The number of each variable in the term, with its factor and the type of its operator."""
    parts = [(problem.variables.index(p.variable), p.factor, type(p.operator)) for p in term.argument.parts()]
    return set(parts) if len(set(parts)) == len(parts) else None

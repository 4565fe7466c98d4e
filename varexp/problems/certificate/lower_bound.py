"""A lower bound on the minimum of any sum of terms.

For duals yᵢ with Σ Kᵢ*yᵢ = 0, the number −Σ φᵢ*(yᵢ) is at most the minimum. An iterate doesn't meet that equation, or
lies outside the domains of the conjugates φᵢ*. So the free duals are projected into their domains, the equations are
met, and all duals are scaled by the one factor that brings them back inside.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from varexp.functionals.absolute import Absolute
from varexp.functionals.box import Box, Boxed
from varexp.functionals.functional import Functional, Term
from varexp.functionals.huber import Huber, HuberLengths
from varexp.functionals.kullback_leibler import KullbackLeibler
from varexp.functionals.lengths import Lengths
from varexp.functionals.quadratic import Quadratic
from varexp.operators.expressions import Variable
from varexp.operators.gradient import Gradient
from varexp.operators.projections import norm
from varexp.problems.certificate.conjugate_gradients import IterativeCorrection
from varexp.problems.certificate.elimination import Elimination
from varexp.problems.certificate.equations import Duals, Equations
from varexp.result import Array, State

if TYPE_CHECKING:
    from varexp.problems.composite import Composite

_LEAST_PIXELS_IN_FLOAT32 = 4096
"""Under an operator, a float32 problem of this size has its duals corrected in float32, which is far quicker."""
_LEAST_AT_ZERO = (Quadratic, Absolute, Huber, Lengths, HuberLengths, KullbackLeibler)
"""Functionals whose minimum is 0."""


class LowerBound:
    def __init__(self, problem: "Composite") -> None:
        self.problem = problem
        self.exists = all(term.functional.has_conjugate for term in problem.terms)

    @cached_property
    def _own(self) -> Functional | None:
        """F for the image."""
        own = self.problem.direct.get(self.problem.unknown)
        return own if self.implied_box is None else Boxed(self.problem.data.functional, self.implied_box)

    @property
    def _frees_own(self) -> bool:
        return self._own is not None and (isinstance(self._own, Box) or self._own.dual_room is not None)

    @cached_property
    def elimination(self) -> Elimination:
        problem = self.problem
        direct, terms = problem.direct | ({problem.unknown: self._own} if self._own else {}), problem.dualised
        if self._frees_own:
            terms = [*terms, Term(direct.pop(problem.unknown), problem.unknown)]
        return Elimination(problem.variables, direct, terms)

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.elimination)

    @cached_property
    def implied_box(self) -> Box | None:
        """The range of the data, if clipping u to it lowers every term, as in TV denoising.

        The minimum is the same inside this box, and there the data term has a conjugate that is finite everywhere.
        """
        problem, data = self.problem, self.problem.data
        if problem.operator is not None or not data.functional.separable or len(problem.variables) > 1:
            return None
        for term in problem.regulariser:
            if [type(part.operator) for part in term.argument.parts()] != [Gradient] or not term.functional.monotone:
                return None
        if type(data.uncentred) is KullbackLeibler:
            best = np.asarray(data.uncentred.counts) - data.uncentred.background
        elif (
            data.centre is not None
            and data.uncentred.monotone
            and (problem.box or not data.functional.strong_convexity)
        ):
            best = data.centre
        else:
            return None
        extremes = np.array([best.min(), best.max()], float)
        return Box(*(extremes if problem.box is None else problem.box.feasible(extremes)).tolist())

    @cached_property
    def trivial(self) -> float:
        """The bound from duals of 0, which is the sum of the terms' own minima."""
        terms = [term for term in self.problem.terms if type(term.uncentred) not in _LEAST_AT_ZERO]
        return 0.0 - sum(term.uncentred.conjugate(np.zeros(term.argument.shape)) for term in terms)

    def at(self, state: State, *, thorough: bool = False) -> float:
        """Unless `thorough`, no slow iterative solve is spent on a large problem."""
        if not self.exists:
            return -math.inf
        duals = self._feasible(self._free_duals(state), thorough)
        value = -math.inf if duals is None else _dual_objective(self.elimination, duals)
        return max(max(value, self._priced_by_box(state)) - self._allowance(state), self.trivial)

    def _allowance(self, state: State) -> float:
        """In float32 the equations hold only to the last digit of the data term's dual r, which ⟨r, f⟩ magnifies.

        Most of those errors cancel in the sum. Had they all one sign, they would come to about a quarter of ε‖r‖‖f‖.
        """
        if self._dtype == np.float64:
            return 0.0
        r = self.problem.dual.views(state.y)[-1]
        return float(np.finfo(np.float32).eps) * norm(r) * norm(self.problem.f) / 2

    @cached_property
    def _dtype(self) -> np.dtype:
        problem = self.problem
        large = problem.operator is not None and problem.grid.size >= _LEAST_PIXELS_IN_FLOAT32 and self.direct
        return problem.f.dtype if large else np.dtype(np.float64)

    def _free_duals(self, state: State) -> Duals:
        """The duals of the free terms, in float64 and inside their domains."""
        blocks = self.problem.dual.views(state.y)
        if self._frees_own:
            blocks.append(self._own_dual(state))
        free = self.elimination.free.items()
        return {
            index: term.functional.dual_feasible(blocks[index].astype(self._dtype, copy=False)) for index, term in free
        }

    def _own_dual(self, state: State) -> Array:
        """The dual of F for the image: how hard the other terms push it. A box only holds where u touches it."""
        problem = self.problem
        u, push = problem.primal.views(state.x)[0], problem.adjoint(state.y.astype(self._dtype, copy=False))
        push = problem.primal.views(np.negative(push, out=push))[0]
        if not isinstance(box := problem.direct[problem.unknown], Box):
            return push
        (low, high), near = box.limits, 0.1 * problem.contrast
        return np.where(np.where(push < 0, u <= low + near, u >= high - near), push, 0)

    @cached_property
    def direct(self) -> bool:
        """Whether the equations can be met without an iterative solve."""
        fixed = any(term.functional.dual_room is not None for term in self.elimination.pivots.values())
        return self.equations.direct and not fixed

    def _feasible(self, duals: Duals, thorough: bool) -> Duals | None:
        """Duals that meet all equations, or None."""
        met = self.equations.met(duals) if self.equations.direct else None
        if self.direct:
            return met
        return self._correction.met(met or duals) if thorough or self.problem.grid.size <= 1024 else None

    @cached_property
    def _correction(self) -> IterativeCorrection:
        return IterativeCorrection(self.elimination)

    def _priced_by_box(self, state: State) -> float:
        """Inside a finite box any error in u's equation has a finite price, and need not be corrected."""
        if not (isinstance(box := self.problem.direct.get(self.problem.unknown), Box) and box.finite):
            return -math.inf
        change, equations = self._with_box_as_pivot
        blocks = self.problem.dual.views(state.y)
        duals = {
            i: term.functional.dual_feasible(blocks[i].astype(self._dtype, copy=False))
            for i, term in change.free.items()
        }
        met = equations.met(duals) if equations.direct else None
        fixed = any(term.functional.dual_room is not None for term in change.pivots.values())
        return -math.inf if met is None or fixed else _dual_objective(change, met)

    @cached_property
    def _with_box_as_pivot(self) -> tuple[Elimination, Equations]:
        change = Elimination(self.problem.variables, self.problem.direct, self.problem.dualised)
        return change, Equations(change)


def _dual_objective(change: Elimination, duals: Duals) -> float:
    pulls: dict[Variable, Array] = change.pulls(duals, list(change.pivots))
    pairs: list[tuple[Functional, Array]] = [(change.free[index].functional, dual) for index, dual in duals.items()]
    for variable, term in change.pivots.items():
        functional, dual = term.functional, pulls[variable]
        if (room := functional.dual_room) is not None:  # The fixed entries are met to rounding.
            dual = np.where(room, dual, functional.dual_feasible(dual))
        pairs.append((functional, dual))
    scale = min(functional.dual_scale(dual) for functional, dual in pairs)
    for inside in (scale, scale * (1 - 1e-12)):  # Rounding may leave a scaled dual just outside.
        value = -sum(functional.conjugate(dual if inside == 1 else inside * dual) for functional, dual in pairs)
        if value > -math.inf:
            return float(value)
    return -math.inf

"""Whole iterations, the objective and the lower bound in compiled passes, for data that are the image itself."""

from functools import cached_property

import numpy as np

from varexp.functionals.absolute import Absolute
from varexp.functionals.ball import Ball
from varexp.functionals.huber import Huber
from varexp.functionals.kullback_leibler import KullbackLeibler
from varexp.functionals.length_budget import LengthBudget
from varexp.functionals.quadratic import Quadratic
from varexp.kernels.image import energy, primal_rows
from varexp.kernels.image.sweep import PROX, TAU_U, TAU_V
from varexp.kernels.image.workspace import ABSENT
from varexp.operators.projections import simplex_threshold, total
from varexp.problems.structure import Structure
from varexp.result import Array, State
from varexp.solvers.fused.engine import Fused
from varexp.solvers.fused.steps import Schedule

_EXACT_FROM = 3000
"""From this iteration on every step projects, so the usual proof of convergence applies."""
_PLAIN: dict[type, int] = {Quadratic: energy.QUADRATIC, Ball: energy.QUADRATIC, Absolute: energy.ABSOLUTE}
_BOXED: dict[type, int] = {
    Quadratic: energy.BOXED_QUADRATIC,
    Absolute: energy.BOXED_ABSOLUTE,
    Huber: energy.BOXED_HUBER,
    KullbackLeibler: energy.BOXED_POISSON,
}


class Denoising(Fused):
    """A data term that is a sum over the pixels, with or without bounds."""

    def __init__(self, terms: Structure, start: State | None, schedule: Schedule) -> None:
        data = terms.data
        self._parameter = (
            data.width if type(data) is Huber else data.background if type(data) is KullbackLeibler else 0.0
        )
        f = data.counts if type(data) is KullbackLeibler else terms.centre
        super().__init__(terms, np.asarray(f), start, schedule)

    def _run(self, table: Array) -> None:
        data, tau = self._terms.data, table[:, TAU_U]
        free = self._terms.box is None
        if type(data) is Quadratic and free and not np.ndim(data.w):
            prox, table[:, PROX] = primal_rows.SCALED, 1 / (1 + tau * data.w)
        elif type(data) is Quadratic:
            prox = primal_rows.WEIGHTED
        elif type(data) is Absolute:
            prox, table[:, PROX] = (primal_rows.SHRUNK, tau) if free else (primal_rows.HUBER, np.finfo(tau.dtype).tiny)
        else:
            prox, table[:, PROX] = primal_rows.HUBER if type(data) is Huber else primal_rows.POISSON, self._parameter
        self._space.sweep(prox, table)

    @cached_property
    def _sums(self) -> tuple[int, Array] | None:
        """The data term and its range, as `kernels.energy` takes them. None if it has no such term."""
        terms, box = self._terms, self.problem.bound.implied_box
        numbers = np.array([*(box.limits if box else (0, 0)), self._parameter], self.problem.f.dtype)
        if box is not None:
            return _BOXED[type(terms.data)], numbers
        plain = _PLAIN.get(type(terms.data))
        return None if plain is None or terms.box is not None else (plain, numbers)

    def objective(self) -> float:
        if self._sums is None:
            return super().objective()
        if self._terms.box is None:
            return total(self._space.primal_sums(self._space.layout.u, *self._sums))
        self._space.keep_feasible(1.0, *self._sums)  # ū is free between iterations.
        return total(self._space.primal_sums(self._space.layout.u_bar, *self._sums))

    @cached_property
    def quick_bound(self) -> bool:  # type: ignore[override]
        """The kernels scale the duals, which is of no use under a weight of 0."""
        pivots = (self._terms.data, self._terms.first if self._terms.second else None)
        holes = any(each is not None and each.dual_room is not None for each in pivots)
        return self._sums is not None and (self.problem.bound.implied_box is not None or not holes)

    def lower_bound(self) -> float:
        if not self.quick_bound:
            return super().lower_bound()
        assert self._sums is not None
        rows = self._space.dual_sums(*self._sums)
        pairing, squares = rows[:, : energy.DATA_EXCESS].sum(axis=0).tolist()
        return max(
            self._dual_value(pairing, squares, 1 / max(float(rows[:, energy.DATA_EXCESS :].max()) ** 0.5, 1.0)), 0.0
        )

    def _dual_value(self, pairing: float, squares: float, scale: float) -> float:
        return -scale * pairing - scale**2 * squares / 2


class ConstrainedDenoising(Denoising):
    """The constraint ‖u − f‖₂ ≤ δ. Its projection needs a sum over all rows, so iterations can't overlap.

    But it is the proximal map of ½λ‖u − f‖² for the right multiplier λ, and that changes slowly. So unless the iterates
    must be literal, they come in rounds. All but the last of a round take the mean λ of the round before.
    """

    _multiplier, _round, _time = 0.0, 0, 0.0

    def _run(self, table: Array) -> None:
        done = self.schedule.done - len(table)
        while len(table):
            part, table = table[: self._round or 1], table[self._round or 1 :]
            time, done = total(part[:, TAU_U]), done + len(part)
            if self._round:
                part[:, PROX] = 1 / (1 + part[:, TAU_U] * self._multiplier)
                self._space.sweep(primal_rows.SCALED, part)
                self._round, self._time = self._round - len(part), self._time + time
                continue
            self._multiplier = max((self._multiplier * self._time + self._project(part)) / (self._time + time), 0.0)
            self._round, self._time = 0 if self.schedule.literal or done >= _EXACT_FROM else min(done // 6, 15), 0.0

    def _project(self, step: Array) -> float:
        """Do one iteration with the projection. Returns τλ, which is negative if the constraint has slack."""
        distance, radius = total(self._space.descend(float(step[0, TAU_U]))) ** 0.5, self._radius
        step[0, PROX] = radius / distance if distance > radius else 1.0
        self._space.sweep(primal_rows.SCALED, step)
        return distance / radius - 1 if radius else 1e30

    @property
    def _radius(self) -> float:
        assert isinstance(self._terms.data, Ball)
        return self._terms.data.radius

    def objective(self) -> float:
        assert self._sums is not None
        distance = (2 * float(self._space.primal_sums(self._space.layout.u, *self._sums)[0])) ** 0.5
        self._space.keep_feasible(self._radius / distance if distance > self._radius else 1.0, *self._sums)
        return total(self._space.primal_sums(self._space.layout.u_bar, *self._sums)[1:])

    def _dual_value(self, pairing: float, squares: float, scale: float) -> float:
        return float(-scale * (pairing + self._radius * squares**0.5))


class FieldDenoising(Fused):
    """The first stage of `dgtv` and `dgtgv`, which denoises the gradient field."""

    quick_bound = True

    def __init__(self, terms: Structure, start: State | None, schedule: Schedule) -> None:
        super().__init__(terms, terms.problem.f, start, schedule)
        self._budget = terms.data.budget if isinstance(terms.data, LengthBudget) else None
        self._threshold, self._no_box = 0.0, np.zeros(3, terms.problem.f.dtype)

    def _run(self, table: Array) -> None:
        if self._budget is None:
            table[:, PROX] = table[:, TAU_V] * getattr(self._terms.data, "w", 1.0)
            self._space.sweep(primal_rows.SHRUNK, table)
            return
        for k in range(len(table)):  # Projecting onto the ℓ1 ball is shrinking by a length that depends on all rows.
            lengths = self._space.descend(float(table[k, TAU_V]))
            table[k, PROX] = self._threshold = simplex_threshold(lengths, self._budget, self._threshold)
            self._space.sweep(primal_rows.SHRUNK, table[k : k + 1])

    def objective(self) -> float:
        if self._budget is not None:
            return super().objective()
        return total(self._space.primal_sums(ABSENT, energy.QUADRATIC, self._no_box))

    def lower_bound(self) -> float:
        rows = self._space.dual_sums(energy.QUADRATIC, self._no_box)
        pairing, longest = total(rows[:, energy.PAIRING]), float(rows[:, energy.FIRST_EXCESS].max()) ** 0.5
        return max(-pairing / max(longest, 1.0) if self._budget is None else -pairing - self._budget * longest, 0.0)

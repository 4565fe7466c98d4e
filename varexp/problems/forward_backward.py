"""A sum of terms as D(u) + R(u), with the gradient of the data term D and the proximal map of the regulariser R."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from varexp.errors import InputError
from varexp.functionals.quadratic import Quadratic
from varexp.operators.operator import Identity
from varexp.operators.projections import norm
from varexp.result import Array, State

if TYPE_CHECKING:
    from varexp.problems.composite import Composite

NOT_SMOOTH = "it needs a data term with a Lipschitz gradient, such as 'l2' or 'huber'"

_ACCURACY = 0.02
"""The inner iteration ends once it moves the image by less than this share of the move since the last call.
So the proximal map gets more accurate as the outer method settles, which acceleration needs."""
_MOST_INNER_ITERATIONS = 100
"""The next call goes on from where this one ended, so a long inner solve is only put off."""


class ForwardBackward:
    """Computes `Problem.data_gradient` and `Problem.prox_regulariser`, and keeps the inner iteration's state."""

    def __init__(self, problem: "Composite") -> None:
        self._problem = problem
        self._start: State | None = None
        self._inner: State | None = None
        self.rest = replace(problem, data=Quadratic(0.0).of(problem.unknown), split="plain")
        """The problem without its data term."""

    def begin_at(self, start: State) -> None:
        """A solve begins, and its first inner iteration is to go on from `start`."""
        self._start, self._inner = start, None

    def gradient(self, u: Array) -> Array:
        """A*∇φ(Au), for the data term φ(Au)."""
        if self._problem.data_lipschitz == math.inf:
            raise InputError(f"The solver can't take this model: {NOT_SMOOTH}.")
        phi, operator, image = self._problem.data.functional, self._problem.operator, self._unknown(u)
        slope = phi.gradient(image) if operator is None else operator.adjoint(phi.gradient(operator.forward(image)))
        return slope.reshape(u.shape)

    def prox(self, z: Array, step: float, iterations: int | None) -> Array:
        """The minimiser of R(u) + ‖u − z‖²/(2·step), which is a denoising problem."""
        centre, rest = self._unknown(z), self.rest
        if self._has_closed_form:
            y = rest.prox_g_star(rest.forward(centre[None] / step), 1 / step)
            self._inner = State(centre - step * rest.adjoint(y), y)
            return self._inner.x.reshape(z.shape).copy()
        if self._inner is None:
            x, y, _ = rest.adopt(self._start or self._problem.start())
            self._inner = State(np.array(x), np.array(y))
        start = previous = rest.primal.views(self._inner.x)[0]
        rounding = float(np.finfo(centre.dtype).eps) * norm(centre)
        method = self._dual_gradient if len(rest.variables) == 1 else self._primal_dual
        states = method(self._inner, centre, step)
        for _ in range(iterations or _MOST_INNER_ITERATIONS):
            self._inner = next(states)
            u = rest.primal.views(self._inner.x)[0]
            if iterations is None and norm(u - previous) <= max(_ACCURACY * norm(u - start), rounding):
                break
            previous = u
        return u.reshape(z.shape).copy()

    @cached_property
    def _has_closed_form(self) -> bool:
        """Whether R(u) = φ(Ku), where the rows of K that aren't 0 are orthonormal."""
        parts = [part for term in self.rest.dualised for part in term.argument.parts()]
        if len(parts) > 1 or self.rest.box is not None or abs(parts[0].factor) != 1:
            return False
        return type(parts[0].operator) is Identity or getattr(parts[0].operator, "orthonormal_rows", False)

    def _dual_gradient(self, state: State, z: Array, step: float) -> Iterator[State]:
        """Beck and Teboulle's fast gradient projection."""
        rest, y, t = self.rest, state.y, 1.0
        sigma = 1 / (step * rest.norm_squared)
        free = z - step * rest.adjoint(y)  # The image that belongs to y, before any bounds.
        y_bar, free_bar = y, free
        while True:
            y_new = rest.prox_g_star(y_bar + sigma * rest.forward(rest.prox_f(free_bar, step)), sigma)
            free_new = z - step * rest.adjoint(y_new)
            yield State(rest.prox_f(free_new, step), y_new)
            t, t_old = (1 + math.sqrt(1 + 4 * t * t)) / 2, t
            y_bar, free_bar = y_new + (t_old - 1) / t * (y_new - y), free_new + (t_old - 1) / t * (free_new - free)
            y, free = y_new, free_new

    def _primal_dual(self, state: State, z: Array, step: float) -> Iterator[State]:
        """Chambolle–Pock, for a regulariser with variables of its own, whose dual has no gradient."""
        denoising = replace(self.rest, observed=z, data=Quadratic(1 / step).of(self.rest.unknown - z))
        x, y, tau = state.x, state.y, denoising.balanced_tau()
        sigma = 1 / (tau * self.rest.norm_squared)
        while True:
            x, previous = denoising.prox_f(x - tau * denoising.adjoint(y), tau), x
            y = denoising.prox_g_star(y + sigma * denoising.forward(2 * x - previous), sigma)
            yield State(x, y)

    @property
    def shares_duals(self) -> bool:
        """Whether the duals of `rest` are the problem's own, apart from the data term's, which follows from u."""
        return self.rest.dualised == [term for term in self._problem.dualised if term is not self._problem.data]

    def inner_state(self) -> State | None:
        """Where the last proximal map ended, if that says all that the problem's lower bound needs."""
        return self._inner if self._problem.data_lipschitz < math.inf and self.shares_duals else None

    def _unknown(self, u: Array) -> Array:
        shape = self._problem.unknown.shape
        if u.shape not in (shape, (1, *shape)):
            raise InputError(f"The image must have the shape of start.x[0], {shape}, and not {u.shape}.")
        return np.ascontiguousarray(u.reshape(shape), self._problem.f.dtype)

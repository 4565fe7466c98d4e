"""The part that the TV and TGV problems share: a data term D(Lu), with or without a blur L."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from varexp.models.problem import Problem, typical, zeros_like_fields
from varexp.operators.backend import COMPILED, Backend
from varexp.operators.convolution import Convolution, fourier_filter
from varexp.operators.functionals import Absolute, Ball, DataTerm, Quadratic
from varexp.operators.projections import norm
from varexp.result import Array, State

_DAMPING = 1e-5
"""Frequencies at which the blur lets less than this share of the power through are left to the regulariser's dual."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DataFitProblem(Problem):
    """min D(Lu) + a regulariser, where u is x[0].

    Without blur, D belongs to F. With blur it belongs to G, F is 0, and its dual r is the last component of y.
    With `implicit_blur`, D∘L belongs to F, whose proximal map is then a Fourier filter.
    """

    data: DataTerm
    blur: Convolution | None = None
    implicit_blur: bool = False
    coupled: bool = True
    backend: Backend = COMPILED

    regulariser_components: ClassVar[int]
    """How many components of y belong to the regulariser."""

    @property
    def f(self) -> Array:
        return self.data.f

    @property
    def dual_blur(self) -> Convolution | None:
        """The blur, if it is part of K."""
        return None if self.implicit_blur else self.blur

    @property
    def dual_components(self) -> int:
        return self.regulariser_components + (self.dual_blur is not None)

    def with_backend(self, backend: Backend) -> Self:
        return replace(self, backend=backend)

    def with_implicit_blur(self) -> Self:
        """The form with the blur inside F, if that has a proximal map in closed form. Otherwise this form."""
        return replace(self, implicit_blur=True) if self._fourier_diagonal else self

    @property
    def _fourier_diagonal(self) -> bool:
        plain_l2 = isinstance(self.data, Quadratic) and np.ndim(self.data.weight) == 0 and self.data.weight > 0
        return self.blur is not None and self.blur.boundary == "periodic" and bool(plain_l2)

    def prox_data(self, u: Array, tau: float) -> Array:
        """The proximal map of F's share of the data term."""
        if self.blur is None:
            return self.data.prox(u, tau)
        if not self.implicit_blur:
            return u
        assert isinstance(self.data, Quadratic)
        power, pulled_back = self.normal_equation
        step = tau * float(self.data.weight)
        return fourier_filter(u + step * pulled_back, 1 / (1 + step * power))

    @cached_property
    def normal_equation(self) -> tuple[Array, Array]:
        """The eigenvalues of L*L, and L*f."""
        assert self.blur is not None
        return (np.abs(self.blur.spectrum) ** 2).astype(self.f.dtype), self.blur.adjoint(self.f)

    def data_value(self, u: Array) -> float:
        return self.data.value(u if self.blur is None else self.blur.forward(u))

    def adopt(self, state: State) -> State:
        if self.blur is not None and len(state.y) == self.regulariser_components:
            state = State(state.x, np.concatenate([state.y, self.data_dual(state)[None]]))
        return super().adopt(State(state.x, state.y[: self.dual_components]))

    @cached_property
    def first_image(self) -> Array:
        """Where u starts: at f, or at a flat image if the constraint admits one, since nothing is smoother."""
        if isinstance(self.data, Ball):
            flat = np.broadcast_to(self.f.mean((-2, -1), keepdims=True), self.f.shape)
            if norm(self.f - flat) < self.data.radius:
                return flat
        return self.f

    def zero_dual(self) -> Array:
        return zeros_like_fields(self.dual_components, self.f)

    def data_dual(self, state: State) -> Array:
        """A dual r for the blurred data term, in float64, such that L*r has mean zero in each channel."""
        assert self.blur is not None and not isinstance(self.data, Ball)
        weight = np.broadcast_to(np.asarray(self.data.weight, np.float64), self.f.shape[-2:])
        if len(state.y) > self.regulariser_components:
            r = self.data.dual_feasible(state.y[-1].astype(np.float64))
        else:
            r = weight * (self.blur.forward(state.x[0]) - self.f)
        # Σ L*r = ⟨r, L1⟩ is a multiple of Σ r.
        return np.asarray(r - weight * (r.sum((-2, -1), keepdims=True) / (weight.sum() or 1.0)))

    def balanced_data_dual(self, state: State, regulariser_part: Array) -> tuple[Array, Array]:
        """`data_dual`, and the remainder e = `regulariser_part` + L*r, which must be 0 for a finite dual objective.

        For periodic L2, r is free and takes up e wherever the blur lets it through. That costs only second order.
        """
        assert self.blur is not None
        r = self.data_dual(state)
        if self._fourier_diagonal:
            spectrum, remainder = self.blur.spectrum, regulariser_part + self.blur.adjoint(r)
            damping = _DAMPING * abs(spectrum[0, 0]) ** 2
            r -= fourier_filter(remainder, spectrum / (np.abs(spectrum) ** 2 + damping))
        return r, regulariser_part + self.blur.adjoint(r)

    def step_unit(self, weight: float | Array) -> float:
        """(How far u moves from f) / (the dual's radius `weight`): the unit in which good primal steps are alike."""
        if isinstance(self.data, Ball):
            spread = self.data.radius / self.f.size**0.5
            return (spread or self.contrast) / typical(weight)
        if isinstance(self.data, Absolute):
            return self.contrast / max(typical(weight), 0.3 * typical(self.data.weight))
        # A weak weight moves u by about α. A strong one removes the differences in f, and can do no more.
        return 1 / (typical(self.data.weight) * (0.2 if self.blur is None else 0.001) + typical(weight) / self.contrast)

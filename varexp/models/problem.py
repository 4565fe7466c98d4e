"""What a solver sees of a model."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

from varexp.errors import InputError
from varexp.operators.backend import Backend
from varexp.operators.matrices import Sparse
from varexp.result import Array, State


class Problem(ABC):
    """min F(x) + G(Kx), with the dual max −F*(−K*y) − G*(y).

    x and y are single arrays whose first axis counts components, and inner products are the plain Euclidean ones.
    No method changes its argument.
    """

    @property
    @abstractmethod
    def f(self) -> Array:
        """The observed image."""

    @property
    @abstractmethod
    def norm_squared(self) -> float:
        """An upper bound on ‖K‖²."""

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """Kx."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """K*y."""

    @abstractmethod
    def prox_f(self, x: Array, tau: float) -> Array: ...

    @abstractmethod
    def prox_g_star(self, y: Array, sigma: float) -> Array: ...

    @abstractmethod
    def objective(self, x: Array) -> float:
        """F + G∘K at `feasible(x)`."""

    @abstractmethod
    def lower_bound(self, state: State) -> float:
        """A finite lower bound on the minimum, from any state: the dual objective at a feasible point near y."""

    def feasible(self, x: Array) -> Array:
        """A point near x that meets the constraints."""
        return x

    def image(self, x: Array) -> Array:
        return self.feasible(x)[0]

    def start(self) -> State:
        """Where a solver starts if it has no earlier solution. The arrays may be read-only."""
        x = self.f[None]
        return State(x, np.zeros_like(self.forward(x)))

    def adopt(self, state: State) -> State:
        """The last state of a similar problem as a start for this one."""
        cold = self.start()
        x, y = (np.asarray(own, self.f.dtype) for own in state[:2])
        return State(x, y) if (x.shape, y.shape) == (cold.x.shape, cold.y.shape) else cold

    def bounds(self, state: State) -> tuple[float, float]:
        """The objective and the lower bound."""
        return self.objective(state.x), self.lower_bound(state)

    def balanced_tau(self) -> float:
        """A constant primal step that suits the sizes of x and y, for use with σ = 1/(τ‖K‖²)."""
        return 0.1 / self.norm_squared**0.5

    def matrix(self) -> Sparse:
        """K as a sparse matrix, acting on `x.ravel()`."""
        raise InputError(f"This solver needs K as a sparse matrix, and {type(self).__name__} has none.")

    def with_backend(self, backend: Backend) -> Self:
        """The same problem on other implementations of ∇, E and the projection."""
        return self

    @cached_property
    def contrast(self) -> float:
        """A typical difference between neighbours in f, from some of its rows. It is about σ for strong noise."""
        image = self.f if self.f.shape[-1] >= 16 or self.f.shape[-1] >= self.f.shape[-2] else self.f.swapaxes(-1, -2)
        for sample in (image[..., :: max(1, image.shape[-2] // 24), :], image, image.swapaxes(-1, -2)):
            if sample.shape[-1] > 1 and (mean := float(np.abs(np.diff(sample)).mean())) > 0:
                return mean
        return float(np.abs(self.f).max()) or 1.0


def zeros_like_fields(count: int, f: Array) -> Array:
    """`count` zero components of f's shape, read-only and without memory of their own."""
    return np.broadcast_to(f.dtype.type(0), (count, *f.shape))


def typical(weight: float | Array) -> float:
    """One positive number for a weight or a weight map."""
    return (weight if isinstance(weight, float) else float(np.mean(weight))) or 1e-30

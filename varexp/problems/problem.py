"""What a solver sees of a model."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self

import numpy as np

from varexp.errors import InputError
from varexp.operators.backend import Backend
from varexp.operators.operator import Sparse
from varexp.result import Array, State


class Problem(ABC):
    """min F(x) + G(Kx), with the dual max −F*(−K*y) − G*(y).

    x and y are single arrays whose first axis counts components, and inner products are the plain Euclidean ones.
    No method changes its argument.

    A sum of terms is also D(u) + R(u), the data term and the regulariser of the image u = x[0]. For that view it has
    `data_gradient`, `data_lipschitz`, `prox_regulariser` and `without_data_term`.

    Example:
        >>> from varexp.checks import problems_of
        >>> (problem,) = problems_of("tv", alpha=0.1)
        >>> x, y, _ = problem.start()
        >>> x.shape, problem.forward(x).shape, problem.norm_squared
        ((1, 14, 17), (2, 14, 17), 8.0)
    """

    @property
    @abstractmethod
    def f(self) -> Array:
        """The observed data."""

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
    def prox_f(self, x: Array, tau: float) -> Array:
        """The z that minimises F(z) + ‖z − x‖²/(2τ)."""

    @abstractmethod
    def prox_g_star(self, y: Array, sigma: float) -> Array:
        """The z that minimises G*(z) + ‖z − y‖²/(2σ), where G* is the convex conjugate of G."""

    @abstractmethod
    def objective(self, x: Array) -> float:
        """F + G∘K at `feasible(x)`."""

    @abstractmethod
    def lower_bound(self, state: State) -> float:
        """A lower bound on the minimum, from any state: the dual objective at a feasible point near y, or −∞."""

    @cached_property
    def data_lipschitz(self) -> float:
        """A Lipschitz constant L of `data_gradient`. It is infinite if the data term is not smooth."""
        return math.inf

    def data_gradient(self, u: Array) -> Array:
        """∇D(u), the gradient of the data term with its blur and operator, at an image like `start.x[0]`."""
        raise self._no_sum_of_terms()

    def prox_regulariser(self, u: Array, step: float, iterations: int | None = None) -> Array:
        """The image z that minimises R(z) + ‖z − u‖²/(2·step), where R is the regulariser with any bounds.

        Where that has no closed form, inner iterations approach it, each time from where they last ended. Unless
        `iterations` fixes their number, they get more accurate as the results of successive calls settle.
        """
        raise self._no_sum_of_terms()

    def without_data_term(self) -> "Problem":
        """The regulariser and any bounds alone, as F(x) + G(Kx)."""
        raise self._no_sum_of_terms()

    def _no_sum_of_terms(self) -> InputError:
        return InputError(f"This solver needs a data term and a regulariser, and {type(self).__name__} has neither.")

    def feasible(self, x: Array) -> Array:
        """A point near x that meets the constraints."""
        return x

    def image(self, x: Array) -> Array:
        """The restored image that x stands for."""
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

    @property
    def has_matrix(self) -> bool:
        """Whether `matrix` can be called."""
        return type(self).matrix is not Problem.matrix

    def with_backend(self, backend: Backend) -> Self:
        """The same problem on other implementations of ∇, E and the projection."""
        return self

    @property
    def strong_convexity(self) -> float:
        """A γ ≥ 0 for which F − γ‖·‖²/2 is convex."""
        return 0.0

    @cached_property
    def contrast(self) -> float:
        """A typical difference between neighbouring pixels. It is about σ for strong noise."""
        return contrast(self.f, 2)


def contrast(image: Array, axes: int) -> float:
    """The mean size of the differences in some rows, in which a few wild pixels count little."""
    if axes == 1:
        image = image[..., None, :]
    elif image.shape[-1] < min(16, image.shape[-2]):
        image = image.swapaxes(-1, -2)
    rows = image[..., :: max(1, image.shape[-2] // 24), :]
    rows = rows[..., :: max(1, image.shape[-3] // 8), :, :] if axes == 3 else rows
    for sample in (rows, image, image.swapaxes(-1, -2), image.T):
        if sample.shape[-1] > 1 and (largest := (sizes := np.abs(np.diff(sample))).max()) > 0:
            mean = float(sizes.mean())
            if largest > min(100, sizes.size / 20) * mean:
                others = np.sort(sizes[sizes > 1e-12 * largest])
                mean = float(np.minimum(sizes, 100 * others[int(0.95 * (len(others) - 1))]).mean())
            return mean
    return float(np.abs(image).max()) or 1.0

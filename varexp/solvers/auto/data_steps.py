"""The data term's half of a nested iteration: its dual r, and the metric in which r and the image move.

The iteration converges if A*ΣA ≤ 1/T, where Σ is the step of r and T that of the image. Each class here meets that
with little to spare, by a T for each pixel or a Σ for each frequency.
"""

import numpy as np

from varexp.functionals.kullback_leibler import KullbackLeibler
from varexp.functionals.quadratic import Quadratic
from varexp.kernels.image.deblurring import poisson_ascent, spectral_ascent
from varexp.operators.convolution import Convolution, ValidConvolution
from varexp.operators.projections import norm
from varexp.operators.transforms import Transform
from varexp.problems.composite import Composite
from varexp.result import Array

_LONGEST_STEP = 100
"""A pixel that the data barely see gets at most this multiple of the shortest step."""
_DARKEST = 0.1
"""Counts below this share of the mean are taken for it, so that the steps stay in proportion."""


def _limited(curvature: Array | float, dtype: np.dtype) -> Array:
    return np.asarray(np.maximum(curvature, np.max(curvature) / _LONGEST_STEP), dtype)


class DataStep:
    """Any data term and any operator. Σ is a number σ, and 1/T is σ times `curvature`."""

    filtered = False
    reluctance = 1.0
    """By what factor r must outrun the image before T is shortened."""
    fastest_fall = np.inf
    """By what factor a review may shorten T."""

    def __init__(self, problem: Composite, r: Array) -> None:
        assert problem.operator is not None
        self._term, self._operator, self._r = problem.data, problem.operator, r
        bound = self._operator.norm**2 if self.filtered else self._operator.diagonal_bound
        self.curvature = _limited(bound, r.dtype)

    def prepare(self, sigma: float) -> None:
        self._sigma = sigma

    def load(self) -> None:
        """r has been set from outside."""

    def store(self) -> None:
        """r is about to be read from outside."""

    def pull(self) -> Array:
        """A*r, which the caller may overwrite."""
        return np.require(self._operator.adjoint(self._r), self._r.dtype, ["C", "W"])

    def ascend(self, image: Array, relaxation: float) -> None:
        """Move r, given the extrapolated image, which may be overwritten."""
        r, predicted = self._r, self._operator.forward(image)
        move = self._term.functional.prox_conjugate(r + self._sigma * predicted, self._sigma) - r
        move *= relaxation
        r += move

    def length(self, move: Array) -> float:
        """How far r has moved, in the metric σ/Σ."""
        return norm(move)


class PoissonDataStep(DataStep):
    """`kl`, whose curvature is 1/count. Under a blur Σ follows that, so that bright parts take longer steps T."""

    def __init__(self, problem: Composite, r: Array) -> None:
        super().__init__(problem, r)
        data, blur = self._term.uncentred, self._operator
        assert isinstance(data, KullbackLeibler)
        counts = np.broadcast_to(data.counts, r.shape)
        self._counts, self._weight = (np.require(each, r.dtype, ["C", "W"]).ravel() for each in (counts, data.w))
        self._background, self._steps = data.background, np.ones(r.shape, r.dtype)
        if isinstance(blur, Convolution | ValidConvolution) and blur.kernel.min() >= 0 and counts.any():
            # All channels share T, so they share the level too.
            level = blur.forward(blur.plain(counts)).reshape(-1, *r.shape[-blur.grid.axes :]).mean(axis=0)
            steps = (1 / (np.abs(level) / level.mean() + _DARKEST)).astype(r.dtype)
            self._steps[...] = steps
            self.curvature = _limited(blur.kernel.sum() * blur.adjoint(steps), r.dtype)

    def ascend(self, image: Array, relaxation: float) -> None:
        numbers = np.array([self._sigma, relaxation, self._background], image.dtype)
        predicted = np.require(self._operator.forward(image), image.dtype, ["C", "W"]).ravel()
        poisson_ascent(self._r.ravel(), predicted, self._counts, self._weight, self._steps.ravel(), numbers)

    def length(self, move: Array) -> float:
        return norm(move / np.sqrt(self._steps))


class FilteredDataStep(DataStep):
    """Least squares, with Σ = (T·AA*)⁻¹ up to the operator's `data_bound`. For CT, Σ is the ramp filter."""

    filtered = True
    # At first, r gathers the part of the data that no image explains. A* cancels that move, so it must count little.
    reluctance, fastest_fall = 2.0, 2.0

    def prepare(self, sigma: float) -> None:
        data = self._term.uncentred
        assert isinstance(data, Quadratic) and self._operator.data_bound is not None
        self._bound, self._slack = self._operator.data_bound, 1 / float(data.w)
        self._filter = (1 / (self._bound.power / (sigma * self.curvature) + self._slack)).astype(self._r.dtype)

    def ascend(self, image: Array, relaxation: float) -> None:
        error = self._operator.forward(image) - self._term.centre
        error -= self._slack * self._r
        self._r += self._bound.filtered(error, relaxation * self._filter)

    def length(self, move: Array) -> float:
        root = np.sqrt(self._bound.power / self.curvature).astype(move.dtype)
        return norm(self._bound.filtered(move, root))


class SpectralDataStep(DataStep):
    """The same for a blur that a transform diagonalises. r stays in that basis, so a step takes just one filter."""

    filtered = True

    def __init__(self, problem: Composite, r: Array) -> None:
        super().__init__(problem, r)
        blur, data = self._operator, self._term.uncentred
        assert isinstance(blur, Convolution) and isinstance(data, Quadratic) and self._term.centre is not None
        self._transform = Transform(blur.basis, r.shape, len(blur.shape), r.dtype)
        self._data, self._slack = self._transform.forward(self._term.centre), 1 / float(data.w)
        self._transfer = self._transform.laid_out(blur.multiplier(r.dtype)).ravel()
        self._coefficients, self._pull = np.zeros_like(self._data), np.zeros_like(r)

    def load(self) -> None:
        self._coefficients, self._pull = self._transform.forward(self._r), super().pull()

    def store(self) -> None:
        self._transform.inverse(self._coefficients.copy(), self._r)

    def pull(self) -> Array:
        return self._pull

    def ascend(self, image: Array, relaxation: float) -> None:
        coefficients = self._transform.forward(image)
        numbers = np.array([1 / (self._sigma * self.curvature), relaxation, self._slack], image.dtype)
        spectral_ascent(self._coefficients.ravel(), coefficients.ravel(), self._data.ravel(), self._transfer, numbers)
        self._transform.inverse(coefficients, self._pull)

    def length(self, move: Array) -> float:
        return norm(self._operator.adjoint(move)) / self._operator.norm


def is_least_squares(problem: Composite) -> bool:
    data = problem.data.uncentred
    return type(data) is Quadratic and not np.ndim(data.w) and float(data.w) > 0 and problem.data.centre is not None


def data_step(problem: Composite, r: Array) -> DataStep:
    data, operator = problem.data.uncentred, problem.operator
    if is_least_squares(problem):
        if type(operator) is Convolution and operator.diagonalised:
            return SpectralDataStep(problem, r)
        if operator is not None and operator.data_bound is not None:
            return FilteredDataStep(problem, r)
    if type(data) is KullbackLeibler and problem.data.centre is None and np.size(data.w) in (1, r.size):
        return PoissonDataStep(problem, r)
    return DataStep(problem, r)

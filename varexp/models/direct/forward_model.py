"""The `A` that a `Reconstructor` gets: the blur, the operator and the mask of missing data, as one linear map."""

from functools import cached_property
from typing import Any

import numpy as np

from varexp.errors import InputError, require_non_negative
from varexp.imaging.arrays import in_numpy
from varexp.imaging.holes import filled
from varexp.operators.operator import Grid, Identity, Operator
from varexp.operators.projections import inner
from varexp.operators.transforms import filtered
from varexp.result import Array, Weight

_TOLERANCES = {"float32": 1e-6, "float64": 1e-10}
"""The residual of the normal equations at which `fit` ends, as a share of its first value."""
_MOST_STEPS = 2000


class ForwardModel:
    """The linear map A from an image to its data. All arrays are real, with any channels first.

    The real and the imaginary part of a complex image are two channels, and those of complex data lie along the first
    axis. Under a `data_weight` w, both A and the data are multiplied by √w, so missing data are 0 in f and in Au.

    Attributes:
        input_shape: The shape of an image. With a free border it is larger than the data.
        output_shape: The shape of the data. Under `mask` and `fourier` they are a list of the samples.
        grid: The image's pixels, channels and spacing.
        scale: √w, or 1.
    """

    def __init__(self, operator: Operator | None, grid: Grid, data_weight: Weight | None, dtype: np.dtype) -> None:
        self._operator, self._dtype = operator or Identity(grid.array_shape), dtype
        self.grid = grid if operator is None else operator.grid
        self.input_shape, self.output_shape = self._operator.input_shape, self._operator.output_shape
        self.scale: Weight = 1.0 if data_weight is None else np.sqrt(data_weight).astype(dtype)
        if np.shape(self.scale) != self.output_shape[len(self.output_shape) - np.ndim(self.scale) :]:
            raise InputError(
                f"The map data_weight has the shape {np.shape(self.scale)}, but the data have {self.output_shape}."
            )

    def forward(self, u: Any) -> Array:
        """Au."""
        return self.scale * self._operator.forward(self._checked(u, self.input_shape, "an image"))

    def adjoint(self, y: Any) -> Array:
        """A*y, with ⟨Au, y⟩ = ⟨u, A*y⟩."""
        return self._operator.adjoint(self.scale * self._checked(y, self.output_shape, "data"))

    @cached_property
    def norm(self) -> float:
        """An upper bound on ‖A‖, which is close to it."""
        return float(np.max(self.scale)) * self._operator.norm

    @cached_property
    def noise_gain(self) -> float:
        """The root mean square of A*n, for white noise n of level 1."""
        return float(np.sqrt(np.mean(np.square(self.scale)))) * self._operator.noise_gain

    def plain(self, f: Any) -> Array:
        """The reconstruction without a model, such as the filtered back-projection. Missing data are interpolated."""
        data, known = self._checked(f, self.output_shape, "data"), np.greater(self.scale, 0)
        data = data / np.where(known, self.scale, 1)
        if not known.all() and data.ndim >= self.grid.axes and not self._operator.complex_data:
            data = filled(data, known, self.grid.axes)
        return self._operator.plain(data).astype(data.dtype)

    def fit(self, f: Any, near: Any, weight: float, *, start: Any = None, tol: float | None = None) -> Array:
        """The u that minimises ½‖Au − f‖² + ½·weight·‖u − near‖², which solves (A*A + weight·I)u = A*f + weight·near.

        That is one division, if A*A is diagonal in the pixels or in a transform. Otherwise it takes conjugate
        gradients, from `start` or `near`. They run to the precision of the floats, or until the residual has fallen
        to the share `tol` of its first value.
        """
        require_non_negative("The weight of A.fit", weight := float(weight))
        f, near = self._checked(f, self.output_shape, "data"), np.asarray(in_numpy(near))
        near = np.full(self.input_shape, near, f.dtype) if near.ndim == 0 else near
        near = self._checked(near, self.input_shape, "an image")
        u = near if start is None else self._checked(start, self.input_shape, "an image")
        residual = self.adjoint(f - self.forward(u)) + weight * (near - u)
        if self._diagonal is not None:
            return u + residual * _reciprocal(self._diagonal + weight, u.dtype)
        if (spectrum := self._operator.spectrum) is not None and np.ndim(self.scale) == 0:
            inverse = _reciprocal(self.scale**2 * spectrum.power + weight, u.dtype)
            return u + filtered(residual, inverse, spectrum.basis, self.grid.axes)
        return self._conjugate_gradients(u, residual, weight, tol or _TOLERANCES[residual.dtype.name])

    @cached_property
    def _diagonal(self) -> Array | None:
        """A*A, if it acts on each pixel alone."""
        if type(self._operator) is not Identity and self._operator.known is None:
            return None
        return self.adjoint(self.forward(np.ones(self.input_shape, self._dtype)))

    def _conjugate_gradients(self, u: Array, residual: Array, weight: float, tol: float) -> Array:
        direction, size = residual, inner(residual, residual)
        enough = tol**2 * size
        for _ in range(_MOST_STEPS):
            if not size > enough:
                break
            product = self.adjoint(self.forward(direction)) + weight * direction
            step = size / inner(direction, product)
            u, residual = u + step * direction, residual - step * product
            before, size = size, inner(residual, residual)
            direction = residual + size / before * direction
        return u.copy()

    def _checked(self, value: Any, shape: tuple[int, ...], what: str) -> Array:
        array = np.asarray(in_numpy(value))
        if array.shape != shape or array.dtype.kind not in "biuf":
            raise InputError(
                f"A takes {what} as real numbers of the shape {shape}, with any channels first, and was given "
                f"{array.dtype} of the shape {array.shape}."
            )
        return np.ascontiguousarray(array, np.result_type(array.dtype, self._dtype))


def _reciprocal(eigenvalues: Array, dtype: np.dtype) -> Array:
    """1/λ, and 0 where λ is rounding, as in a pseudo-inverse."""
    seen = eigenvalues > np.finfo(dtype).eps ** 1.5 * eigenvalues.max()
    return np.asarray(seen / np.where(seen, eigenvalues, 1), dtype)

"""A user's own operator."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from varexp.errors import InputError
from varexp.imaging.arrays import require_finite
from varexp.operators.measurements.measurement import (
    Geometry,
    Measurement,
    as_complex,
    as_parts,
    grid_array,
    natural_image,
    natural_shape,
)
from varexp.operators.operator import Grid, Sparse
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array

_KINDS = "a name, a matrix, a LinearOperator, or a pair of functions (forward, adjoint)"


class _Pair(NamedTuple):
    """Both directions of any kind of operator, with the shapes that they take."""

    forward: Callable[[Array], Any]
    adjoint: Callable[[Array], Any]
    image_shape: tuple[int, ...]
    data_shape: tuple[int, ...]
    is_complex: bool
    real_image: bool = False
    """Whether the adjoint makes a real image of complex data."""

    def apply(self, array: Array, adjoint: bool) -> Array:
        function, shape = (self.adjoint, self.data_shape) if adjoint else (self.forward, self.image_shape)
        if np.iscomplexobj(array) and not self.is_complex:
            return np.asarray(self.apply(array.real, adjoint) + 1j * self.apply(array.imag, adjoint))
        # The copies guard against a function that writes to its argument, or returns the same buffer every time.
        return np.array(function(np.array(array, order="C").reshape(shape)))


@register("operator", "own")
@dataclass(frozen=True, eq=False)
class OwnOperator(Measurement):
    """A matrix or a `LinearOperator` that acts on `image.ravel()`, or a pair of functions (forward, adjoint).

    `restore(data, operator=A)` is short for `operator={"name": "own", "linear": A}`.

    Attributes:
        path: A file that holds the matrix, from `numpy.save` or `scipy.sparse.save_npz`.
        real: Whether the image is real. By default it is complex for complex measured data, and real in a sweep.
        linear: The matrix, the `LinearOperator` or the pair of functions, in place of `path`.
        channel_axis: Where the operator expects the image's channels. It is set along with the grid.
        pair: `linear` in one form for all its kinds. It is set along with the grid.
        data_shape: The shape of the data. It is set along with the grid.
        complex_data: Whether the data are complex. It is set along with the grid.

    Example:
        >>> import numpy as np, varexp
        >>> varexp.simulate([[1.0, 2.0], [3.0, 4.0]], np.array([[1, 1, 0, 0], [0, 0, 1, 1]]))
        array([3., 7.])
    """

    path: str | None = None
    real: bool | None = None
    linear: Any = field(default=None, metadata=PYTHON_ONLY, repr=False)
    channel_axis: int | None = field(default=None, metadata=PYTHON_ONLY)
    pair: Any = field(default=None, metadata=PYTHON_ONLY, repr=False)
    data_shape: tuple[int, ...] = field(default=(), metadata=PYTHON_ONLY)
    complex_data: bool = field(default=False, metadata=PYTHON_ONLY)

    data_have_channels = False

    def for_data(self, data: Array, geometry: Geometry) -> Self:
        linear = self._source
        geometry = replace(geometry, shape=geometry.shape or _implied_shape(linear, data))
        assert geometry.shape is not None
        pixels, axis = geometry.pixel_shape() or (), geometry.channel_axis
        pair = _as_pair(linear, geometry.shape, data.shape)
        complex_data = pair.is_complex or np.iscomplexobj(data)
        channels = None if axis is None else geometry.shape[axis]
        grid = geometry.grid(pixels, channels, complex_image=complex_data and not (self.real or pair.real_image))
        return replace(self, grid=grid, channel_axis=axis, pair=pair, data_shape=data.shape, complex_data=complex_data)

    def for_image(self, grid: Grid, channel_axis: int | None) -> Self:
        bound = replace(self, grid=grid, channel_axis=channel_axis)
        pair = _as_pair(self._source, bound._image_shape, None)
        return replace(bound, pair=pair, data_shape=pair.data_shape, complex_data=pair.is_complex or grid.complex)

    def drawn(self, grid: Grid, rng: np.random.Generator) -> Self:
        return replace(self, linear=self._source, path=None, real=self.real is not False)

    @cached_property
    def _source(self) -> Any:
        if (self.linear is None) == (self.path is None):
            raise InputError(
                "The operator 'own' needs either operator.path, a file with a matrix, or linear in Python."
            )
        return _checked_source(self.linear if self.path is None else _read_matrix(Path(self.path).expanduser()))

    @property
    def output_shape(self) -> tuple[int, ...]:
        return (2, *self.data_shape) if self.complex_data else self.data_shape

    def forward(self, x: Array) -> Array:
        image = np.moveaxis(natural_image(x, self.grid), 0, self.channel_axis or 0)
        data = self.pair.apply(image, adjoint=False).reshape(self.data_shape)
        return np.asarray(as_parts(data) if self.complex_data else data, x.dtype)

    def adjoint(self, y: Array) -> Array:
        image = self.pair.apply(as_complex(y) if self.complex_data else y, adjoint=True).reshape(self._image_shape)
        return np.asarray(grid_array(np.moveaxis(image, self.channel_axis or 0, 0), self.grid), y.dtype)

    @cached_property
    def _image_shape(self) -> tuple[int, ...]:
        return np.moveaxis(np.broadcast_to(0, natural_shape(self.grid)), 0, self.channel_axis or 0).shape

    def matrix(self) -> Sparse | None:
        from scipy import sparse

        same_order = not (self.complex_data or self.channel_axis)
        return sparse.csr_array(self._source) if same_order and sparse.issparse(self._source) else None


def _read_matrix(path: Path) -> Any:
    from scipy import sparse

    try:
        return sparse.load_npz(path) if path.suffix.lower() == ".npz" else np.load(path)
    except (OSError, ValueError, KeyError, EOFError) as error:
        raise InputError(f"Can't read a matrix from {path}: {error}") from None


def _checked_source(linear: Any) -> Any:
    """A pair of functions as a tuple, a matrix of floats, or a `LinearOperator`."""
    from scipy import sparse
    from scipy.sparse.linalg import aslinearoperator

    if isinstance(linear, tuple | list) and len(linear) == 2 and all(map(callable, linear)):
        return tuple(linear)
    if hasattr(linear, "matvec"):
        return linear if hasattr(linear, "rmatvec") else aslinearoperator(linear)
    if callable(linear):
        raise InputError("One function is not enough. Give its adjoint too, as operator=(forward, adjoint).")
    matrix: Any = sparse.csr_array(linear) if sparse.issparse(linear) else np.asarray(linear)
    if matrix.dtype.kind not in "biufc" or matrix.ndim != 2:
        what = f"an array of the shape {matrix.shape}" if matrix.dtype.kind in "biufc" else type(linear).__name__
        raise InputError(f"operator must be {_KINDS}, not {what}.")
    require_finite(matrix.data if sparse.issparse(matrix) else matrix, "The operator's matrix")
    return matrix if matrix.dtype.kind in "fc" else matrix.astype(np.float64)


def _implied_shape(linear: Any, data: Array) -> tuple[int, ...]:
    """The image's shape where it was not given. A flat one says nothing, since it may be any image's `ravel`."""
    if isinstance(linear, tuple):
        shape = _output(linear[1], "adjoint", data.shape, data.dtype)[0].shape
    else:
        shape = tuple(getattr(linear, "dims", data.shape if data.size == linear.shape[1] else ()))  # PyLops has dims.
    if sum(side > 1 for side in shape) < 2:
        raise InputError("This operator doesn't say what shape the image has. Pass it, as in shape=(128, 96).")
    return shape


def _as_pair(linear: Any, image_shape: tuple[int, ...], data_shape: tuple[int, ...] | None) -> _Pair:
    if isinstance(linear, tuple):
        return _pair_of_functions(linear[0], linear[1], image_shape, data_shape)
    (rows, columns), pixels = map(int, linear.shape), math.prod(image_shape)
    samples = rows if data_shape is None else math.prod(data_shape)
    if (rows, columns) != (samples, pixels):
        hint = " It seems to be transposed." if (rows, columns) == (pixels, samples) else ""
        if (rows, columns) == image_shape:
            hint = " Give a mask as operator={'name': 'mask', 'mask': …}."
        raise InputError(
            f"The operator has the shape {(rows, columns)}. It needs one row for each of the {samples} data, and one "
            f"column for each of the {pixels} entries of an image of shape {image_shape}.{hint}"
        )
    _refuse_transposed(data_shape, getattr(linear, "dimsd", None), "The data have")
    _refuse_transposed(image_shape, getattr(linear, "dims", None), "shape gives the image")
    is_complex = np.dtype(linear.dtype).kind == "c"
    if hasattr(linear, "matvec"):
        # An operator of PyLops declares float64 unless it is told otherwise, whatever it returns.
        data = _output(linear.matvec, "forward", (columns,), np.float64)[0]
        is_complex |= np.iscomplexobj(data)
        is_complex |= np.iscomplexobj(_output(linear.rmatvec, "adjoint", (rows,), data.dtype)[0])
        return _Pair(linear.matvec, linear.rmatvec, (columns,), (rows,), is_complex)
    return _Pair(linear.dot, linear.conj().T.dot if is_complex else linear.T.dot, (columns,), (rows,), is_complex)


def _pair_of_functions(
    forward: Callable[[Array], Any],
    adjoint: Callable[[Array], Any],
    image_shape: tuple[int, ...],
    data_shape: tuple[int, ...] | None,
) -> _Pair:
    data, taken = _output(forward, "forward", image_shape, np.float64, data_shape)
    _refuse_transposed(data_shape, data.shape, "The data have")
    image, given = _output(adjoint, "adjoint", data.shape, data.dtype, image_shape)
    _refuse_transposed(image_shape, image.shape, "shape gives the image")
    complex_data, complex_image = np.iscomplexobj(data), np.iscomplexobj(image)
    return _Pair(forward, adjoint, taken, given, complex_data or complex_image, complex_data and not complex_image)


def _output(
    function: Callable[[Array], Any], name: str, shape: tuple[int, ...], dtype: Any, like: tuple[int, ...] | None = None
) -> tuple[Array, tuple[int, ...]]:
    """What a function makes of ones, which must have the size of `like`, and the shape in which it took them."""
    faults = []
    for attempt in dict.fromkeys([shape, (math.prod(shape),)]):
        try:
            output = np.asarray(function(np.ones(attempt, dtype)))
        except Exception as error:
            faults.append((f"raised {type(error).__name__}: {str(error).rstrip('.')}", error))
            continue
        if output.dtype.kind in "biufc" and (like is None or output.size == math.prod(like)):
            return output, attempt
        what = f"the shape {output.shape}, and not {like}" if output.dtype.kind in "biufc" else "no array of numbers"
        faults.append((f"returned {what}", None))  # type: ignore[arg-type]
    fault, cause = faults[0]
    hint = " Build each part of a complex PyLops operator with dtype='complex128'." * ("from dtype('complex" in fault)
    raise InputError(f"Given an array of the shape {shape}, the operator's {name} {fault}.{hint}") from cause


def _refuse_transposed(given: tuple[int, ...] | None, own: tuple[int, ...] | None, subject: str) -> None:
    if (
        given is not None
        and own is not None
        and given != tuple(own)
        and sorted(given) == sorted(own)
        and 1 not in given
    ):
        raise InputError(f"{subject} the shape {given}, and the operator has {tuple(own)}. One of them is transposed.")

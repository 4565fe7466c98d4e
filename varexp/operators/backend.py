"""The operators that problems are built from, either in NumPy or compiled. Both compute the same."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varexp.kernels import fields
from varexp.operators import differences, projections
from varexp.result import Array, Weight


@dataclass(frozen=True)
class Backend:
    """Each function takes an optional contiguous `out` array as its last argument."""

    gradient: Callable[..., Array]
    gradient_adjoint: Callable[..., Array]
    symmetrised: Callable[..., Array]
    symmetrised_adjoint: Callable[..., Array]
    project_pointwise: Callable[..., Array]


def _plain(array: Array) -> Array:
    """numba compiles anew for strided and for read-only arrays, so it gets neither."""
    return array if array.flags.c_contiguous and array.flags.writeable else np.array(array, order="C")


def _compiled(loop: Callable[[Array, Array], None], takes: int, gives: int) -> Callable[..., Array]:
    """Wrap a loop that maps fields of `takes` components to fields of `gives`. An image has one, and no axis for it."""

    def apply(field: Array, out: Array | None = None) -> Array:
        shape = field.shape if takes == 1 else field.shape[1:]
        if out is None:
            out = np.empty(shape if gives == 1 else (gives, *shape), field.dtype)
        loop(_plain(field).reshape(takes, -1, *shape[-2:]), out.reshape(gives, -1, *shape[-2:]))
        return out

    return apply


def _project_pointwise(z: Array, radius: Weight, coupled: bool = True, out: Array | None = None) -> Array:
    rows, columns = z.shape[-2:]
    shape = (-1, rows, columns) if coupled else (len(z), -1, columns)
    radii = np.full((1, columns), radius, z.dtype) if np.ndim(radius) == 0 else _plain(np.asarray(radius, z.dtype))
    out = np.empty(z.shape, z.dtype) if out is None else out
    fields.project_pointwise(_plain(z).reshape(shape), radii, out.reshape(shape))
    return out


NUMPY = Backend(
    differences.gradient,
    differences.gradient_adjoint,
    differences.symmetrised,
    differences.symmetrised_adjoint,
    projections.project_pointwise,
)
COMPILED = Backend(
    _compiled(fields.gradient, 1, 2),
    _compiled(fields.gradient_adjoint, 2, 1),
    _compiled(fields.symmetrised, 2, 3),
    _compiled(fields.symmetrised_adjoint, 3, 2),
    _project_pointwise,
)

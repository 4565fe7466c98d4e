"""Differences along one axis: forward, divided by the spacing, and zero at the far border."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from varexp.operators.backend import compiled, contiguous
from varexp.operators.operator import Grid, Operator, Sparse
from varexp.operators.transforms import Basis, laplacian_eigenvalues
from varexp.result import Array


def difference(u: Array, grid: Grid, axis: int, out: Array) -> Array:
    """out = Dₐu."""
    source, target = u.swapaxes(axis - grid.axes, -1), out.swapaxes(axis - grid.axes, -1)
    np.subtract(source[..., 1:], source[..., :-1], out=target[..., :-1])
    target[..., -1] = 0
    if grid.spacing[axis] != 1:
        out /= grid.spacing[axis]
    return out


def add_difference_adjoint(p: Array, grid: Grid, axis: int, out: Array) -> None:
    """out += Dₐᵀp."""
    source, target = p.swapaxes(axis - grid.axes, -1)[..., :-1], out.swapaxes(axis - grid.axes, -1)
    if grid.spacing[axis] != 1:
        source = source / grid.spacing[axis]
    target[..., :-1] -= source
    target[..., 1:] += source


def difference_matrix(grid: Grid, axis: int) -> Sparse:
    from scipy import sparse

    size, position = grid.shape[axis], axis - grid.axes
    along = sparse.diags_array(np.r_[np.ones(size - 1), 0]) @ (
        sparse.eye_array(size, k=1 % size) - sparse.eye_array(size)
    )
    before, after = math.prod(grid.array_shape[:position]), math.prod(grid.shape[axis + 1 :])
    inner = sparse.kron(along / grid.spacing[axis], sparse.eye_array(after), "csr")
    return sparse.kron(sparse.eye_array(before), inner, "csr")


@dataclass(frozen=True, eq=False)
class FirstDerivative(Operator):
    """An operator made of first differences, with A*A ≤ −Δ. On a plain grid it runs as one compiled loop."""

    @cached_property
    def norm(self) -> float:
        return 2 * math.hypot(*(1 / step for step in self.grid.spacing))

    def power_bound(self, basis: Basis) -> Array:
        return laplacian_eigenvalues(self.grid, basis)

    def forward(self, x: Array) -> Array:
        out = np.empty(self.output_shape, x.dtype)
        self.forward_into(x, out)
        return out

    def adjoint(self, y: Array) -> Array:
        out = np.empty(self.input_shape, y.dtype)
        self.adjoint_into(y, out)
        return out

    @abstractmethod
    def forward_into(self, x: Array, out: Array) -> None: ...

    @abstractmethod
    def adjoint_into(self, y: Array, out: Array) -> None: ...

    def _ran_compiled(self, loop: Callable[[Array, Array], None], field: Array, out: Array) -> bool:
        if not (self.grid.plain and compiled() and out.flags.c_contiguous and out.dtype == field.dtype):
            return False
        planes = (-1, self.grid.channels or 1, *self.grid.shape)
        loop(contiguous(field).reshape(planes), out.reshape(planes))
        return True

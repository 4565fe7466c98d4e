"""Matrices L D Lᵀ with a unit lower triangular L, stored by diagonals."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from varexp.kernels import triangular
from varexp.result import Array


@dataclass(frozen=True, eq=False)
class Factors:
    """`bands[k, j]` is L[j + offsets[k], j], and `pivots` is the diagonal of D."""

    bands: Array
    offsets: Array
    pivots: Array

    @classmethod
    def lower_part(cls, matrix: Any) -> Self:
        """A sparse matrix's entries below the diagonal as L, and its diagonal as D."""
        entries = matrix.tocoo()
        below = (entries.row > entries.col) & (entries.data != 0)
        columns, distances = entries.col[below], (entries.row - entries.col)[below]
        offsets = np.union1d(np.flatnonzero(np.bincount(distances)), [1, 2])
        bands = np.zeros((len(offsets), matrix.shape[0]))
        bands[np.searchsorted(offsets, distances), columns] = entries.data[below]
        return cls(bands, offsets, matrix.diagonal())

    def astype(self, dtype: Any) -> Self:
        return type(self)(self.bands.astype(dtype, copy=False), self.offsets, self.pivots.astype(dtype, copy=False))

    def solve(self, field: Array, *, lower: bool = True, upper: bool = True) -> Array:
        """Overwrite a contiguous `field` with L⁻ᵀD⁻¹L⁻¹ of it. Either triangular factor can be left out."""
        flat = field.reshape(-1)
        if lower:
            triangular.solve_lower(self.bands, self.offsets, flat)
        flat /= self.pivots
        if upper:
            triangular.solve_upper(self.bands, self.offsets, flat)
        return field

"""IC(0) and triangular solves for matrices that are stored by diagonals, as a stencil's matrix is best kept.

`bands[k, j]` is the entry in column j and row j + `offsets[k]` of a lower triangle. The offsets ascend from 1, 2.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from varexp.kernels.jit import disjoint_arguments, inline, kernel
from varexp.result import Array


@kernel
def factorise(bands: Array, offsets: Array, pivots: Array) -> bool:
    """Overwrite A's lower triangle and diagonal with L and D, where L D Lᵀ = A wherever A is not zero.

    L has a unit diagonal and the zeros of A. Returns False if a pivot is not positive.
    """
    pattern = bands != 0
    band_at = np.full(offsets[-1] + 1, -1)
    band_at[offsets] = np.arange(len(offsets))
    for j in range(len(pivots)):
        if not pivots[j] > 0:
            return False
        for k in range(len(offsets)):
            if pattern[k, j]:
                entry, row = bands[k, j], j + offsets[k]
                bands[k, j] = entry / pivots[j]
                pivots[row] -= entry * bands[k, j]
                for lower in range(k + 1, len(offsets)):
                    fill = band_at[offsets[lower] - offsets[k]]
                    if fill >= 0 and pattern[fill, row]:
                        bands[fill, row] -= bands[lower, j] * bands[k, j]
    return True


@inline
def _subtract_product(target: Array, band: Array, source: Array) -> None:
    disjoint_arguments()
    for i in range(len(target)):
        target[i] -= band[i] * source[i]


@intrinsic
def _multiply_add_intrinsic(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        function = builder.module.declare_intrinsic("llvm.fmuladd", [kind], ir.FunctionType(kind, [kind] * 3))
        return builder.call(function, arguments)

    return a(a, a, a), call


_multiply_add = cast(Callable[[float, float, float], float], _multiply_add_intrinsic)
"""ab + c as one operation, which fast-math can't reorder. The recurrence waits for it at every unknown."""


@inline
def _recur(z: Array, first: Array, second: Array, last: float, before_last: float) -> None:
    """z[i] −= first[i] z[i − 1] + second[i] z[i − 2], with the two latest values kept in registers."""
    for i in range(len(z)):
        last, before_last = _multiply_add(-first[i], last, z[i] - second[i] * before_last), last
        z[i] = last


@inline
def _run_length(offsets: Array, size: int) -> int:
    """Within this many unknowns, about one row of the image, only the first two bands couple. The rest vectorise."""
    return offsets[2] if len(offsets) > 2 else size


@kernel
def solve_lower(bands: Array, offsets: Array, z: Array) -> None:
    """z ← L⁻¹z."""
    size, run = len(z), _run_length(offsets, len(z))
    if size > 1:
        z[1] -= bands[0, 0] * z[0]
    for start in range(2, size, run):
        stop = min(start + run, size)
        for k in range(2, len(offsets)):
            low, high = max(start - offsets[k], 0), stop - offsets[k]
            if low < high:
                _subtract_product(z[low + offsets[k] : stop], bands[k, low:high], z[low:high])
        _recur(z[start:stop], bands[0, start - 1 :], bands[1, start - 2 :], z[start - 1], z[start - 2])


@kernel
def solve_upper(bands: Array, offsets: Array, z: Array) -> None:
    """z ← L⁻ᵀz."""
    size, run = len(z), _run_length(offsets, len(z))
    if size > 1:
        z[size - 2] -= bands[0, size - 2] * z[size - 1]
    for stop in range(size - 2, 0, -run):
        start = max(stop - run, 0)
        for k in range(2, len(offsets)):
            high = min(stop, size - offsets[k])
            if start < high:
                _subtract_product(z[start:high], bands[k, start:high], z[start + offsets[k] :])
        _recur(z[start:stop][::-1], bands[0, start:stop][::-1], bands[1, start:stop][::-1], z[stop], z[stop + 1])

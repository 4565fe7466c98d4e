"""Products and inverses of small float32 matrices, whose rows are a whole number of `LANES` long.

BLAS would start threads of its own inside ours, and sum in an order that depends on them.
"""

import numpy as np

from varexp.kernels.jit import kernel
from varexp.kernels.patches.lanes import LANES, add_product, load, repeated, store
from varexp.result import Array


def whole_lanes(count: int) -> int:
    """`count`, rounded up to a multiple of `LANES`."""
    return -(-count // LANES) * LANES


def aligned_zeros(rows: int, columns: int) -> Array:
    """A matrix that begins on a cache line, so that no load of its lanes straddles two."""
    room = np.zeros(rows * columns + LANES, np.float32)
    first = -(room.ctypes.data // 4) % LANES
    return room[first : first + rows * columns].reshape(rows, columns)


@kernel
def transposed_product(out: Array, a: Array, b: Array) -> None:
    """out ← aᵀb, in blocks of 8 rows, whose sums stay in registers."""
    for i in range(0, out.shape[0], 8):
        for j in range(0, out.shape[1], LANES):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = repeated(0)
            for p in range(len(b)):
                right = load(b, p, j)
                s0, s1 = add_product(s0, repeated(a[p, i]), right), add_product(s1, repeated(a[p, i + 1]), right)
                s2, s3 = add_product(s2, repeated(a[p, i + 2]), right), add_product(s3, repeated(a[p, i + 3]), right)
                s4, s5 = add_product(s4, repeated(a[p, i + 4]), right), add_product(s5, repeated(a[p, i + 5]), right)
                s6, s7 = add_product(s6, repeated(a[p, i + 6]), right), add_product(s7, repeated(a[p, i + 7]), right)
            for row, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
                store(out, i + row, j, total)


@kernel
def invert(matrix: Array, factors: Array) -> None:
    """Invert a positive definite matrix in place, by Gauss–Jordan elimination. `factors` is room for one column."""
    size = len(matrix)
    for p in range(size):
        reciprocal = np.float32(1) / matrix[p, p]
        for i in range(size):
            factors[i], matrix[i, p] = -matrix[i, p], 0
        factors[p], matrix[p, p] = 0, 1
        for j in range(0, size, LANES):
            pivot_row = add_product(repeated(0), repeated(reciprocal), load(matrix, p, j))
            store(matrix, p, j, pivot_row)
            for i in range(size):
                store(matrix, i, j, add_product(load(matrix, i, j), repeated(factors[i]), pivot_row))

"""Sums over sliding square windows."""

import numpy as np

from varexp.kernels.jit import inline, kernel
from varexp.result import Array


@kernel
def window_sums(padded: Array, size: int) -> Array:
    """The sum over each size × size window that lies inside `padded`.

    Each sum is formed afresh. A running sum would subtract, and lose the small values that follow a large one.
    """
    rows, columns = padded.shape[0] - size + 1, padded.shape[1] - size + 1
    sums = np.zeros((rows, columns), padded.dtype)
    strip = np.empty(padded.shape[1], padded.dtype)
    for i in range(rows):
        strip[:] = 0
        for k in range(size):
            _add(strip, padded[i + k])
        for k in range(size):
            _add(sums[i], strip[k:])
    return sums


@inline
def _add(total: Array, row: Array) -> None:
    for j in range(total.size):
        total[j] += row[j]

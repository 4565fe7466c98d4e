"""∇ and E as sparse matrices, acting on arrays flattened in C order."""

import math
from typing import Any

import numpy as np

from varexp.operators.differences import ROOT_HALF

Sparse = Any
"""A SciPy sparse array. SciPy has no type stubs, and is imported only when a matrix is needed."""


def difference_matrices(shape: tuple[int, ...]) -> tuple[Sparse, Sparse]:
    """D₁ and D₂ for images of `shape`, with or without a leading channel axis."""
    from scipy import sparse

    def forward(size: int) -> Sparse:
        return sparse.diags_array(np.r_[np.ones(size - 1), 0]) @ (sparse.eye_array(size, k=1 % size) - identity(size))

    identity = sparse.eye_array
    channels, (rows, columns) = math.prod(shape[:-2]), shape[-2:]
    down = sparse.kron(identity(channels), sparse.kron(forward(rows), identity(columns), "csr"), "csr")
    return down, sparse.kron(identity(channels * rows), forward(columns), "csr")


def gradient_matrix(shape: tuple[int, ...]) -> Sparse:
    from scipy import sparse

    return sparse.vstack(difference_matrices(shape), "csr")


def symmetrised_matrix(shape: tuple[int, ...]) -> Sparse:
    from scipy import sparse

    down, right = difference_matrices(shape)
    return sparse.block_array([[down, None], [None, right], [ROOT_HALF * right, ROOT_HALF * down]], format="csr")

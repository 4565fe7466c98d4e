"""Block-diagonal preconditioners for conjugate gradients (Komander et al., §4.2)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from varexp.errors import InputError
from varexp.kernels.triangular import factorise
from varexp.models.model import Case
from varexp.operators.gradient import gradient
from varexp.operators.operator import Grid, Sparse
from varexp.operators.symmetrised import symmetrised
from varexp.operators.transforms import cosine_filter, laplacian_eigenvalues
from varexp.registry import register
from varexp.result import Array
from varexp.solvers.preconditioners.base import Inverse, Preconditioner
from varexp.solvers.preconditioners.classical import Factors
from varexp.solvers.preconditioners.system import Block, LinearSystem

_FIRST_SHIFT = 0.08
"""Smaller shifts can give H*H a factor too, but one so near to breakdown that it preconditions badly."""


def incomplete_cholesky(matrix: Sparse) -> tuple[Factors, float]:
    """IC(0) of A + shift·diag(A), and that shift: 0 if A's own factor exists, and else doubled until one does."""
    for shift in (0.0, *(_FIRST_SHIFT * 2**doublings for doublings in range(8))):
        factors = Factors.lower_part(matrix)
        factors.pivots[:] *= 1 + shift
        if factorise(factors.bands, factors.offsets, factors.pivots):
            return factors, shift
    raise InputError("The incomplete Cholesky factor overflows. Choose smaller step sizes.")


class _ByBlocks(Preconditioner):
    feasible: ClassVar[bool] = False

    def declines(self, case: Case) -> str | None:
        return None if case.system.has_blocks else "needs an image, with each variable under just one derivative"


@register("preconditioner", "ichol")
@dataclass(frozen=True)
class IncompleteCholesky(_ByBlocks):
    """Incomplete Cholesky factors, without fill, of T's diagonal blocks.

    The blocks are those of (24)–(26). The Hessian's block I + μH*H is no M-matrix, and its factor breaks down for
    large μ. Its diagonal is then enlarged.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "dr", "preconditioner": "ichol"}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'

    Source:
        Komander, Lorenz and Vestweber, J. Math. Imaging Vis. 61(1), 21–39, §4.2.
    """

    def inverse(self, system: LinearSystem) -> Inverse:
        blocks = system.blocks()
        factors = {block: incomplete_cholesky(_matrix(block, system))[0].astype(system.dtype) for block in set(blocks)}

        def solve(residual: Array) -> Array:
            solution = residual.copy()
            for block, component in zip(blocks, solution, strict=True):
                factors[block].solve(component)
            return solution

        return solve


def _matrix(block: Block, system: LinearSystem) -> Sparse:
    from scipy import sparse

    grid = Grid.of_image(system.problem.f)
    derivative = gradient.on(grid).matrix()
    if block.order == 2:
        derivative = symmetrised.on(grid).matrix() @ derivative
    return block.shift * sparse.eye_array(derivative.shape[1]) + system.mu * (derivative.T @ derivative)


@register("preconditioner", "dct")
@dataclass(frozen=True)
class CosineBlocks(_ByBlocks):
    """The same blocks as `ichol`, inverted by the discrete cosine transform.

    That is exact for the Laplacian's blocks, and so solves a TV problem's equation in one step. H*H is replaced by Δ²,
    from which it differs only at the border.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "dr", "preconditioner": "dct"}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'
    """

    def inverse(self, system: LinearSystem) -> Inverse:
        laplacian = np.broadcast_to(laplacian_eigenvalues(Grid(system.shape[-2:])), system.shape[1:])
        inverses = [1 / (block.shift + system.mu * laplacian**block.order) for block in system.blocks()]
        multiplier = np.array(inverses, system.dtype)
        return lambda residual: cosine_filter(residual, multiplier)

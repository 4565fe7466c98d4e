"""Symmetric red-black Gauss–Seidel, for TV and in blocks for TGV (Bredies and Sun, §3.1.3 and §4.2)."""

from dataclasses import dataclass

import numpy as np

from varexp.errors import require_positive
from varexp.kernels import red_black
from varexp.models.model import Case
from varexp.registry import register
from varexp.result import Array
from varexp.solvers.preconditioners.base import Preconditioner, Update
from varexp.solvers.preconditioners.combined import Repeated
from varexp.solvers.preconditioners.system import LinearSystem


def _by_channel(sweep: Update) -> Update:
    """Extend an update of grey fields to colour, whose channels T does not couple."""

    def update(x: Array, b: Array) -> Array:
        if x.ndim == 3:
            return sweep(x, b)
        return np.stack([sweep(x[:, channel].copy(), b[:, channel].copy()) for channel in range(x.shape[1])], axis=1)

    return update


@dataclass(frozen=True)
class _Sweeps(Preconditioner):
    """Sweeps over the two colours of a chessboard.

    Attributes:
        sweeps: The number of symmetric sweeps in one update.
    """

    sweeps: int = 1

    def __post_init__(self) -> None:
        require_positive("preconditioner.sweeps", self.sweeps)


@register("preconditioner", "red_black")
@dataclass(frozen=True)
class RedBlack(_Sweeps):
    """Symmetric red-black Gauss–Seidel sweeps for TV.

    SRBGSⁿ of (13) for T = λI − μΔ: the red pixels, and then n = `sweeps` times the black and the red ones.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": {"name": "red_black", "sweeps": 3}}
        >>> varexp.restore(sample_image(), alpha=0.1, solver=solver).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), §3.1.3.
    """

    def declines(self, case: Case) -> str | None:
        return (
            None
            if case.system.stencil == "tv" and case.system.blur is None
            else "needs K to be an image's gradient alone"
        )

    def update(self, system: LinearSystem) -> Update:
        (block,) = system.blocks()

        def sweep(x: Array, b: Array) -> Array:
            red_black.sweep(x[0], b[0], block.shift, system.mu, self.sweeps)
            return x

        return _by_channel(sweep)


@register("preconditioner", "block_red_black")
@dataclass(frozen=True)
class BlockRedBlack(_Sweeps):
    """Symmetric red-black Gauss–Seidel sweeps for TGV, with a 3×3 block for each pixel.

    E*E couples diagonal neighbours, which have the same colour. So BSRBGSⁿ of (29) sweeps on T′ ≥ T, which has the
    vector Laplacian J*J in its place, and b is corrected by (T′ − T)x. With `recorrect`, the correction is made anew
    before each sweep (Remark 3).

    Attributes:
        recorrect: Whether b is corrected before each sweep, and not only before the first.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> solver = {"name": "pdrq", "preconditioner": "block_red_black"}
        >>> varexp.restore(sample_image(), alpha1=0.1, solver=solver).status
        'converged'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), §4.2.
    """

    recorrect: bool = False

    def declines(self, case: Case) -> str | None:
        return (
            None if case.system.stencil == "tgv" and case.system.blur is None else "needs K to be that of TGV denoising"
        )

    def update(self, system: LinearSystem) -> Update:
        if self.recorrect:
            return Repeated(BlockRedBlack(), self.sweeps).update(system)
        u_block, w_block, _ = system.blocks()

        def sweep(x: Array, b: Array) -> Array:
            red_black.add_curl_term(x[1], x[2], b[1], b[2], system.mu)
            red_black.block_sweep(x, b, u_block.shift, w_block.shift, system.mu, self.sweeps)
            return x

        return _by_channel(sweep)

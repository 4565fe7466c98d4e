"""The preconditioner for deblurring (Bredies and Sun, §3.2)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varexp.models.model import Case
from varexp.operators.grid import Grid
from varexp.operators.transforms import fourier_filter, laplacian_eigenvalues
from varexp.registry import register
from varexp.result import Array
from varexp.solvers.preconditioners.base import Preconditioner, Update
from varexp.solvers.preconditioners.system import LinearSystem


@register("preconditioner", "fft")
@dataclass(frozen=True)
class FourierInverse(Preconditioner):
    """T with periodic differences, inverted by FFT. For TV, with or without a periodic blur.

    M = λL*L − μΔ_p, as in (15) and (16). The update is M⁻¹(b + (M − T)x), and M − T = μ(Δ − Δ_p) only joins opposite
    borders.
    """

    def declines(self, case: Case) -> str | None:
        periodic = case.system.blur is None or case.system.blur.boundary == "periodic"
        return None if case.system.stencil == "tv" and periodic else "needs TV, and with pdrq at most a periodic blur"

    def update(self, system: LinearSystem) -> Update:
        multiplier = _inverse_eigenvalues(system)
        return lambda x, b: fourier_filter(_join_borders(x, b, system.mu), multiplier)

    def update_through_blur(self, system: LinearSystem) -> Callable[[Array, Array, Array], tuple[Array, Array]]:
        """(x, b, r) ↦ x⁺ for the right-hand side b − L*r, and Lx⁺. Table 9 gets both from four transforms, not six."""
        from scipy import fft

        assert system.blur is not None
        multiplier = _inverse_eigenvalues(system)
        kernel = system.blur.transfer.astype(np.result_type(system.dtype, np.complex64))
        mirrored_kernel, grid = kernel.conj(), system.shape[-2:]

        def update(x: Array, b: Array, r: Array) -> tuple[Array, Array]:
            spectrum = fft.rfft2(_join_borders(x, b, system.mu))
            spectrum -= mirrored_kernel * fft.rfft2(r)
            spectrum *= multiplier
            return fft.irfft2(spectrum, grid), fft.irfft2(kernel * spectrum, grid)

        return update


def _inverse_eigenvalues(system: LinearSystem) -> Array:
    power = 1.0 if system.blur is None else np.abs(system.blur.transfer) ** 2
    laplacian = laplacian_eigenvalues(Grid(system.shape[-2:]), "fourier")
    return np.asarray(1 / (system.shifts[0] * power + system.mu * laplacian), system.dtype)


def _join_borders(x: Array, b: Array, mu: float) -> Array:
    """b += μ(Δ − Δ_p)x."""
    for field, target in ((x, b), (x.swapaxes(-1, -2), b.swapaxes(-1, -2))):
        jump = mu * (field[..., 0] - field[..., -1])
        target[..., 0] += jump
        target[..., -1] -= jump
    return b

"""The preconditioner for deblurring (Bredies and Sun, §3.2)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varexp.models.model import Case
from varexp.operators.operator import Grid
from varexp.operators.transforms import fourier_filter, laplacian_eigenvalues
from varexp.problems.composite import Composite
from varexp.problems.structure import recognise
from varexp.registry import register
from varexp.result import Array
from varexp.solvers.preconditioners.base import Preconditioner, Update
from varexp.solvers.preconditioners.system import LinearSystem


@register("preconditioner", "fft")
@dataclass(frozen=True)
class FourierInverse(Preconditioner):
    """T with periodic differences, inverted by FFT: for TV denoising, and for any regulariser under a periodic blur.

    For TV, M is T with the periodic Laplacian Δ_p in place of Δ. The update is M⁻¹(b + (M − T)x), and
    M − T = μ(Δ − Δ_p) only joins opposite borders. For other regularisers, M has one filter for each variable, which
    bounds that variable's part of T.

    Example:
        >>> import numpy as np, varexp
        >>> from varexp.checks import sample_image
        >>> blur = {"kernel": np.ones((3, 3)) / 9, "boundary": "periodic"}
        >>> varexp.restore(sample_image(), alpha=0.05, solver="admm", **blur).details["linear_step"]
        'fft'

    Source:
        Bredies and Sun, J. Math. Imaging Vis. 52 (2015), §3.2, (15) and (16).
    """

    def declines(self, case: Case) -> str | None:
        system = case.system
        if system.blur_in_k or (system.stencil == "tv" and (system.blur is None or system.blur.boundary == "periodic")):
            return None
        return "needs TV denoising, or a periodic blur"

    def update(self, system: LinearSystem) -> Update:
        if system.blur_in_k is None:
            multiplier = _inverse_eigenvalues(system)
        else:
            multiplier, terms = _inverse_bounds(system), recognise(system.problem)
            if terms is None or terms.second is not None or not terms.problem.grid.plain:
                axes = system.blur_in_k.grid.axes
                return lambda x, b: x + fourier_filter(b - system.apply(x), multiplier, axes)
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


def _inverse_bounds(system: LinearSystem) -> Array:
    """1/M for each component of x. A term with n parts has ‖Σ Kᵢxᵢ‖² ≤ nΣ‖Kᵢxᵢ‖², so M is feasible."""
    problem = system.problem
    assert isinstance(problem, Composite)
    zero = 0 * laplacian_eigenvalues(problem.grid, "fourier")
    powers = dict.fromkeys(problem.variables, zero)
    for term in problem.dualised:
        for variable, factor, operator in (parts := term.argument.parts()):
            powers[variable] = powers[variable] + len(parts) * factor**2 * operator.power_bound("fourier")
    rows = [power for each, power in powers.items() for _ in range(math.prod(each.shape) // problem.grid.size)]
    inverses = np.array([1 / (shift + system.mu * row) for shift, row in zip(system.shifts, rows, strict=True)])
    return (inverses if problem.grid.channels is None else inverses[:, None]).astype(system.dtype)


def _join_borders(x: Array, b: Array, mu: float) -> Array:
    """b += μ(Δ − Δ_p)x."""
    for field, target in ((x, b), (x.swapaxes(-1, -2), b.swapaxes(-1, -2))):
        jump = mu * (field[..., 0] - field[..., -1])
        target[..., 0] += jump
        target[..., -1] -= jump
    return b

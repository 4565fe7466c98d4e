"""Richardson–Lucy deconvolution, which tomographers know as MLEM."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from varexp.errors import InputError
from varexp.messages import warn
from varexp.models.direct.forward_model import ForwardModel
from varexp.models.direct.reconstructor import Reconstructor
from varexp.models.model import Case
from varexp.registry import register
from varexp.result import Array

_MOST_NEGATIVE = 0.3
"""Noise around a black background is negative here and there. Beyond this share of Σ|f|, the data are no counts."""


@register("model", "richardson_lucy")
@dataclass(frozen=True)
class RichardsonLucy(Reconstructor):
    """u ← u·A*(f/Au)/A*1, from a flat image (Richardson 1972, Lucy 1974). Under an operator it is MLEM.

    Each step raises the likelihood of f as Poisson counts, and keeps u ≥ 0. Stopping early is all that regularises it.
    Negative data count as 0, and a pixel that no datum sees keeps its first value.

    Attributes:
        steps: The number of iterations. The rule `oracle` chooses it.

    Example:
        >>> import numpy as np, varexp
        >>> f = np.array([0, 0, 1, 2, 1, 0, 0.0])
        >>> result = varexp.restore(f, model="richardson_lucy", kernel=[0.25, 0.5, 0.25], steps=200)
        >>> print(result.image.round(1))
        [0. 0. 0. 4. 0. 0. 0.]
    """

    steps: int = 30

    needs_sigma = False

    def declines(self, case: Case) -> str | None:
        if self.measurement is not None and self.measurement.complex_data:
            return "it is for counts, and these data are complex. The model 'cgls' takes them"
        return super().declines(case)

    def reconstruct(self, f: Array, A: ForwardModel, sigma: float) -> Iterator[Array]:
        ones = A.scale * np.ones_like(f)
        sensitivity = A.adjoint(ones)
        if sensitivity.min() < -0.01 * sensitivity.max():
            raise InputError("The model 'richardson_lucy' needs an operator without negative entries. Use 'cgls'.")
        if -f[f < 0].sum() > _MOST_NEGATIVE * abs(f).sum():
            warn("The model 'richardson_lucy' is for counts, and much of the data is negative. That is taken as 0.")
        f = np.maximum(f, 0) * ones
        u = np.full_like(sensitivity, f.sum(dtype=np.float64) / sensitivity.sum(dtype=np.float64))
        for _ in range(self.steps):
            ratio = _quotient(f, A.forward(u), otherwise=0)
            u = u * np.maximum(_quotient(A.adjoint(ratio), sensitivity, otherwise=1), 0)
            yield u


def _quotient(a: Array, b: Array, otherwise: float) -> Array:
    """a/b where b is positive. A blur by Fourier transforms leaves rounding where it should leave 0."""
    return np.divide(a, b, out=np.full_like(a, otherwise), where=b > 10 * np.finfo(b.dtype).eps * b.max())

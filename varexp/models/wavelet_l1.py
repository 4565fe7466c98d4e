"""Sparsity in an orthogonal wavelet basis."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from varexp.errors import InputError, require_positive, unknown
from varexp.functionals.functional import Term
from varexp.functionals.lengths import Lengths
from varexp.models.penalised import Penalised
from varexp.operators.expressions import Variable
from varexp.operators.operator import Operator, Sparse
from varexp.registry import register
from varexp.result import Array, Weight


@register("model", "wavelet_l1")
@dataclass(frozen=True)
class WaveletL1(Penalised):
    """Wavelet sparsity: D(Au) + α‖Wu‖₁, over the details of an orthogonal wavelet transform W.

    W is PyWavelets' `wavedecn` with the mode "periodization". At an odd length, the last sample passes unchanged into
    the approximation, so W is orthogonal at any size. The coarsest approximation costs nothing.

    Attributes:
        alpha: The weight α: a number, or a map, which weights each coefficient by where it sits. By default it follows
            the noise level.
        wavelet: `haar`, or `db1` to `db10`. With PyWavelets installed, any of its orthogonal wavelets, such as `sym8`.
        levels: How many times the approximation is split.
        coupled: Whether a coefficient's length over all channels of a colour image counts, in place of each one's size.

    Example:
        >>> import varexp
        >>> varexp.restore([1.0, 3.0, 7.0], model="wavelet_l1", wavelet="haar", levels=1, alpha=2.0).image.round(3)
        array([2., 2., 7.])

    Source:
        Daubechies, Defrise and De Mol, Comm. Pure Appl. Math. 57 (2004).
    """

    alpha: Weight | None = None
    wavelet: str = "db4"
    levels: int = 4
    coupled: bool = False

    strength = 1.5  # From benchmarks/fit_strengths.py.
    order = 0
    chooses_border = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("levels", self.levels)
        _low_pass(self.wavelet)

    def regulariser(self, u: Variable) -> list[Term]:
        return [Lengths(self.alpha).of(WaveletDetails(self.wavelet, self.levels)(u))]


@dataclass(frozen=True, eq=False)
class WaveletDetails(Operator):
    """The detail coefficients, each at the pixel that it describes, with zeros in the place of the approximation.

    A level leaves its approximation at the even places of each axis, and the next level works on those.
    """

    wavelet: str
    levels: int

    norm = 1.0
    orthonormal_rows = True

    def forward(self, x: Array) -> Array:
        x = x.copy()
        for level in range(self.levels):
            self._split(x[self._approximation(level)], inverse=False)
        x[self._approximation(self.levels)] = 0
        return x

    def adjoint(self, y: Array) -> Array:
        y = y.copy()
        y[self._approximation(self.levels)] = 0
        for level in reversed(range(self.levels)):
            self._split(y[self._approximation(level)], inverse=True)
        return y

    def _approximation(self, level: int) -> tuple[Any, ...]:
        return (..., *(slice(None, None, min(2**level, size)) for size in self.grid.shape))

    def _split(self, view: Array, inverse: bool) -> None:
        """One level along every axis, in place."""
        for axis in range(-self.grid.axes, 0):
            lines = np.moveaxis(view, axis, 0)
            matrix = _one_level(self.wavelet, len(lines), view.dtype, inverse)
            lines[...] = (matrix @ lines.reshape(len(lines), -1)).reshape(lines.shape)


@lru_cache(maxsize=128)
def _one_level(wavelet: str, size: int, dtype: np.dtype, inverse: bool) -> Sparse:
    """The orthogonal matrix whose even rows hold the low-pass filter, and whose odd rows the high-pass one."""
    from scipy import sparse

    low, even = _low_pass(wavelet), size - size % 2
    rows, taps = np.indices((even, len(low))).reshape(2, -1)
    values = np.where(rows % 2, (-1) ** taps * low[::-1][taps], low[taps])
    columns = (rows - rows % 2 + taps + 1 - len(low) // 2) % max(even, 1)
    last = np.arange(even, size)
    entries = np.r_[values, np.ones(len(last))], (np.r_[rows, last], np.r_[columns, last])
    matrix = sparse.coo_array(entries, shape=(size, size))
    return (matrix.T if inverse else matrix).tocsr().astype(dtype)


@cache
def _low_pass(name: str) -> Array:
    if known := re.fullmatch(r"haar|db([1-9]|10)", name):
        # Daubechies' filter has n zeros at −1, and those of Σ C(n − 1 + k, k)·yᵏ with 4y = 2 − z − 1/z and |z| < 1.
        n = int(known[1] or 1)
        half = 1 - 2 * np.roots([math.comb(n - 1 + k, k) for k in reversed(range(n))]).astype(complex)
        zeros = half + np.sqrt(half**2 - 1)
        taps = np.poly([*[-1] * n, *np.where(np.abs(zeros) < 1, zeros, 1 / zeros)]).real
        return np.asarray(taps * math.sqrt(2) / taps.sum())
    if not find_spec("pywt"):
        raise InputError(f"The wavelet {name!r} is not haar or db1 to db10. Others need: pip install PyWavelets")
    import pywt

    if name not in (orthogonal := [each for family in ("db", "sym", "coif") for each in pywt.wavelist(family)]):
        raise unknown("orthogonal wavelet", name, ["haar", *orthogonal])
    return np.array(pywt.Wavelet(name).rec_lo)

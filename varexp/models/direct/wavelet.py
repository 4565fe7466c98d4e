"""Wavelet shrinkage, from scikit-image."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Literal

import numpy as np

from varexp.errors import unknown
from varexp.models.direct.denoiser import Denoiser, cosine_basis
from varexp.models.model import Case
from varexp.registry import register
from varexp.result import Array


@register("model", "wavelet")
@dataclass(frozen=True)
class Wavelet(Denoiser):
    """Soft thresholding of wavelet coefficients: scikit-image's `denoise_wavelet`. It needs PyWavelets.

    In colour, the brightness and the colour differences are denoised apart.

    Attributes:
        wavelet: The name of an orthogonal wavelet of PyWavelets. scikit-image's own default is `db1`, the Haar wavelet.
        method: A threshold for each band (Chang, Yu and Vetterli 2000), or one for all (Donoho and Johnstone 1994).

    Example:
        >>> import numpy as np, varexp
        >>> f = np.random.default_rng(0).normal(0.5, 0.1, (32, 32))
        >>> print(varexp.restore(f, model="wavelet", sigma=0.1).image.std() < 0.05)
        True
    """

    wavelet: str = "sym4"
    method: Literal["BayesShrink", "VisuShrink"] = "BayesShrink"

    takes_colour = True
    needs_unit_range = True

    def declines(self, case: Case) -> str | None:
        return super().declines(case) if find_spec("pywt") else "it needs PyWavelets (pip install PyWavelets)"

    def apply(self, image: Array, sigma: float) -> Array:
        import pywt
        from skimage.restoration import denoise_wavelet

        if image.ndim == 3:
            basis = cosine_basis(image.shape[-1])
            return np.stack([self.apply(image @ row, sigma) for row in basis], axis=-1) @ basis
        if self.wavelet not in (known := pywt.wavelist(kind="discrete")):
            raise unknown("wavelet", self.wavelet, known)
        if sigma == 0:
            return image
        return denoise_wavelet(image, sigma, self.wavelet, method=self.method)

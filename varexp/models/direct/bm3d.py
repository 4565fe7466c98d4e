"""BM3D, from the package of that name."""

from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

import numpy as np

from varexp.errors import InputError
from varexp.models.direct.denoiser import Denoiser
from varexp.models.model import Case
from varexp.registry import register
from varexp.result import Array

_SMALLEST = 9
"""The package needs more than one of its blocks, which are 8 pixels wide."""


@register("model", "bm3d")
@dataclass(frozen=True)
class Bm3d(Denoiser):
    """Block matching and 3-D filtering (Dabov, Foi, Katkovnik and Egiazarian 2007), by the package `bm3d`.

    That package is for non-commercial use only, so varexp never installs it. Three channels are taken for RGB, and
    any other number of channels is denoised one by one.

    Example:
        >>> import numpy as np, varexp
        >>> f = np.random.default_rng(0).normal(0.5, 0.1, (32, 32))
        >>> print(varexp.restore(f, model="bm3d", sigma=0.1).image.std() < 0.05)  # doctest: +SKIP
        True
    """

    takes_colour = True
    needs_unit_range = True

    def declines(self, case: Case) -> str | None:
        if find_spec("bm3d"):
            return super().declines(case)
        return (
            "it needs the package bm3d, which is for non-commercial use only. If its licence suits you, "
            "run: pip install bm3d. The model 'patches' is as good, and needs nothing"
        )

    def apply(self, image: Array, sigma: float) -> Array:
        package = import_module("bm3d")
        if min(image.shape[:2]) < _SMALLEST:
            raise InputError(f"The model 'bm3d' needs at least {_SMALLEST} pixels a side, not {image.shape[:2]}.")
        if sigma == 0 or not np.ptp(image):
            return image
        if image.ndim == 2:
            return np.asarray(package.bm3d(image, sigma))
        if image.shape[-1] == 3:
            return np.asarray(package.bm3d_rgb(image, sigma))
        return np.stack([self.apply(channel, sigma) for channel in np.moveaxis(image, -1, 0)], axis=-1)

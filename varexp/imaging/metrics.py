"""How close an image is to the clean one. Images lie in [0, 1], and sums are taken in float64."""

import math
from dataclasses import dataclass

import numpy as np

from varexp.errors import InputError
from varexp.kernels.similarity import WINDOW, mean_similarity
from varexp.registry import register
from varexp.result import Array


def psnr(image: Array, clean: Array) -> float:
    """The peak signal-to-noise ratio in decibels, for a peak of 1. It is infinite for equal images."""
    squared = _squared_norm(_difference(image, clean))
    return math.inf if squared == 0 else -10 * math.log10(squared / clean.size)


def ssim(image: Array, clean: Array) -> float:
    """Wang's mean structural similarity, with Gaussian weights of σ = 1.5 and no sample correction.

    Colour images get the mean over their channels, which are their shortest axis. An image smaller than the 11×11
    window is mirrored until it fills it.
    """
    _require_comparable(image, clean)
    return float(np.mean(list(map(mean_similarity, _planes(image), _planes(clean)))))


def mae(image: Array, clean: Array) -> float:
    """The mean absolute error."""
    return float(np.abs(_difference(image, clean)).mean())


def relative_error(image: Array, clean: Array) -> float:
    """‖image − clean‖₂ / ‖clean‖₂."""
    error, norm = _squared_norm(_difference(image, clean)), _squared_norm(clean)
    return math.sqrt(error / norm) if norm else math.inf if error else 0.0


def _require_comparable(image: Array, clean: Array) -> None:
    if image.shape != clean.shape:
        raise InputError(f"The clean image has shape {clean.shape}, and the image to compare it with {image.shape}.")
    if image.dtype.kind != "f" or clean.dtype.kind != "f":
        raise InputError("Metrics take floats in [0, 1]. Divide integer images by their largest possible value.")


def _difference(image: Array, clean: Array) -> Array:
    _require_comparable(image, clean)
    return np.subtract(image, clean, dtype=np.float64)


def _squared_norm(array: Array) -> float:
    flat = array.ravel()
    return float(np.einsum("i,i", flat, flat, dtype=np.float64))  # BLAS would sum in an order set by its threads.


def _planes(image: Array) -> Array:
    planes = image[None] if image.ndim == 2 else np.moveaxis(image, int(np.argmin(image.shape)), 0)
    if min(planes.shape[1:]) < WINDOW:
        planes = np.pad(planes, [(0, 0), *((0, max(WINDOW - n, 0)) for n in planes.shape[1:])], mode="symmetric")
    return np.require(planes, np.float64, ["C", "WRITEABLE"])


@register("metric", "psnr")
@dataclass(frozen=True)
class Psnr:
    """Peak signal-to-noise ratio in decibels, for a peak of 1."""

    __call__ = staticmethod(psnr)


@register("metric", "ssim")
@dataclass(frozen=True)
class Ssim:
    """Wang's mean structural similarity."""

    __call__ = staticmethod(ssim)


@register("metric", "mae")
@dataclass(frozen=True)
class MeanAbsoluteError:
    """Mean absolute error."""

    __call__ = staticmethod(mae)


@register("metric", "relative_error")
@dataclass(frozen=True)
class RelativeError:
    """Euclidean norm of the error, over that of the clean image."""

    __call__ = staticmethod(relative_error)

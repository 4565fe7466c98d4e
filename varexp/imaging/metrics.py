"""How close an image is to the clean one. Images lie in [0, 1], and sums are taken in float64."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from varexp.errors import InputError, require_between
from varexp.kernels.windows import C1, C2, WINDOW, WINDOW_WEIGHTS, mean_similarity
from varexp.registry import register
from varexp.result import Array

_LUMA = (65.481, 128.553, 24.966)
_WIDEST_SHIFT = 32  # Every whole shift is tried.


def psnr(image: Array, clean: Array) -> float:
    """The peak signal-to-noise ratio in decibels, for a peak of 1.

    Args:
        image: The image to judge, as floats with white at 1.
        clean: The true image, of the same shape.

    Returns:
        −10·log₁₀ mean((image − clean)²), which is infinite for equal images.

    Example:
        >>> import numpy as np
        >>> from varexp.imaging.metrics import psnr
        >>> clean = np.full((16, 16), 0.5)
        >>> round(psnr(clean + 0.1, clean), 3)
        20.0
    """
    squared = _squared_norm(_difference(image, clean))
    return math.inf if squared == 0 else -10 * math.log10(squared / clean.size)


def ssim(image: Array, clean: Array, channel_axis: int | None = None) -> float:
    """Wang's mean structural similarity, with Gaussian weights of σ = 1.5 and no sample correction.

    The window is 11 pixels wide along each axis, and a shorter axis is mirrored to fill it. Channels are averaged.

    Args:
        image: The image to judge, as floats with white at 1.
        clean: The true image, of the same shape.
        channel_axis: The axis of the channels. Without it, three axes are a volume if the window fits into it.
            Otherwise, and with four axes, the shortest one holds the channels.

    Returns:
        A number of at most 1, which equal images reach.

    Example:
        >>> import numpy as np
        >>> from varexp.imaging.metrics import ssim
        >>> clean = np.full((16, 16), 0.5)
        >>> round(ssim(clean + 0.1, clean), 3)
        0.984
    """
    _require_comparable(image, clean)
    if channel_axis is None and (image.ndim > 3 or (image.ndim == 3 and min(image.shape) < WINDOW)):
        channel_axis = int(np.argmin(image.shape))
    first, second = _channels(image, channel_axis), _channels(clean, channel_axis)
    return float(np.mean(list(map(mean_similarity if first.ndim == 3 else _similarity, first, second))))


def mae(image: Array, clean: Array) -> float:
    """The mean absolute error.

    Args:
        image: The image to judge, as floats with white at 1.
        clean: The true image, of the same shape.

    Returns:
        mean|image − clean|.

    Example:
        >>> import numpy as np
        >>> from varexp.imaging.metrics import mae
        >>> clean = np.full((16, 16), 0.5)
        >>> round(mae(clean + 0.1, clean), 3)
        0.1
    """
    return float(np.abs(_difference(image, clean)).mean())


def relative_error(image: Array, clean: Array) -> float:
    """The size of the error, over that of the clean image.

    Args:
        image: The image to judge, as floats with white at 1.
        clean: The true image, of the same shape.

    Returns:
        ‖image − clean‖₂ / ‖clean‖₂.

    Example:
        >>> import numpy as np
        >>> from varexp.imaging.metrics import relative_error
        >>> clean = np.full((16, 16), 0.5)
        >>> round(relative_error(clean + 0.1, clean), 3)
        0.2
    """
    error, norm = _squared_norm(_difference(image, clean)), _squared_norm(clean)
    return math.sqrt(error / norm) if norm else math.inf if error else 0.0


@dataclass(frozen=True)
class Score:
    """How two images are prepared before a metric compares them: the conventions of the literature.

    Attributes:
        border: How many pixels are left out at each side.
        luma: Whether an RGB image is replaced by the Y of BT.601, from 16 to 235 of 255, as by MATLAB's `rgb2ycbcr`.
        bits: Both images are first clipped to [0, 1], and rounded to so many bits.
        shift: The image is moved by up to so many pixels along each axis, in steps of a quarter, to where it is
            closest to the clean one. That is for measured pairs that are not aligned. `border` must be as wide.

    Example:
        >>> import numpy as np
        >>> from varexp.imaging.metrics import Score
        >>> score = Score(border=2, luma=True)
        >>> image, clean = score.compared(np.zeros((3, 8, 8)), np.ones((3, 8, 8)))
        >>> print(image.shape, round(255 * image.max()), round(255 * clean.max()))
        (4, 4) 16 235
    """

    border: int = 0
    luma: bool = False
    bits: int | None = None
    shift: int = 0

    def __post_init__(self) -> None:
        require_between("score.border", self.border, 0, math.inf, closed=True)
        require_between("score.bits", self.bits, 1, 16, closed=True)
        require_between("score.shift", self.shift, 0, _WIDEST_SHIFT, closed=True)
        if self.shift > self.border:
            raise InputError(f"score.shift={self.shift} needs score.border={self.shift} or more, as room to move.")

    def require_room(self, pixels: tuple[int, ...]) -> None:
        if min(pixels) <= 2 * self.border:
            raise InputError(f"score.border={self.border} leaves nothing of {'×'.join(map(str, pixels))} pixels.")

    def compared(self, image: Array, clean: Array, axes: int = 2) -> tuple[Array, Array]:
        """What a metric gets of two images with so many `axes`, which have any channels first."""
        _require_comparable(image, clean)
        self.require_room(clean.shape[-axes:])
        if self.bits:
            top = 2**self.bits - 1
            image, clean = (np.floor(np.clip(each, 0, 1) * np.float64(top) + 0.5) / top for each in (image, clean))
        if self.luma and clean.ndim > axes and len(clean) == len(_LUMA):
            image, clean = ((16 + np.einsum("c,c...", _LUMA, each)) / 255 for each in (image, clean))
        if not self.border:
            return image, clean
        clean = np.ascontiguousarray(self._inside(clean, (0.0,) * axes))
        best = (0.0,) * axes
        for step, reach in ((1, self.shift), (0.25, 3)) if self.shift else ():  # Whole pixels first, then quarters.
            near = itertools.product(*([at + step * n for n in range(-reach, reach + 1)] for at in best))
            allowed = (each for each in near if max(map(abs, each)) <= self.shift)
            best = min(allowed, key=lambda each: _squared_norm(self._inside(image, each) - clean))
        return np.ascontiguousarray(self._inside(image, best)), clean

    def _inside(self, image: Array, offsets: tuple[float, ...]) -> Array:
        """The part inside the border, moved by `offsets` with linear interpolation."""
        for axis, offset in enumerate(offsets, -len(offsets)):
            start, part = divmod(self.border + offset, 1)
            along = image.swapaxes(axis, 0)[int(start) :]
            length = image.shape[axis] - 2 * self.border
            moved = (1 - part) * along[:length] + part * along[1 : length + 1] if part else along[:length]
            image = moved.swapaxes(axis, 0)
        return image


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


def _channels(image: Array, channel_axis: int | None) -> Array:
    channels = image[None] if channel_axis is None else np.moveaxis(image, channel_axis, 0)
    if min(channels.shape[1:]) < WINDOW:
        channels = np.pad(channels, [(0, 0), *((0, max(WINDOW - n, 0)) for n in channels.shape[1:])], mode="symmetric")
    return np.require(channels, np.float64, ["C", "WRITEABLE"])


def _similarity(u: Array, v: Array) -> float:
    """`mean_similarity` for any number of axes."""

    def average(values: Array) -> Array:
        for _ in range(values.ndim):  # The axis that was averaged goes last, so each comes first once.
            windows = np.lib.stride_tricks.sliding_window_view(values, WINDOW, axis=0)
            values = np.ascontiguousarray(np.moveaxis(np.einsum("...k,k", windows, WINDOW_WEIGHTS), 0, -1))
        return values

    a, b = average(u), average(v)
    variances, covariance = average(u * u + v * v) - a * a - b * b, average(u * v) - a * b
    return float(np.mean((2 * a * b + C1) * (2 * covariance + C2) / ((a * a + b * b + C1) * (variances + C2))))


@register("metric", "psnr")
@dataclass(frozen=True)
class Psnr:
    """Peak signal-to-noise ratio in decibels, for a peak of 1.

    It is −10·log₁₀ mean((image − clean)²).

    Example:
        >>> import numpy as np, varexp
        >>> clean = np.full((16, 16), 0.5)
        >>> round(varexp.build("metric", "psnr")(clean + 0.1, clean), 3)
        20.0
    """

    higher_is_better = True
    __call__ = staticmethod(psnr)


@register("metric", "psnr_max")
@dataclass(frozen=True)
class PsnrOfMaximum:
    """Peak signal-to-noise ratio in decibels, with the clean image's largest value as the peak.

    It is `psnr` + 20·log₁₀ max|clean|.

    Example:
        >>> import numpy as np, varexp
        >>> clean = np.full((16, 16), 0.5)
        >>> round(varexp.build("metric", "psnr_max")(clean + 0.1, clean), 3)
        13.979
    """

    higher_is_better = True

    def __call__(self, image: Array, clean: Array) -> float:
        peak = float(np.abs(clean).max())
        return psnr(image, clean) + 20 * math.log10(peak) if peak else -math.inf


@register("metric", "ssim")
@dataclass(frozen=True)
class Ssim:
    """Wang's mean structural similarity.

    It has Gaussian weights of σ = 1.5, as in Wang, Bovik, Sheikh and Simoncelli 2004, "Image quality assessment: from
    error visibility to structural similarity", IEEE Transactions on Image Processing 13(4).

    Example:
        >>> import numpy as np, varexp
        >>> clean = np.full((16, 16), 0.5)
        >>> round(varexp.build("metric", "ssim")(clean + 0.1, clean), 3)
        0.984
    """

    higher_is_better = True
    __call__ = staticmethod(ssim)


@register("metric", "mae")
@dataclass(frozen=True)
class MeanAbsoluteError:
    """Mean absolute error.

    It is mean|image − clean|.

    Example:
        >>> import numpy as np, varexp
        >>> clean = np.full((16, 16), 0.5)
        >>> round(varexp.build("metric", "mae")(clean + 0.1, clean), 3)
        0.1
    """

    higher_is_better = False
    __call__ = staticmethod(mae)


@register("metric", "relative_error")
@dataclass(frozen=True)
class RelativeError:
    """Euclidean norm of the error, over that of the clean image.

    It is ‖image − clean‖₂ / ‖clean‖₂.

    Example:
        >>> import numpy as np, varexp
        >>> clean = np.full((16, 16), 0.5)
        >>> round(varexp.build("metric", "relative_error")(clean + 0.1, clean), 3)
        0.2
    """

    higher_is_better = False
    __call__ = staticmethod(relative_error)

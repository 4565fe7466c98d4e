"""Blur kernels. They are centred, as in `scipy.ndimage.convolve`, and sum to 1."""

import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError, require_between, require_choice
from varexp.imaging.arrays import require_finite
from varexp.imaging.files import read_image
from varexp.registry import register
from varexp.result import Array

_WIDEST = 2001
"""The most pixels across a generated kernel. A slip such as sigma=1e6 would otherwise exhaust the memory."""


def check_kernel(kernel: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """`kernel` in float64, if it can blur an image whose last two axes are those of `shape`."""
    array = np.asarray(kernel)
    if array.dtype.kind not in "biuf" or array.ndim != 2 or array.size == 0:
        raise InputError(f"The kernel must be a 2-D array of real numbers, not {array.dtype} of shape {array.shape}.")
    array = np.ascontiguousarray(array, dtype=np.float64)
    require_finite(array, "The kernel")
    if abs(array.sum()) <= 1e-7 * np.abs(array).sum():
        raise InputError("The kernel sums to zero, so it erases the image's mean. A blur kernel usually sums to 1.")
    if shape is not None and (array.shape[0] > shape[-2] or array.shape[1] > shape[-1]):
        raise InputError(f"The kernel, of shape {array.shape}, is larger than the image, of shape {shape[-2:]}.")
    return array


@dataclass(frozen=True, kw_only=True)
class Blur(ABC):
    """A kernel, and how the image goes on beyond its border."""

    boundary: Literal["periodic", "mirror"] = "periodic"

    def __post_init__(self) -> None:
        require_choice("blur.boundary", self.boundary, ("periodic", "mirror"))

    @abstractmethod
    def kernel(self) -> Array | None:
        """The kernel, or None for no blur."""


@register("blur", "none")
@dataclass(frozen=True)
class NoBlur(Blur):
    """Leaves the image sharp."""

    def kernel(self) -> None:
        return None


@register("blur", "gaussian")
@dataclass(frozen=True)
class GaussianBlur(Blur):
    """A Gaussian of standard deviation `sigma` pixels, cut off to `size` × `size` (by default at 3σ)."""

    sigma: float = 1.5
    size: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("blur.sigma", self.sigma, 0, math.inf if self.size else _WIDEST // 6)
        require_between("blur.size", self.size, 1, _WIDEST, closed=True)
        if self.size is not None and self.size % 2 == 0:
            raise InputError(f"blur.size must be odd, so that the kernel has a centre. Try {self.size + 1}.")

    def kernel(self) -> Array:
        reach = math.ceil(3 * self.sigma) if self.size is None else self.size // 2
        profile = np.exp(-0.5 * (np.arange(-reach, reach + 1) / self.sigma) ** 2)
        return np.outer(profile, profile) / profile.sum() ** 2


@register("blur", "motion")
@dataclass(frozen=True)
class MotionBlur(Blur):
    """Uniform motion over `length` pixels, at `angle` degrees anticlockwise from the horizontal.

    Each pixel's weight is the length of the path inside it.
    """

    length: float = 9.0
    angle: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("blur.length", self.length, 0, _WIDEST)
        require_between("blur.angle", self.angle, -360, 360, closed=True)

    def kernel(self) -> Array:
        angle = math.radians(self.angle)
        entries, exits = [], []
        for speed in (abs(math.sin(angle)), abs(math.cos(angle))):
            reach = math.ceil(speed * self.length / 2 - 0.5 - 1e-9)
            # The times at which the path crosses the borders between rows, or between columns.
            crossings = np.r_[-self.length / 2, (np.arange(-reach, reach) + 0.5) / (speed or 1), self.length / 2]
            entries.append(crossings[:-1])
            exits.append(crossings[1:])
        inside = np.maximum(np.minimum.outer(*exits) - np.maximum.outer(*entries), 0)
        rising = math.sin(2 * angle) > 0  # Rows count downwards.
        return (inside[::-1] if rising else inside) / inside.sum()


@register("blur", "disk")
@dataclass(frozen=True)
class DiskBlur(Blur):
    """Defocus: a uniform disk of `radius` pixels, whose rim fades over one pixel."""

    radius: float = 3.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("blur.radius", self.radius, 0, _WIDEST // 2)

    def kernel(self) -> Array:
        reach = math.ceil(self.radius - 0.5)
        offsets = np.arange(-reach, reach + 1)
        cover = np.clip(self.radius + 0.5 - np.hypot.outer(offsets, offsets), 0, 1)
        return cover / cover.sum()


@register("blur", "file")
@dataclass(frozen=True)
class FileBlur(Blur):
    """A kernel from an image, a `.npy` file, or rows of numbers in a `.txt` or `.csv` file."""

    path: str | None = None
    normalise: bool = True

    def kernel(self) -> Array:
        if not self.path:
            raise InputError("The blur 'file' needs a path, as in blur.path=psf.png.")
        path = Path(self.path).expanduser()
        values = _read_table(path) if path.suffix.lower() in (".txt", ".csv") else read_image(path)
        try:
            kernel = check_kernel(values.mean(axis=-1) if values.ndim == 3 else values)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return kernel / kernel.sum() if self.normalise else kernel


def _read_table(path: Path) -> Array:
    try:
        lines = path.read_text(encoding="utf-8-sig").replace(",", " ").splitlines()
        with warnings.catch_warnings(action="ignore"):  # An empty table is refused later.
            return np.loadtxt(lines, ndmin=2)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{path}: a kernel needs rows of numbers, all of one length.") from None

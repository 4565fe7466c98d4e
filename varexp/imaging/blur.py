"""Blur kernels. They are centred, as in `scipy.ndimage.convolve`, and sum to 1."""

import functools
import inspect
import logging
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError, require_between, require_choice
from varexp.imaging.arrays import require_finite
from varexp.imaging.datasets.download import published_file
from varexp.imaging.files.page import Request
from varexp.imaging.files.paths import ending, naming
from varexp.imaging.files.reading import read_array, read_first, read_pages
from varexp.imaging.files.table import SUFFIXES, read_table
from varexp.messages import warn
from varexp.registry import name_of, register
from varexp.result import Array

_WIDEST = 2001
"""The most pixels across a generated kernel. A slip such as sigma=1e6 would otherwise exhaust the memory."""


def check_kernel(kernel: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """`kernel` in float64, if it can blur the last axes of an array of `shape`."""
    array = np.asarray(kernel)
    fitting = (len(shape), max(len(shape) - 1, 2)) if shape and len(shape) > 1 else (1,) if shape else (1, 2, 3)
    if array.dtype.kind not in "biuf" or array.size == 0 or array.ndim not in fitting:
        wanted = f"a {len(shape)}-D array of real numbers, like the image" if shape else "an array of real numbers"
        raise InputError(f"The kernel must be {wanted}, not {array.dtype} of shape {array.shape}.")
    array = np.ascontiguousarray(array, dtype=np.float64)
    require_finite(array, "The kernel")
    if abs(array.sum()) <= 1e-7 * np.abs(array).sum():
        raise InputError("The kernel sums to zero, so it erases the image's mean. A blur kernel usually sums to 1.")
    if shape and any(np.greater(array.shape, shape := shape[-array.ndim :])):
        raise InputError(f"The kernel, of shape {array.shape}, is larger than the image, of shape {tuple(shape)}.")
    return array


@dataclass(frozen=True, kw_only=True)
class Blur(ABC):
    """A kernel, and how the image goes on beyond its border.

    Attributes:
        boundary: Whether the image wraps around at its border, or is reflected there. With `free`, nothing is assumed,
            and only the part whose whole neighbourhood is known is observed.
    """

    boundary: Literal["periodic", "mirror", "free"] = "periodic"

    def __post_init__(self) -> None:
        require_choice("blur.boundary", self.boundary, ("periodic", "mirror", "free"))

    @abstractmethod
    def kernel(self, axes: int = 2) -> Array | None:
        """The kernel for a signal, an image or a volume, or None for no blur."""


def kernel_for(blur: Blur, axes: int) -> Array | None:
    """`blur.kernel(axes)`, also for a plug-in's blur whose `kernel` takes no argument."""
    if axes == 2:
        return blur.kernel()
    if not inspect.signature(blur.kernel).parameters:
        raise InputError(f"The blur {name_of(blur)!r} is only for images with two axes, and this one has {axes}.")
    return blur.kernel(axes)


def _offsets(reach: int, axes: int) -> list[Array]:
    """Each pixel's distance from the centre along each axis, in shapes that broadcast."""
    if (2 * reach + 1) ** axes > _WIDEST**2:
        raise InputError(f"The blur's kernel would be {2 * reach + 1} voxels wide. Its lengths are in voxels.")
    return list(np.ix_(*[np.arange(-reach, reach + 1)] * axes))


@register("blur", "none")
@dataclass(frozen=True)
class NoBlur(Blur):
    """Leaves the image sharp.

    Example:
        >>> import varexp
        >>> varexp.build("blur", "none").kernel() is None
        True
    """

    def kernel(self, axes: int = 2) -> None:
        return None


@register("blur", "gaussian")
@dataclass(frozen=True)
class GaussianBlur(Blur):
    """A Gaussian of standard deviation `sigma` pixels, cut off to a width of `size` (by default at 3σ).

    Attributes:
        sigma: The standard deviation, in pixels.
        size: The kernel's width in pixels, which must be odd. By default it reaches 3σ to each side.

    Example:
        >>> import varexp
        >>> varexp.build("blur", "gaussian", sigma=1, size=3).kernel().round(2).tolist()
        [[0.08, 0.12, 0.08], [0.12, 0.2, 0.12], [0.08, 0.12, 0.08]]
    """

    sigma: float = 1.5
    size: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("blur.sigma", self.sigma, 0, math.inf if self.size else _WIDEST // 6)
        require_between("blur.size", self.size, 1, _WIDEST, closed=True)
        if self.size is not None and self.size % 2 == 0:
            raise InputError(f"blur.size must be odd, so that the kernel has a centre. Try {self.size + 1}.")

    def kernel(self, axes: int = 2) -> Array:
        reach = math.ceil(3 * self.sigma) if self.size is None else self.size // 2
        profiles = [np.exp(-0.5 * (offset / self.sigma) ** 2) for offset in _offsets(reach, axes)]
        return np.asarray(math.prod(profiles) / profiles[0].sum() ** axes)


@register("blur", "motion")
@dataclass(frozen=True)
class MotionBlur(Blur):
    """Uniform motion over `length` pixels, at `angle` degrees anticlockwise from the horizontal.

    Each pixel's weight is the length of the path inside it. In a volume, the path lies in the last two axes.

    Attributes:
        length: The length of the path, in pixels.
        angle: The direction of the path, in degrees anticlockwise from the horizontal.

    Example:
        >>> import varexp
        >>> varexp.build("blur", "motion", length=2).kernel().round(2).tolist()
        [[0.25, 0.5, 0.25]]
    """

    length: float = 9.0
    angle: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("blur.length", self.length, 0, _WIDEST)
        require_between("blur.angle", self.angle, -360, 360, closed=True)

    def kernel(self, axes: int = 2) -> Array:
        angle = math.radians(self.angle) if axes > 1 else 0.0
        entries, exits = [], []
        for speed in (abs(math.sin(angle)), abs(math.cos(angle))):
            reach = math.ceil(speed * self.length / 2 - 0.5 - 1e-9)
            # The times at which the path crosses the borders between rows, or between columns.
            crossings = np.r_[-self.length / 2, (np.arange(-reach, reach) + 0.5) / (speed or 1), self.length / 2]
            entries.append(crossings[:-1])
            exits.append(crossings[1:])
        inside = np.maximum(np.minimum.outer(*exits) - np.maximum.outer(*entries), 0)
        rising = math.sin(2 * angle) > 0  # Rows count downwards.
        plane = (inside[::-1] if rising else inside) / inside.sum()
        return plane.reshape((1, *plane.shape)[-axes:])


@register("blur", "disk")
@dataclass(frozen=True)
class DiskBlur(Blur):
    """Defocus: a uniform disk of `radius` pixels, whose rim fades over one pixel. In a volume it is a ball.

    Attributes:
        radius: The disk's radius, in pixels.

    Example:
        >>> import varexp
        >>> varexp.build("blur", "disk", radius=1).kernel().round(2).tolist()
        [[0.03, 0.15, 0.03], [0.15, 0.3, 0.15], [0.03, 0.15, 0.03]]
    """

    radius: float = 3.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("blur.radius", self.radius, 0, _WIDEST // 2)

    def kernel(self, axes: int = 2) -> Array:
        reach = math.ceil(self.radius - 0.5)
        distance = np.abs(functools.reduce(np.hypot, _offsets(reach, axes)))
        cover = np.clip(self.radius + 0.5 - distance, 0, 1)
        return cover / cover.sum()


@register("blur", "file")
@dataclass(frozen=True)
class FileBlur(Blur):
    """A kernel from an image, an array in a file, or rows of numbers in a text file. A volume takes a 3-D file.

    Attributes:
        path: The file that holds the kernel, or `FILE:NAME` for one array of a `.npz`, `.mat` or `.h5` file.
        normalise: Whether the kernel is divided by its sum.

    Example:
        >>> import pathlib, tempfile, varexp
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = pathlib.Path(folder, "psf.txt").write_text("1 2 1")
        ...     varexp.build("blur", "file", path=f"{folder}/psf.txt").kernel().tolist()
        [[0.25, 0.5, 0.25]]
    """

    path: str | None = None
    normalise: bool = True

    def kernel(self, axes: int = 2) -> Array:
        if not self.path:
            raise InputError("The blur 'file' needs a path, as in blur.path=psf.png.")
        path = Path(self.path).expanduser()
        values = read_table(path, kernel=True) if ending(path) in SUFFIXES else _read_pixels(path, axes)
        with naming(path):
            if axes == 1 and 1 in values.shape:
                values = values.ravel()
            if values.ndim != axes:
                raise InputError(f"The kernel has the shape {values.shape}, but the image has {axes} axes.")
            kernel = check_kernel(values)
        _announce(path, kernel.shape, float(kernel.sum()) if self.normalise else 1.0)
        return kernel / kernel.sum() if self.normalise else kernel


@functools.cache
def _announce(path: Path, shape: tuple[int, ...], divisor: float) -> None:
    """A table that was read wrongly shows in its shape."""
    scaled = f" It is divided by its sum, {divisor:.3g}." if abs(divisor - 1) > 0.01 else ""
    logging.getLogger("varexp").info("The kernel in %s has the shape %s.%s", path, "×".join(map(str, shape)), scaled)


def _read_pixels(path: Path, axes: int) -> Array:
    """Integers are scaled as an image's are, and colours are averaged. Nothing is shifted or subtracted."""
    try:
        contents = read_first(path, Request(volume=axes == 3))
    except InputError as error:
        raise InputError(*error.args, " The kernel for a volume needs 3 axes." * (axes == 3)) from None
    values = contents.values()
    if not contents.spacing and len(read_pages(path, Request(), most=2)[1]) > 1:
        warn(
            f"{path}: It has several pages, and only the first is taken for the kernel. Save the one that is in focus."
        )
    return values.mean(axis=-1) if values.ndim > (3 if contents.spacing else 2) else values


@register("blur", "levin")
@dataclass(frozen=True)
class LevinBlur(Blur):
    """One of eight measured kernels of camera shake (Levin, Weiss, Durand and Freeman 2009), 13 to 27 pixels wide.

    They are turned as papers use them in simulations. Their file is found or downloaded as `set12` is, and needs h5py.

    Attributes:
        index: Which kernel, from 1 to 8.

    Example:
        >>> import varexp
        >>> blur = varexp.build("blur", "levin", index=4)
        >>> blur.kernel().shape  # doctest: +SKIP
        (27, 27)
    """

    index: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_between("blur.index", self.index, 1, 8, closed=True)

    def kernel(self, axes: int = 2) -> Array:
        if axes != 2:
            raise InputError(f"The blur 'levin' is only for images with two axes, and this one has {axes}.")
        if (path := published_file("shake/Levin09.mat")) is None:
            raise InputError(
                "The blur 'levin' needs shake/Levin09.mat under the folder VAREXP_DATA, or a connection to download it."
            )
        return read_array(f"{path}:kernels/{self.index}")

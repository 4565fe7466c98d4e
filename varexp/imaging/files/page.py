"""One picture as a file stores it, and what a format's module must provide."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from varexp.errors import InputError
from varexp.messages import Setting
from varexp.result import Array

MAX_PIXELS = 250_000_000
ORIENTATION_TAG = 274
MICROMETRES = {"m": 1e6, "inch": 25400.0, "cm": 1e4, "mm": 1e3, "µm": 1.0, "nm": 1e-3, "Å": 1e-4, "pm": 1e-6}
SECONDS = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "µs": 1e-6, "ns": 1e-9}

CHANNEL_AXIS = Setting("channel_axis", python="channel_axis in read_image", config="an array with its colours last")
VOLUME = Setting("volume", python="read_volume", config="dataset.volume=true")
_NO_LIMIT = Setting(
    "max_pixels",
    python="max_pixels=None, or --no-pixel-limit for the command",
    command="--no-pixel-limit",
    config="a dataset of your own",
)


class Resolution(NamedTuple):
    """Pixels in each unit. The unit is coded as in TIFF: 1 for none, 2 for an inch, 3 for a centimetre."""

    x: Fraction
    y: Fraction
    unit: int = 2

    def per_inch(self) -> tuple[float, float] | None:
        factor = {2: 1.0, 3: 2.54}.get(self.unit)
        return (self.x * factor, self.y * factor) if factor else None


@dataclass(frozen=True, eq=False)
class StackLayout:
    """How the pages that share this object form an array, with the last axis running fastest."""

    shape: tuple[int, ...]
    axes: str
    """A letter for each axis: Z for depth, C for channels, T for time, and any other for an axis without a name."""
    steps: tuple[float | None, ...] = (None, None, None)
    """The distances between slices, rows and columns, as far as the file gives them."""
    unit: str | None = None
    """That of the steps, if it is one of `MICROMETRES`."""
    interval: float | None = None
    """The seconds from one frame to the next."""
    is_volume: bool = False
    """Whether the slices are restored together unless the user says otherwise."""
    transposed: bool = False
    """Whether the format's users count the axes the other way round: columns, rows, slices."""

    @property
    def spacing(self) -> tuple[float, ...] | None:
        known = tuple(step for step in self.steps if step and 0 < step < math.inf)
        return known if len(known) == 3 else None


@dataclass(frozen=True, eq=False)
class Page:
    """Upright grey or colour samples in which 0 is black, with all that a rewritten file should keep."""

    samples: Array
    """(H, W) or (H, W, C)."""
    maximum: int | None
    """The integer that stands for white. None for floats, which are taken as they are."""
    alpha: Array | None = None
    resolution: Resolution | None = None
    profile: bytes | None = None
    """The ICC colour profile."""
    extras: Mapping[str, Any] = field(default_factory=dict)
    """What only the format that it was read from can write again."""
    layout: StackLayout | None = None
    metadata: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """What else the file held, in words, with the names of the formats that can keep it."""
    alpha_is_doubtful: bool = False
    """Whether the alpha channel may as well be data that the file's writer took for alpha."""
    no_data: str | None = None
    """The value that marks missing pixels, if the file declares one."""

    @classmethod
    def split(cls, samples: Array, maximum: int | None, **details: Any) -> "Page":
        """The page for grey or RGB samples that may end in an alpha channel."""
        if samples.ndim == 2 or samples.shape[2] == 3:
            return cls(samples, maximum, **details)
        colour = samples[..., 0] if samples.shape[2] <= 2 else samples[..., :3]
        return cls(colour, maximum, samples[..., -1] if samples.shape[2] > 1 else None, **details)

    @property
    def channels(self) -> int:
        return 1 if self.samples.ndim == 2 else self.samples.shape[2]

    def joined(self) -> Array:
        """The samples, with alpha as their last channel."""
        return np.ascontiguousarray(self.samples if self.alpha is None else np.dstack([self.samples, self.alpha]))

    def values(self, dtype: DTypeLike = np.float64) -> Array:
        """The samples as floats, with white at 1."""
        values = self.samples.astype(dtype, order="C")
        if self.maximum:
            values /= self.maximum
        return values

    def with_values(self, values: Array) -> "Page":
        """This page with other pixels, rounded and clipped to its own depth."""
        return dataclasses.replace(self, samples=_quantised(values, self.maximum, self.samples.dtype))

    def with_maximum(self, maximum: int) -> "Page":
        """The same picture in unsigned integers up to `maximum`."""

        def convert(array: Array) -> Array:
            return _quantised(np.divide(array, self.maximum or 1, dtype=float), maximum, np.min_scalar_type(maximum))

        alpha = None if self.alpha is None else convert(self.alpha)
        return dataclasses.replace(self, samples=convert(self.samples), maximum=maximum, alpha=alpha)

    def upright(self, orientation: int | None) -> "Page":
        """The page as it is meant to be seen, given the orientation code of EXIF and TIFF."""
        if orientation is None or orientation not in range(2, 9):
            return self
        rows = slice(None, None, -1 if orientation in (3, 4, 7, 8) else 1)
        columns = slice(None, None, -1 if orientation in (2, 3, 6, 7) else 1)
        transposed = orientation >= 5

        def turn(array: Array) -> Array:
            return (array.swapaxes(0, 1) if transposed else array)[rows, columns]

        resolution = self.resolution
        if resolution and transposed:
            resolution = resolution._replace(x=resolution.y, y=resolution.x)
        alpha = None if self.alpha is None else turn(self.alpha)
        return dataclasses.replace(self, samples=turn(self.samples), alpha=alpha, resolution=resolution)


def _quantised(values: Array, maximum: int | None, dtype: np.dtype[Any]) -> Array:
    if maximum is None:
        return values.astype(dtype)
    scaled = np.multiply(values, maximum, dtype=values.dtype if maximum < 2**16 else np.float64)
    highest = maximum if maximum < 2**53 else np.nextafter(float(maximum), 0)
    return np.clip(np.rint(scaled, out=scaled), -maximum - 1 if dtype.kind == "i" else 0, highest, out=scaled).astype(
        dtype
    )


def white_of(dtype: np.dtype[Any]) -> int | None:
    """The `maximum` of samples that use their type's whole range."""
    if dtype.kind not in "biufc":
        raise InputError(f"Its pixels are of type {dtype}, and an image needs real numbers.")
    return None if dtype.kind in "fc" else 1 if dtype.kind == "b" else int(np.iinfo(dtype).max)


def complex_pixels(dtype: np.dtype[Any]) -> InputError:
    return InputError(
        f"Its pixels are of type {dtype}, and an image needs real numbers. If it is k-space, use ",
        Setting("operator", "fourier", python='read_array, and restore with operator="fourier"'),
        ". If it is an image, save its magnitude.",
    )


def rgb_from_cmyk(inks: Array, maximum: int) -> Array:
    """(1 − ink)(1 − black), the conversion without a printer's profile."""
    paper = 1 - inks / np.float32(maximum)
    return _quantised(paper[..., :3] * paper[..., 3:4], maximum, inks.dtype)


@dataclass
class Request:
    """What the caller asks of one reading of one file."""

    max_pixels: int | None = MAX_PIXELS
    channel_axis: int | None = None
    volume: bool | None = None
    """Whether a stack of pages is one volume. None leaves it to the format."""
    finite: bool = True
    """Whether NaN and infinite values are refused."""
    max_bytes: float | None = None
    name: str | None = None
    """Which array of an archive is meant."""
    real: bool = True
    """Whether complex values are refused."""
    _pixels: int = 0
    _bytes: int = 0

    def admit(self, rows: int, columns: int, bytes_per_pixel: int = 1) -> None:
        """Count a page by its header, before any memory is spent on it."""
        if rows < 1 or columns < 1:
            raise InputError(f"The image is empty: it has {rows}×{columns} pixels.")
        self._pixels += rows * columns
        if self.max_pixels is not None and self._pixels > self.max_pixels:
            raise InputError(
                f"It has at least {self._pixels / 1e6:g} megapixels, above the limit of {self.max_pixels / 1e6:g}. "
                "Lift the limit with ",
                _NO_LIMIT,
                ".",
            )
        self._bytes += rows * columns * bytes_per_pixel
        if self.max_bytes is not None and self._bytes > self.max_bytes:
            raise InputError(
                f"Its pixels alone take at least {self._bytes / 1e9:.3g} GB. Restoring it needs three times as much "
                f"memory, or more, and {3 * self.max_bytes / 1e9:.3g} GB are available."
            )

    def ambiguous(self, shape: tuple[int, ...]) -> InputError:
        return InputError(
            f"The third axis of its shape {shape} is ambiguous. If one axis holds channels, use ",
            CHANNEL_AXIS,
            ". If it is a volume, use ",
            VOLUME,
            ".",
        )


def arranged(pages: Sequence[Page], order: str) -> tuple[list[Page], tuple[int, ...]]:
    """The pages of one stack with its axes T, Z and C in the given `order`, and the length of each.

    Axes without a name stand in for those that are absent: from the last one on, for Z, T and C.
    """
    layout = pages[0].layout
    whole = layout is not None and math.prod(layout.shape) == len(pages)
    shape, axes = (layout.shape, layout.axes) if layout and whole else ((len(pages),), "Z")
    long = [(length, axis) for length, axis in zip(shape, axes, strict=True) if length > 1]
    free = [axis for axis in "ZTC" if axis not in [name for _, name in long]]
    if len(long) > 3:
        raise InputError(f"This format can't hold a stack with {len(long)} axes. Give the output the ending .tif.")
    names = [axis if axis in "ZTC" else free.pop(0) for _, axis in reversed(long)][::-1] + free
    numbers = np.arange(len(pages)).reshape([length for length, _ in long] + [1] * len(free))
    numbers = numbers.transpose([names.index(axis) for axis in order])
    return [pages[number] for number in numbers.ravel().tolist()], numbers.shape


def require_one_array(name: str, pages: Sequence[Page]) -> None:
    if len({(page.samples.shape, page.samples.dtype) for page in pages}) > 1:
        raise InputError(f"{name} can't hold pages that differ in shape or type. Give the output the ending .tif.")


@dataclass(frozen=True)
class Format:
    """A file format, and what it can hold."""

    name: str
    signatures: tuple[bytes, ...]
    suffixes: tuple[str, ...]
    read: Callable[[BinaryIO, Request], Iterator[Page]]
    write: Callable[[BinaryIO, Sequence[Page]], None]
    holds: Callable[[Page], bool]
    """Whether it can store a page's samples as they are."""
    deepest: int = 65535
    """The `maximum` to which other samples are converted."""
    alpha: bool = True
    pages: bool = False
    any_channels: bool = False
    recognises: Callable[[bytes], object] | None = None
    """Tests the start of a file, for a format whose signature is elsewhere."""
    require_fit: Callable[[Sequence[Page]], None] | None = None
    """Refuses pages that it can't hold for a reason of its own."""
    load: Callable[[BinaryIO, Request], Array] | None = None
    """Reads the array as it is, in a format that holds any array, complex ones too."""

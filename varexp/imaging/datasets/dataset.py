"""What all datasets share: how an image is cut, resized and made grey."""

import dataclasses
import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from varexp.errors import InputError, require_between
from varexp.messages import warn
from varexp.registry import name_of, register
from varexp.result import Array

_LUMINANCE = (0.2125, 0.7154, 0.0721)  # As in scikit-image's rgb2gray.
_LONGEST_SIDE = 16384


@dataclass(frozen=True, eq=False)
class Sample:
    """A dataset's images in float64, with any channels first. They are shared between runs, and so are read-only.

    Attributes:
        clean: The truth, with white at 1, or None for measured data without one.
        observed: Data that are degraded already. Under an operator they may be complex, and of any shape.
        stand_in: What replaced an image that couldn't be found.
        redistributable: Whether pictures made from it may be published: it is generated, in the public domain or CC0.
        spacing: The distance between neighbours along each axis. A volume must have it, to be told from a colour image.
        doubt: What the user is warned of when the sample is loaded.
        kernel: The measured kernel that blurred `observed`.
        operator: The name and the fields of the operator that measured `observed`, if the dataset knows them.
        files: For a published image, each file's place under `VAREXP_DATA`, and where it was found.
        origin: A sentence on how others can get it.

    Example:
        >>> import varexp
        >>> sample = varexp.build("dataset", "chelsea", size=[20, 30], colour=True).load()
        >>> sample.clean.shape, sample.axes, sample.channel_axis, sample.observed
        ((3, 20, 30), 2, 0, None)
    """

    clean: Array | None
    observed: Array | None = None
    stand_in: str | None = None
    redistributable: bool = False
    spacing: tuple[float, ...] | None = None
    doubt: str | None = None
    kernel: Array | None = None
    operator: Mapping[str, Any] | None = None
    files: tuple[tuple[str, Path], ...] = ()
    origin: str | None = None

    @property
    def axes(self) -> int:
        """1 for a signal, 2 for an image and 3 for a volume."""
        return len(self.spacing) if self.spacing else min(self._ndim, 2)

    @property
    def channel_axis(self) -> int | None:
        return 0 if self._ndim > self.axes else None

    @property
    def _ndim(self) -> int:
        """Complex data say nothing about the image's axes: they may have one for coils."""
        images = [each for each in (self.clean, self.observed) if each is not None and not np.iscomplexobj(each)]
        return max((each.ndim for each in images), default=2)


@dataclass(frozen=True, kw_only=True)
class Dataset(ABC):
    """An image, cut by `crop`, then brought to `size`, and made grey unless `colour` is set.

    A volume takes three numbers where an image takes two. A dataset of your own defines `original`.

    Attributes:
        size: The side of a square, or [rows, columns]. The image's largest central part of that shape is resized to it.
        crop: The part to cut out before resizing: [rows, columns] around the centre, or [top, left, rows, columns].
        colour: Whether the channels are kept. Otherwise the image is made grey.

    Example:
        >>> import numpy as np
        >>> from varexp.imaging.datasets.dataset import Dataset, Sample
        >>> class Ramp(Dataset):
        ...     def original(self):
        ...         return Sample(np.tile(np.linspace(0, 1, 5), (4, 1)))
        >>> Ramp(crop=(1, 3)).load().clean.tolist()
        [[0.25, 0.5, 0.75]]
    """

    size: int | tuple[int, ...] | None = None
    crop: tuple[int, ...] | None = None
    colour: bool = False

    def __post_init__(self) -> None:
        if self.size is not None and np.shape(self.size) not in ((), (1,), (2,), (3,)):
            raise InputError(f"dataset.size must be a number or [rows, columns], not {self.size}.")
        for side in self.shape or ():
            require_between("dataset.size", side, 1, _LONGEST_SIDE, closed=True)
        if self.crop is not None and (len(self.crop) not in (1, 2, 3, 4, 6) or min(self.crop) < 0):
            raise InputError(f"dataset.crop must be [rows, columns] or [top, left, rows, columns], not {self.crop}.")

    @abstractmethod
    def original(self) -> Sample:
        """The whole image, (H, W) or (H, W, C) as `read_image` gives it. A volume's channels come last too."""

    def revision(self) -> object:
        """Anything outside the fields that `original` depends on. A sample is loaded anew when this changes."""
        return None

    def load(self) -> Sample:
        """The image as a run gets it: cut, resized, and with any channels first."""
        sample = _load(self, self.revision())
        if sample.doubt:
            warn(sample.doubt)
        return sample

    def load_measured(self) -> Sample:
        """`load` for a run under an operator, whose `observed` data may be complex, and of any shape."""
        return self.load()

    def expand(self) -> list["Dataset"]:
        """The single images that this dataset stands for."""
        return [self]

    @property
    def label(self) -> str:
        return name_of(self)

    @property
    def shape(self) -> tuple[int, ...] | None:
        """`size` as (rows, columns)."""
        return (self.size, self.size) if isinstance(self.size, int) else self.size

    def _sides(self, axes: int) -> tuple[int, ...] | None:
        """`size` with one number for each axis."""
        sides = (self.size,) * axes if isinstance(self.size, int) else self.size
        if sides and len(sides) != axes:
            raise InputError(f"dataset.size must be one number, or {axes} for this image's axes, not {list(sides)}.")
        if sides and math.prod(sides) > _LONGEST_SIDE**2:
            raise InputError(f"dataset.size={self.size} asks for {math.prod(sides):.2g} voxels, which is too many.")
        return sides


def register_images(cls: type[Dataset], summaries: dict[str, str], *, offline: bool = True) -> None:
    """Register a subclass of `cls` for each name. The example of one that isn't there `offline` is not run."""
    for name, summary in summaries.items():
        title = name.title().replace("_", "")
        call = f'varexp.build("dataset", "{name}", size=32).load().clean.shape{"" if offline else "  # doctest: +SKIP"}'
        doc = f"{summary}\n\nExample:\n    >>> import varexp\n    >>> {call}\n    (32, 32)\n"
        subclass = type(title, (cls,), {"__doc__": doc, "__module__": cls.__module__})
        setattr(sys.modules[cls.__module__], title, register("dataset", name)(subclass))  # Where pickle looks for it.


@lru_cache(maxsize=16)
def _load(dataset: Dataset, revision: object) -> Sample:
    whole = dataset.original()
    clean, observed = (
        None if each is None else _prepared(each, dataset, whole.axes) for each in (whole.clean, whole.observed)
    )
    doubt = whole.doubt
    if doubt is None and whole.clean is not None and not -1 <= whole.clean.min() <= whole.clean.max() <= 2:
        doubt = far_from_unit_range(dataset.label, whole.clean) + " Have the dataset divide them by the value of white."
    return dataclasses.replace(whole, clean=clean, observed=observed, spacing=_spacing(whole, dataset), doubt=doubt)


def forget_samples() -> None:
    """Make every dataset load its images anew."""
    _load.cache_clear()


def far_from_unit_range(label: str, image: Array) -> str:
    return (
        f"The values of {label} lie between {image.min():.3g} and {image.max():.3g}, "
        "but noise levels, PSNR and SSIM take white to be 1."
    )


def _spacing(whole: Sample, dataset: Dataset) -> tuple[float, ...] | None:
    """Resizing moves neighbours apart, or together."""
    if whole.spacing is None:
        return None
    sides, image = dataset._sides(whole.axes), whole.observed if whole.clean is None else whole.clean
    assert image is not None
    before = dataset.crop[-whole.axes :] if dataset.crop else image.shape[: whole.axes]
    factor = min(old / new for old, new in zip(before, sides, strict=True)) if sides else 1
    return tuple(float(step * factor) for step in whole.spacing)


def _prepared(image: Array, dataset: Dataset, axes: int) -> Array:
    if image.ndim > axes and not dataset.colour:
        image = (image * _LUMINANCE).sum(axis=-1) if image.shape[-1] == 3 else image.mean(axis=-1)
    if dataset.crop:
        image = _cropped(image, dataset.crop, axes)
    if sides := dataset._sides(axes):
        image = resized(image, sides)
    image = np.array(np.moveaxis(image, -1, 0) if image.ndim > axes else image, dtype=np.float64, order="C")
    image.flags.writeable = False
    return image


def _cropped(image: Array, crop: tuple[int, ...], axes: int) -> Array:
    whole, sides = image.shape[:axes], crop[-axes:]
    if len(crop) not in (axes, 2 * axes) or 0 in sides:
        raise InputError(f"dataset.crop must be {axes} lengths, or {axes} starts and {axes} lengths, not {list(crop)}.")
    starts = crop[:-axes] or tuple((old - new) // 2 for old, new in zip(whole, sides, strict=True))
    if min(starts) < 0 or any(np.add(starts, sides) > whole):
        size = "×".join(map(str, whole))
        raise InputError(f"dataset.crop={list(crop)} doesn't fit the {size} image. dataset.size enlarges.")
    return image[tuple(slice(start, start + side) for start, side in zip(starts, sides, strict=True))]


def resized(image: Array, shape: tuple[int, ...]) -> Array:
    """The largest central part of `image` with the proportions of `shape`, resampled with an antialiased cubic."""
    from PIL import Image

    scale = min(old / new for old, new in zip(image.shape, shape, strict=False))
    image = _cropped(image, tuple(max(round(side * scale), 1) for side in shape), len(shape))
    if image.shape[: len(shape)] == shape:
        return image
    if len(shape) != 2:
        from skimage.transform import resize

        return np.asarray(resize(image, shape + image.shape[len(shape) :], order=3, mode="edge", preserve_range=True))
    planes = [Image.fromarray(plane.astype(np.float32)) for plane in np.moveaxis(np.atleast_3d(image), -1, 0)]
    scaled = np.dstack([np.asarray(plane.resize((shape[1], shape[0]), Image.Resampling.BICUBIC)) for plane in planes])
    return np.clip(scaled.astype(np.float64), image.min(), image.max()).reshape(shape + image.shape[2:])

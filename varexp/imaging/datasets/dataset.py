"""What all datasets share: how an image is cut, resized and made grey."""

import dataclasses
import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from varexp.errors import InputError, require_between
from varexp.registry import name_of, register
from varexp.result import Array

_LUMINANCE = (0.2125, 0.7154, 0.0721)  # As in scikit-image's rgb2gray.
_LONGEST_SIDE = 16384


@dataclass(frozen=True, eq=False)
class Sample:
    """A dataset's images in float64, (H, W) or (C, H, W). They are shared between runs, and so are read-only."""

    clean: Array | None
    observed: Array | None = None
    """A user's image that is degraded already."""
    stand_in: str | None = None
    """What replaced an image that couldn't be found."""
    redistributable: bool = False
    """Whether pictures made from it may be published: it is generated, in the public domain or CC0."""

    @property
    def channel_axis(self) -> int | None:
        return 0 if any(each is not None and each.ndim == 3 for each in (self.clean, self.observed)) else None


@dataclass(frozen=True, kw_only=True)
class Dataset(ABC):
    """An image, cut by `crop`, then brought to `size`, and made grey unless `colour` is set.

    `crop` is [rows, columns] around the centre, or [top, left, rows, columns]. `size` is the side of a square, or
    [rows, columns]: the largest central part of that shape is resized to it.
    """

    size: int | tuple[int, ...] | None = None
    crop: tuple[int, ...] | None = None
    colour: bool = False

    def __post_init__(self) -> None:
        if self.size is not None and np.shape(self.size) not in ((), (2,)):
            raise InputError(f"dataset.size must be a number or [rows, columns], not {self.size}.")
        for side in self.shape or ():
            require_between("dataset.size", side, 1, _LONGEST_SIDE, closed=True)
        if self.crop is not None and (len(self.crop) not in (2, 4) or min(self.crop) < 0 or 0 in self.crop[-2:]):
            raise InputError(f"dataset.crop must be [rows, columns] or [top, left, rows, columns], not {self.crop}.")

    @abstractmethod
    def original(self) -> Sample:
        """The whole image, (H, W) or (H, W, C) as `read_image` gives it."""

    def revision(self) -> object:
        """Anything outside the fields that `original` depends on. A sample is loaded anew when this changes."""
        return None

    def load(self) -> Sample:
        return _load(self, self.revision())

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


def register_images(cls: type[Dataset], summaries: dict[str, str]) -> None:
    """Register a subclass of `cls` for each name, with its summary as the docstring."""
    for name, summary in summaries.items():
        title = name.title().replace("_", "")
        subclass = type(title, (cls,), {"__doc__": summary, "__module__": cls.__module__})
        setattr(sys.modules[cls.__module__], title, register("dataset", name)(subclass))  # Where pickle looks for it.


@lru_cache(maxsize=16)
def _load(dataset: Dataset, revision: object) -> Sample:
    sample = dataset.original()
    clean, observed = (None if each is None else _prepared(each, dataset) for each in (sample.clean, sample.observed))
    return dataclasses.replace(sample, clean=clean, observed=observed)


def _prepared(image: Array, dataset: Dataset) -> Array:
    if image.ndim == 3 and not dataset.colour:
        image = (image * _LUMINANCE).sum(axis=-1)
    if dataset.crop:
        image = _cropped(image, dataset.crop)
    if dataset.shape:
        image = resized(image, dataset.shape)
    image = np.array(np.moveaxis(image, -1, 0) if image.ndim == 3 else image, dtype=np.float64, order="C")
    image.flags.writeable = False
    return image


def _cropped(image: Array, crop: tuple[int, ...]) -> Array:
    (height, width), (rows, columns) = image.shape[:2], crop[-2:]
    top, left = crop[:2] if len(crop) == 4 else ((height - rows) // 2, (width - columns) // 2)
    if min(top, left) < 0 or top + rows > height or left + columns > width:
        raise InputError(f"dataset.crop={list(crop)} doesn't fit the {height}×{width} image. dataset.size enlarges.")
    return image[top : top + rows, left : left + columns]


def resized(image: Array, shape: tuple[int, ...]) -> Array:
    """The largest central part of `image` with the proportions of `shape`, resampled with an antialiased cubic."""
    from PIL import Image

    scale = min(image.shape[0] / shape[0], image.shape[1] / shape[1])
    image = _cropped(image, tuple(max(round(side * scale), 1) for side in shape))
    if image.shape[:2] == shape:
        return image
    planes = [Image.fromarray(plane.astype(np.float32)) for plane in np.moveaxis(np.atleast_3d(image), -1, 0)]
    scaled = np.dstack([np.asarray(plane.resize((shape[1], shape[0]), Image.Resampling.BICUBIC)) for plane in planes])
    return np.clip(scaled.astype(np.float64), image.min(), image.max()).reshape(shape + image.shape[2:])

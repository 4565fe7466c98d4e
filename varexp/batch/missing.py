"""Which pixels are to be filled in: those of a mask, and those that hold a no-data value."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from varexp.errors import InputError
from varexp.imaging.files.page import Request
from varexp.imaging.files.reading import ending, naming, read_pages
from varexp.imaging.files.stacks import Stack, stacks_of
from varexp.imaging.files.table import SUFFIXES, read_table
from varexp.result import Array


@dataclass(frozen=True, eq=False)
class Missing:
    masks: tuple[Array, ...] = ()
    """True where a pixel is missing. The masks take turns, so one serves all pages."""
    no_data: float | None = None

    @classmethod
    def read(cls, path: Path | None, no_data: float | None, request: Request) -> Self:
        if path is None:
            return cls((), no_data)
        if ending(path) in SUFFIXES:
            return cls((read_table(path) != 0,), no_data)
        asked = Request(request.max_pixels, volume=request.volume)
        kind, pages = read_pages(path, asked)
        with naming(path):
            stacks = stacks_of(pages, asked)
        # JPEG leaves faint ripples around what was painted.
        marks = [each.samples(pages) > 127 if kind.name == "JPEG" else each.samples(pages) != 0 for each in stacks]
        pairs = zip(marks, stacks, strict=True)
        return cls(tuple(np.any(mark, axis=0) if each.has_channels else mark for mark, each in pairs), no_data)

    def __bool__(self) -> bool:
        return bool(self.masks) or self.no_data is not None

    def of(self, samples: Array, stack: Stack, number: int, count: int) -> Array:
        """The missing pixels of the stack `number` among a file's `count`, without a channel axis."""
        shape = samples.shape[stack.has_channels :]
        found = np.zeros(shape, bool)
        if self.masks:
            mask = self.masks[number % len(self.masks)]
            if count % len(self.masks):
                raise InputError(f"The mask of --missing has {len(self.masks)} pages, and the image has {count}.")
            if mask.shape not in (shape, shape[-2:]):
                raise InputError(f"The mask of --missing has the shape {mask.shape}, and the image has {shape}.")
            found |= mask
        if self.no_data is not None:
            marked = _equal(samples, self.no_data)
            if stack.has_channels:  # In a photograph, one channel at 0 or 255 is just a strong colour.
                marked = np.asarray(marked.all(axis=0) if samples.dtype.kind == "u" else marked.any(axis=0))
            found |= marked
        if found.all():
            raise InputError("All of its pixels are missing. In the mask of --missing, the known pixels are 0.")
        return found


def _equal(samples: Array, value: float) -> Array:
    if math.isnan(value):
        return ~np.isfinite(samples)
    if samples.dtype.kind != "f" or math.isinf(value):
        return np.asarray(samples == value)
    # Nobody types all digits of −3.4028235e38, and no measurement comes near such a value.
    tolerance = 1e-2 if abs(value) > 1e15 else float(np.finfo(samples.dtype).eps) / 2
    low, high = np.float64(value - tolerance * abs(value)), np.float64(value + tolerance * abs(value))
    return np.asarray((samples >= low) & (samples <= high))

"""Which pixels are to be filled in: those of a mask, and those that hold a no-data value."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from varexp.batch.options import RestoreOptions
from varexp.errors import InputError
from varexp.imaging.files.page import Request
from varexp.imaging.files.paths import naming
from varexp.imaging.files.reading import read_pages
from varexp.imaging.files.stacks import stacks_of
from varexp.messages import warn
from varexp.method import asks_to_choose
from varexp.result import Array

_FLATTER = 0.25
"""Known pixels that vary less than this share of what the missing ones do are more likely the painted ones."""


@dataclass(frozen=True, eq=False)
class Missing:
    masks: tuple[Array, ...] = ()
    """True where a pixel is missing. The masks take turns, so one serves all pages."""
    no_data: float | None = None
    may_invert: bool = False
    """Whether a mask is turned round if it certainly marks the known pixels."""

    @classmethod
    def read(cls, options: RestoreOptions, request: Request) -> Self:
        if (path := options.mask) is None:
            return cls((), options.no_data)
        asked = Request(request.max_pixels, volume=request.volume)
        kind, pages = read_pages(path, asked)
        with naming(path):
            stacks = stacks_of(pages, asked)
        # JPEG leaves faint ripples around what was painted.
        marks = [each.samples(pages) > 127 if kind.name == "JPEG" else each.samples(pages) != 0 for each in stacks]
        pairs = zip(marks, stacks, strict=True)
        masks = tuple(np.any(mark, axis=0) if each.has_channels else mark for mark, each in pairs)
        return cls(masks, options.no_data, asks_to_choose(options.call))

    def __bool__(self) -> bool:
        return bool(self.masks) or self.no_data is not None

    def of(self, samples: Array, has_channels: bool, number: int, count: int) -> Array:
        """The missing pixels of the stack `number` among a file's `count`, without a channel axis."""
        shape = samples.shape[has_channels:]
        found = np.zeros(shape, bool)
        if self.masks:
            mask = self.masks[number % len(self.masks)]
            if count % len(self.masks):
                raise InputError(f"The mask of --missing has {len(self.masks)} pages, and the image has {count}.")
            if mask.shape not in (shape, shape[-2:], (*shape[-2:-1], 1), (1, shape[-1])):
                raise InputError(f"The mask of --missing has the shape {mask.shape}, and the image has {shape}.")
            found |= self._oriented(np.broadcast_to(mask, shape), samples)
        if self.no_data is not None:
            marked = _equal(samples, self.no_data)
            if has_channels:  # In a photograph, one channel at 0 or 255 is just a strong colour.
                marked = np.asarray(marked.all(axis=0) if samples.dtype.kind == "u" else marked.any(axis=0))
            found |= marked
        if found.all():
            raise InputError("All of its pixels are missing. In the mask of --missing, the known pixels are 0.")
        return found

    def _oriented(self, mask: Array, samples: Array) -> Array:
        """`data_weight` and the operator `mask` mark the known pixels, so such a mask may turn up here."""
        if mask.all() or not mask.any():
            return mask
        marked, rest = (samples[..., each].reshape(-1, np.count_nonzero(each)) for each in (mask, ~mask))
        if not np.isfinite(marked).all() or (marked == marked[:, :1]).all():
            return mask
        empty, mostly = not np.isfinite(rest).any(), mask.mean() > 0.5
        blank = empty or (rest == rest[:, :1]).all()
        if not (blank or (mostly and np.nanstd(rest, axis=1).max() < _FLATTER * marked.std(axis=1).max())):
            return mask
        cause = (
            f"The mask of --missing marks {mask.mean():.0%} of the pixels as missing, and the rest are "
            f"{'blank' if blank else 'nearly blank'}. It seems to mark the known pixels."
        )
        inverts = self.may_invert and (empty or (blank and mostly))
        warn(cause, " varexp has inverted it." if inverts else " If so, invert it: the known pixels must be 0.")
        return ~mask if inverts else mask


def _equal(samples: Array, value: float) -> Array:
    if math.isnan(value):
        return ~np.isfinite(samples)
    if samples.dtype.kind != "f" or math.isinf(value):
        return np.asarray(samples == value)
    # Nobody types all digits of −3.4028235e38, and no measurement comes near such a value.
    tolerance = 1e-2 if abs(value) > 1e15 else float(np.finfo(samples.dtype).eps) / 2
    low, high = np.float64(value - tolerance * abs(value)), np.float64(value + tolerance * abs(value))
    return np.asarray((samples >= low) & (samples <= high))

"""Inpainting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from varexp.errors import InputError, require_between, require_positive
from varexp.operators.measurements.measurement import Contradiction, Geometry, Measurement, Reading, as_mask
from varexp.operators.operator import Grid, Sparse
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array

_FEWEST_HOLES = 8
"""Fewer pixels may be equal by chance."""


@register("operator", "mask")
@dataclass(frozen=True, eq=False)
class Mask(Measurement):
    """Keeps the pixels at which `mask` is true. The data have the image's shape, and their other pixels are ignored.

    Attributes:
        share: In a sweep without `mask`, the share of the pixels that is kept. They are drawn at random.
        mask: True at the known pixels, as an array or a file. It has one value for each pixel, or for each entry of
            the data. Without it, the pixels that hold NaN are missing.

    Example:
        >>> import varexp
        >>> varexp.simulate([[1.0, 2.0], [3.0, 4.0]], {"name": "mask", "mask": [[1, 0], [1, 1]]})
        array([[1., 0.],
               [3., 4.]])
    """

    share: float = 0.5
    mask: Array | str | None = field(default=None, metadata=PYTHON_ONLY, repr=False)

    data_are_pixels = cheap = True
    norm = 1.0

    def __post_init__(self) -> None:
        require_positive("operator.share", self.share)
        require_between("operator.share", self.share, 0, 1, closed=True)
        self._read_arrays(mask=None)

    def for_data(self, data: Array, geometry: Geometry) -> Self:
        channels = None if geometry.channel_axis is None else len(data)
        grid = geometry.grid(data.shape[channels is not None :], channels)
        if self.mask is None and np.isnan(data).any():
            return replace(self, grid=grid, mask=as_mask(~np.isnan(data)))
        return self.for_image(grid, geometry.channel_axis)

    def contradictions(self, data: Array, geometry: Geometry) -> Iterator[Contradiction]:
        """Missing pixels usually hold one value, such as 0 or NaN, and the known ones don't."""
        if self.mask is None:
            return
        given, planes = as_mask(self.mask), data[None] if geometry.channel_axis is None else data

        def blank(part: Array) -> bool:
            if geometry.channel_axis is not None and part.ndim == data.ndim:
                part = np.moveaxis(part, geometry.channel_axis, 0)
            if part.shape not in (planes.shape, planes.shape[1:], (1, *planes.shape[1:])):
                return False
            values = [plane[where] for plane, where in zip(planes, np.broadcast_to(part, planes.shape), strict=True)]
            alike = all((each == each[:1]).all() or np.isnan(each).all() for each in values)
            return alike and max(map(len, values)) >= _FEWEST_HOLES

        if blank(~given) or given.all():
            return
        if blank(given):
            yield Contradiction(
                "The data hold one value wherever mask is true, so it marks the holes.",
                ("It must be true at the known pixels: invert it, as in ~mask.",),
                Reading("inverts it", {"mask": ~given}),
                fatal=True,
            )
        if given.ndim != 2 or not blank(holes := ~given.T):
            return
        # A flat background is blank under many masks, so the value must be rare elsewhere.
        if np.mean(planes[0] == planes[0][holes][0]) < 1.2 * holes.mean():
            yield Contradiction(
                "The holes in the data are those of the transposed mask.",
                ("Pass mask.T.",),
                Reading("transposes it", {"mask": given.T}),
            )

    def for_image(self, grid: Grid, channel_axis: int | None) -> Self:
        if self.mask is None:
            raise InputError("The operator 'mask' needs its field mask, or NaN in the data where pixels are missing.")
        mask = as_mask(self.mask)
        if channel_axis is not None and mask.ndim == grid.axes + 1:
            mask = np.moveaxis(mask, channel_axis, 0)
        if mask.shape not in (grid.shape, grid.array_shape) and (
            channel_axis is None or mask.shape != (1, *grid.shape)
        ):
            raise InputError(f"mask has the shape {np.shape(self.mask)}, and the image has {grid.shape} pixels.")
        return replace(self, grid=grid, mask=mask)

    def drawn(self, grid: Grid, rng: np.random.Generator) -> Self:
        self._refuse_unused("mask", "share")
        if self.mask is not None:
            return self
        ranks = rng.permutation(math.prod(grid.shape)).reshape(grid.shape)
        return replace(self, mask=ranks < max(round(self.share * ranks.size), 1))

    @cached_property
    def known(self) -> Array:
        """`mask` for each entry of the image."""
        return np.broadcast_to(np.asarray(self.mask, bool), self.input_shape)

    @cached_property
    def _places(self) -> Array:
        return np.flatnonzero(self.known)

    @property
    def output_shape(self) -> tuple[int, ...]:
        return self._places.shape

    def forward(self, x: Array) -> Array:
        return x.take(self._places)

    def adjoint(self, y: Array) -> Array:
        image = np.zeros(self.input_shape, y.dtype)
        image.put(self._places, y)
        return image

    def samples(self, data: Array) -> Array:
        return self.forward(data)

    def scattered(self, samples: Array) -> Array:
        return self.adjoint(samples)

    def plain(self, data: Array) -> Array:
        return self.adjoint(data)

    def matrix(self) -> Sparse:
        from scipy import sparse

        return sparse.eye_array(self.grid.size, format="csr")[self._places]

    def noise_level(self, data: Array, estimator: Any) -> float:
        from varexp.imaging.estimation.level import noise_level

        if self.grid.channels is None:
            return noise_level(self.adjoint(data), estimator, channels=False, valid=self.known)
        pairs = zip(self.adjoint(data), self.known, strict=True)
        levels = [noise_level(each, estimator, channels=False, valid=known) for each, known in pairs if known.any()]
        return float(np.sqrt(np.mean(np.square(levels))))

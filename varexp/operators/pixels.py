"""The geometry of an image. `Grid` adds the unknowns on it, which need operators, and operators need this."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self, cast

from varexp.errors import InputError, require_positive
from varexp.result import Array

if TYPE_CHECKING:
    from varexp.operators.grid import Grid


@dataclass(frozen=True)
class Pixels:
    """The fields are explained at `Grid`."""

    shape: tuple[int, ...]
    spacing: tuple[float, ...] = ()
    channels: int | None = None
    coupled: bool = True
    complex: bool = False

    def __post_init__(self) -> None:
        spacing = tuple(float(step) for step in self.spacing) or (1.0,) * len(self.shape)
        if len(spacing) != len(self.shape):
            raise InputError(f"spacing needs one number for each of the {len(self.shape)} axes, not {len(spacing)}.")
        for step in spacing:
            require_positive("spacing", step)
        object.__setattr__(self, "shape", tuple(int(size) for size in self.shape))
        object.__setattr__(self, "spacing", spacing)

    @classmethod
    def of_image(cls, f: Array) -> Self:
        """The grid of a two-dimensional image: (H, W), or (C, H, W) for colour."""
        return cls(f.shape[-2:], channels=len(f) if f.ndim == 3 else None)

    @property
    def axes(self) -> int:
        """1 for a signal, 2 for an image and 3 for a volume."""
        return len(self.shape)

    @property
    def pixel_axes(self) -> tuple[int, ...]:
        """The positions of the grid's axes in any array on it, counted from the end."""
        return tuple(range(-self.axes, 0))

    @property
    def array_shape(self) -> tuple[int, ...]:
        """The shape of an image on it, with any channels first."""
        return self.shape if self.channels is None else (self.channels, *self.shape)

    @property
    def size(self) -> int:
        """The number of values in such an image."""
        return math.prod(self.array_shape)

    @property
    def plain(self) -> bool:
        """Whether it has two axes with a spacing of 1, like a photograph."""
        return self.spacing == (1.0, 1.0)


UNBOUND = cast("Grid", Pixels(()))
"""The grid of an operator or a functional that has not been given one yet."""

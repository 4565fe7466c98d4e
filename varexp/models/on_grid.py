"""What the models that are sums of terms share: the grid of their image, and how the data came from it."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from varexp.imaging.blur import check_kernel
from varexp.models.model import Model, Traits
from varexp.operators.convolution import Boundary, Convolution, ValidConvolution
from varexp.operators.operator import Grid, Operator
from varexp.registry import PYTHON_ONLY, name_of
from varexp.result import Array, Weight


@dataclass(frozen=True, kw_only=True)
class OnGrid(Model):
    grid: Grid | None = field(default=None, metadata=PYTHON_ONLY, repr=False)
    """`restore` sets it. Without it, the data are taken for a two-dimensional image."""

    def for_grid(self, grid: Grid, operator: Operator | None = None) -> Self:
        return replace(self, grid=grid) if operator is None else super().for_grid(grid, operator)

    def grid_for(self, f: Array) -> Grid:
        """The image's grid. A rule may solve on a part of the image, so the shape is that of f."""
        if self.grid is None:
            return Grid.of_image(f)
        if f.shape == self.grid.array_shape:
            return self.grid
        axes = self.grid.axes
        return replace(self.grid, shape=f.shape[-axes:], channels=len(f) if f.ndim > axes else None)

    def traits(self) -> Traits:
        return Traits(name_of(self), **self._grid_traits())

    def _grid_traits(self) -> dict[str, Any]:
        return {} if self.grid is None else {"axes": self.grid.axes, "spacing": set(self.grid.spacing) != {1.0}}


@dataclass(frozen=True, kw_only=True)
class WithForwardModel(OnGrid):
    """A model of data that are Au and noise, where A is a blur, an operator, both or neither.

    Attributes:
        data_weight: A map that weights each pixel's term inside D. What lies under a weight of 0 is ignored.
        kernel: The point spread function of the blur to undo.
        boundary: What lies beyond the border under a blur: the opposite side (`periodic`), a reflection (`mirror`), or
            anything (`free`), as in a real photograph. With `free`, u has a margin of the kernel's size − 1, which the
            result leaves out.
        measurement: The operator that acts after the blur. `restore` sets it.
    """

    data_weight: Weight | None = field(default=None, metadata=PYTHON_ONLY)
    kernel: Array | None = field(default=None, metadata=PYTHON_ONLY)
    boundary: Boundary = field(default="periodic", metadata=PYTHON_ONLY)
    measurement: Operator | None = field(default=None, metadata=PYTHON_ONLY, repr=False)

    def __post_init__(self) -> None:
        self._check_weights("data_weight")
        if self.kernel is not None:
            object.__setattr__(self, "kernel", check_kernel(self.kernel))

    def for_grid(self, grid: Grid, operator: Operator | None = None) -> Self:
        return replace(self, grid=grid, measurement=operator)

    def grid_for(self, f: Array) -> Grid:
        return self.grid if self.grid is not None and self.measurement is not None else super().grid_for(f)

    def convolution_for(self, f: Array) -> Convolution | ValidConvolution | None:
        """The blur, for the data f. Under a free border it is a `ValidConvolution`, whose grid has a margin."""
        if self.kernel is None:
            return None
        grid = self.grid_for(f)
        kernel = check_kernel(self.kernel, grid.shape)
        return _convolution(kernel.tobytes(), (1,) * (grid.axes - kernel.ndim) + kernel.shape, grid, self.boundary)

    def forward_model(self, f: Array) -> Operator | None:
        """A, for the data f: the blur, and then the operator."""
        if (blur := self.convolution_for(f)) is None:
            return self.measurement
        return blur if self.measurement is None else self.measurement.after(blur)


@lru_cache(maxsize=1)
def _convolution(
    kernel: bytes, size: tuple[int, ...], grid: Grid, boundary: Boundary
) -> Convolution | ValidConvolution:
    """A parameter rule solves with one blur hundreds of times, and its spectrum is computed once."""
    values = np.frombuffer(kernel).reshape(size)
    if boundary == "free":
        return ValidConvolution.onto(grid, values)
    return Convolution(values, grid.shape, boundary, grid=grid)

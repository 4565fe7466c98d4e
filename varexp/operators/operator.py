"""Where an image lives, and what every linear operator on it offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from varexp.errors import InputError, require_positive
from varexp.operators.expressions import Expression, Variable
from varexp.operators.projections import inner, norm
from varexp.operators.transforms import Basis, DataFilter, Spectrum
from varexp.registry import PYTHON_ONLY
from varexp.result import Array

Sparse = Any
"""A SciPy sparse array. SciPy has no type stubs, and is imported only when a matrix is needed."""

_NORM_STEPS, _NORM_MARGIN = 30, 1.03


@dataclass(frozen=True)
class Grid:
    """The pixels of a signal, an image or a volume. An array on it has any channels first.

    Attributes:
        shape: The number of pixels along each axis, without the channels.
        spacing: The distance between neighbours along each axis. It is 1 if not given.
        channels: The number of channels. It is None for grey, which has no channel axis.
        coupled: Whether the length of a vector at a pixel is taken over all channels at once.
        complex: Whether the channels are real parts and then imaginary parts.

    Example:
        >>> from varexp.terms import Grid
        >>> Grid((4, 5), channels=3).vector_field().shape
        (2, 3, 4, 5)
    """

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

    def scalar_field(self) -> Variable:
        """A new unknown like the image itself."""
        return Variable(self, self.array_shape)

    def vector_field(self) -> Variable:
        """A new unknown with one component for each axis, like the image's gradient."""
        return Variable(self, (self.axes, *self.array_shape))

    def _identity(self, shape: tuple[int, ...]) -> "Operator":
        return Identity(shape, grid=self)


UNBOUND = Grid(())
"""The grid of an operator or a functional that has not been given one yet."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Operator(ABC):
    """A linear map A between real arrays. A subclass defines `forward`, `adjoint` and, if need be, `output_shape`.

    Its fields say which operator it is, and `on(grid)` gives it its shapes. Both maps keep their argument as it is,
    and return a new array of the same float type. Everything else has a default, which a subclass may improve on.

    Attributes:
        grid: The grid of the images that it acts on. varexp sets it.

    Example:
        >>> import numpy as np
        >>> from varexp.terms import Grid, Operator
        >>> class Flip(Operator):
        ...     def forward(self, x):
        ...         return x[::-1].copy()
        ...
        ...     adjoint = forward
        >>> Flip().on(Grid((3,))).forward(np.array([1.0, 2.0, 3.0]))
        array([3., 2., 1.])
    """

    grid: Grid = field(default=UNBOUND, metadata=PYTHON_ONLY)

    integrable: ClassVar[bool] = False
    """Whether A maps just the constant images to 0, and has `solve_adjoint`."""

    @property
    def cheap(self) -> bool:
        """Whether A costs no more than a blur. `auto` does more of its other work between uses of a costly one."""
        return False

    def on(self, grid: Grid) -> Self:
        """The operator for images on `grid`."""
        return self if grid == self.grid else replace(self, grid=grid)

    @property
    def input_shape(self) -> tuple[int, ...]:
        """The shape of x, with any channels first."""
        return self.grid.array_shape

    @property
    def output_shape(self) -> tuple[int, ...]:
        """The shape of Ax. By default it is that of x."""
        return self.input_shape

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """Ax."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """A*y, with ⟨Ax, y⟩ = ⟨x, A*y⟩."""

    def __call__(self, argument: Expression) -> Expression:
        """The operator applied to a variable, or to a sum of such expressions, for use in a term."""
        return argument.mapped(self.on(argument.grid))

    @cached_property
    def norm(self) -> float:
        """An upper bound on ‖A‖. The default is Lanczos' estimate, which lies a little below, with a margin."""
        start = np.random.default_rng(0).standard_normal(self.input_shape)
        return _NORM_MARGIN * largest_eigenvalue(lambda x: self.adjoint(self.forward(x)), start, _NORM_STEPS) ** 0.5

    @cached_property
    def noise_gain(self) -> float:
        """The root mean square of A*n for white noise n of level 1. Default weights are proportional to it."""
        noise = np.random.default_rng(0).choice([-1.0, 1.0], self.output_shape)
        return float(np.sqrt(np.mean(np.square(self.adjoint(noise)))))

    @property
    def complex_data(self) -> bool:
        """Whether the first axis of Ax, of length 2, holds the real and the imaginary part of complex numbers."""
        return False

    @property
    def known(self) -> Array | None:
        """If A only picks some of the image's entries: which."""
        return None

    def plain(self, data: Array) -> Array:
        """A reconstruction without a model, from which solvers start. The default is the best multiple of A*data."""
        image = self.adjoint(data)
        predicted = self.forward(image).astype(np.float64)
        return image * (inner(predicted, data) / (inner(predicted, predicted) or 1.0))

    def matrix(self) -> Sparse | None:
        """A as a sparse matrix that acts on `x.ravel()`, if it has one."""
        return None

    @property
    def has_matrix(self) -> bool:
        """Whether the operator defines `matrix`."""
        return type(self).matrix is not Operator.matrix

    @property
    def spectrum(self) -> Spectrum | None:
        """The eigenvalues of A*A, if a Fourier or cosine transform of each channel diagonalises it."""
        return None

    @property
    def diagonal_bound(self) -> Array | float:
        """A number, or one for each pixel, that as a diagonal matrix is no smaller than A*A."""
        return self.norm**2

    @property
    def data_bound(self) -> "DataFilter | None":
        """A filter of the data that is no smaller than AA*, if there is a much tighter one than ‖A‖²."""
        return None

    def power_bound(self, basis: Basis) -> Array | float:
        """The eigenvalues of a filter that is no smaller than A*A."""
        return self.spectrum.power if self.spectrum and self.spectrum.basis == basis else self.norm**2

    def solve_adjoint(self, x: Array) -> Array:
        """A small y with A*y = x, for an x of mean zero in each channel."""
        raise NotImplementedError

    def forward_into(self, x: Array, out: Array) -> None:
        """Write Ax into `out`."""
        out[...] = self.forward(x)

    def adjoint_into(self, y: Array, out: Array) -> None:
        """Write A*y into `out`."""
        out[...] = self.adjoint(y)

    def after(self, first: "Operator") -> "Operator":
        """The product: `first`, and then this operator."""
        return self if type(first) is Identity else Product(first, self, grid=first.grid)


@dataclass(frozen=True, eq=False)
class Identity(Operator):
    """Leaves an array of `shape` as it is."""

    shape: tuple[int, ...]

    norm = noise_gain = 1.0

    @property
    def input_shape(self) -> tuple[int, ...]:
        return self.shape

    def forward(self, x: Array) -> Array:
        return x.copy()

    def adjoint(self, y: Array) -> Array:
        return y.copy()

    def matrix(self) -> Sparse:
        from scipy import sparse

        return sparse.eye_array(int(np.prod(self.shape)), format="csr")


@dataclass(frozen=True, eq=False)
class Product(Operator):
    """x ↦ second(first(x))."""

    first: Operator
    second: Operator

    @property
    def input_shape(self) -> tuple[int, ...]:
        return self.first.input_shape

    @property
    def output_shape(self) -> tuple[int, ...]:
        return self.second.output_shape

    def forward(self, x: Array) -> Array:
        return self.second.forward(self.first.forward(x))

    def adjoint(self, y: Array) -> Array:
        return self.first.adjoint(self.second.adjoint(y))

    @cached_property
    def norm(self) -> float:
        return self.first.norm * self.second.norm

    @property
    def cheap(self) -> bool:
        return self.first.cheap and self.second.cheap

    @property
    def diagonal_bound(self) -> Array | float:
        return self.first.diagonal_bound * self.second.norm**2

    @property
    def complex_data(self) -> bool:
        return self.second.complex_data

    def plain(self, data: Array) -> Array:
        return self.first.plain(self.second.plain(data))

    @property
    def has_matrix(self) -> bool:
        return self.first.has_matrix and self.second.has_matrix

    def matrix(self) -> Sparse | None:
        first, second = self.first.matrix(), self.second.matrix()
        return None if first is None or second is None else second @ first


def largest_eigenvalue(apply: Callable[[Array], Array], start: Array, steps: int) -> float:
    """Lanczos' estimate for a positive semidefinite map. It lies a little below the true value."""
    from scipy.linalg import eigvalsh_tridiagonal

    vector, previous, diagonal, beside = start / norm(start), 0.0 * start, [], [0.0]
    for _ in range(steps):
        product = apply(vector)
        diagonal.append(inner(product, vector))
        product = product - diagonal[-1] * vector - beside[-1] * previous
        beside.append(norm(product))
        if beside[-1] <= 1e-10 * max(diagonal):
            break
        vector, previous = product / beside[-1], vector
    return float(max(eigvalsh_tridiagonal(diagonal, beside[1:-1])[-1], 0.0))

"""The base class of models that are a function of the data, the operator and the noise level."""

import inspect
import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from varexp.errors import InputError, require_positive
from varexp.imaging.arrays import in_numpy
from varexp.imaging.noise import Noise
from varexp.models.direct.base import (
    Details,
    DirectModel,
    DirectResult,
    DivergedError,
    Restore,
    root_mean_square,
)
from varexp.models.direct.forward_model import ForwardModel
from varexp.models.model import Traits
from varexp.models.on_grid import WithForwardModel
from varexp.operators.measurements.measurement import grid_array, natural_shape
from varexp.operators.projections import norm
from varexp.registry import PYTHON_ONLY, name_of, schema
from varexp.result import Array

_BLOW_UP = 100
"""Iterates have diverged if they end up missing the data by this many times more than both the first one and 0."""
_MOST_ITERATES = 100_000
"""A method that yields more than this many images, and more than its `steps`, is taken to have no end."""


@dataclass(frozen=True, kw_only=True)
class Reconstructor(DirectModel, WithForwardModel):
    """Makes a model of any function of the data f, the operator A and the noise level σ.

    A subclass adds its settings as fields, and defines `reconstruct`. It then works under every blur and operator, in
    sweeps, and with `oracle`, which chooses its field `strength`, or else `steps`, or the one that `main_weight` names.
    Set the class attribute `needs_sigma = False` if the function ignores σ, which then isn't estimated.

    The result's `objective` and `gap` are NaN. Its status is `converged` if the function ran to its end, which says
    nothing of how good the image is, and `diverged` if its values became NaN or blew up.

    Attributes:
        noise: What is known about the noise. `restore` sets it.

    Example:
        >>> from dataclasses import dataclass
        >>> import numpy as np, varexp
        >>> @dataclass(frozen=True)
        ... class Tikhonov(varexp.Reconstructor):
        ...     strength: float = 1.0
        ...     def reconstruct(self, f, A, sigma):
        ...         return A.fit(f, near=0, weight=self.strength * sigma)
        >>> result = varexp.restore(np.ones((8, 8)), model=Tikhonov(), kernel=np.full((3, 3), 1 / 9), sigma=0.25)
        >>> print(result.image.mean().round(3))
        0.8
    """

    noise: Noise | None = field(default=None, metadata=PYTHON_ONLY, repr=False)

    needs_sigma: ClassVar[bool] = True
    chooses_border = True

    @abstractmethod
    def reconstruct(self, f: Array, A: ForwardModel, sigma: float) -> Any:
        """Return the image, or yield one after each step, which gives curves.

        Args:
            f: A copy of the data, as real floats with any channels first.
            A: The blur and the operator together, or the identity. It has `forward`, `adjoint`, `norm`, `fit` and
                `plain`.
            sigma: The standard deviation of the noise in f, known or estimated.

        Returns:
            An array or a tensor of the shape `A.input_shape`. Leading axes of length 1 are dropped.
        """

    def __init_subclass__(cls) -> None:
        if "main_weight" not in vars(cls) and cls.main_weight is None:
            cls.main_weight = next(
                (name for name in ("strength", "steps") if name in inspect.get_annotations(cls)), None
            )

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(steps := getattr(self, "steps", None), int):
            require_positive("steps", steps)

    def traits(self) -> Traits:
        blur = self.kernel is not None
        return replace(
            super().traits(),
            blur=blur,
            mirrored=blur and self.boundary == "mirror",
            data_weight=self.data_weight is not None,
            operator=self.measurement is not None,
        )

    def reject_unused(self, settings: Sequence[str]) -> None:
        if settings:
            own = ", ".join(each.name for each in schema(type(self)))
            raise InputError(*self._unused(settings), f" Its own settings are {own}." if own else "")

    def with_defaults(self, f: Array, noise: Callable[[], Noise]) -> Self:
        return replace(self, noise=noise()) if self.needs_sigma and self.noise is None else self

    def iterates(self, f: Array, restore: Restore) -> Iterator[DirectResult]:
        A = ForwardModel(self.forward_model(f), self.grid_for(f), self.data_weight, f.dtype)
        sigma = math.nan if self.noise is None else root_mean_square(self.noise, f)
        values = {each.name: getattr(self, each.name) for each in schema(type(self))}
        parameters = {name: value for name, value in values.items() if type(value) in (int, float)}
        details: Details = {"sigma": sigma} if self.needs_sigma else {}
        data, shape = A.scale * f, self.grid_for(f).array_shape
        made = self.reconstruct(data.copy(), A, sigma)
        stepwise, first_miss, count = isinstance(made, Iterator), None, 0
        for count, each in enumerate(_with_returned(made) if stepwise else [made], 1):
            if count > max(_MOST_ITERATES, 2 * parameters.get("steps", 0)):
                raise InputError(f"The model {name_of(self)!r} has yielded {count:,} images. It must end by itself.")
            u = self._as_image(each, A, shape, f.dtype)
            if not np.isfinite(u).all():
                where = f"step {count}" if stepwise else "the result"
                raise DivergedError(f"{where} holds values that are not finite", _central(A.plain(data), shape))
            if stepwise and first_miss is None and u.shape == A.input_shape:
                first_miss = _miss(A, u, data)
            yield DirectResult(_central(u, shape), parameters, details, stepwise)
        if not count:
            raise InputError(f"The model {name_of(self)!r} yielded no image.")
        whole = first_miss is not None and u.shape == A.input_shape
        if whole and not _miss(A, u, data) <= _BLOW_UP * max(first_miss or 0.0, norm(data)):
            raise DivergedError("the iterates have blown up", _central(A.plain(data), shape))

    def _as_image(self, value: Any, A: ForwardModel, shape: tuple[int, ...], dtype: np.dtype) -> Array:
        """A copy of what `reconstruct` gave, on the grid. With a free border it may be the part under f alone."""
        u = np.asarray(in_numpy(value))
        if u.dtype.kind == "c" and A.grid.complex and u.squeeze().shape == natural_shape(A.grid):
            u = grid_array(u, A.grid)
        fitting = [each for each in (A.input_shape, shape) if u.shape == (1,) * (u.ndim - len(each)) + each]
        if not fitting or u.dtype.kind != "f":
            given = "None" if value is None else f"{u.dtype} of the shape {u.shape}"
            raise InputError(
                f"The model {name_of(self)!r} must return or yield floats of the shape {A.input_shape}"
                f"{', with the channels first,' if A.grid.channels else ''} from `reconstruct`, and gave {given}."
            )
        with np.errstate(over="ignore"):
            return u.astype(dtype, order="C").reshape(fitting[0])


def _with_returned(steps: Iterable[Any]) -> Iterator[Any]:
    """What a generator yields, and then what it returns, if it does both."""
    if (returned := (yield from steps)) is not None:  # type: ignore[func-returns-value]
        yield returned


def _miss(A: ForwardModel, u: Array, f: Array) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        return norm(A.forward(u) - f)


def _central(u: Array, shape: tuple[int, ...]) -> Array:
    """The part of u under the data. A free border makes u larger than that by the kernel's size − 1."""
    return u[
        tuple(
            slice((whole - part) // 2, (whole - part) // 2 + part) for whole, part in zip(u.shape, shape, strict=True)
        )
    ]

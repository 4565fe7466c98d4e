"""Magnetic resonance imaging on a Cartesian grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from varexp.errors import InputError, require_between, require_positive
from varexp.imaging.arrays import require_finite
from varexp.kernels.threads import thread_count
from varexp.messages import Setting
from varexp.operators.measurements import k_space_checks
from varexp.operators.measurements.k_space import (
    Pattern,
    estimate_sensitivities,
    fitted_mask,
    radii,
    ring_of_coils,
    sampled_frequencies,
    sampling_mask,
)
from varexp.operators.measurements.measurement import (
    Contradiction,
    Geometry,
    Measurement,
    as_complex,
    as_mask,
    as_parts,
    grid_array,
    natural_image,
    natural_shape,
    require_room,
)
from varexp.operators.operator import Grid
from varexp.operators.transforms import Spectrum
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array

_MOST_COILS = 1024
"""The largest arrays that have been built have 128."""
_USUAL_COILS = 64
"""A first axis of up to this length may count coils as well as slices."""
_ENTRIES_FOR_THREADS = 100_000
_MEDIAN_OF_NORMAL = 0.6744897501960817
_WORTH_PRUNING = 0.7
"""Above this share of sampled lines, picking them costs more than it saves."""


class _Plan(NamedTuple):
    """How the samples are taken from the plain transform."""

    axis: int
    lines: Array | None
    """The sampled indices along `axis`, if they are few. Only these are then transformed along the other axes."""
    shape: tuple[int, ...]
    """That of the transform of those lines."""
    places: Array
    """Where each sample lies in it."""
    phases: dict[str, Array]
    """By the type's letter, each sample's factor, which stands for centring the image and for the normalisation."""


@register("operator", "fourier")
@dataclass(frozen=True, eq=False)
class Fourier(Measurement):
    """The centred orthonormal Fourier transform at `mask`, of the image times each coil's sensitivity.

    That is `fftshift(fftn(ifftshift(image), norm="ortho"))`. The data are complex, and have the image's shape, after
    an axis for the coils if there are sensitivities. What lies outside `mask` is ignored. With coils, this is the
    SENSE model of Pruessmann, Weiger, Scheidegger and Boesiger (1999).

    Attributes:
        share: In a sweep without `mask`, the share of the frequencies that is sampled.
        pattern: In a sweep without `mask`: `lines` or `points` at random, more densely near the centre, or `radial`
            spokes.
        coils: In a sweep, the number of coils. They stand on a ring around the image. The method knows their
            sensitivities, unless it is told to estimate them.
        real: Whether the image is real. By default it is complex for measured data, and real in a sweep.
        mask: True at the sampled frequencies, as an array or a file. Without it, those at which the data hold 0 or
            NaN were not sampled.
        sensitivities: A complex map for each coil, as an array or a file, or "estimate" to find them from the centre
            of k-space.

    Example:
        >>> import numpy as np, varexp
        >>> k_space = varexp.simulate(np.ones((4, 4)), "fourier")
        >>> complex(k_space[2, 2]), int(np.count_nonzero(k_space))
        ((4+0j), 1)
    """

    share: float = 0.3
    pattern: Pattern = "lines"
    coils: int = 1
    real: bool | None = None
    mask: Array | str | None = field(default=None, metadata=PYTHON_ONLY, repr=False)
    sensitivities: Array | str | None = field(default=None, metadata=PYTHON_ONLY, repr=False)

    complex_data = True
    usual_misfit = 0.2
    """Estimated sensitivities leave up to 0.15, and wrong ones 0.6 or more."""

    def __post_init__(self) -> None:
        require_positive("operator.share", self.share)
        require_between("operator.share", self.share, 0, 1, closed=True)
        require_between("operator.coils", self.coils, 1, _MOST_COILS, closed=True)
        self._read_arrays(mask=None)
        if isinstance(self.sensitivities, str) and self.sensitivities.lower() == "estimate":
            object.__setattr__(self, "sensitivities", "estimate")
        else:
            self._read_arrays(sensitivities=None)

    def for_data(self, data: Array, geometry: Geometry) -> Self:
        channels = None if geometry.channel_axis is None else len(data)
        stack = data[None] if channels is None else data
        has_coils = self._has_coils(stack.shape[1:], geometry)
        if has_coils and geometry.channel_axis not in (None, 0, -1):
            raise InputError("With coils, the channels must be the first or the last axis: channel_axis is 0 or -1.")
        grid = geometry.grid(stack.shape[1 + has_coils :], channels, complex_image=not self.real)
        mask = sampled_frequencies(data, self.mask, grid.shape)
        maps = self.sensitivities
        if has_coils and (maps is None or isinstance(maps, str)):
            maps = estimate_sensitivities(stack[0], mask)
        elif maps is not None:
            maps = _checked_sensitivities(maps, stack.shape[1:])
        return replace(self, grid=grid, mask=mask, sensitivities=maps)

    def contradictions(self, data: Array, geometry: Geometry) -> Iterator[Contradiction]:
        if not np.isfinite(data).any():
            return
        yield from k_space_checks.real_numbers(data, geometry.channel_axis, self.sensitivities is not None)
        stack = data[None] if geometry.channel_axis is None else data
        if geometry.channel_axis is None:
            yield from k_space_checks.misplaced_coils(data, self.mask, self.sensitivities)
        try:
            shape = stack.shape[1 + self._has_coils(stack.shape[1:], geometry) :]
        except InputError:  # `for_data` refuses them.
            return
        if not shape or math.prod(shape) < k_space_checks.FEWEST:
            return
        if self.mask is not None:
            yield from k_space_checks.wrong_mask(data, as_mask(self.mask), shape)
        own_maps = isinstance(self.sensitivities, np.ndarray)
        yield from k_space_checks.wrong_shifts(data, self.mask, shape, own_maps=own_maps)

    def misfit_causes(self, data: Array) -> tuple[str | Setting, ...]:
        if self.sensitivities is None:
            return ("The image may not be real: check ", Setting("operator.real"), ".")
        return (
            "The sensitivities may not be those of these coils: check their order and orientation, or try ",
            Setting("operator.sensitivities", "estimate"),
            ".",
        )

    def _has_coils(self, shape: tuple[int, ...], geometry: Geometry) -> bool:
        """Whether the first axis of data of `shape` counts coils."""
        given = geometry.pixel_shape() or (np.ndim(geometry.spacing) and list(geometry.spacing))
        if self.sensitivities is not None:
            if len(shape) < 3 and not given and geometry.spacing is None:
                raise InputError(
                    f"With sensitivities, the data have the axes (coil, rows, columns), and not the shape {shape}. "
                    "For one coil pass data[None] and sensitivities[None], and for a signal pass spacing=1."
                )
            return True
        if given:
            return len(shape) > len(given)
        mask = np.asarray(self.mask)
        if mask.ndim == len(shape) - 1 > 1:
            return True
        one_pattern = mask.ndim < 3 or (mask == mask[0]).all()  # Coils are all sampled alike.
        if len(shape) == 3 and shape[0] <= _USUAL_COILS and geometry.spacing is None and one_pattern:
            raise InputError(
                f"The first axis of k-space of the shape {shape} is ambiguous. If it counts coils, give maps, or ",
                Setting("operator.sensitivities", "estimate"),
                ". If the image is a volume, pass ",
                Setting("spacing", (1, 1, 1), command="--spacing 1,1,1"),
                ".",
            )
        return len(shape) == 4

    def for_image(self, grid: Grid, channel_axis: int | None) -> Self:
        maps = self.sensitivities
        if isinstance(maps, str) and self.coils > 1:
            maps = ring_of_coils(self.coils, grid.shape)
        if isinstance(maps, str):
            raise InputError("Sensitivities can only be estimated from data. To simulate data, give them as an array.")
        maps = None if maps is None else _checked_sensitivities(maps, (len(maps), *grid.shape))
        mask = None if self.mask is None else fitted_mask(self.mask, grid.shape)
        return replace(self, grid=grid, mask=mask, sensitivities=maps)

    def drawn(self, grid: Grid, rng: np.random.Generator) -> Self:
        self._refuse_unused("mask", "share", "pattern")
        if not isinstance(maps := self.sensitivities, str):
            self._refuse_unused("sensitivities", "coils")
        require_room(f"operator.coils={self.coils}", "k-space", 2 * self.coils * grid.size)
        mask = sampling_mask(self.pattern, grid.shape, self.share, rng) if self.mask is None else self.mask
        maps = ring_of_coils(self.coils, grid.shape) if maps is None and self.coils > 1 else maps
        return replace(self, mask=mask, sensitivities=maps, real=self.real is not False)

    @cached_property
    def _sampled(self) -> Array:
        return np.broadcast_to(True if self.mask is None else np.asarray(self.mask, bool), self.grid.shape)

    @cached_property
    def _plan(self) -> _Plan:
        sizes = np.array(self.grid.shape)[:, None]
        frequencies = np.array(np.nonzero(self._sampled)) - sizes // 2
        turns = (frequencies * (sizes // 2) % sizes / sizes).sum(axis=0)
        phases, indices = np.exp(2j * np.pi * turns) / self._sampled.size**0.5, frequencies % sizes
        shares = [len(np.unique(along)) / size for along, size in zip(indices, self.grid.shape, strict=True)]
        axis, shape, lines = int(np.argmin(shares)), list(self.grid.shape), None
        if shares[axis] < _WORTH_PRUNING and self.grid.axes > 1:
            lines, indices[axis] = np.unique(indices[axis], return_inverse=True)
            shape[axis] = len(lines)
        places = np.ravel_multi_index(tuple(indices), shape)
        return _Plan(axis - self.grid.axes, lines, tuple(shape), places, {each: phases.astype(each) for each in "FD"})

    @cached_property
    def _maps(self) -> dict[str, tuple[Array, Array]]:
        """The sensitivities and their conjugates in both precisions, by the type's letter."""
        maps = np.asarray(self.sensitivities)
        return {letter: (maps.astype(letter), maps.conj().astype(letter)) for letter in "FD"}

    @property
    def output_shape(self) -> tuple[int, ...]:
        channels = natural_shape(self.grid)[: -self.grid.axes]
        coils = () if self.sensitivities is None else (len(self.sensitivities),)
        return (2, *channels, *coils, len(self._plan.places))

    def forward(self, x: Array) -> Array:
        z, plan = natural_image(x, self.grid).astype(np.result_type(x.dtype, np.complex64), copy=False), self._plan
        if self.sensitivities is not None:
            z = np.expand_dims(z, -self.grid.axes - 1) * self._maps[z.dtype.char][0]
        axes = self.grid.pixel_axes
        if plan.lines is not None:
            z = _transformed(z, (plan.axis,), inverse=False).take(plan.lines, plan.axis)
            axes = tuple(axis for axis in axes if axis != plan.axis)
        samples = _transformed(z, axes, inverse=False).reshape(*z.shape[: -self.grid.axes], -1).take(plan.places, -1)
        samples *= plan.phases[z.dtype.char]
        return as_parts(samples).reshape(self.output_shape)

    def adjoint(self, y: Array) -> Array:
        samples, plan, axes = as_complex(y), self._plan, self.grid.pixel_axes
        samples *= plan.phases[samples.dtype.char].conj()
        z = np.zeros((*samples.shape[:-1], *plan.shape), samples.dtype)
        z.reshape(*samples.shape[:-1], -1)[..., plan.places] = samples
        if plan.lines is not None:
            lines = _transformed(z, tuple(axis for axis in axes if axis != plan.axis), inverse=True)
            z, axes = np.zeros((*samples.shape[:-1], *self.grid.shape), samples.dtype), (plan.axis,)
            z.swapaxes(plan.axis, -1)[..., plan.lines] = lines.swapaxes(plan.axis, -1)
        z = _transformed(z, axes, inverse=True)
        if self.sensitivities is not None:
            z *= self._maps[z.dtype.char][1]
            z = z.sum(axis=-self.grid.axes - 1)
        return grid_array(z, self.grid)

    def samples(self, data: Array) -> Array:
        return np.asarray(data[..., self._sampled])

    def scattered(self, samples: Array) -> Array:
        data = np.zeros((*samples.shape[:-1], *self.grid.shape), samples.dtype)
        data[..., self._sampled] = samples
        return data

    @cached_property
    def _coverage(self) -> Array:
        """The sum of the coils' squared sensitivities at each pixel."""
        return np.ones(()) if self.sensitivities is None else np.sum(abs(np.asarray(self.sensitivities)) ** 2, axis=0)

    @cached_property
    def norm(self) -> float:
        return float(self._coverage.max()) ** 0.5

    @cached_property
    def spectrum(self) -> Spectrum | None:
        if self.sensitivities is not None:
            return None
        sampled = np.fft.ifftshift(self._sampled).astype(np.float64)
        opposite = np.roll(np.flip(sampled), 1, tuple(range(sampled.ndim)))
        if self.grid.complex and not np.array_equal(sampled, opposite):
            return None  # A*A then mixes the real and the imaginary part.
        return Spectrum("fourier", (sampled + opposite)[..., : sampled.shape[-1] // 2 + 1] / 2)

    def plain(self, data: Array) -> Array:
        """The zero-filled reconstruction, with the coils combined by their sensitivities."""
        return np.asarray(self.adjoint(data) / np.maximum(self._coverage, 1e-3 * self.norm**2), data.dtype)

    def noise_level(self, data: Array, estimator: Any) -> float:
        """The typical size of the outermost tenth of the samples."""
        radius = radii(self.grid.shape)[self._sampled]
        outermost = data[..., radius >= np.quantile(radius, 0.9)]
        return float(np.nanmedian(abs(outermost))) / _MEDIAN_OF_NORMAL


def _transformed(z: Array, axes: tuple[int, ...], inverse: bool) -> Array:
    """Without any normalisation. `z` may be overwritten."""
    from scipy import fft

    transform, norm = (fft.ifftn, "forward") if inverse else (fft.fftn, "backward")
    workers = thread_count() if z.size >= _ENTRIES_FOR_THREADS else 1
    return np.asarray(transform(z, axes=axes, norm=norm, overwrite_x=True, workers=workers))


def _checked_sensitivities(maps: Any, shape: tuple[int, ...]) -> Array:
    array = np.asarray(maps)
    if array.shape != shape or array.dtype.kind not in "biufc":
        raise InputError(
            f"sensitivities must be numbers with the axes (coil, *image), as the data are. They have the shape "
            f"{array.shape} and not {shape}."
        )
    require_finite(array, "sensitivities")
    if not array.any():
        raise InputError("sensitivities are 0 everywhere, so the coils see nothing.")
    return array.astype(np.complex128)

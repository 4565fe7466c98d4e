"""Computed tomography with parallel beams."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from varexp.errors import InputError, require_between, require_positive
from varexp.kernels.parallel_beam import Views, back_project, plan_views, project
from varexp.messages import Setting
from varexp.operators.measurements import sinogram
from varexp.operators.measurements.measurement import Contradiction, Geometry, Measurement, require_room
from varexp.operators.operator import Grid, largest_eigenvalue
from varexp.operators.transforms import DataFilter
from varexp.registry import PYTHON_ONLY, register
from varexp.result import Array

_MOST_VIEWS = _MOST_BINS = 100_000
"""The largest scans have about a tenth of that."""
_POWER_STEPS, _NORM_EXCESS = 8, 1.01


@register("operator", "radon")
@dataclass(frozen=True, eq=False)
class Radon(Measurement):
    """Line integrals along parallel beams, laid out as by `skimage.transform.radon` with `circle=True`.

    The sinogram has the axes (bins, views), and that of a volume (slices, bins, views). A bin is as wide as a pixel,
    and the axis of rotation passes through the central pixel. The integrals are those of the bilinearly interpolated
    image, and the adjoint is exact.

    Attributes:
        views: In a sweep without `angles`, the number of views.
        arc: Without `angles`, the views are spread evenly over this many degrees, from 0 on.
        circle: Whether the detector covers just the circle inside the image, and not its diagonal. By default that is
            so for measured data. In a sweep it isn't, because most pictures fill their corners.
        angles: The angle of each view in degrees, as a list or a file.
        bins: The number of bins, which measured data set.
        centre: The bin on which the axis of rotation falls: any real number, or "estimate" to find it from the data.
            By default it is `bins // 2`.

    Example:
        >>> import numpy as np, varexp
        >>> square = np.pad(np.ones((3, 3)), 1)
        >>> varexp.simulate(square, {"name": "radon", "angles": [0]}).round(6).T
        array([[0., 3., 3., 3., 0.]])
    """

    views: int = 60
    arc: float = 180.0
    circle: bool | None = None
    angles: Array | str | None = field(default=None, metadata=PYTHON_ONLY, repr=False)
    bins: int | None = field(default=None, metadata=PYTHON_ONLY)
    centre: float | Literal["estimate"] | None = None

    def __post_init__(self) -> None:
        require_between("operator.views", self.views, 1, _MOST_VIEWS, closed=True)
        require_between("operator.bins", self.bins, 1, _MOST_BINS, closed=True)
        require_positive("operator.arc", self.arc)
        require_between("operator.arc", self.arc, 0, 360, closed=True)
        if isinstance(self.centre, float) and not math.isfinite(self.centre):
            raise InputError(f"operator.centre must be a finite number or 'estimate', not {self.centre}.")
        self._read_arrays(angles=1)
        if self.angles is not None:
            angles = np.asarray(self.angles)
            if angles.ndim != 1 or not angles.size or angles.dtype.kind not in "iuf" or not np.isfinite(angles).all():
                raise InputError("angles must be a list of finite numbers: the angle of each view, in degrees.")

    def for_data(self, data: Array, geometry: Geometry) -> Self:
        channels = None if geometry.channel_axis is None else len(data)
        shape = data.shape[channels is not None :]
        if len(shape) not in (2, 3):
            raise InputError(f"A sinogram has the axes (bins, views) or (slices, bins, views), not the shape {shape}.")
        *slices, bins, views = shape
        self._require_views_last(data)
        given = geometry.pixel_shape()
        side = max(int(bins / 2**0.5), 1) if self.circle is False else bins
        sides = given[-2:] if given and len(given) == len(shape) else (side, side)
        grid = geometry.grid((*slices, *sides), channels, set_by=f"A sinogram with {bins:,} bins")
        bound = replace(self, bins=bins, views=views).for_image(grid, None)
        if self.centre == "estimate":
            data = data if geometry.counted is None else np.where(geometry.counted, data, np.nan)
            return replace(bound, centre=sinogram.axis_of_rotation(data, bound.degrees))
        return bound

    def contradictions(self, data: Array, geometry: Geometry) -> Iterator[Contradiction]:
        axes = data.ndim - (geometry.channel_axis is not None)
        if axes not in (2, 3) or np.iscomplexobj(data) or not np.isfinite(data).any():
            return
        yield from sinogram.wrong_order(data, axes, None if self.angles is None else len(self.angles))
        (bins, views), given = data.shape[-2:], self.angles is not None
        if self.bins not in (None, bins) or not (given or self.views in (Radon.views, views)):
            name = "bins" if self.bins not in (None, bins) else "views"
            cause = f"The sinogram has {bins} bins and {views} views, and not {getattr(self, name)} {name}."
            yield Contradiction(cause, ("The data count, so leave out ", Setting(f"operator.{name}"), "."))
        if min(bins, views) < sinogram.FEWEST or len(degrees := replace(self, views=views).degrees) != views:
            return
        yield from sinogram.dead_values(data)
        yield from sinogram.missing_logarithm(plane := sinogram.mean_plane(data))
        yield from sinogram.stripes(plane, self.centre if isinstance(self.centre, float) else bins // 2)
        found = sinogram.moments(plane)
        if found is not None and len(found.views) >= sinogram.FEWEST:
            yield from sinogram.wrong_angles(found, degrees, given)
        if given and 0 < np.ptp(degrees) <= 2 * np.pi:
            cause = f"The angles span only {np.ptp(degrees):.3g} degrees."
            yield Contradiction(cause, ("If they are radians, pass np.rad2deg(angles).",))
        if found is not None and len(found.views) >= sinogram.FEWEST and not isinstance(self.centre, str):
            yield from sinogram.wrong_axis(found, degrees, bins, self.centre)

    def misfit_causes(self, data: Array) -> tuple[str | Setting, ...]:
        plane = sinogram.mean_plane(data)
        if np.median(plane[[0, -1]], axis=1).min() > plane.mean():
            return ("The ends of the detector are bright. If these are intensities, take their negative logarithm.",)
        whole = 0 if (found := sinogram.moments(plane)) is None else len(found.views)
        if whole < 0.8 * plane.shape[1] and min(self.grid.shape[-2:]) <= len(plane):
            wider = (*self.grid.shape[:-2], *[2 * len(plane)] * 2)
            return (
                "The views don't end in the air, so the object seems to be wider than the detector (truncated). Give "
                "it room with a larger image, such as ",
                Setting("shape", wider) if self.grid.channels is None else Setting("shape"),
                ".",
            )
        return (
            *("Check the axis of rotation (", Setting("operator.centre"), "), the order and the arc of the views ("),
            Setting("operator.angles"),
            "), and that the data are the negative logarithm of flat-fielded intensities, without dead bins.",
        )

    @property
    def details(self) -> dict[str, float]:
        return {} if self.centre is None else {"centre": self._axis}

    @property
    def _axis(self) -> float:
        """The bin on which the axis falls. Data are simulated with it in the middle, if it is to be estimated."""
        return self.output_shape[-2] // 2 if self.centre is None or isinstance(self.centre, str) else self.centre

    def _require_views_last(self, data: Array) -> None:
        bins, views = data.shape[-2:]
        count = views if self.angles is None else len(self.angles)
        advice = "It must have the axes (bins, views): pass its transpose."
        if count != views:
            cause = f"The sinogram is transposed. {advice}" if count == bins else "Give one angle for each column."
            raise InputError(f"There are {count} angles, and the sinogram has the shape {data.shape}. {cause}")
        if (self.angles is None or bins == views) and min(bins, views) > 2:
            # Every view sees the whole object, so all views have the same sum, and the bins don't.
            plane = data.reshape(-1, bins, views).mean(axis=0, dtype=np.float64)
            over_views, over_bins = plane.mean(axis=0).std(), plane.mean(axis=1).std()
            if over_views > 5 * over_bins and over_views > 0.3 * plane.std():
                raise InputError(f"The sinogram is transposed: its rows have equal sums, and not its columns. {advice}")

    def for_image(self, grid: Grid, channel_axis: int | None) -> Self:
        if grid.axes < 2:
            raise InputError("The operator 'radon' needs an image or a volume, and not a signal.")
        bound = self.on(grid)
        bins, views = bound.output_shape[-2:]
        require_room(f"operator.views={views}, with {bins:,} bins,", "a sinogram", math.prod(bound.output_shape))
        if abs(bound._axis - (bins - 1) / 2) > (bins + min(grid.shape[-2:])) / 2:
            raise InputError(f"With operator.centre={self.centre}, the image lies beside the detector's {bins} bins.")
        return bound

    def drawn(self, grid: Grid, rng: np.random.Generator) -> Self:
        self._refuse_unused("angles", "views", "arc")
        return replace(self, circle=bool(self.circle))

    @cached_property
    def degrees(self) -> Array:
        """The angle of each view."""
        return np.arange(self.views) * self.arc / self.views if self.angles is None else np.asarray(self.angles, float)

    @property
    def _radians(self) -> Array:
        return np.asarray(np.deg2rad(self.degrees))

    @property
    def output_shape(self) -> tuple[int, ...]:
        sides = self.grid.shape[-2:]
        bins = self.bins or (math.ceil(2**0.5 * max(sides)) if self.circle is False else min(sides))
        return (*self.input_shape[:-2], bins, len(self.degrees))

    @cached_property
    def _centre(self) -> Array:
        sides, bins = np.array(self.grid.shape[-2:]), self.output_shape[-2]
        # scikit-image cuts an oblong image to its central square, and turns that around its own centre.
        return np.asarray((sides - bins + 1) // 2 + bins // 2 if bins == sides.min() else sides // 2)

    @cached_property
    def _views(self) -> tuple[Views, Views]:
        """The views that run along the columns, and those that run along the rows."""
        rows, columns = self.grid.shape[-2:]
        cos, sin = np.cos(self._radians), np.sin(self._radians)
        steep, flat = np.flatnonzero(abs(cos) >= abs(sin)), np.flatnonzero(abs(cos) < abs(sin))
        return (
            plan_views(steep, cos[steep], -sin[steep], (rows, columns), self._centre, self._axis),
            plan_views(flat, -sin[flat], cos[flat], (columns, rows), self._centre[::-1], self._axis),
        )

    def forward(self, x: Array) -> Array:
        sinograms, (steep, flat) = np.empty(self.output_shape, x.dtype), self._views
        for index in np.ndindex(x.shape[:-2]):
            project(np.require(x[index], requirements=["C", "W"]), steep, sinograms[index])
            project(x[index].T.copy(), flat, sinograms[index])
        return sinograms

    def adjoint(self, y: Array) -> Array:
        images, (steep, flat), sides = np.empty(self.input_shape, y.dtype), self._views, self.grid.shape[-2:]
        for index in np.ndindex(y.shape[:-2]):
            plane = np.require(y[index], requirements=["C", "W"])
            np.add(back_project(plane, steep, sides), back_project(plane, flat, sides[::-1]).T, images[index])
        return images

    @cached_property
    def norm(self) -> float:
        """A*A has no negative entry, so the largest (A*Ax)/x of any positive x bounds it (Collatz and Wielandt)."""
        plane = self.on(Grid(self.grid.shape[-2:]))
        x, bound = np.ones(plane.input_shape, np.float32), math.inf
        for _ in range(_POWER_STEPS):
            product = plane.adjoint(plane.forward(x))
            bound, least = float((product / x).max()), float(np.vdot(x, product) / np.vdot(x, x))
            if bound < _NORM_EXCESS**2 * least:  # Rayleigh's quotient bounds it from below.
                break
            x = np.asarray(product / bound + 1e-9, np.float32)
        return (bound * (1 + 1e-4)) ** 0.5  # With room for the rounding of float32.

    @cached_property
    def noise_gain(self) -> float:
        """In float32, like `norm`, so that a solve in that precision compiles no second projector."""
        noise = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), self.output_shape)
        return float(np.sqrt(np.mean(np.square(self.adjoint(noise)), dtype=np.float64)))

    @cached_property
    def data_bound(self) -> DataFilter:
        """AA* falls like 1/frequency along the bins, until the views no longer overlap (Kak and Slaney 1988)."""
        from scipy import fft

        def filtered(data: Array, multiplier: Array) -> Array:
            return np.asarray(fft.idct(multiplier * fft.dct(data, axis=-2), axis=-2, overwrite_x=True))

        plane, (bins, views) = self.on(Grid(self.grid.shape[-2:])), self.output_shape[-2:]
        cycles = np.hypot(np.arange(bins) / 2, 0.35)  # Across the detector, whose width limits the gain at 0.
        ramp = np.minimum(cycles, max(views / np.pi, 0.35)).astype(np.float32)[:, None]
        start = np.random.default_rng(0).standard_normal(plane.input_shape, np.float32)
        gain = largest_eigenvalue(lambda x: plane.adjoint(filtered(plane.forward(x), ramp)), start, 16)
        return DataFilter(
            1.1 * gain / ramp, filtered
        )  # Lanczos falls short by up to 1% after these steps, and 20% after 8.

    def plain(self, data: Array) -> Array:
        """Back-projection after the ramp filter (Kak and Slaney 1988, §3.3), inside the detector's reach."""
        from scipy import fft

        bins = data.shape[-2]
        length = fft.next_fast_len(2 * bins, real=True)
        distance = np.minimum(np.arange(length), length - np.arange(length))
        ramp = np.r_[0.25, -(distance[1:] % 2) / (np.pi * distance[1:]) ** 2]
        spectrum = fft.rfft(data, length, axis=-2) * fft.rfft(ramp).real[:, None]
        filtered = fft.irfft(spectrum, length, axis=-2)[..., :bins, :] * self._angular_weights()
        rows, columns = np.ogrid[: self.grid.shape[-2], : self.grid.shape[-1]]
        reach = min(self._axis, bins - self._axis)
        in_every_view = np.hypot(rows - self._centre[0], columns - self._centre[1]) <= reach
        return np.asarray(self.adjoint(filtered.astype(data.dtype)) * in_every_view)

    def _angular_weights(self) -> Array:
        """The share of the half circle that each view stands for. A missing wedge is shared out among all of them."""
        directions = self._radians % np.pi
        order = np.argsort(directions)
        gaps = np.diff(directions[order], append=directions[order[0]] + np.pi)
        gaps = np.minimum(gaps, 4 * np.pi / len(gaps))
        weights = np.empty_like(gaps)
        weights[order] = gaps + np.roll(gaps, 1)
        return np.asarray(weights * np.pi / weights.sum())

    def noise_level(self, data: Array, estimator: Any) -> float:
        from varexp.imaging.estimation.level import noise_level

        stack = data.reshape(-1, *data.shape[-2:])
        if (known := np.isfinite(stack)).all():
            return noise_level(stack, estimator, channels=True)
        fullest = known.sum(axis=(1, 2)).argmax()
        return noise_level(np.nan_to_num(stack[fullest]), estimator, channels=False, valid=known[fullest])

    def least_noise_level(self, data: Array) -> float:
        stack = data.reshape(-1, *data.shape[-2:])
        return sinogram.noise_in_air(stack[len(stack) // 2])

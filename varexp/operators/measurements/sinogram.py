"""What a sinogram shows of how it was measured: the order of its axes, dead bins, the arc and the axis of rotation.

Most of it follows from the conditions of Helgason and Ludwig. Views that see the whole object all have the same sum,
their centres of mass follow c + a·cos θ + b·sin θ, and their variances a like wave in 2θ.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from varexp.imaging.holes import filled
from varexp.messages import Setting, plural, warn
from varexp.operators.measurements.measurement import Contradiction, Reading
from varexp.result import Array

FEWEST = 8
"""With fewer views or bins, any of these signs may be chance."""
_VISIBLE = 0.05
"""A value counts as part of the object from this share of the sinogram's range on."""
_BRIGHTEST_AIR = 0.15
"""As a share of the largest value. If the ends of the views are never below that, none of them reaches the air."""
_CLEARLY = 4.0
"""The standard errors, or the ratio of two misfits, at which chance is ruled out."""
_LEAST_MISFIT = 0.03
"""In bins. Sampling alone makes the views' centres and widths stray by up to this much."""
_AIR_BINS = 4
_LEAVE_OUT = "Leave those values out: give ", Setting("data_weight"), " a map that is 0 at them."


class Moments(NamedTuple):
    """Those of the views that see the whole object."""

    views: Array
    centres: Array
    variances: Array

    def misfit(self, degrees: Array) -> float:
        """By how many bins the views' centres and widths stray from those of any object that turns by these angles."""
        angles = np.deg2rad(degrees[self.views])
        widths = _wave(2 * angles, self.variances)[2] / (2 * max(abs(self.variances.mean()), 1) ** 0.5)
        return float(np.hypot(_wave(angles, self.centres)[2], widths))

    def axis(self, degrees: Array) -> tuple[float, float, float]:
        """The bin on which the axis of rotation falls, its standard error, and how far the centres stray."""
        return _wave(np.deg2rad(degrees[self.views]), self.centres)


def _wave(angles: Array, values: Array) -> tuple[float, float, float]:
    """Of the fit c + a·cos + b·sin to the values: c, its standard error, and the typical residual."""
    waves = np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=1)
    inverse = np.linalg.pinv(waves)
    residual = float(np.linalg.norm(values - waves @ (inverse @ values))) / max(len(values) - 3, 1) ** 0.5
    # Noise averages out, and the errors of sampling may not. A short arc magnifies both.
    error = max(residual * float(np.linalg.norm(inverse[0])), _LEAST_MISFIT * float(abs(inverse[0]).sum()))
    return float(inverse[0] @ values), error, residual


def mean_plane(data: Array) -> Array:
    """The mean of a stack of sinograms, which is a sinogram too. Values that aren't finite are interpolated."""
    stack = data.reshape(-1, *data.shape[-2:])
    if not (known := np.isfinite(stack)).all():
        stack = filled(stack.swapaxes(1, 2), known.swapaxes(1, 2), 1).swapaxes(1, 2)
    return np.asarray(stack.mean(axis=0, dtype=np.float64))


def _noise(plane: Array) -> float:
    """A rough level, from second differences between views."""
    return float(np.median(abs(np.diff(plane, 2, axis=1)))) / 1.65 if plane.shape[1] > 2 else 0.0


def noise_in_air(plane: Array) -> float:
    """The noise level beside the object, where it is lowest, or 0 if too little air is seen."""
    ends = np.concatenate([plane[:_AIR_BINS], plane[-_AIR_BINS:]]).astype(np.float64)
    if plane.shape[1] < FEWEST:
        return 0.0
    steps = np.diff(ends, axis=1)
    # Steps of white noise have twice its variance. Those of an object's shadow have less.
    steps = abs(steps[np.mean(steps**2, axis=1) > 1.3 * ends.var(axis=1)])
    return float(np.median(steps)) / 0.954 if steps.size >= 100 else 0.0  # That is the median step of unit noise.


def moments(plane: Array) -> Moments | None:
    """None if too few views end in the air at both sides."""
    ends, noise = plane[[0, -1]], _noise(plane)
    air = float(np.median(ends[ends <= np.quantile(ends, 0.25) + 4 * noise + 0.01 * np.ptp(plane)]))
    air = air if abs(air) > 3 * noise / ends.size**0.5 else 0.0
    masses, peak = (plane - air).sum(axis=0), plane.max() - air
    whole = np.flatnonzero((abs(ends - air) <= 3 * noise + _VISIBLE * peak).all(axis=0) & (masses > 0))
    if abs(air) > _BRIGHTEST_AIR * plane.max() or len(whole) < max(plane.shape[1] / 4, 3):
        return None
    shares, bins = (plane[:, whole] - air) / masses[whole], np.arange(len(plane))
    return Moments(whole, bins @ shares, bins**2 @ shares - (bins @ shares) ** 2)


def axis_of_rotation(data: Array, degrees: Array) -> float:
    """From the views' centres of mass, or if the object is cut off, from opposite views, which mirror each other."""
    plane = mean_plane(data)
    found = moments(plane)
    if found is not None and (len(found.views) == len(degrees) or found.axis(degrees)[1] < 0.15):
        return found.axis(degrees)[0]
    order = np.argsort(degrees % 360)
    after = np.searchsorted(degrees[order] % 360, (degrees + 180) % 360)
    partners = order[np.stack([after - 1, after % len(order)])]
    gaps = abs((degrees[partners] - degrees) % 360 - 180)
    if gaps.min() > 2:
        warn(
            "The axis of rotation may be estimated badly: the views don't end in the air at both sides, and no two of "
            "them are opposite. If you know the axis, give it as ",
            Setting("operator.centre"),
            ".",
        )
    nearest = gaps <= gaps.min() + 1e-6
    views, mirrored, bins = plane[:, np.nonzero(nearest)[1]], plane[::-1, partners[nearest]], len(plane)
    shifts = range(-(bins // 2), bins // 2 + 1)
    overlaps = ((views[max(k, 0) : bins + min(k, 0)], mirrored[max(-k, 0) : bins - max(k, 0)]) for k in shifts)
    costs = np.array([np.var(one - other) / (np.var(one) + np.var(other) or np.nan) for one, other in overlaps])
    best = int(np.argmin(np.nan_to_num(costs, nan=np.inf))) if np.isfinite(costs).any() else bins // 2
    left, middle, right = costs[best - 1 : best + 2] if 0 < best < len(costs) - 1 else np.zeros(3)
    between = (left - right) / (2 * (left - 2 * middle + right)) if left + right > 2 * middle else 0.0
    return float(bins - 1 + shifts[best] + between) / 2


def wrong_order(data: Array, axes: int, views: int | None) -> Iterator[Contradiction]:
    """Whether the sums are equal along another pair of axes than (bins, views). `views` is their number, if known."""
    if not np.isfinite(data).all():
        data = filled(data, np.isfinite(data), axes)

    def inequality(bins: int, along: int) -> tuple[float, float, float]:
        """How much the sums vary: against the variation of the values, and against their size. And that variation."""
        thinned = data[tuple(slice(None, None, 1 if k in (bins, along) else n // 8 + 1) for k, n in sizes.items())]
        varying = thinned - thinned.mean(axis=along, keepdims=True, dtype=np.float64)
        sums, most, size = (np.linalg.norm(each.sum(axis=bins)) for each in (varying, abs(varying), abs(thinned)))
        return (float(sums / most), float(sums / size), float(most / size)) if most else (0.0, 0.0, 0.0)

    sizes = dict(zip(range(-data.ndim, 0), data.shape, strict=True))
    if views in (None, sizes[-1]) and not ((own := inequality(-2, -1))[0] > 0.7 and own[1] > 0.2):
        return
    pairs = [(b, v) for b, v in permutations(range(-axes, 0), 2) if sizes[b] >= FEWEST and views in (None, sizes[v])]
    equal = {pair: each[2] for pair in pairs if (each := inequality(*pair))[0] < 0.3 and each[1] < 0.05 and each[2]}
    # Like slices have equal sums too, but they differ less than views do.
    if equal and (pair := max(equal, key=equal.__getitem__)) != (-2, -1):
        names = ", ".join({pair[0]: "bins", pair[1]: "views"}.get(axis, "slices") for axis in range(-axes, 0))
        wanted = "(bins, views)" if axes == 2 else "(slices, bins, views)"
        yield Contradiction(
            f"The sinogram is transposed: all views of an object have equal sums, so its axes are ({names}).",
            (f"It must have the axes {wanted}: pass np.moveaxis(f, {pair}, (-2, -1)).",),
            Reading(f"reorders them to {wanted}", data=np.moveaxis(data, pair, (-2, -1))),
            fatal=True,
        )


def missing_logarithm(plane: Array) -> Iterator[Contradiction]:
    """Intensities are highest, and level, in the air beside the object. Line integrals are lowest there."""
    outer, inner = np.median(plane[[0, -1]], axis=1), np.median(plane[[1, -2]], axis=1)
    air, shadow = float(outer.min()), float(outer.min() - plane.mean())
    brighter = np.mean(plane > outer.max() + shadow / 2 + 2 * _noise(plane))
    level = abs(outer - inner).min() < shadow / 2 and brighter < _VISIBLE
    if air > 0 and plane.min() > -_VISIBLE * air and shadow > max(_noise(plane) / 2, 1e-3 * air) and level:
        yield Contradiction(
            "The sinogram is brightest at the ends of the detector, so it holds intensities, and not line integrals.",
            (
                "Divide it by a scan without the object (the flat field), and take the negative logarithm: "
                f"here about -np.log(f / {outer.max():.4g}).",
            ),
            fatal=True,
        )


def dead_values(data: Array) -> Iterator[Contradiction]:
    """Bins that hold one value in all views, unlike the live bins on both sides. And views that are blank."""
    least, most = np.fmin.reduce(data, axis=-1), np.fmax.reduce(data, axis=-1)
    live, stuck = most > least, most == least
    dead = np.zeros(data.shape, bool)
    between = (live.cumsum(axis=-1) > 0) & (live[..., ::-1].cumsum(axis=-1)[..., ::-1] > 0)
    if (stuck & between).any():
        typical = np.median(np.nan_to_num(data), axis=-1)
        jumps = abs(typical - filled(typical, live, 1))
        dead |= (stuck & between & (jumps > _VISIBLE * np.ptp(typical[live])))[..., None]
    bins = np.flatnonzero(dead.any(axis=-1).reshape(-1, data.shape[-2]).any(axis=0))
    stack = data.reshape(-1, *data.shape[-2:])
    blank = np.fmin.reduce(stack, axis=(0, 1)) == np.fmax.reduce(stack, axis=(0, 1))
    views = np.flatnonzero(blank & (blank.mean() < 0.5) & ~_like_its_neighbours(stack))
    dead[..., views] = True
    if dead.any():
        found = [f"{plural(len(each), noun)} ({_listed(each)})" for each, noun in ((bins, "bin"), (views, "view"))]
        what = " and ".join(text for text, each in zip(found, (bins, views), strict=True) if len(each))
        yield Contradiction(
            f"The sinogram holds one value throughout {what}, as from a dead detector.",
            _LEAVE_OUT,
            Reading("leaves those values out", valid=~dead),
        )


def stripes(plane: Array, axis: float) -> Iterator[Contradiction]:
    """Single bins that stand out in nearly all views. A tube around the axis does that too, but on both sides of it."""
    from scipy import ndimage

    excess = plane - ndimage.median_filter(plane, (5, 1), mode="nearest")
    low, typical, high = np.quantile(excess, [0.2, 0.5, 0.8], axis=1)
    steady, bins = np.maximum(low, -high), np.arange(len(plane))
    opposite = ndimage.maximum_filter1d(abs(typical), 7)[np.clip(round(2 * axis) - bins, 0, bins[-1])]
    visible = _VISIBLE * np.ptp(np.quantile(plane, [0.05, 0.9]))
    if (
        visible
        and len(plane) >= 4 * FEWEST
        and len(faulty := np.flatnonzero(steady > np.maximum(visible, 3 * opposite) + 2 * _noise(plane)))
    ):
        yield Contradiction(
            f"The sinogram has a stripe along {plural(len(faulty), 'bin')} ({_listed(faulty)}), as from a dead or "
            "faulty detector. That makes rings.",
            _LEAVE_OUT,
        )


def _like_its_neighbours(stack: Array) -> Array:
    """The views whose mean is the usual one. A constant square that fills the detector gives such a flat view."""
    means = np.nan_to_num(stack).mean(axis=(0, 1))
    return np.asarray(abs(means - np.median(means)) < 0.25 * abs(np.median(means)))


def _listed(numbers: Array) -> str:
    return ", ".join(map(str, numbers[:6])) + ", …" * (len(numbers) > 6)


def wrong_angles(found: Moments, degrees: Array, given: bool) -> Iterator[Contradiction]:
    """Whether the views follow each other far better at another pace."""
    views, span, misfit = len(degrees), float(np.ptp(degrees)), found.misfit(degrees)
    if misfit < _CLEARLY * _LEAST_MISFIT or not span:
        return
    # The usual scans, each with and without its last view repeating the first direction.
    usual = [arc * share / span for arc in (180, 360) for share in ((views - 1) / views, 1)]
    usual = [180 / np.pi, *usual] if given and span <= 2 * np.pi else usual
    paces = np.arange(20, 361) / span
    best, best_usual = (min(each, key=lambda pace: found.misfit(pace * degrees)) for each in (paces, usual))
    certain = found.misfit(best_usual * degrees) < 1.2 * found.misfit(best * degrees) + _LEAST_MISFIT
    if best_usual != usual[0] and found.misfit(usual[0] * degrees) < 1.2 * found.misfit(best_usual * degrees):
        best_usual = usual[0]
    pace = best_usual if certain else best
    if _CLEARLY * found.misfit(pace * degrees) > misfit:
        return
    if pace == 180 / np.pi:
        cause = f"The angles span only {span:.3g} degrees, and the views show that they are radians."
        cure: tuple[str | Setting, ...] = ("Pass np.rad2deg(angles).",)
    else:
        cause = f"The views turn by about {pace * span:.4g}° from the first to the last, and not by {span:.4g}°."
        arc = round(pace * span * views / (views - 1), 1)
        by_arc = not given and arc <= 360
        cure = ("Give ", Setting("operator.arc", arc) if by_arc else Setting("operator.angles"), ".")
        if by_arc:
            cause = f"The views cover an arc of about {arc:g}°, and not of {span * views / (views - 1):g}°."
    reading = Reading("takes those angles", {"angles": pace * degrees}) if certain else None
    yield Contradiction(cause, cure, reading)


def wrong_axis(found: Moments, degrees: Array, bins: int, centre: float | None) -> Iterator[Contradiction]:
    """An axis that the user gave is doubted, but never replaced."""
    (axis, error, straying), assumed = found.axis(degrees), bins // 2 if centre is None else centre
    # Binning moves the axis by less than half a bin, and wide scans are aligned no better than by ¾ of one.
    if abs(axis - assumed) > max(0.47, min(bins / 600, 0.75), _CLEARLY * error, 2 * straying):
        yield Contradiction(
            f"The axis of rotation falls on bin {axis:.2f}, and not on {assumed:g}.",
            ("Set ", Setting("operator.centre", "estimate"), "."),
            Reading("takes it as the centre", {"centre": axis}) if centre is None and error < 0.25 else None,
        )

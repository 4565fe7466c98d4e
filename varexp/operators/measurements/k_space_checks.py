"""What k-space shows of how it is laid out: its coils' axis, its sampled frequencies, and its two shifts."""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np

from varexp.errors import InputError
from varexp.messages import Setting
from varexp.operators.measurements.k_space import fitted_mask, radii
from varexp.operators.measurements.measurement import Contradiction, Reading, as_complex
from varexp.result import Array

FEWEST = 64
"""With fewer frequencies, any of these signs may be chance."""
_SHORTEST_AXIS = 16
_PEAKED, _SPREAD = 0.25, 0.5
"""Of `_spread`: it is below the first along the frequencies of any image, and above the second along coils."""
_MOST_ZEROS = 0.02
"""The share of the samples that may be exactly 0 by chance, if the data are rounded."""
_ENERGY_IN_CORNERS = 0.3
"""The lowest 3% of the frequencies hold more than this share of the energy of nearly any image."""


def real_numbers(data: Array, channel_axis: int | None, has_coils: bool) -> Iterator[Contradiction]:
    """Only an image that is its own mirror image has a real k-space."""
    if np.iscomplexobj(data) or data.size < FEWEST:
        return
    candidates = (-1, 0) if channel_axis is None else (0,)
    pairs = [axis for axis in candidates if data.shape[axis] == 2 and data.ndim > 2 + has_coils]
    if pairs:
        reading = Reading("joins them", data=as_complex(np.moveaxis(data, pairs[0], 0)))
        parts = "f[..., 0] + 1j * f[..., 1]" if -1 in (pairs[0], channel_axis) else "f[0] + 1j * f[1]"
        unless = () if channel_axis is None else (", without ", Setting("channel_axis"))
        yield Contradiction(
            "k-space is complex, and these data are real with an axis of length 2: the real and imaginary parts.",
            (f"Pass complex numbers, as in {parts}", *unless, "."),
            reading if channel_axis is None else None,
            fatal=True,
        )
    elif np.nanmin(data) >= 0 and np.ptp(data[np.isfinite(data)]) and np.mean(data > 0) > _MOST_ZEROS:
        cause = "k-space is complex, and these data are real and never negative, like an image or a magnitude."
        yield Contradiction(cause, ("Pass the complex k-space, with its phase.",))


def _spread(weights: Array, axis: int) -> float:
    """How far the weights lie from the middle of an axis, or from its ends if those are nearer. It is 1 if even."""
    along = np.moveaxis(weights, axis, 0).reshape(weights.shape[axis], -1).sum(axis=1)
    squares = radii(along.shape) ** 2
    # The strongest of some compressed coils comes first, and that is no sign of a missing shift.
    shifted = [squares, np.fft.ifftshift(squares)] if len(along) >= 4 * _SHORTEST_AXIS else [squares]
    return float(min(along @ each for each in shifted) / along.sum() / (squares.mean() or 1)) ** 0.5


def misplaced_coils(data: Array, mask: Any, maps: Any) -> Iterator[Contradiction]:
    """The energy has a peak along each axis of frequencies, and none along that of the coils."""
    if data.ndim < 3 or len(data) < _SHORTEST_AXIS or not (sizes := np.nan_to_num(abs(data))).any():
        return
    weights = np.square(np.square(sizes / sizes.max()))  # In fourth powers, the noise doesn't count.
    spreads = [_spread(weights, axis) for axis in range(data.ndim)]
    flat = [axis for axis, spread in enumerate(spreads) if spread > _SPREAD or data.shape[axis] == 1]
    if spreads[0] > _PEAKED or len(flat) != 1 or data.shape[axis := flat[0]] >= len(data):
        return
    cause = f"k-space has the shape {data.shape}, and its axis {axis} counts coils, since it shows no frequency 0."
    cure = f"The coils must come first: pass np.moveaxis(f, {axis}, 0)"
    if maps is None:
        if data.shape[axis] > 1:
            parts = (f"{cure}, with ", Setting("operator.sensitivities", "estimate"), ". Restore slices one by one.")
            yield Contradiction(cause.replace("coils", "coils or slices"), parts, fatal=True)
        return
    arrays = {"mask": mask, "sensitivities": maps}
    moved = {name: np.moveaxis(each, axis, 0) for name, each in arrays.items() if np.ndim(each) == data.ndim}
    moved = {name: each for name, each in moved.items() if each.shape[0] in (1, data.shape[axis])}
    reading = Reading("moves that axis to the front", moved, np.moveaxis(data, axis, 0))
    yield Contradiction(cause, (f"{cure}.",), reading, fatal=True)


def wrong_mask(data: Array, mask: Array, shape: tuple[int, ...]) -> Iterator[Contradiction]:
    """A measured value is never exactly 0 in all coils, so a mask that claims such values is not that of the data."""
    planes = data.reshape(-1, *shape)
    held, ignored = (np.nan_to_num(planes) != 0).any(axis=0), np.isnan(planes).all(axis=0)
    if not held.any():
        return
    claimed = _fitted(mask, shape)
    if claimed is not None and np.mean((~held & ~ignored)[claimed]) <= _MOST_ZEROS:
        return
    lines = mask.size == max(mask.shape, default=0)
    slips = [
        (f"runs along axis {axis}", f"mask.reshape(-1{', 1' * after})", mask.reshape(-1, *[1] * after))
        for axis, after in enumerate(range(len(shape) - 1, 0, -1) if lines else ())
    ]
    slips += [
        ("is true where nothing was sampled", "~mask", ~mask),
        ("is transposed", "mask.T", mask.T),
        ("has frequency 0 in its corner", "np.fft.fftshift(mask)", np.fft.fftshift(mask)),
    ]
    for slip, cure, meant in slips:
        right = _fitted(meant, shape)  # Padding may leave part of it empty.
        if right is not None and np.array_equal(right & _extent(held), held) and not held.all():
            if claimed is not None and np.array_equal(right, claimed):
                continue
            cause = f"The zeros in k-space show that the mask {slip}."
            yield Contradiction(cause, (f"Pass {cure}.",), Reading(f"takes {cure}", {"mask": meant}), fatal=True)
    if claimed is not None and not _free_of_noise(planes[0], held, claimed):
        yield Contradiction(
            f"The mask counts {np.count_nonzero(claimed & ~held):,} frequencies as measured at which the data are "
            "exactly 0, as in padding.",
            ("Leave out ", Setting("operator.mask"), ", so that zeros count as not sampled."),
            Reading("takes them as not sampled", {"mask": claimed & held}) if (claimed & held).any() else None,
        )


def _fitted(mask: Array, shape: tuple[int, ...]) -> Array | None:
    try:
        return fitted_mask(mask, shape)
    except InputError:
        return None


def _extent(held: Array) -> Array:
    """The smallest box around the true entries."""
    spans = [np.arange(n) for n in held.shape]
    spans = [(span >= at.min()) & (span <= at.max()) for span, at in zip(spans, np.nonzero(held), strict=True)]
    return np.asarray(reduce(np.logical_and.outer, spans))


def _free_of_noise(plane: Array, held: Array, claimed: Array) -> bool:
    """Whether zeros may be true ones: opposite frequencies have one size, as for a real image without noise."""
    sizes, axes = np.nan_to_num(abs(plane)), tuple(range(plane.ndim))
    opposite = np.roll(np.flip(sizes), [1 - side % 2 for side in plane.shape], axes)
    both = (sizes > 0) & (opposite > 0)
    box = _extent(held)  # That of a constant or striped image is one frequency thin.
    wide = all(box.sum(axis=axis).max() > side // 4 for axis, side in enumerate(box.shape))
    padded = wide and held[claimed & box].all()
    return not padded and np.allclose(sizes[both], opposite[both], rtol=1e-3, atol=1e-6 * sizes.max())


def wrong_shifts(data: Array, mask: Any, shape: tuple[int, ...], *, own_maps: bool) -> Iterator[Contradiction]:
    """Without `fftshift`, the energy lies in the corners of k-space. Without `ifftshift`, in those of the image."""
    from scipy import fft

    axes, sampled = tuple(range(-len(shape), 0)), True if mask is None else _fitted(mask, shape)
    if sampled is None or not (held := np.where(sampled, np.nan_to_num(data, posinf=0, neginf=0), 0)).any():
        return
    held = held / abs(held).max()
    energy = np.square(abs(held))
    low = radii(shape) < 0.1
    if energy[..., fft.ifftshift(low)].sum() > max(_ENERGY_IN_CORNERS * energy.sum(), 10 * energy[..., low].sum()):
        fields = {} if mask is None else {"mask": fft.fftshift(sampled)}
        yield Contradiction(
            "The energy gathers in the corners of k-space, and the operator expects frequency 0 in the middle.",
            ("Apply np.fft.fftshift to the data and the mask.",),
            Reading("applies np.fft.fftshift", fields, fft.fftshift(data, axes)),
        )
    signs = [_splitting(held, axis) for axis in axes if shape[axis] >= _SHORTEST_AXIS]
    if max(signs, default=0) > 1.5:
        certain = len(signs) > 1 and min(signs) > 0.4 and not own_maps  # Given maps may be split as well.
        turns = reduce(np.add.outer, [(np.arange(n) - n // 2) * (n // 2) % n / n for n in shape])
        centred = data * np.exp(2j * np.pi * turns).astype(np.result_type(data, np.complex64))
        yield Contradiction(
            "The object lies split across the image's border, as if k-space was made with one fftshift and not two.",
            ("The operator is fftshift(fftn(ifftshift(image))). Apply np.fft.fftshift to the result.",),
            Reading("moves it to the middle", data=centred) if certain else None,
        )


def _splitting(data: Array, axis: int) -> float:
    """How much the middle of the zero-filled image looks like a border. For right data, that is at most about 1.

    An object ends before the border, and a photograph's opposite sides meet there in a seam.
    """
    from scipy import fft

    lines = np.moveaxis(data, axis, 0).reshape(size := data.shape[axis], -1)
    # By Parseval, the other axes need no transform. Row 0 of these is the middle of the image.
    rows = fft.ifft(fft.ifftshift(lines, 0), axis=0)
    energy, steps = (np.square(abs(each)).sum(axis=1) + 1e-12 for each in (rows, rows - np.roll(rows, 1, axis=0)))
    rim = energy[3 * size // 8 : size - 3 * size // 8]
    emptiness = rim.min() / max(energy[0], energy[-1])
    seam = steps[0] / max(steps[2:-1].max(), 3 * steps[size - size // 2])
    return float(max(emptiness / 7, seam / 2)) if rim.mean() > 0.4 * energy.mean() else 0.0

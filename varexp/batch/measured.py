"""Restoring the data of an operator, such as a sinogram or k-space. The result has a shape and units of its own."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from varexp.api import restore_as_called
from varexp.batch.missing import Missing
from varexp.batch.options import RestoreOptions
from varexp.batch.report import Restored, complain, picture, say, summary, warnings_about
from varexp.errors import InputError
from varexp.imaging.files.page import Format, Page, Request, StackLayout
from varexp.imaging.files.paths import naming
from varexp.imaging.files.reading import format_of, read_pages, read_stored
from varexp.imaging.files.stacks import require_volume, stacks_of
from varexp.imaging.files.writing import fitted, named_format
from varexp.messages import Setting, warn
from varexp.method import asks_to_choose
from varexp.operators.measurements.data import as_measurement, user_data
from varexp.restoring.observation import Observation, observe
from varexp.restoring.review import warn_unless_converged
from varexp.result import Array, Result

_SMALLEST_SINOGRAM = 24
"""With fewer bins or views, a picture may fit the few sinusoids below by chance."""
_INCONSISTENCY = 0.01
"""The share of the moments' variation that a sinogram leaves unexplained: see `warn_of_sinogram`."""


class _Data(NamedTuple):
    values: Array
    page: Page | None = None
    """The first page, if the data came from an image file or are pixels."""
    channel_axis: int | None = None
    spacing: tuple[float, ...] | None = None


def restore_measured(
    source: Path, target: Path, options: RestoreOptions, request: Request, drawn_as: str | None
) -> Restored:
    """`drawn_as` is the ending of the picture, if one is wanted."""
    operator = as_measurement(options.call["operator"])
    assert operator is not None
    data = (_read_pixels if operator.data_are_pixels else _read_array)(source, request)
    data = data._replace(spacing=options.spacing or data.spacing)
    written, white = named_format(target, source) or format_of(source), data.page.maximum if data.page else None
    colour, holes = data.channel_axis is not None, None
    missing = Missing.read(options, replace(request, volume=data.values.ndim > 2 + colour))
    with naming(source), warnings_about(source):
        if missing:
            holes = missing.of(np.moveaxis(data.values, data.channel_axis or 0, 0), colour, 0, 1)
            if not holes.any():
                warn("No value is marked as missing, so nothing is left out.")
        seen = None
        if drawn_as or options.blur or (data.values.ndim > 2 + colour and not written.pages):
            seen = _observed(data, holes, options.call)
            if seen.grid.axes == 3 and not written.pages:
                raise InputError(f"The result is a volume, which {written.name} can't hold. End its name in .tif.")
        layout = {"channel_axis": data.channel_axis, "spacing": data.spacing}
        call = options.call_for(data.values, seen.grid.axes if seen else 2, holes, **layout)
        result = restore_as_called(data.values, call, "command", white=white)
        require_solved(result, call)
        drawn = _picture(seen, result, call, holes, drawn_as) if seen and drawn_as else None
    with naming(target):
        pages, notes, losses = _as_pages(result.image, data, written, operator.data_are_pixels)
    for loss in losses:
        complain(f"{target}: {loss}")
    say(f"{source}: {'; '.join([*notes, summary(data.values, white, call, result)])}")
    return Restored(pages, written, drawn)


def require_solved(result: Result, call: Mapping[str, Any]) -> None:
    """The command has no `status` to look at, so it speaks up even where the limit was the user's own."""
    if result.status == "diverged":
        raise InputError("The solver diverged, so nothing is written. Try ", Setting("solver", "auto"), ".")
    if call.get("tol") != 0:
        warn_unless_converged(result)


def _read_array(source: Path, request: Request) -> _Data:
    """An array keeps its values, as in Python. An image file's integers are scaled, as everywhere in the command."""
    stored, page = read_stored(source, replace(request))
    axis, spacing = request.channel_axis, (1.0, 1.0, 1.0) if request.volume else None
    if page is None:
        return _Data(stored, None, axis, spacing)
    if page.channels == 3 and axis is None and not page.extras.get("slices_in_samples"):
        stored, axis = (stored[..., 0], None) if not np.ptp(stored, axis=-1).any() else (stored, -1)
    return _Data(replace(page, samples=stored).values(np.result_type(stored.dtype, np.float32)), page, axis, spacing)


def _read_pixels(source: Path, request: Request) -> _Data:
    pages = read_pages(source, request)[1]
    with naming(source):
        stack, *others = stacks = stacks_of(pages, request)
        require_volume(stacks, request)
        if others:
            raise InputError(f"It holds {len(stacks)} images, and an operator takes one. Split it, or pass --volume.")
    samples = stack.samples(pages)
    values = replace(pages[0], samples=samples).values(np.result_type(samples.dtype, np.float32))
    if stack.has_channels:
        return _Data(np.moveaxis(values, 0, -1), pages[0], -1, stack.spacing)
    return _Data(values, pages[0], None, stack.spacing)


def _observed(data: _Data, holes: Array | None, call: Mapping[str, Any]) -> Observation:
    values = data.values
    if holes is not None:
        values = np.where(holes if data.channel_axis is None else np.expand_dims(holes, data.channel_axis), 0, values)
    return observe(
        values, call["operator"], call.get("shape"), data.spacing, data.channel_axis, chooses=asks_to_choose(call)
    )


def _picture(seen: Observation, result: Result, call: Mapping[str, Any], holes: Array | None, suffix: str) -> bytes:
    """The residual is in the domain of the data, where a wrong geometry shows."""
    operator, axis, residual = seen.measurement, seen.channel_axis, None
    assert operator is not None
    if "kernel" not in call:
        difference = seen.data - operator.forward(seen.inward(result.image))
        difference *= 1 if holes is None else seen.at_samples(~holes)
        residual = user_data(
            operator, difference * (1 if seen.valid is None else seen.valid), None if axis is None else -1
        )
        residual = np.moveaxis(residual, 0, -1) if axis is None and residual.ndim > seen.grid.axes else residual
    images = {"Plain reconstruction": seen.outward(operator.plain(np.nan_to_num(seen.data))), "After": result.image}
    images = {name: each if axis is None else np.moveaxis(each, axis, -1) for name, each in images.items()}
    return picture(images, residual, result, seen.grid.spacing, suffix)


def _as_pages(image: Array, data: _Data, written: Format, are_pixels: bool) -> tuple[list[Page], list[str], list[str]]:
    """The result as `written` can hold it, notes on what that took, and warnings of what is lost."""
    like, notes = data.page if are_pixels else None, [f"image {'×'.join(map(str, image.shape))}"]
    dropped = [] if like is None else [*like.metadata, *["the alpha channel"] * (like.alpha is not None)]
    losses = [f"This is dropped from the input: {'; '.join(dropped)}."] * bool(dropped)
    if written.load:  # It takes any array as it is.
        page = like.with_values(image) if like else Page(image, None)
        return [Page(page.samples, page.maximum)], notes, losses
    if np.iscomplexobj(image):
        image = np.abs(image)
        notes.append("the file has its magnitude (.npy keeps the phase)")
    colour = data.channel_axis is not None and image.ndim > 2
    image = np.atleast_2d(np.moveaxis(image, data.channel_axis or 0, -1) if colour else image)
    layout = data.page.layout if data.page else None
    if layout and layout.transposed:  # The result of a NIfTI file keeps its axes, and pages have them the other way.
        image = image.T
    if like:
        whole = Page(like.with_values(image).samples, like.maximum, profile=like.profile)
    elif written.holds(Page(floats := image.astype(np.float32), None)):
        whole = Page(floats, None)
    else:
        black, white = _shown_range(image)
        levels = Page(np.zeros((), np.min_scalar_type(written.deepest)), written.deepest)
        whole = levels.with_values((image.astype(np.float64) - black) / (white - black))
        notes.append(f"in the file, black is {black:.4g} and white is {white:.4g} (.tif keeps the values)")
    pages, more = fitted(_slices(whole, data, are_pixels) if image.ndim - colour == 3 else [whole], written)
    return pages, notes, losses + more


def _shown_range(image: Array) -> tuple[float, float]:
    """An image that spans about [0, 1] keeps its values. Black stays at 0 if only noise goes below that."""
    low, high = float(image.min()), float(image.max())
    black = 0.0 if low > -0.5 * high else low
    return black, 1.0 if black == 0 and 0.5 < high < 1.1 else high if high > black else black + 1


def _slices(whole: Page, data: _Data, are_pixels: bool) -> list[Page]:
    layout = (data.page.layout if data.page else None) or StackLayout((), "")
    layout = layout if are_pixels else StackLayout((), "", transposed=layout.transposed)
    direction = slice(None, None, -1 if layout.transposed else 1)
    steps: tuple[Any, ...] = data.spacing or (None,) * 3
    if are_pixels and data.spacing:  # A file's spacing is that of its own voxels.
        steps = tuple(np.multiply(steps, data.values.shape[:3]) / whole.samples.shape[:3][direction])
    layout = replace(layout, shape=(len(whole.samples),), axes="Z", steps=steps[direction])
    return [replace(whole, samples=plane, layout=layout) for plane in whole.samples]


def warn_of_sinogram(samples: Array) -> None:
    """Warn if what is about to be denoised as a picture is a sinogram, with its views along either axis.

    A view's k-th moment is a sum of sinusoids of the angle, up to the k-th harmonic (Helgason and Ludwig). Hardly any
    picture has that for k = 0 to 3, together with two empty margins.
    """
    if samples.ndim != 2 or min(samples.shape) < _SMALLEST_SINOGRAM:
        return
    for values in (samples, samples.T):
        values = values[:: 1 + len(values) // 1024, :: 1 + values.shape[1] // 256].astype(np.float64)
        values -= np.median(values[[0, -1]])
        if not np.abs(values[[0, -1]]).mean() < 0.1 * values.mean():
            continue
        moments = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(values)), 3).T @ values
        moments -= moments.mean(axis=1, keepdims=True)
        if (
            min(_unexplained(moments, arc) for arc in (np.pi, 2 * np.pi)) < _INCONSISTENCY * np.sum(moments**2)
            and np.abs(moments).max() > 1e-9 * np.abs(values).sum(axis=0).max()
        ):
            warn(
                "It looks like a sinogram, and is denoised as a picture. To reconstruct it, pass ",
                Setting("operator", "radon"),
                ".",
            )
            return


def _unexplained(moments: Array, arc: float) -> float:
    angles, total = np.linspace(0, arc, moments.shape[1], endpoint=False), 0.0
    for order, moment in enumerate(moments):
        phases = np.outer(angles, np.arange(order + 1))
        basis = np.hstack([np.cos(phases), np.sin(phases[:, 1:])])
        total += float(np.sum((moment - basis @ np.linalg.lstsq(basis, moment, rcond=None)[0]) ** 2))
    return total

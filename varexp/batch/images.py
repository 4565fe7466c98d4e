"""Restoring each image or volume of a file: from its stored samples to floats, through `restore`, and back."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from varexp.api import restore_as_called
from varexp.batch.measured import require_solved, warn_of_sinogram
from varexp.batch.missing import Missing
from varexp.batch.options import RestoreOptions
from varexp.batch.report import Restored, complain, picture, say, summary, warnings_about
from varexp.batch.slabs import Region, Slabs, available_memory, in_gigabytes
from varexp.errors import InputError
from varexp.imaging.arrays import require_finite
from varexp.imaging.files.page import Page, Request
from varexp.imaging.files.paths import naming
from varexp.imaging.files.reading import alpha_warning, read_pages
from varexp.imaging.files.stacks import Stack, as_volumes, require_volume, stacks_of
from varexp.imaging.files.writing import fitted, format_for, named_format
from varexp.imaging.noise import PhotonNoise
from varexp.imaging.psf import examined
from varexp.messages import Setting, tracked, warn
from varexp.method import Method, asks_to_choose
from varexp.registry import name_of
from varexp.restoring.review import warn_of_impulses
from varexp.result import Array, Result


def restore_images(
    source: Path, target: Path, options: RestoreOptions, request: Request, drawn_as: str | None
) -> Restored:
    """The picture shows the first image or volume, in the format with the ending `drawn_as`."""
    memory = options.memory or available_memory()
    # The file's samples are held twice, and a third time while a volume is put together.
    source_format, pages = read_pages(source, request := replace(request, max_bytes=memory / 3))
    with naming(source):
        stacks = stacks_of(pages, request)
        require_volume(stacks, request)
    is_volume = any(stack.spacing for stack in stacks)
    missing = Missing.read(options, replace(request, volume=is_volume))
    with naming(source), warnings_about(source):
        holes = [_holes(pages, stack, missing, number, len(stacks)) for number, stack in enumerate(stacks)]
        if missing and not any(each is not None and each.any() for each in holes):
            warn("No pixel is marked as missing, so nothing is filled in.")
        _warn_of_unused_labels(pages, options)
        if not options.blur:
            warn_of_sinogram(middle := pages[len(pages) // 2].samples)
            if all(page.samples.shape == middle.shape for page in pages):  # A scanner saves a page for each view.
                warn_of_sinogram(np.stack([page.samples[len(middle) // 2] for page in pages]))
    written = format_for(pages, named_format(target, source) or source_format)
    are_slices = is_volume and all(len(stack.pile) == 1 for stack in stacks)
    with naming(target):
        stored, losses = fitted(as_volumes(pages, options.spacing) if are_slices else pages, written)
    for loss in losses:
        complain(f"{target}: {loss}")
    held, drawn = 3 * sum(page.samples.nbytes for page in pages), None
    for number, stack in tracked(list(enumerate(stacks))):
        kind = "volume" if is_volume else "page"
        where = f"{source}, {kind} {number + 1} of {len(stacks)}" if len(stacks) > 1 else str(source)
        with naming(source), warnings_about(where):
            work = _Restoration(pages, stack, options, holes[number])
            slabs = work.slabs(held, memory)
            if len(slabs) > 1:
                say(f"{where}: Restoring it in {len(slabs)} slabs, to stay within {in_gigabytes(memory)}.")
            planes = stack.scatter(work.run(slabs, stored[stack.numbers[0]], drawn_as if number == 0 else None))
        say(f"{where}: {'; '.join(work.notes)}")
        drawn = drawn or work.picture
        for place, plane in zip(stack.numbers, planes, strict=True):
            stored[place] = replace(stored[place], samples=plane)
    return Restored(stored, written, drawn)


def _holes(pages: list[Page], stack: Stack, missing: Missing, number: int, count: int) -> Array | None:
    """A stack's missing pixels. In `pages` they get the darkest known value, which only the picture shows."""
    if pages[stack.numbers[0]].maximum is not None and not missing:
        return None
    samples, holes = stack.samples(pages), None
    if missing:
        samples, holes = samples.copy(), missing.of(samples, stack.has_channels, number, count)
        samples[..., holes] = np.fmin.reduce(samples[..., ~holes], axis=None)
        for place, plane in zip(stack.numbers, stack.scatter(samples), strict=True):
            pages[place] = replace(pages[place], samples=plane)
    require_finite(samples, f"Page {stack.numbers[0] + 1}" if count > 1 else "It", "--no-data nan fills them in.")
    return holes


def _warn_of_unused_labels(pages: list[Page], options: RestoreOptions) -> None:
    """What the file says about its samples, and only the user can confirm."""
    if alpha := next(filter(None, (alpha_warning(page, "copied without being restored") for page in pages)), None):
        warn(*alpha, *((" If the channels are slices, pass ", Setting("volume"), ".") if len(pages) == 1 else ()))
    try:
        mark = float(pages[0].no_data or "")
    except ValueError:
        return
    if options.no_data is None and np.isclose(pages[0].samples, mark, atol=0).any():
        warn(f"It marks pixels without data by {pages[0].no_data}. To fill them in, pass --no-data={pages[0].no_data}.")


class _Restoration:
    """The work on one stack. Afterwards it has its `notes` for the summary, and perhaps a `picture`."""

    def __init__(self, pages: list[Page], stack: Stack, options: RestoreOptions, holes: Array | None) -> None:
        self._page, self._options, self._samples = pages[stack.numbers[0]], options, stack.samples(pages)
        self._holes = holes if holes is not None and holes.any() else None
        self._spacing = stack.spacing and (options.spacing or stack.spacing)
        self._grid = self._samples.shape[stack.has_channels :]
        # Grey saved as RGB has the same noise three times over, which a colour method would take for detail.
        is_grey = len(self._samples) == 3 and all(np.array_equal(self._samples[0], each) for each in self._samples[1:])
        self._colour = stack.has_channels and not is_grey
        self._source = self._samples[0] if stack.has_channels and is_grey else self._samples
        self.picture: bytes | None = None
        self.notes = ["the alpha channel is copied"] * (self._page.alpha is not None)
        if holes is not None:
            self.notes.append(f"{np.count_nonzero(holes)} of {holes.size} pixels filled in")
        if self._spacing:
            origin = "" if options.spacing or stack.knows_spacing else " (the file gives none: see --spacing)"
            self.notes.append(f"spacing {' × '.join(f'{step:.4g}' for step in self._spacing)}{origin}")

    def slabs(self, held: float, memory: float) -> Slabs:
        if not self._spacing:
            return Slabs(-1, self._grid[-1])
        method, kernel = self._options.method, self._options.kernel(3)
        itemsize = np.result_type(self._samples.dtype, np.float32).itemsize
        per_voxel = _copies(method, self._options) * itemsize * (len(self._source) if self._colour else 1)
        slabs = Slabs.fitting(self._grid, per_voxel, held, memory, 0 if kernel is None else max(kernel.shape))
        cause = None
        if kernel is not None and getattr(method.model, "boundary", None) == "periodic":
            cause = "A periodic blur can't be undone in slabs."
        elif not hasattr(method.model, "fidelity") and getattr(method.model, "delta", None):
            cause = "delta bounds the residual of the whole volume, so it can't be met in slabs."
        if len(slabs) > 1 and cause:
            needed = in_gigabytes(held + per_voxel * np.prod(self._grid, dtype=float))
            raise InputError(f"It needs {needed} of memory, and {in_gigabytes(memory)} are available. {cause}")
        return slabs

    def run(self, slabs: Slabs, template: Page, drawn_as: str | None) -> Array:
        """The result's samples, in the depth of `template`. The notes and the picture are of the middle slab."""
        result, numbers = np.empty(self._samples.shape, template.samples.dtype), iter(range(len(slabs)))
        # One slab can't tell whether the whole volume wraps around.
        border = self._options.method.details.get("boundary") if len(slabs) > 1 else None

        def restored(region: Region) -> Array:
            image, call, outcome = self._restore(region, border)
            if next(numbers) == len(slabs) // 2:
                words = summary(image, self._page.maximum, call, outcome)
                self.notes.append("in the middle slab, " * (len(slabs) > 1) + words)
                self.picture = self._picture(image, call, outcome, drawn_as) if drawn_as else None
            return outcome.image

        def store(region: Region, values: Array) -> None:
            result[region] = template.with_values(values).samples

        slabs.restore(restored, store)
        return result

    def _restore(self, region: Region, border: str | None) -> tuple[Array, dict[str, Any], Result]:
        """The work is in float32 if that holds every sample exactly."""
        part = replace(self._page, samples=self._source[region])
        image = part.values(np.result_type(part.samples.dtype, np.float32))
        holes = None if self._holes is None else self._holes[region]
        if holes is not None and holes.all():
            raise InputError("A whole slab of it is missing. Give it more --memory.")
        layout = {"channel_axis": 0 if self._colour else None, "spacing": self._spacing, "boundary": border}
        call = self._options.call_for(image, len(self._grid), holes, **layout)
        result = restore_as_called(image, call, "command", white=self._page.maximum)
        require_solved(result, call)
        # `restore` looks for impulses only if it has to estimate the noise. Single photons look like them.
        noise, fidelity = call.get("noise"), self._options.method.model.traits().fidelity
        expected = isinstance(noise, PhotonNoise) or (noise and noise.impulsive) or fidelity in ("kl", "l1", "huber")
        if not (expected or "noise" in result.details or self._spacing or holes is not None):
            warn_of_impulses(image)
        return image, call, result

    def _picture(self, image: Array, call: dict[str, Any], result: Result, suffix: str) -> bytes:
        residual = image - result.image
        if (kernel := call.get("kernel")) is not None:
            mended, faults = examined(kernel, unit_range=True)
            kernel = mended if asks_to_choose(call) and any(fault.certain for fault in faults) else kernel
            border = result.details.get("boundary", getattr(self._options.method.model, "boundary", "mirror"))
            residual = _blur_residual(image, result.image, kernel, str(border))
        arrays = [image, result.image, residual * call.get("data_weight", 1)]
        before, after, residual = (np.moveaxis(each, 0, -1) if self._colour else each for each in arrays)
        return picture({"Before": before, "After": after}, residual, result, self._spacing or (1, 1), suffix)


def _copies(method: Method, options: RestoreOptions) -> int:
    """How many times its own size a volume takes during the work: the traced peak of `restore`, and a margin."""
    fused = 40 if method.open_model else {"tv": 12, "tgv": 26}.get(name_of(method.model), 64)
    searches = "parameters" in options.call or not (method.open_model or name_of(method.rule) == "default")
    return (72 if "solver" in options.call else fused) * (2 if searches else 1) + 56 * bool(options.blur)


def _blur_residual(f: Array, u: Array, kernel: Array, border: str) -> Array:
    """f − kernel ∗ u. Near a free border it is left at 0, since it depends on what lies beyond u."""
    from scipy.signal import fftconvolve

    kernel = kernel.reshape((1,) * (u.ndim - kernel.ndim) + kernel.shape)
    margins = [((side - 1) // 2, side // 2) for side in kernel.shape]
    if border == "free":
        inside = tuple(slice(low, side - high) for (low, high), side in zip(margins, u.shape, strict=True))
        return np.pad(f[inside] - fftconvolve(u, kernel, "valid"), margins)
    padded = np.pad(u, margins, "wrap") if border == "periodic" else np.pad(u, margins, "symmetric")
    return np.asarray(f - fftconvolve(padded, kernel, "valid"))

"""Restoring one image or volume of a file: from its stored samples to floats, through `restore`, and back."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from varexp.api import restore
from varexp.batch.jobs import Job
from varexp.batch.recipe import Recipe
from varexp.batch.slabs import Region, Slabs, in_gigabytes
from varexp.batch.summary import summary
from varexp.errors import InputError
from varexp.imaging.files.page import Page
from varexp.imaging.files.stacks import Stack
from varexp.imaging.noise import PhotonNoise
from varexp.imaging.units import noise_above_range
from varexp.messages import warn
from varexp.restoring.review import warn_of_impulses, warn_unless_converged
from varexp.result import Array, Result


class StackRestoration:
    """The work on one stack. Afterwards it has a `summary`, and perhaps a picture to save."""

    def __init__(self, pages: list[Page], stack: Stack, recipe: Recipe, holes: Array | None) -> None:
        self.summary = ""
        self.save_picture: Callable[[], None] | None = None
        self._page, self._recipe, self._samples = pages[stack.numbers[0]], recipe, stack.samples(pages)
        self._holes = holes if holes is not None and holes.any() else None
        self._spacing = stack.spacing and (recipe.spacing or stack.spacing)
        self._grid = self._samples.shape[stack.has_channels :]
        # Grey saved as RGB has the same noise three times over, which a colour method would take for detail.
        self._colour = stack.has_channels and not (len(self._samples) == 3 and _all_equal(self._samples))
        self._source = self._samples[0] if stack.has_channels and not self._colour else self._samples
        self._notes = ["the alpha channel is copied"] * (self._page.alpha is not None)
        if holes is not None:
            self._notes.append(f"{np.count_nonzero(holes)} of {holes.size} pixels filled in")
        if self._spacing:
            origin = "" if recipe.spacing or stack.knows_spacing else " (the file gives none: see --spacing)"
            self._notes.append(f"spacing {' × '.join(f'{step:.4g}' for step in self._spacing)}{origin}")

    def slabs(self, held: float, memory: float) -> Slabs:
        if not self._spacing:
            return Slabs(-1, (0, self._grid[-1]))
        itemsize = np.result_type(self._samples.dtype, np.float32).itemsize
        per_voxel = self._recipe.copies * itemsize * (len(self._source) if self._colour else 1)
        kernel = self._recipe.kernel(3)
        slabs = Slabs.fitting(self._grid, per_voxel, held, memory, 0 if kernel is None else max(kernel.shape))
        if len(slabs) > 1 and (cause := self._recipe.needs_whole_image):
            needed = in_gigabytes(held + per_voxel * np.prod(self._grid, dtype=float))
            raise InputError(f"It needs {needed} of memory, and {in_gigabytes(memory)} are available. {cause}")
        return slabs

    def run(self, slabs: Slabs, template: Page, pictured: Job | None) -> Array:
        """The result's samples, in the depth of `template`."""
        result, summaries = np.empty(self._samples.shape, template.samples.dtype), list[str]()

        def restored(region: Region) -> Array:
            image, arguments, outcome = self._restore(region)
            if len(summaries) == len(slabs) // 2 and pictured and pictured.picture:
                from varexp.batch.picture import picture_saver

                residual = image - self._recipe.blurred(outcome.image, len(self._grid))
                residual *= arguments.get("data_weight", 1)
                self.save_picture = picture_saver(pictured.picture, image, residual, outcome, self._spacing)
            summaries.append(summary(image, self._page.maximum, arguments, outcome))
            return outcome.image

        def store(region: Region, values: Array) -> None:
            result[region] = template.with_values(values).samples

        slabs.restore(restored, store)
        self.summary = "; ".join([*self._notes, "in the middle slab, " * (len(slabs) > 1) + summaries[len(slabs) // 2]])
        return result

    def _restore(self, region: Region) -> tuple[Array, dict[str, Any], Result]:
        """The work is in float32 if that holds every sample exactly."""
        part = dataclasses.replace(self._page, samples=self._source[region])
        image = part.values(np.result_type(part.samples.dtype, np.float32))
        holes = None if self._holes is None else self._holes[region]
        if holes is not None and holes.all():
            raise InputError("A whole slab of it is missing. Give it more --memory.")
        arguments = self._recipe.arguments_for(image, self._colour, self._spacing, holes)
        self._warn_of_doubts(image, arguments)
        result = restore(image, **arguments)
        is_checked = "noise" in result.details  # The blind method and `patches` look for impulses themselves.
        # Single photons look like impulses.
        counts = self._recipe.arguments.get("fidelity") == "kl" or isinstance(self._recipe.noise, PhotonNoise)
        if not (is_checked or counts or self._recipe.expects_impulses or self._spacing or holes is not None):
            warn_of_impulses(image)
        if result.status == "diverged":
            raise InputError("The solver diverged, so nothing is written. Try --solver auto.")
        if arguments.get("tol") != 0:
            warn_unless_converged(result)
        return image, arguments, result

    def _warn_of_doubts(self, image: Array, arguments: dict[str, Any]) -> None:
        """`restore` gets floats, so it can't tell which integer stood for white."""
        white = self._page.maximum
        if self._recipe.noise is not None and (excess := noise_above_range(self._recipe.noise, image, white)):
            warn(excess)
        if white and any(bound is not None and abs(bound) > 1 for bound in arguments.get("bounds", ())):
            warn(f"--bounds takes white to be 1, so divide this file's levels by {white}.")


def _all_equal(planes: Array) -> bool:
    return all(np.array_equal(planes[0], plane) for plane in planes[1:])

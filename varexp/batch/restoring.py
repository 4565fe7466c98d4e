"""Restoring one file: each of its images or volumes in turn."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np

from varexp.batch.jobs import Job
from varexp.batch.missing import Missing
from varexp.batch.recipe import Recipe
from varexp.batch.slabs import available_memory, in_gigabytes
from varexp.batch.stack_restoration import StackRestoration
from varexp.imaging.arrays import require_finite
from varexp.imaging.files.page import Page, Request
from varexp.imaging.files.reading import alpha_warning, naming, read_pages
from varexp.imaging.files.stacks import Stack, require_volume, stacks_of
from varexp.imaging.files.writing import fitted, write_pages
from varexp.messages import InputWarning, showing_warnings, tracked, worded
from varexp.result import Array


class Listener(Protocol):
    def say(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...


def restore_file(job: Job, recipe: Recipe, request: Request, listener: Listener) -> None:
    """Read, restore and write. The picture shows the first image or volume."""
    job.require_free()
    memory = recipe.memory or available_memory()
    # The file's samples are held twice, and a third time while a volume is put together.
    request = dataclasses.replace(request, finite=False, max_bytes=memory / 3)
    source_format, pages = read_pages(job.source, request)
    with naming(job.source):
        stacks = stacks_of(pages, request)
        require_volume(stacks, request)
    is_volume = any(stack.spacing for stack in stacks)
    missing = Missing.read(recipe.mask, recipe.no_data, dataclasses.replace(request, volume=is_volume))
    with naming(job.source):
        holes = [_holes(pages, stack, missing, number, len(stacks)) for number, stack in enumerate(stacks)]
    target_format = job.target_format(source_format)
    with naming(job.target):
        stored, losses = fitted(pages, target_format)
    for loss in losses:
        listener.warn(f"{job.target}: {loss}")
    if missing and not any(each is not None and each.any() for each in holes):
        listener.warn(f"{job.source}: No pixel is marked as missing, so nothing is filled in.")
    for doubt in _doubts_about(pages, recipe):
        listener.warn(f"{job.source}: {doubt}")
    held = 3 * sum(page.samples.nbytes for page in pages)
    save_picture = None
    for number, stack in tracked(list(enumerate(stacks))):
        kind = "volume" if is_volume else "page"
        where = f"{job.source}, {kind} {number + 1} of {len(stacks)}" if len(stacks) > 1 else str(job.source)
        with naming(job.source), _warnings_to(listener, where):
            work = StackRestoration(pages, stack, recipe, holes[number])
            slabs = work.slabs(held, memory)
            if len(slabs) > 1:
                listener.say(f"{where}: Restoring it in {len(slabs)} slabs, to stay within {in_gigabytes(memory)}.")
            planes = stack.scatter(work.run(slabs, stored[stack.numbers[0]], job if number == 0 else None))
        listener.say(f"{where}: {work.summary}")
        save_picture = save_picture or work.save_picture
        for place, plane in zip(stack.numbers, planes, strict=True):
            stored[place] = dataclasses.replace(stored[place], samples=plane)
    job.require_free()  # The work may have taken minutes.
    write_pages(job.target, stored, target_format)
    if save_picture:
        save_picture()


def _holes(pages: list[Page], stack: Stack, missing: Missing, number: int, count: int) -> Array | None:
    """A stack's missing pixels. In `pages` they get the darkest known value, which only the picture shows."""
    if pages[stack.numbers[0]].maximum is not None and not missing:
        return None
    samples, holes = stack.samples(pages), None
    if missing:
        samples, holes = samples.copy(), missing.of(samples, stack, number, count)
        known = samples[..., ~holes]
        samples[..., holes] = np.fmin.reduce(known, axis=None)
        for place, plane in zip(stack.numbers, stack.scatter(samples), strict=True):
            pages[place] = dataclasses.replace(pages[place], samples=plane)
    require_finite(samples, f"Page {stack.numbers[0] + 1}" if count > 1 else "It", "--no-data nan fills them in.")
    return holes


def _doubts_about(pages: list[Page], recipe: Recipe) -> Iterator[str]:
    alphas = (worded(InputWarning(*alpha_warning(page, "copied without being restored")), "command") for page in pages)
    if alpha := next(filter(None, alphas), None):
        yield alpha + (" If the channels are slices, pass --volume." if len(pages) == 1 else "")
    if pages[0].no_data and recipe.no_data is None and _holds_its_no_data_value(pages[0]):
        yield f"It marks pixels without data by {pages[0].no_data}. To fill them in, pass --no-data={pages[0].no_data}."


def _holds_its_no_data_value(page: Page) -> bool:
    try:
        return bool(np.isclose(page.samples, float(page.no_data or ""), atol=0).any())
    except ValueError:
        return False


@contextmanager
def _warnings_to(listener: Listener, where: str) -> Iterator[None]:
    """Show the library's doubts with the file's name. Of those that begin with the same sentence, the first will do."""
    told: set[str] = set()

    def show(text: str) -> None:
        if (opening := text.partition(". ")[0]) not in told:
            told.add(opening)
            listener.warn(f"{where}: {text}")

    with showing_warnings(show, "command", always=True):
        yield

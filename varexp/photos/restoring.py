"""Restoring one file, page by page."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from varexp.api import restore
from varexp.errors import InputError
from varexp.imaging.estimators import estimate_noise
from varexp.imaging.files.page import Page, Request
from varexp.imaging.files.reading import naming, read_pages
from varexp.imaging.files.writing import fitted, write_pages
from varexp.imaging.impulses import Neighbourhoods
from varexp.imaging.noise import Gaussian
from varexp.photos.jobs import Job
from varexp.photos.recipe import Recipe
from varexp.registry import describe, name_of
from varexp.result import Array, Result, Weight


class Listener(Protocol):
    def say(self, text: str) -> None: ...

    def warn(self, text: str) -> None: ...


def restore_file(job: Job, recipe: Recipe, request: Request, listener: Listener) -> None:
    """Read, restore and write. The picture shows the first page."""
    job.require_free()
    source_format, pages = read_pages(job.source, request)
    target_format = job.target_format(source_format)
    with naming(job.target):
        stored, losses = fitted(pages, target_format)
    for loss in losses:
        listener.warn(f"{job.target}: {loss}")
    save_picture: Callable[[], None] | None = None
    restored = []
    for number, (page, template) in enumerate(zip(pages, stored, strict=True), 1):
        where = f"{job.source}, page {number} of {len(pages)}" if len(pages) > 1 else str(job.source)
        with naming(job.source):
            image = _working_image(page)
            result, summary = _restored(image, page, recipe, lambda text, at=where: listener.warn(f"{at}: {text}"))
        listener.say(f"{where}: {summary}")
        values = np.moveaxis(result.image, 0, -1) if image.ndim == 3 else result.image
        restored.append(template.with_values(values if values.ndim == page.samples.ndim else np.dstack([values] * 3)))
        if job.picture and number == 1:
            from varexp.photos.picture import picture_saver

            save_picture = picture_saver(job.picture, image, image - recipe.blurred(result.image), result)
    job.require_free()  # The work may have taken minutes.
    write_pages(job.target, restored, target_format)
    if save_picture:
        save_picture()


def _working_image(page: Page) -> Array:
    """(H, W) or (C, H, W), in float32 if that holds every sample exactly."""
    values = page.values(np.result_type(page.samples.dtype, np.float32))
    if values.ndim == 2:
        return values
    planes = np.moveaxis(page.samples, -1, 0)
    # Grey saved as RGB has the same noise three times over, which a colour method would take for detail.
    if len(planes) == 3 and np.array_equal(planes[0], planes[1]) and np.array_equal(planes[0], planes[2]):
        return values[..., 0].copy()
    return np.ascontiguousarray(np.moveaxis(values, -1, 0))


def _restored(image: Array, page: Page, recipe: Recipe, warn: Callable[..., None]) -> tuple[Result, str]:
    if not recipe.expects_impulses and (impulses := Neighbourhoods(image).impulses()):
        warn(f"The noise looks like impulses, which this method keeps. Try --noise {name_of(impulses)}.")
    arguments = recipe.arguments_for(image)
    result = restore(image, **arguments)
    if result.status == "diverged":
        raise InputError("The solver diverged, so nothing is written. Try --solver auto.")
    if result.status != "converged" and arguments.get("tol") != 0:
        advice = " Raise --max-iter, or --tol." if result.status == "max_iter" else ""
        warn(f"It ended with the status {result.status} after {result.iterations} iterations.{advice}")
    weights = [f"{name} {_in_words(value)}" for name, value in result.parameters.items() if name != "sigma"]
    return result, "; ".join([_noise_in_words(image, page, arguments, result), *weights])


def _noise_in_words(image: Array, page: Page, arguments: dict[str, Any], result: Result) -> str:
    noise = arguments.get("noise")
    if noise is not None and not isinstance(noise, Gaussian):
        fields = describe(noise)
        rates = [f"{key} {value:.3g}" for key, value in fields.items() if isinstance(value, float)]
        return ", ".join([f"noise {fields['name']}", *rates])
    sigma = noise.sigma if noise else arguments.get("sigma", result.parameters.get("sigma"))
    if sigma is None:
        sigma = estimate_noise(image, arguments.get("estimator", "liu"), channel_axis=arguments["channel_axis"])
    levels = f" ({sigma * page.maximum:.4g} of {page.maximum} levels)" if page.maximum else ""
    return f"noise sigma {sigma:.3g}{levels}"


def _in_words(weight: Weight) -> str:
    low, high = f"{np.min(weight):.3g}", f"{np.max(weight):.3g}"
    return low if low == high else f"{low} to {high}, mean {np.mean(weight, dtype=np.float64):.3g}"

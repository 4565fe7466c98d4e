"""`restore`: an image in, a `Result` out."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError
from varexp.imaging.doubts import warn_of_doubts, warn_unless_converged
from varexp.imaging.noise import Gaussian, Noise
from varexp.kernels.threads import using_threads
from varexp.messages import reporting
from varexp.models.model import Model
from varexp.parameters.rule import Rule, Task
from varexp.registry import build, lookup, name_of
from varexp.restoring.compatibility import check
from varexp.restoring.noise_level import estimated_level
from varexp.restoring.observation import Observation, observe
from varexp.restoring.preparation import prepared
from varexp.restoring.review import review_certificate, review_estimated_noise
from varexp.restoring.solves import Solves
from varexp.result import Array, Monitor, Reference, Result


def restore(
    f: ArrayLike,
    *,
    model: Any = None,
    solver: Any = "auto",
    parameters: Any = None,
    sigma: float | None = None,
    noise: Any = None,
    estimator: Any = "liu",
    tol: float | None = None,
    max_iter: int | None = None,
    stop: Any = None,
    channel_axis: int | None = None,
    clean: ArrayLike | None = None,
    reference: Reference | None = None,
    monitor: Monitor | None = None,
    threads: int | None = None,
    operator: Any = None,
    shape: tuple[int, ...] | None = None,
    spacing: Any = None,
    progress: bool | Callable[[float], object] | None = None,
    **model_fields: Any,
) -> Result:
    """Restore the image f. With nothing else given, this is the blind method, `sure_local`.

    A component is given by its name, as a mapping with `name` and fields, or as an instance.

    Args:
        f: The signal, image or volume. Integers are scaled by their type's range, and floats are taken as they are.
        model: What is minimised. Without it, weights and options say which: `alpha` means `tv`, for instance.
        solver: How it is minimised.
        parameters: The rule that chooses the weights. With a model or a weight given, this is `default`.
        sigma: The standard deviation of Gaussian noise. If it is needed and not given, `estimator` finds it.
        noise: A noise component, for other kinds of noise.
        estimator: How the noise level is estimated: `liu`, `wavelet` or an estimator of your own.
        tol: The tolerance of `stop`, 1e-4 by default. With 0, exactly `max_iter` iterations run.
        max_iter: The most iterations of one solve, 10,000 by default.
        stop: The stopping rule. By default, the relative gap.
        channel_axis: The axis of a colour image's channels.
        clean: The true image, for `parameters="oracle"` alone.
        reference: The solution that `stop` compares with. If it is needed and not given, it is computed.
        monitor: Measures the iterates, off the clock. Its values become curves in `history`.
        threads: How many threads to use. The result doesn't depend on it.
        operator: How the data f were measured, if they are no image: a name with fields, a matrix, a `LinearOperator`
            or a pair of functions.
        shape: The image's shape, if the operator doesn't imply it.
        spacing: The distance between neighbouring pixels along each axis, 1 by default.
        progress: True shows a bar for long work. A function is called with the share that is done.
        **model_fields: The model's weights and options, such as `alpha`, `fidelity` or `kernel`.
    """
    if sigma is not None and noise is not None:
        raise InputError("Give sigma or noise, not both: sigma=s is short for Gaussian noise of that level.")
    if not (progress in (None, True, False) or callable(progress)) and "progress" not in _fields_of(model):
        raise InputError(f"progress must be True, False or a function of the share that is done, not {progress!r}.")
    known = build("noise", "gaussian", sigma=sigma) if sigma is not None else noise and build("noise", noise)
    extras = {"operator": operator, "shape": shape, "spacing": spacing, "progress": progress}
    for name in _fields_of(model) & extras.keys():  # A plug-in's model may be older than these keywords.
        if (value := extras.pop(name)) is not None:
            model_fields[name] = value
    seen = observe(f, extras.get("operator"), extras.get("shape"), extras.get("spacing"), channel_axis)
    rule_fields = {name: model_fields.pop(name) for name in {"hot_pixels"} & model_fields.keys() if model is None}
    blind = model is None and not model_fields and not (known and known.impulsive) and seen.operator is None
    usual = ("sure_local" if seen.grid.plain else "sure") if blind else "default"
    rule = build("parameters", parameters or usual, **rule_fields)
    chosen = _model(model, model_fields, known, sigma, seen).for_grid(seen.grid, seen.operator)
    dtype = seen.data.dtype
    seen, chosen = prepared(seen, chosen, may_weight=not blind)
    limits = {name: value for name, value in (("tol", tol), ("max_iter", max_iter)) if value is not None}
    own_limit = stop is not None or max_iter is not None or tol == 0
    solver, stop = build("solver", solver), build("stop", stop or "relative_gap", **limits)
    check(chosen, solver, rule, stop=stop, colour=channel_axis is not None, f=seen.data)
    if seen.operator is None:
        named = isinstance(model, Model) or "boundary" in {
            **(model if isinstance(model, Mapping) else {}),
            **model_fields,
        }
        unsure = not named and getattr(chosen, "boundary", None) == "periodic"
        warn_of_doubts(f, seen.data, noise=known, periodic_kernel=getattr(chosen, "kernel", None) if unsure else None)

    solves = Solves(solver, stop, monitor and (lambda inside: monitor(seen.outward(inside))))
    if reference is not None:
        solves.reference = replace(reference, image=seen.inward(reference.image))
    task = Task(
        f=seen.data,
        model=chosen,
        find_noise=_noise_finder(known, estimator, seen),
        model_given=model is not None,
        clean=_clean_image(clean, rule, seen),
        monitor=monitor and solves.measure,
    )
    with using_threads(threads), reporting(extras.get("progress")):
        result = solves.run(rule, task)
    if not own_limit and result.status != "stalled":  # More iterations wouldn't help a solve that has stalled.
        warn_unless_converged(result)
    if known is None and "noise" in vars(task):  # The property is cached there, if anything has asked for it.
        review_estimated_noise(result, chosen, rule, seen)
    review_certificate(result, chosen)
    return replace(result, image=np.ascontiguousarray(seen.outward(result.image.astype(dtype, copy=False))))


def _fields_of(model: Any) -> set[str]:
    model = model.get("name") if isinstance(model, Mapping) else model
    cls = lookup("model", model) if isinstance(model, str) else model
    return {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()


def _model(model: Any, fields: dict[str, Any], noise: Noise | None, sigma: float | None, seen: Observation) -> Model:
    if model is None:
        if noise is not None and noise.impulsive:
            fields = {"fidelity": "l1", **fields}
        second_order = (not fields and seen.operator is None) or fields.keys() & {"alpha1", "alpha0"}
        model = "tgv" if second_order else "tv"
    built: Model = build("model", model, **fields)
    if sigma is not None and any(field.name == "sigma" for field in dataclasses.fields(built)):
        built = build("model", built, sigma=sigma)
    return built


def _noise_finder(known: Noise | None, estimator: Any, seen: Observation) -> Callable[[], Noise]:
    if known is not None:
        return lambda: known.bound_to(seen.data)
    method = build("estimator", estimator)
    return lambda: Gaussian(estimated_level(seen, method), estimated=True)


def _clean_image(clean: ArrayLike | None, rule: Rule, seen: Observation) -> Array | None:
    if not getattr(rule, "needs_clean", False):
        return None
    if clean is None:
        raise InputError(f"The rule {name_of(rule)!r} needs the clean image: pass clean=, or use parameters='sure'.")
    if (
        np.size(clean) * (1 + seen.grid.complex) != seen.grid.size
        or (truth := seen.inward(clean)).shape != seen.grid.array_shape
    ):
        raise InputError(f"The clean image has the shape {np.shape(clean)}, which is not that of the restored one.")
    return truth

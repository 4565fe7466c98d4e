"""`restore`: an image in, a `Result` out."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varexp.errors import InputError
from varexp.imaging.arrays import as_image
from varexp.imaging.noise import Gaussian, Noise
from varexp.kernels.jit import clock
from varexp.kernels.threads import using_threads
from varexp.models.model import Model, Traits
from varexp.parameters.rule import Rule, Task
from varexp.registry import build, name_of, names
from varexp.result import Array, Monitor, Reference, Result
from varexp.solvers.stages import solve_model
from varexp.solvers.stepper import Solver
from varexp.solvers.stopping import ReferenceRule, RelativeGap, StopRule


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
    **model_fields: Any,
) -> Result:
    """Restore the image f. With nothing else given, this is the blind method, `sure_local`.

    A component is given by its name, as a mapping with `name` and fields, or as an instance.

    Args:
        f: The image. Integers are scaled by their type's range, and floats are taken as they are.
        model: What is minimised. Without it, weights and options say which: `alpha` means `tv`, for instance.
        solver: How it is minimised.
        parameters: The rule that chooses the weights. With a model or a weight given, this is `default`.
        sigma: The standard deviation of Gaussian noise. If it is needed and not given, `estimator` finds it.
        noise: A noise component, for other kinds of noise.
        tol: The tolerance of `stop`, 1e-4 by default. With 0, exactly `max_iter` iterations run.
        max_iter: The most iterations of one solve, 10,000 by default.
        stop: The stopping rule. By default, the relative gap.
        channel_axis: The axis of a colour image's channels.
        clean: The true image, for `parameters="oracle"` alone.
        reference: The solution that `stop` compares with. If it is needed and not given, it is computed.
        monitor: Measures the iterates, off the clock. Its values become curves in `history`.
        threads: How many threads to use. The result doesn't depend on it.
        **model_fields: The model's weights and options, such as `alpha`, `fidelity` or `kernel`.
    """
    image = as_image(f, channel_axis)
    if sigma is not None and noise is not None:
        raise InputError("Give sigma or noise, not both: sigma=s is short for Gaussian noise of that level.")
    known = build("noise", "gaussian", sigma=sigma) if sigma is not None else noise and build("noise", noise)
    blind = model is None and not model_fields and not (known and known.impulsive)
    rule = build("parameters", parameters or ("sure_local" if blind else "default"))
    chosen = _model(model, model_fields, known, sigma)
    limits = {name: value for name, value in (("tol", tol), ("max_iter", max_iter)) if value is not None}
    solver, stop = build("solver", solver), build("stop", stop or "relative_gap", **limits)
    check(chosen, solver, rule, stop=stop, colour=image.ndim == 3)

    def outward(array: Array) -> Array:
        return array if channel_axis is None else np.moveaxis(array, 0, channel_axis)

    session = _Session(solver, stop, monitor and (lambda inside: monitor(outward(inside))))
    if reference is not None:
        session.reference = replace(reference, image=as_image(reference.image, channel_axis))
    task = Task(
        f=image,
        model=chosen,
        find_noise=_noise_finder(known, estimator, image),
        model_given=model is not None,
        clean=_clean_image(clean, rule, image, channel_axis),
        monitor=monitor and session.measure,
    )
    with using_threads(threads):
        result = session.run(rule, task)
    return result if channel_axis is None else replace(result, image=np.ascontiguousarray(outward(result.image)))


def check(model: Model, solver: Solver, rule: Rule, *, stop: StopRule | None = None, colour: bool = False) -> None:
    """Refuse parts that don't fit together, and name those that would."""
    traits = replace(model.traits(), colour=colour)
    _require_accepted("parameters", rule, traits)
    traits = rule.solved_traits(traits) if hasattr(rule, "solved_traits") else traits
    _require_accepted("solver", solver, traits)
    if hasattr(solver, "missing") and (lack := solver.missing()):
        raise InputError(lack)
    _require_accepted("stop", stop, traits)


def _accepts(component: Any, traits: Traits) -> bool:
    return not hasattr(component, "accepts") or bool(component.accepts(traits))


def _require_accepted(kind: str, component: Any, traits: Traits) -> None:
    if _accepts(component, traits):
        return
    able = []
    for name in names(kind):
        try:
            able += [name] * _accepts(build(kind, name), traits)
        except InputError:  # A plug-in with a required field.
            continue
    what = {"parameters": "parameter rule", "stop": "stopping rule"}.get(kind, kind)
    raise InputError(f"The {what} {name_of(component)!r} can't take the model {traits}. These can: {', '.join(able)}.")


def _model(model: Any, fields: dict[str, Any], noise: Noise | None, sigma: float | None) -> Model:
    if model is None:
        if noise is not None and noise.impulsive:
            fields = {"fidelity": "l1", **fields}
        second_order = not fields or fields.keys() & {"alpha1", "alpha0"}
        model = "tgv" if second_order else "tv"
    built: Model = build("model", model, **fields)
    if sigma is not None and any(field.name == "sigma" for field in dataclasses.fields(built)):
        built = build("model", built, sigma=sigma)
    return built


def _noise_finder(known: Noise | None, estimator: Any, image: Array) -> Callable[[], Noise]:
    if known is not None:
        return lambda: known.bound_to(image)
    from varexp.imaging.estimators import estimate_noise

    method = build("estimator", estimator)
    return lambda: Gaussian(estimate_noise(image, method, channel_axis=0 if image.ndim == 3 else None))


def _clean_image(clean: ArrayLike | None, rule: Rule, image: Array, channel_axis: int | None) -> Array | None:
    if not getattr(rule, "needs_clean", False):
        return None
    if clean is None:
        raise InputError(f"The rule {name_of(rule)!r} needs the clean image: pass clean=, or use parameters='sure'.")
    truth = as_image(clean, channel_axis)
    if truth.shape != image.shape:
        raise InputError(f"The clean image has the shape {np.shape(clean)}, which is not that of f.")
    return truth


class _Session:
    """Hands a rule its solve function, and adds up the time and iterations of all that the rule does."""

    def __init__(self, solver: Solver, stop: StopRule, monitor: Monitor | None) -> None:
        self.reference: Reference | None = None
        self._solver, self._stop, self._monitor = solver, stop, monitor
        self._iterations = 0
        self._off_the_clock = 0.0

    def run(self, rule: Rule, task: Task) -> Result:
        self._task = task
        began = clock()
        result = rule.choose(task, self._solve)
        # One solve is timed by its solver alone. A search also pays for its own arithmetic between the solves.
        single = self._iterations == result.iterations and not result.search
        seconds = result.seconds if single else clock() - began - self._off_the_clock
        if self._monitor is not None:
            result = replace(result, history=self._ending_in_measures(result))
        return replace(result, iterations=self._iterations, seconds=seconds)

    def measure(self, image: Array) -> Mapping[str, float]:
        assert self._monitor is not None
        began = clock()
        values = self._monitor(image)
        self._off_the_clock += clock() - began
        return values

    def _ending_in_measures(self, result: Result) -> dict[str, Array]:
        """The history, with the monitor's values at least at its last point."""
        length = len(result.history.get("iteration", ()))
        if not length:
            return result.history
        last = {name: np.r_[np.full(length - 1, np.nan), value] for name, value in self.measure(result.image).items()}
        return last | result.history

    def _solve(
        self,
        model: Model,
        *,
        start: Result | None = None,
        data: Array | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        watch: bool = False,
        solver: str | None = None,
    ) -> Result:
        f = self._task.f if data is None else data
        model = model.with_defaults(f, lambda: self._task.noise)
        stop = self._stop if tol is None else RelativeGap(tol, self._stop.max_iter)
        stop = stop if max_iter is None else replace(stop, max_iter=max_iter)
        began = clock()
        reference = self._reference(model, f, stop) if isinstance(stop, ReferenceRule) else None
        starts = () if start is None else start.states
        chosen = self._solver if solver is None else build("solver", solver)
        result = solve_model(model, f, chosen, stop, starts, reference, self._monitor if watch else None)
        self._iterations += result.iterations
        self._off_the_clock += clock() - began - result.seconds
        return result

    def _reference(self, model: Model, f: Array, stop: ReferenceRule) -> Reference:
        if self.reference is not None:
            return self.reference
        best = solve_model(model, f.astype(np.float64), build("solver", "auto"), stop.reference_stop())
        return Reference(best.image, best.objective, best.gap)

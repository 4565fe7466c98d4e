"""Solve a model, which may take several problems, one, or none."""

import math
from dataclasses import replace

import numpy as np

from varexp.errors import InputError
from varexp.kernels.jit import clock
from varexp.models.direct.base import DirectModel, DirectResult, DivergedError
from varexp.models.model import Case, Model
from varexp.problems.problem import Problem
from varexp.registry import build, name_of
from varexp.result import Array, Monitor, Reference, Result, State, Status
from varexp.solvers.driver.loop import drive, next_record
from varexp.solvers.driver.stepper import Solver
from varexp.solvers.driver.stopping import RelativeGap, StopRule

_HELPER_STOP = RelativeGap(1e-2, 200)
"""For a model that a direct one calls on, as a start or as a denoiser. Its image settles long before its gap."""
_ITERATES_ALL_RECORDED = 200
"""Beyond this count a direct model's curves are thinned as a solver's are, since a metric can cost more than a step."""


def solve_model(
    model: Model,
    f: Array,
    solver: Solver,
    stop: StopRule,
    starts: tuple[State, ...] = (),
    reference: Reference | None = None,
    monitor: Monitor | None = None,
) -> Result:
    """The image, objective and gap of the last stage, with the iterations, time and curves of all."""
    if isinstance(model, DirectModel):
        return _run_direct(model, f, monitor)
    stages: list[Result] = []

    def run(problem: Problem, rule: StopRule) -> State:
        case = Case(model=model, traits=model.traits(), find_problem=lambda: problem)
        for part in (solver, rule):
            if reason := case.declined_by(part):
                raise InputError(f"{name_of(part)!r} can't take the model {model.traits()}: {reason}.")
        start = starts[len(stages)] if len(stages) < len(starts) else None
        stages.append(drive(solver, problem, rule, start, reference, monitor))
        return stages[-1].states[0]

    problem = model.problem(f, lambda first: run(first, stop.for_first_stage()))
    run(problem, stop)
    return replace(_joined(stages), parameters=model.weights(problem))


def _run_direct(model: DirectModel, f: Array, monitor: Monitor | None) -> Result:
    """Take a direct model through its iterates, with only its own work on the clock."""

    def restore(other: Model, data: Array) -> Array:
        return solve_model(other, data, build("solver", "auto"), _HELPER_STOP).image

    def record() -> None:
        values = monitor(last.image) if monitor else {}
        points.append({"iteration": count, "seconds": seconds, "stage": 1, **values})

    last, count, seconds, record_at = DirectResult(f, {}, {}), 0, 0.0, 1
    points: list[dict[str, float]] = []
    status: Status = "converged"
    began = clock()
    try:
        for last in model.iterates(f, restore):
            count, seconds = count + 1, seconds + clock() - began
            if count == record_at and last.is_step:
                record()
                record_at = count + 1 if count < _ITERATES_ALL_RECORDED else next_record(count)
            began = clock()
        if points and points[-1]["iteration"] < count:
            record()
    except DivergedError as error:
        reason, image = error.args
        status, last = "diverged", DirectResult(image, last.parameters, last.details | {"reason": reason})
    seconds = seconds + clock() - began if model.timed else math.nan
    history = {name: np.array([point[name] for point in points]) for name in (points[0] if points else ())}
    return Result(
        last.image, math.nan, math.nan, count, status, last.parameters, history, seconds, details=last.details
    )


def _joined(stages: list[Result]) -> Result:
    last = stages[-1]
    if len(stages) == 1:
        return replace(last, history=last.history | {"stage": np.ones_like(last.history["iteration"])})
    iterations, seconds, curves, details = 0, 0.0, [], dict(last.details)
    for number, stage in enumerate(stages, 1):
        own = stage.history
        shifted = {"iteration": own["iteration"] + iterations, "seconds": own["seconds"] + seconds}
        curves.append(own | shifted | {"stage": np.full_like(own["iteration"], number)})
        details |= {f"stage{number}_seconds": stage.seconds, f"stage{number}_iterations": stage.iterations}
        iterations, seconds = iterations + stage.iterations, seconds + stage.seconds
    for name, value in last.details.items():  # Milestones count from the start of the first stage.
        if name.startswith(("iterations_to_", "seconds_to_")):
            earlier = iterations - last.iterations if name.startswith("iterations") else seconds - last.seconds
            details[name] = earlier + float(value)
    for name in {"setup_seconds", "check_seconds", "polish_iterations"} & details.keys():
        details[name] = sum(stage.details.get(name, 0) for stage in stages)  # type: ignore[misc]
    statuses = {stage.status for stage in stages}
    return replace(
        last,
        iterations=iterations,
        seconds=seconds,
        status=next((status for status in ("diverged", "max_iter", "stalled") if status in statuses), "converged"),
        history={name: np.concatenate([each[name] for each in curves]) for name in curves[0]},
        details=details,
        states=tuple(stage.states[0] for stage in stages),
    )

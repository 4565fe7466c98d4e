"""Whether a model, a solver, a parameter rule and a stopping rule fit together. Each is asked by `declines(case)`."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from varexp import compat
from varexp.errors import InputError
from varexp.imaging.noise import Gaussian
from varexp.models.model import Case, Model, Traits
from varexp.operators.operator import Grid
from varexp.parameters.rule import Rule
from varexp.problems.problem import Problem
from varexp.registry import build, name_of, names
from varexp.result import Array, State
from varexp.solvers.driver.stepper import Solver
from varexp.solvers.driver.stopping import StopRule

_ANY_NOISE_LEVEL = 0.1
"""Sets the default weights of the problems that solvers are shown. No solver declines by their size."""


def check(
    model: Model,
    solver: Solver,
    rule: Rule,
    *,
    stop: StopRule | None = None,
    colour: bool = False,
    f: Array | None = None,
    leave_out: bool = False,
) -> None:
    """Refuse parts that don't fit together, with the reason, and name those that would.

    Solvers look at the problem itself. Without the data `f`, that is the model's problem for random data.
    """
    case = Case(model=model, traits=replace(model.traits(), colour=colour), leave_out=leave_out)
    _require("parameters", rule, case.traits, case.declined_by)
    if reason := case.declined_by(model):
        raise InputError(f"The model {name_of(model)!r} can't be used: {reason.rstrip('.')}.")
    if not model.minimises:
        return
    grid = _grid(model, colour, f)
    solved = compat.solved_model(rule, model, case.traits, grid)
    case = replace(case, model=solved, traits=replace(solved.traits(), colour=colour))
    stages = cache(lambda: _problems(solved, grid, f))

    def declined(component: Any, stage: int) -> str | None:
        try:
            return replace(case, find_problem=lambda: stages()[stage]).declined_by(component)
        except _NoProblemError:
            return None

    def declined_at_any_stage(component: Any) -> str | None:
        reason = declined(component, 0)
        later = range(1, len(stages())) if stages.cache_info().currsize else ()  # Only if a problem was looked at.
        return reason or next(filter(None, (declined(component, stage) for stage in later)), None)

    _require("solver", solver, case.traits, declined_at_any_stage)
    _require("stop", stop, case.traits, lambda each: declined(each, -1))


def _require(kind: str, component: Any, traits: Traits, declined: Callable[[Any], str | None]) -> None:
    if (reason := declined(component)) is None:
        return
    able = []
    for name in names(kind):
        try:
            able += [name] * (declined(build(kind, name)) is None)
        except InputError:  # A plug-in with a required field.
            continue
    what = {"parameters": "parameter rule", "stop": "stopping rule"}.get(kind, kind)
    raise InputError(
        f"The {what} {name_of(component)!r} can't take the model {traits}: {reason.rstrip('.')}. "
        f"These can: {', '.join(able)}."
    )


def stage_problems(model: Model, f: Array, sigma: float) -> list[Problem]:
    """The problem of each stage of a model, for noise of the level `sigma`. Earlier stages are left at their start."""
    stages: list[Problem] = []

    def skip(stage: Problem) -> State:
        stages.append(stage)
        return stage.start()

    last = model.with_defaults(f, lambda: Gaussian(sigma)).problem(f, skip)
    return [*stages, last]


def _grid(model: Model, colour: bool, f: Array | None) -> Grid:
    if isinstance(grid := getattr(model, "grid", None), Grid):
        return grid
    if f is not None:
        return Grid.of_image(f)
    shapes = [value.shape[-2:] for value in vars(model).values() if getattr(value, "ndim", 0) >= 2]
    sides = np.max(shapes, axis=0) if shapes else (16, 16)  # Those of a map, or room for the kernel.
    return Grid(tuple(sides), channels=3 if colour else None)


class _NoProblemError(Exception):
    """A plug-in's model can't make a problem of random data. Each run asks again, with its own."""


def _problems(model: Model, grid: Grid, f: Array | None) -> list[Problem]:
    if f is not None:
        return stage_problems(model, f, _ANY_NOISE_LEVEL)
    operator = getattr(model, "measurement", None)
    data = np.random.default_rng(0).random(grid.array_shape if operator is None else operator.output_shape)
    try:
        return stage_problems(model, data, _ANY_NOISE_LEVEL)
    except Exception as error:
        raise _NoProblemError from error

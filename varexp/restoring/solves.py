"""What stands between a parameter rule and the solver."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from varexp.kernels.jit import clock
from varexp.models.model import Model
from varexp.parameters.rule import Rule, Task
from varexp.registry import build
from varexp.result import Array, Monitor, Reference, Result
from varexp.solvers.driver.stages import solve_model
from varexp.solvers.driver.stepper import Solver
from varexp.solvers.driver.stopping import ReferenceRule, RelativeGap, StopRule


class Solves:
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
        seconds = result.seconds if np.isnan(result.seconds) else seconds  # The work was done elsewhere.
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
        counted: bool = True,
    ) -> Result:
        f = self._task.f if data is None else data
        model = model.with_defaults(f, lambda: self._task.noise)
        stop = self._stop if tol is None else RelativeGap(tol, self._stop.max_iter)
        stop = stop if max_iter is None else replace(stop, max_iter=max_iter)
        began = clock()
        reference = None
        if isinstance(stop, ReferenceRule) and model.minimises:
            reference = self._reference(model, f, stop)
        starts = () if start is None else start.states
        chosen = self._solver if solver is None else build("solver", solver)
        result = solve_model(model, f, chosen, stop, starts, reference, self._monitor if watch else None)
        self._iterations += counted * result.iterations
        self._off_the_clock += clock() - began - counted * result.seconds
        return result

    def _reference(self, model: Model, f: Array, stop: ReferenceRule) -> Reference:
        if self.reference is not None:
            return self.reference
        best = solve_model(model, f.astype(np.float64), build("solver", "auto"), stop.reference_stop())
        return Reference(best.image, best.objective, best.gap)

"""One weight for the whole image, by Stein's unbiased risk estimate."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from varexp.errors import require_non_negative, require_positive
from varexp.messages import tracked
from varexp.models.model import Case, Model, Traits
from varexp.models.penalised import Penalised
from varexp.models.tgv import TGV
from varexp.models.tv import TV
from varexp.parameters.blind.descent import Descent, descend, excerpt
from varexp.parameters.blind.risk import Pair, Probe, noise_scale, outcome, precise, relative_variances
from varexp.parameters.rule import Rule, Solve, Task
from varexp.registry import name_of, register
from varexp.result import Result

_VOXELS = 64**3
"""The weight for a volume is chosen on a central part of this size."""
_SAMPLES = 12_000
"""A shorter signal is repeated to this length. Each copy gets other random signs, which steadies the estimate."""
_STIFFER_FOR_SIGNALS = 8
"""A signal has far more samples for each bend than a row of an image, so TGV's α₀ is this many times larger."""
_LONGER_FOR_SIGNALS = 4
"""Along one axis the weights are larger, and a solve takes more iterations to settle."""


@register("parameters", "sure")
@dataclass(frozen=True)
class Sure(Rule):
    """The weight with the least estimated squared error. It needs Gaussian or Poisson noise, and no clean image.

    The search walks downhill from the default weight in steps of √2, and takes the vertex of the parabola through the
    best three. Each weight costs twice `iterations`. The result is an ordinary solve at the chosen weight. For a signal
    or a volume with no model named, it tries both TV and TGV.

    Stein's estimate of the error of u(f) is ‖u − f‖² + 2σ²·div u − Nσ², for N pixels.

    Attributes:
        iterations: The length of each of the two solves at a weight that is tried.
        seed: The seed of the random change to the data, which measures how the restoration follows them.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> result = varexp.restore(sample_image((32, 32), sigma=0.1), model="tv", parameters="sure")
        >>> 0.03 < result.parameters["alpha"] < 0.2
        True

    Source: Ramani, Blu and Unser 2008, "Monte-Carlo SURE".
    """

    iterations: int = 100
    seed: int = 0

    _ratio: ClassVar[float] = 2**0.5
    _most_pixels: ClassVar[float] = math.inf

    def __post_init__(self) -> None:
        require_positive("parameters.iterations", self.iterations)
        require_non_negative("parameters.seed", self.seed)

    def declines(self, case: Case) -> str | None:
        return self._unfit(case.model, case.traits) or (
            "a blur hides some of the error from it" if case.traits.blur else None
        )

    def _unfit(self, model: Model, traits: Traits) -> str | None:
        if model.main_weight in (None, "c"):  # c is a share, and has no logarithmic scale.
            return "the model has no weight for it to scale"
        if traits.fidelity == "l1":
            return "it needs a restoration that follows the data smoothly"
        return "it needs data that are an image" if traits.operator else None

    def choose(self, task: Task, solve: Solve) -> Result:
        if not (scale := noise_scale(task)):
            parameters = {str(task.model.main_weight): 0.0}
            return replace(outcome(task.f.copy(), 0.0, 0.0), parameters={**parameters}, details={"sigma": task.sigma})
        models = [task.model]
        if task.open_model and not task.grid.plain:
            models = [TV(grid=task.grid), self._second_order(task)]
        models = [model.with_defaults(task.f, lambda: task.noise) for model in models]
        searches: list[tuple[Descent, Model]] = []
        for model in tracked([*models, None]):
            if model is not None:
                searches.append((self._search(task, solve, model, scale), model))
            else:
                descent, model = min(searches, key=lambda search: search[0].least)
                result = solve(model.weighted(descent.weight()), watch=True)
        result = descent.recorded_in(result, scale)
        return replace(result, details=result.details | {"sigma": task.sigma, "best_model": name_of(model)})

    def _second_order(self, task: Task) -> Model:
        model = task.default_model()
        assert isinstance(model, TGV) and isinstance(model.alpha0, float)
        return replace(model, alpha0=_STIFFER_FOR_SIGNALS * model.alpha0) if task.grid.axes == 1 else model

    def _search(self, task: Task, solve: Solve, model: Model, scale: float) -> Descent:
        axes = task.grid.axes
        part = excerpt(task, model, _VOXELS if axes == 3 else self._most_pixels)
        part = part.mirrored(_SAMPLES) if axes == 1 else part
        counts = getattr(model, "fidelity", None) == "kl"
        f = precise(part.f, scale)
        probe = Probe(f, scale, self.seed, variances=relative_variances(task, f), positive=counts)
        iterations = self.iterations * (_LONGER_FOR_SIGNALS if axes == 1 else 1)

        def assess(trial: Model, start: Pair | None) -> tuple[float, Pair]:
            seen = pair = probe.restore(solve, trial, iterations, start)
            if isinstance(trial, Penalised):
                seen = Pair(*(replace(result, image=trial.predict(result)) for result in pair))
            return part.mean(np.nan_to_num(probe.risk(seen), nan=np.inf)), pair

        return descend(part.model, self._ratio, assess)

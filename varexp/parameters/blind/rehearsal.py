"""One weight for impulse noise, by a rehearsal on an image whose truth is known."""

from dataclasses import dataclass

import numpy as np

from varexp.errors import InputError, require_non_negative, require_positive
from varexp.imaging.noise import ImpulseNoise, SaltAndPepper
from varexp.models.model import Case, Model
from varexp.models.penalised import Penalised
from varexp.parameters.blind.descent import descend, excerpt
from varexp.parameters.rule import Rule, Solve, Task
from varexp.registry import name_of, register
from varexp.result import Array, Result

_RATIO = 1.15
_MOST_PIXELS = 320**2
_RECOGNISABLE = 0.8
"""The share of random impulses that differ from the image by more than its own details do."""
_STREAM = int.from_bytes(b"DRILL")
"""Keeps the new impulses independent of those that were drawn with the same seed."""


@register("parameters", "rehearsal")
@dataclass(frozen=True)
class Rehearsal(Rule):
    """For impulse noise: the weight that best removes new impulses from a repaired copy of the image.

    A first restoration fills in the pixels that seem to be hit, and all others keep their values. That copy is nearly
    the clean image. It gets impulses of the same kind and rate, and the weight is the one that recovers it best.

    Attributes:
        iterations: The length of the solve at each weight that is tried.
        seed: The seed of the new impulses.

    Example:
        >>> import numpy as np, varexp
        >>> from varexp.checks import sample_image
        >>> noise = varexp.build("noise", "salt_and_pepper")
        >>> f = noise.apply(sample_image((32, 32), sigma=0), np.random.default_rng(0))
        >>> 0.3 < varexp.restore(f, noise=noise, parameters="rehearsal").parameters["alpha"] < 1.5
        True
    """

    iterations: int = 150
    seed: int = 0

    def __post_init__(self) -> None:
        require_positive("parameters.iterations", self.iterations)
        require_non_negative("parameters.seed", self.seed)

    def declines(self, case: Case) -> str | None:
        model, traits = case.model, case.traits
        if not isinstance(model, Penalised) or model.main_weight is None or traits.fidelity not in ("l1", "huber"):
            return "it needs a penalised model with the fidelity l1 or huber"
        return "it needs data that are an image" if traits.operator else None

    def choose(self, task: Task, solve: Solve) -> Result:
        if not isinstance(noise := task.noise, ImpulseNoise):
            raise InputError(
                f"The rule 'rehearsal' needs the noise salt_and_pepper or random_impulse, not {name_of(noise)!r}."
            )
        model = task.default_model()
        part = excerpt(task, model, _MOST_PIXELS)

        def restored(trial: Model, data: Array, start: Result | None = None) -> tuple[Array, Result]:
            assert isinstance(trial, Penalised)
            result = solve(trial, data=data, start=start, tol=0, max_iter=self.iterations)
            return trial.predict(result), result

        rng, span = np.random.default_rng([_STREAM, self.seed]), noise.white - noise.black
        # Sparse salt and pepper has no clusters, and a gentler repair keeps thin lines that are truly black or white.
        gentler = min(0.75 + noise.salt + noise.pepper, 1) if isinstance(noise, SaltAndPepper) else 1
        first = part.model.weighted(gentler * getattr(part.model, str(model.main_weight)))
        truth = _repaired(part.f, restored(first, part.f)[0], noise, rng)
        spoilt = noise.black + span * noise.apply((truth - noise.black) / span, rng)

        def assess(trial: Model, start: Result | None) -> tuple[float, Result]:
            image, result = restored(trial, spoilt.astype(truth.dtype), start)
            return part.mean(((image - truth) / span) ** 2), result

        descent = descend(part.model, _RATIO, assess, look=3)  # L1 drops details one by one, so the error has dips.
        return descent.recorded_in(solve(model.weighted(descent.weight()), watch=True), span)


def _repaired(f: Array, restored: Array, noise: ImpulseNoise, rng: np.random.Generator) -> Array:
    if isinstance(noise, SaltAndPepper):
        hit = ((f <= noise.black) & (noise.pepper > 0)) | ((f >= noise.white) & (noise.salt > 0))
    else:
        rate = np.mean(noise.apply(np.full((300, 300), 0.5), rng) != 0.5)
        hit = np.abs(f - restored) > np.quantile(np.abs(f - restored), 1 - _RECOGNISABLE * rate)
    return np.where(hit, restored, f).astype(f.dtype)

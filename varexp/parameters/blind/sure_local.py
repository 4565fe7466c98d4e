"""The blind method: a weight for each pixel, by Stein's unbiased risk estimate."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from varexp.errors import InputError, require_between, require_non_negative, require_positive
from varexp.imaging.estimation import Grain, NoiseProfile, Piece, denoise, noise_profile
from varexp.messages import tracked
from varexp.models.model import Case, Model
from varexp.models.penalised import Penalised
from varexp.models.tgv import TGV
from varexp.models.tv import TV
from varexp.operators.operator import Grid
from varexp.parameters.blind.blending import blend, block_sums, enlarge, soft_minimum
from varexp.parameters.blind.risk import Pair, Probe, lean, outcome
from varexp.parameters.rule import Rule, Solve, Task
from varexp.registry import name_of, register
from varexp.result import Array, Result, Weight

_SECOND_ORDER = 0.5
"""α₀/α₁ next to TV. Below the usual 2, TGV is less like TV, and the blend has more to choose from."""

_RECORD = ("risk", "share", "objective", "gap", "iterations", "seconds")
"""What is summed over the tiles for each candidate."""


class _Candidate(NamedTuple):
    model: Model
    weight: float
    """In units of σ."""


@register("parameters", "sure_local")
@dataclass(frozen=True)
class SureLocal(Rule):
    """A blend of restorations at several weights, each where its estimated error is least. The blind method.

    Unless the noise is given, it is first described and made white: it may depend on the brightness, be correlated
    between pixels or shared by the channels, be clipped, and have hot pixels. `details["noise"]` says what was found.

    The candidates are TGV at `tgv_weights` and TV at `tv_weights`, in units of σ, or of σ√C for C coupled channels.
    Each gets `iterations` from the one before. If a model is named, only that one is used, unless `mixed` is true.
    Their risks are averaged with a Gaussian of `window` pixels, and blended by a soft minimum at `temperature`·σ².
    In colour, the brightness and the rest are blended separately. Images above `tile` pixels a side are split.

    A blend minimises nothing, so `gap` is no bound on the image that is returned. `objective` and `gap` are those of
    the candidate with the least total risk, summed over the tiles. The weight map is the mean of the candidates'
    weights by their shares.

    Attributes:
        tgv_weights: The weights α₁ of the TGV candidates, as multiples of σ.
        tv_weights: The weights α of the TV candidates, as multiples of σ.
        mixed: Whether both TV and TGV are blended even though a model is named, as it always is in a sweep.
        iterations: The length of each candidate's solve.
        window: The standard deviation, in pixels, of the Gaussian that averages the estimated errors.
        temperature: How softly the candidates are blended, in units of σ². Near 0, each pixel takes only the best one.
        tile: An image with a longer side than this, in pixels, is restored in overlapping tiles.
        seed: The seed of the random change to the data, which measures how a candidate follows them.
        hot_pixels: Whether single pixels that are far too bright or too dark are replaced, when the noise is not given.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> varexp.restore(sample_image((32, 40)), parameters="sure_local").parameters["alpha1"].shape
        (32, 40)
    """

    tgv_weights: tuple[float, ...] = (0.25, 0.5, 1.0, 2.0, 4.0)
    tv_weights: tuple[float, ...] = (0.15, 0.35, 0.65, 1.2, 2.3)
    mixed: bool = False
    iterations: int = 25
    window: float = 9.0
    temperature: float = 0.02
    tile: int = 1024
    seed: int = 0
    hot_pixels: bool = True

    def __post_init__(self) -> None:
        for name in ("tgv_weights", "tv_weights"):
            if not getattr(self, name):
                raise InputError(f"parameters.{name} needs at least one weight. To use one model only, name it.")
            for weight in getattr(self, name):
                require_positive(f"Each of parameters.{name}", weight)
        for name in ("iterations", "window", "temperature"):
            require_positive(f"parameters.{name}", getattr(self, name))
        require_between("parameters.tile", self.tile, 64, math.inf, closed=True)
        require_non_negative("parameters.seed", self.seed)

    def declines(self, case: Case) -> str | None:
        model, traits = case.model, case.traits
        if traits.axes != 2 or traits.spacing:
            return "it is only for two-dimensional images with square pixels"
        if not isinstance(model, TV | TGV):
            return "its candidates are TV and TGV"
        if traits.blur or traits.operator:
            return "it only denoises"
        if traits.fidelity != "l2" or traits.data_weight or traits.weight_map or traits.bounds:
            return "it solves in units of its own, with the plain fidelity l2, no maps and no bounds"
        return None

    def solved_model(self, model: Model, grid: Grid) -> Model:
        return TGV().for_grid(grid) if self.mixed else model

    def choose(self, task: Task, solve: Solve) -> Result:
        return self.with_profile(task, solve, noise_profile(task.f, task.noise, hot_pixels=self.hot_pixels))

    def with_profile(self, task: Task, solve: Solve, profile: NoiseProfile) -> Result:
        weights = np.zeros(task.f.shape[-2:], task.f.dtype)
        caution, candidates = _caution(task.f.size), self._candidates(task, len(profile.components))
        records = []

        def denoiser(piece: Piece) -> Array:
            scale = caution * lean(piece.image)
            correction, weight, record = self._restore(piece.image / scale, piece.grain, candidates, solve)
            piece.tile.of(weights)[...] += caution * profile.level * piece.tile.fade().astype(weights.dtype) * weight
            records.append(record)
            return piece.image + scale * correction

        image, details = denoise(task.f, profile, denoiser, self.tile)
        result = _summary(image, candidates, records, caution * profile.level) if records else outcome(image, 0.0, 0.0)
        parameters: dict[str, Weight] = {str(task.model.main_weight): weights, "sigma": profile.sigma}
        return replace(result, parameters=parameters, details=result.details | details)

    def _candidates(self, task: Task, channels: int) -> list[_Candidate]:
        given = task.model
        assert isinstance(given, Penalised)
        models = [given]
        if self.mixed or task.open_model:
            models = [TGV(1.0, _SECOND_ORDER, coupled=given.coupled), TV(coupled=given.coupled)]
        unit = channels**0.5 if given.coupled else 1.0
        return [
            _Candidate(model.weighted(unit * weight), unit * weight)
            for model in models
            for weight in sorted(self.tv_weights if isinstance(model, TV) else self.tgv_weights)
        ]

    def _restore(
        self, f: Array, grain: Grain | None, candidates: list[_Candidate], solve: Solve
    ) -> tuple[Array, Array, Array]:
        """For a tile with noise of level 1: the blend minus f, the weight map, and the `_RECORD`."""
        probe = Probe(f, 1.0, self.seed, grain)
        corrections, risks, solves = [], [], []
        pair, last_model = None, None
        for model, _ in tracked(candidates):
            pair = probe.restore(solve, model, self.iterations, pair if type(model) is type(last_model) else None)
            if "diverged" in (pair.plain.status, pair.nudged.status):
                raise InputError(
                    "The solver diverged on one of SURE's candidates. Use solver='auto', or shorter steps."
                )
            corrections.append(pair.plain.image - f)
            risks.append(_block_risks(probe, pair))
            costs = np.sum([(result.iterations, result.seconds) for result in pair], axis=0)
            solves.append((pair.plain.objective, pair.plain.gap, *costs))
            last_model = model
        by_part = np.stack(risks, axis=1)
        shares = [soft_minimum(part, f.shape[-2:], self.window, self.temperature) for part in by_part]
        correction = blend(corrections, shares[-1])
        if len(shares) > 1:
            correction += blend([each.mean(axis=0) for each in corrections], shares[0] - shares[-1])
        weight = np.einsum("k,k...", np.array([candidate.weight for candidate in candidates], f.dtype), shares[0])
        risk = by_part.sum(axis=(0, 2, 3), dtype=np.float64) / f.size
        record = np.array([risk, shares[0].mean(axis=(1, 2)), *np.transpose(solves)])
        return correction, enlarge(weight, f.shape[-2:]), record


def _caution(size: int) -> float:
    """A factor on σ. In a small image, both the estimate of σ and the least of several noisy risks come out too low."""
    return 1 + min(7 / math.sqrt(size), 0.1)


def _block_risks(probe: Probe, pair: Pair) -> Array:
    """The risk in blocks: of a grey image, or of the brightness and of the rest of a colour one."""
    risk = probe.risk(pair)
    if risk.ndim == 2:
        return block_sums(risk)[None]
    brightness = block_sums(probe.risk(pair, lambda image: image.sum(axis=0) / len(image) ** 0.5))
    return np.array([brightness, block_sums(risk.sum(axis=0)) - brightness])


def _summary(image: Array, candidates: list[_Candidate], records: list[Array], sigma: float) -> Result:
    risk, share, objective, gap, counts, seconds = np.sum(records, axis=0)
    count = len(records)
    iterations = int(counts.sum())
    search = {
        "weight": sigma * np.array([candidate.weight for candidate in candidates]),
        "order": np.array([2 if isinstance(candidate.model, TGV) else 1 for candidate in candidates]),
        "risk": sigma**2 * risk / count,
        "share": share / count,
        "objective": sigma**2 * objective,
        "gap": sigma**2 * gap,
    }
    best = int(np.argmin(risk))
    result = outcome(
        image, float(search["objective"][best]), float(search["gap"][best]), iterations, float(seconds.sum())
    )
    details: dict[str, float | int | str | bool] = {
        "best_model": name_of(candidates[best].model),
        "best_weight": float(search["weight"][best]),
        "gap_applies_to": "the best candidate, not the blended image",
    }
    return replace(result, search=search, details=details)

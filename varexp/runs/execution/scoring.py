"""A run's metrics, under the config's `score`: of a result at hand, or of one that was stored."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varexp import registry
from varexp.imaging.datasets.dataset import Sample
from varexp.imaging.metrics import Score, psnr
from varexp.result import Array
from varexp.runs.config.components import columns_of
from varexp.runs.config.values import Config
from varexp.runs.execution.degradation import Degraded, degrade
from varexp.runs.store.record import Record

_STYLE = {"higher_is_better": bool, "label": str, "digits": int}
_ROUNDING_DRAWS, _ROUNDING_MARGIN = 2, 3
"""How far 16 bits may have moved a metric is taken as three times the larger change from two more such errors."""


def metrics_of(config: Config, key: str = "metrics") -> dict[str, Any]:
    """The config's `metrics` or `curves`, by their columns."""
    return {column: registry.build("metric", node) for column, node in columns_of(config[key]).items()}


def shown(image: Array) -> Array:
    """What metrics and figures take of an image: the magnitude if it is complex."""
    return np.abs(image) if np.iscomplexobj(image) else image


def scorer(degraded: Degraded, metrics: Mapping[str, Any]) -> Callable[[Array], dict[str, float]]:
    """The function that gives an image's `metrics`."""
    assert degraded.clean is not None
    score, clean, axes = Score(**degraded.config["score"]), shown(degraded.clean), degraded.sample.axes

    def values(image: Array) -> dict[str, float]:
        with np.errstate(all="ignore"):  # A diverged image may overflow.
            pair = score.compared(shown(image), clean, axes)
            return {column: float(metric(*pair)) for column, metric in metrics.items()}

    return values


def scored(degraded: Degraded, image: Array, skipped: Collection[str] = ()) -> dict[str, Any]:
    """A record's `metrics` and `scores` for `image`, without the columns that are `skipped`."""
    if degraded.clean is None:
        return {"metrics": {}, "scores": {}}
    metrics = {column: metric for column, metric in metrics_of(degraded.config).items() if column not in skipped}
    values = scorer(degraded, metrics)(image) | scorer(degraded, {"noisy_psnr": psnr})(degraded.picture)
    return {"metrics": values, "scores": {column: _style(each) | {"rounding": 0.0} for column, each in metrics.items()}}


def _style(metric: Any) -> dict[str, Any]:
    """What a metric says of how tables should show it."""
    return {
        key: value if isinstance(value := getattr(metric, key, None), kind) else None for key, kind in _STYLE.items()
    }


def rule_reads_score(config: Config) -> bool:
    """The oracle maximises its metric as the table will show it."""
    return bool(config["parameters"]["name"] == "oracle" and Score(**config["score"]) != Score())


def with_score(oracle: Any, degraded: Degraded) -> Any:
    metric = registry.build("metric", oracle.metric)
    score, axes = Score(**degraded.config["score"]), degraded.sample.axes

    def scored_metric(image: Array, clean: Array) -> float:
        first, second = (shown(degraded.seen.outward(each)) for each in (image, clean))
        return float(metric(*score.compared(first, second, axes)))

    scored_metric.__name__ = registry.name_of(metric)
    vars(scored_metric)["higher_is_better"] = getattr(metric, "higher_is_better", None)
    return replace(oracle, metric=scored_metric)


@dataclass(frozen=True, eq=False)
class Rescoring:
    """A stored run that differs from the wanted one only in how it is scored.

    Attributes:
        record: That run, with its arrays in memory.
        kept: The columns whose stored values still hold.
    """

    record: Record
    kept: frozenset[str]

    def fields(self, config: Config, sample: Sample) -> dict[str, Any]:
        """What `compute` would give, without a solve."""
        old, degraded = self.record, degrade(config, sample)
        assert old.image is not None
        image = np.moveaxis(old.image, -1, 0) if old.image.ndim > sample.axes else old.image
        new = scored(degraded, image, self.kept)
        if old.status == "diverged":  # Its stored image has 0 in place of whatever was not finite.
            new["metrics"] |= dict.fromkeys(new["scores"], math.nan)
        elif new["scores"]:
            for column, change in self._rounding(degraded, image, new).items():
                new["scores"][column]["rounding"] = change
        lost = list(columns_of(config["curves"])) if config["score"] != old.config["score"] else []
        dropped = {f"{section}/{column}" for section in ("history", "search") for column in lost} & old.arrays.keys()
        values = {name: value for name, value in old.metrics.items() if name in self.kept or name not in old.scores}
        return {
            **{name: getattr(old, name) for name in ("status", "parameters", "timed", "warnings")},
            "metrics": values | new["metrics"],
            "scores": {column: each for column, each in old.scores.items() if column in self.kept} | new["scores"],
            "details": old.details | {"rescored": True},
            "lacks_curves": old.lacks_curves or bool(dropped),
            "arrays": {name: array for name, array in old.arrays.items() if name not in dropped},
        }

    def _rounding(self, degraded: Degraded, image: Array, new: dict[str, Any]) -> dict[str, float]:
        metrics = {column: metric for column, metric in metrics_of(degraded.config).items() if column in new["scores"]}
        step, rng, values = self.record.image_step, np.random.default_rng(0), scorer(degraded, metrics)
        draws = [values(image + step * rng.uniform(-0.5, 0.5, image.shape)) for _ in range(_ROUNDING_DRAWS)]
        return {
            column: _ROUNDING_MARGIN * max(abs(draw[column] - new["metrics"][column]) for draw in draws)
            for column in metrics
        }

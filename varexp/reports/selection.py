"""The runs of an experiment as tables and figures see them, filtered and grouped by their keys."""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from varexp import registry
from varexp.errors import InputError
from varexp.reports.schema import CellFilter, Where
from varexp.result import Array
from varexp.runs.config.values import flatten
from varexp.runs.store.results import Outcome


class ReportedRun:
    """One point of a sweep. With `stale`, a record of older code or data counts as its result."""

    def __init__(
        self, cell: Outcome, best_published: Callable[[CellFilter, Mapping[str, Any]], float | None], stale: bool
    ) -> None:
        self.cell = cell
        self.best_published = best_published
        """Looks up a value in the paper that the run's experiment is compared with."""
        self.identity = json.dumps(cell.config, sort_keys=True)
        self.keys: dict[str, Any] = {**cell.labels, **flatten(cell.config), **cell.labels}
        """What is known before it runs, with the axes first."""
        self._record = cell.record if cell.state == "done" or (stale and cell.state == "stale") else None

    @cached_property
    def values(self) -> dict[str, Any] | None:
        """What it measured. None if it is missing, failed or stale."""
        if self._record is None:
            return None
        row = self._record.row()
        # Where another program did the work, reading its result was no iteration.
        return row | {"iterations": math.nan} if math.isnan(row.get("seconds", 0)) else row

    @property
    def redistributable(self) -> bool:
        return self._record is None or self._record.redistributable

    @property
    def image_name(self) -> str:
        """The dataset's bare name only if its own image was used, whole and unchanged."""
        dataset = self.cell.config["dataset"]
        name = self._record.stand_in if self._record and self._record.stand_in else dataset["name"]
        changes = [f"{field}={dataset[field]}" for field in ("crop", "size", "colour") if dataset.get(field)]
        return f"{name} ({', '.join(changes)})" if changes else name

    @cached_property
    def spacing(self) -> tuple[float, ...]:
        """The distance between samples, for each axis of space: one for a signal, and three for a volume."""
        arrays = self._record.arrays if self._record else {}
        return tuple(arrays["spacing"].tolist()) if "spacing" in arrays else (1.0, 1.0)

    def curves(self, source: str) -> dict[str, Array]:
        if self._record is None:
            return {}
        return self._record.history if source == "history" else self._record.search

    def picture(self, kind: str) -> Array | None:
        """The array of a panel, if the run has one: its axes of space, then any channels. It is never complex."""
        array = self._array(kind)
        return np.abs(array) if array is not None and np.iscomplexobj(array) else array

    def _array(self, kind: str) -> Array | None:
        record = self._record
        if record is None:
            return None
        match kind:
            case "clean":
                return record.clean
            case "noisy":
                return record.observed
            case "result":
                return record.image
            case "residual":
                return _difference(record.observed, record.image)
            case "error":
                return _difference(record.image, record.clean)
            case "weight":
                return next(iter(record.maps.values()), None)
        try:
            if kind == "kernel":
                is_measured = record.config["blur"]["name"] == "none"
                return (
                    registry.build("dataset", record.config["dataset"]).load_measured().kernel
                    if is_measured
                    else registry.build("blur", record.config["blur"]).kernel()
                )
            if (clean := record.clean) is None:
                return None
            grey = clean.mean(axis=-1) if clean.ndim > len(self.spacing) else clean
            variance = registry.build("noise", record.config["noise"]).bound_to(grey).moment(2, grey)
            return np.broadcast_to(np.sqrt(variance), grey.shape)
        except InputError:  # A user's kernel file or plug-in is no longer there.
            return None


def _difference(first: Array | None, second: Array | None) -> Array | None:
    return None if first is None or second is None or first.shape != second.shape else first - second


Group = tuple[str, ...]
"""The values of some keys, as text."""


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def canonical(value: Any) -> float | str:
    """A form in which 0.1 equals "1e-1", and True equals "true"."""
    text = as_text(value)
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) else text.lower()


def select(runs: Iterable[ReportedRun], where: Where) -> list[ReportedRun]:
    wanted = {key: {canonical(value) for value in values} for key, values in where.items()}
    return [run for run in runs if all(canonical(run.keys.get(key)) in values for key, values in wanted.items())]


def group(runs: Iterable[ReportedRun], by: Sequence[str]) -> dict[Group, list[ReportedRun]]:
    """The groups in the order of the sweep. A run that a sweep names twice counts once in a group."""
    groups: dict[Group, dict[str, ReportedRun]] = {}
    for run in runs:
        groups.setdefault(tuple(as_text(run.keys.get(key)) for key in by), {}).setdefault(run.identity, run)
    return {values: list(members.values()) for values, members in groups.items()}


def first_seed(runs: Iterable[ReportedRun], by: Sequence[str]) -> dict[Group, ReportedRun]:
    return {values: members[0] for values, members in group(runs, by).items()}


def hidden_key(runs: Iterable[ReportedRun], by: Sequence[str]) -> str | None:
    """A key other than the seed in which the runs of some group differ."""
    for first, *others in group(runs, [*by, "seed"]).values():
        for other in others:
            for key in first.keys | other.keys:
                if as_text(first.keys.get(key)) != as_text(other.keys.get(key)):
                    return key
    return None


def require_distinct(runs: Iterable[ReportedRun], by: Sequence[str]) -> None:
    if key := hidden_key(runs, by):
        raise InputError(f"Runs that differ in {key} would be mixed. Group by it, or list it in `where` or `over`.")


def template_keys(template: str) -> list[str]:
    return re.findall(r"\{([^{}]*)\}", template)


def fill(template: str, keys: Mapping[str, Any]) -> str:
    return re.sub(r"\{([^{}]*)\}", lambda match: as_text(keys.get(match[1])), template)

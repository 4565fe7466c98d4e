"""An experiment's runs as the store has them, which is all that a report needs."""

import dataclasses
import hashlib
import json
import time
from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from varexp.errors import InputError
from varexp.runs.config.identity import differences
from varexp.runs.config.values import Config, flatten
from varexp.runs.planning.experiment import Experiment, folder_name, load_experiment
from varexp.runs.store.current import Freshness, Standing
from varexp.runs.store.finding import earlier_record, matching_record
from varexp.runs.store.folder import Store
from varexp.runs.store.record import Record, planned_key

if TYPE_CHECKING:
    import pandas as pd

    from varexp.runs.planner import Plan

RunState = Literal["done", "failed", "stale", "missing"]
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, OSError)


@dataclass(frozen=True, eq=False)
class Outcome:
    """One point of an experiment's sweep."""

    labels: dict[str, Any]
    """Its value on each axis."""
    config: Config
    state: RunState
    record: Record | None
    """None if the run is missing. A failed or stale run has its record."""

    def row(self) -> dict[str, Any]:
        """Config, labels and `state`. Only a run that is done gives its figures; for another, `status` is its state."""
        done = self.record is not None and self.state == "done"
        values = self.record.row() if self.record and done else {**flatten(self.config), "status": self.state}
        return {**values, **self.labels, "state": self.state}


@dataclass(frozen=True, eq=False)
class Results:
    """An experiment with its cells, in the order of its sweep."""

    experiment: Experiment
    quick: bool
    axes: list[str]
    cells: list[Outcome]

    def frame(self) -> "pd.DataFrame":
        """Row i is `cells[i].row()`."""
        import pandas as pd

        return pd.DataFrame([cell.row() for cell in self.cells])


@dataclass(frozen=True, eq=False)
class StoredPlan:
    """A sweep or experiment as it was when it was last started."""

    name: str
    quick: bool
    axes: list[str]
    description: dict[str, Any]
    """The fields of its `Experiment`."""
    started: float
    path: Path

    def points(self) -> Iterator[tuple[dict[str, Any], Config, str]]:
        """The labels, config and planned key of each point."""
        with self.path.open("rb") as file:
            file.readline()
            yield from map(json.loads, file)


def save_plan(store: Store, plan: "Plan") -> None:
    """Keep the experiment and its points in the store: one line of JSON for it, and one for each of them."""
    description = {"experiment": dataclasses.asdict(plan.experiment), "quick": plan.quick, "axes": plan.axes}
    with store.writing(_plan_path(store, plan.experiment.name, plan.quick)) as file:
        file.write(json.dumps(description | {"started": time.time(), "home": store.home}, default=str).encode() + b"\n")
        for labels, run in plan.points:
            file.write(json.dumps([labels, run.config, run.key]).encode() + b"\n")


def plan_results(store: Store, plan: "Plan") -> Results:
    outcomes = []
    for labels, run in plan.points:
        record = matching_record(store, run)
        found = record or earlier_record(store, run)
        outcomes.append(_outcome(labels, run.config, found, record is not None, plan.experiment.timed))
    return Results(plan.experiment, plan.quick, plan.axes, outcomes)


def stored_plans(store: Store) -> list[StoredPlan]:
    """Every sweep and experiment that was started on this store, the latest last. This reads no record."""
    plans = []
    for path in (store.folder / "experiments").glob("*.jsonl"):
        try:
            with path.open("rb") as file:
                head = json.loads(file.readline())
            started = head.get("started") or path.stat().st_mtime
            name = "/".join(map(folder_name, head["experiment"]["name"].split("/")))  # It becomes a path under `--out`.
            source = head["experiment"]["path"]
            description = head["experiment"] | {"path": source and store.relocated(source, head.get("home", ""))}
            plans.append(StoredPlan(name, head["quick"], head["axes"], description, started, path))
        except _DAMAGE as error:
            store.note_damage(path, error)
    return sorted(plans, key=lambda plan: plan.started)


def stored_results(
    store: Store, *, quick: bool | None = False, names: Container[str] | None = None
) -> Iterator[Results]:
    """The experiments that were started on this store: the full ones, the `quick` ones, or with None both."""
    freshness = Freshness(store)
    for plan in sorted(stored_plans(store), key=lambda plan: plan.path):
        if quick in (None, plan.quick) and (names is None or plan.name in names):
            try:
                experiment = _current(plan.description | {"name": plan.name})
                found = (
                    (labels, config, *_best(store, freshness, config, key)) for labels, config, key in plan.points()
                )
                cells = [_outcome(*each, experiment.timed) for each in found]
            except _DAMAGE as error:
                store.note_damage(plan.path, error)
            else:
                yield Results(experiment, plan.quick, plan.axes, cells)


def _current(fields: dict[str, Any]) -> Experiment:
    """The stored experiment, with the tables and figures that its file asks for now, if that is still there."""
    stored = dataclasses.replace(Experiment(**fields), path=fields["path"] and Path(fields["path"]))
    try:
        edited = load_experiment(stored.path) if stored.path else stored
    except InputError:
        return stored
    shown = ("title", "source", "notes", "outputs", "published", "claims")
    return dataclasses.replace(stored, **{key: getattr(edited, key) for key in shown})


def _best(store: Store, freshness: Freshness, config: Config, key: str) -> tuple[Record | None, bool]:
    """The record for a point of a stored plan, and whether it is current."""
    loaded = [record for each in store.keys_of_config(key) if (record := store.load(each, verify=True))]
    records = [each for each in loaded if each.config == config or not differences(each.config, config)]
    finished = [record for record in records if not record.failed]
    own = [record for record in finished if planned_key(record.key) == key]
    if own and freshness.currency(best := freshness.best(own)) != "stale":
        return best, True
    if failure := next((record for record in records if record.failed and record.key == key), None):
        return failure, True
    if own:  # Another sweep may have computed the run anew. That counts if it used the files that this one names.
        places = freshness.files(best).keys()
        later = [each for each in finished if freshness.files(each).keys() == places and each.stand_in == best.stand_in]
        if freshness.currency(other := freshness.best(later)) == "current":
            return other, True
        return best, False
    return max(finished, key=freshness.last_used, default=None), False


def _outcome(labels: dict[str, Any], config: Config, record: Record | None, is_current: bool, timed: bool) -> Outcome:
    if record is None:
        return Outcome(labels, config, "missing", None)
    if record.failed:
        return Outcome(labels, config, "failed", record)
    if not is_current or (timed and not record.timed):
        return Outcome(labels, config, "stale", record)
    # Of a large sweep's memory, most would be equal configs.
    return Outcome(labels, config, "done", dataclasses.replace(record, config=config))


def _plan_path(store: Store, name: str, quick: bool) -> Path:
    digest = hashlib.sha256(name.encode()).hexdigest()[:8]
    return store.folder / "experiments" / f"{folder_name(name)}-{digest}{'-quick' * quick}.jsonl"


class Membership:
    """A point owns every record of its config, also one that a later sweep computed with newer code."""

    def __init__(self, standings: Sequence[Standing]) -> None:
        self._lineages: dict[str, list[Standing]] = defaultdict(list)
        self._by_key: dict[str, str] = {}
        self._by_config: dict[str, str] = {}
        for each in standings:
            if not each.record.is_reference:
                self._lineages[each.lineage].append(each)
                self._by_key[planned_key(each.record.key)] = self._by_config[_text(each.record.config)] = each.lineage

    def of(self, plan: StoredPlan) -> Iterator[tuple[dict[str, Any], Config, str, list[Standing]]]:
        """The labels, config, planned key and finished records of each point."""
        for labels, config, key in plan.points():
            lineage = self._by_key.get(key) or self._by_config.get(_text(config), "")
            yield labels, config, key, self._lineages.get(lineage, [])


def _text(config: Config) -> str:
    return json.dumps(config, sort_keys=True)

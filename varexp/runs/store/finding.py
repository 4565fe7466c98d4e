"""Between a planned run and its record: finding a stored one, saying why there is none, and making a new one."""

from __future__ import annotations

import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from varexp.messages import plural
from varexp.runs.config.identity import differences
from varexp.runs.config.library import RUN_GROUPS
from varexp.runs.provenance import (
    Usage,
    code_digest,
    current_usage,
    is_unchanged,
    note_own_changes,
    observed_usage,
    reached,
    texts_naming_files,
)
from varexp.runs.store.current import Freshness
from varexp.runs.store.folder import Store
from varexp.runs.store.record import Record, planned_key

if TYPE_CHECKING:
    from varexp.runs.planner import PlannedRun


_log = logging.getLogger("varexp")
_LISTED = 4


def matching_record(store: Store, run: PlannedRun, *, verify: bool = False) -> Record | None:
    """The record that computing `run` now would give again. It is a failed one only if there is no other."""
    keys = {run.key, *(key for key in store.keys_of_config(run.key) if planned_key(key) == run.key)}
    records = [record for key in keys if (record := store.load(key, verify=verify)) and _matches(record, run)]
    return max(records, key=lambda each: (not each.failed, each.timed >= run.timed, each.finished), default=None)


def finished_record(store: Store, run: PlannedRun) -> Record | None:
    """The stored record that makes `run` unnecessary."""
    record = matching_record(store, run, verify=True)
    return record if record and _serves(record, run) else None


def solved_record(store: Store, run: PlannedRun) -> Record | None:
    """A stored run that differs from `run` only in `metrics` or `score`, and so has its solution."""
    solve = {key: value for key, value in run.config.items() if key not in ("metrics", "score")}
    records = [
        record
        for key in store.keys_of_solve(run.key)
        if (record := store.load(key, verify=True)) and _serves(record, run) and not differences(record.config, solve)
        if not record.trace or is_unchanged(record.trace, _usage_now(record, run))
        if not run.needs_curves or record.config["score"] == run.config["score"]
    ]
    return max(
        records, key=lambda each: (len(valid_columns(each, run)), not each.lacks_curves, -each.finished), default=None
    )


def valid_columns(record: Record, run: PlannedRun) -> frozenset[str]:
    """The metrics of `run` that `record` holds, by the same code, fields and `score`."""
    return frozenset(
        column for column, known in run.scorings.items() if record.scores.get(column, {}).get("hash") == known
    )


def _serves(record: Record, run: PlannedRun) -> bool:
    return not record.failed and record.timed >= run.timed and not (run.needs_curves and record.lacks_curves)


def earlier_record(store: Store, run: PlannedRun) -> Record | None:
    """The latest finished record of the run's config, whatever code and data it came from."""
    records = filter(None, map(store.load, store.keys_of_config(run.key)))
    same = [record for record in records if not record.failed and not differences(record.config, run.config)]
    return max(same, key=lambda record: record.finished, default=None)


def _usage_now(record: Record, run: PlannedRun) -> Usage:
    return current_usage(record.trace, run.dependencies, run.finder)


def _changes(store: Store, record: Record, run: PlannedRun) -> list[str]:
    """What is different now from when `record` was computed, in words."""
    if not record.modules:
        return [f"varexp's code (they are from version {record.versions.get('varexp')})"]
    now = _usage_now(record, run)
    found = [*_changed_files(record.files, now.files), *_changed_code(store, record)]
    found += [
        f"the {name.replace('/', ' ')}"
        for name, known in now.dependencies.objects.items()
        if record.objects.get(name) != known
    ]
    if record.stand_in != run.stand_in:
        return [*found, f"the image ({'a stand-in replaces it now' if run.stand_in else 'it was a stand-in before'})"]
    if record.pixels != run.pixels and not found:
        return ["the image"]
    if not found and not (planned_key(record.key) == run.key and _matches(record, run)):
        return ["the reference solution" if run.reference else "the code of a component"]
    return found


def _matches(record: Record, run: PlannedRun) -> bool:
    # Two configs share a hash if the default of a field that they leave out has changed.
    if record.config != run.config and differences(record.config, run.config):
        return False
    return not record.trace or is_unchanged(record.trace, _usage_now(record, run))


def _changed_files(before: dict[str, str], now: dict[str, str]) -> Iterator[str]:
    known = set(before.values())
    for path in (path for path, content in now.items() if content not in known and ".py::" not in path):
        yield os.path.relpath(path) if path.startswith(os.path.join(os.getcwd(), "")) else path


def _changed_code(store: Store, record: Record) -> Iterator[str]:
    if record.code != code_digest(record.modules):
        before, now = store.code_listing(record.code), reached(frozenset(record.modules))
        names = [name for name in now if before.get(name) != now[name]] if before else []
        yield from names or ["varexp's code"]


class Recorder:
    """Makes a sweep's records, and tells the user why a stored run is computed again."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._freshness = Freshness(store)
        self._named: set[str] = set()
        self._objects: dict[str, str] = {}
        self._confirmed: dict[str, dict[str, str]] = {}
        self._listed_code: set[str] = set()
        self._said: set[str] = set()

    def expect(self, runs: Iterable[PlannedRun]) -> None:
        self._named.update(path for run in runs for path in _named(run))

    def explain(self, pending: Sequence[PlannedRun]) -> None:
        """Say what has changed for the runs that were computed before."""
        earlier = ((earlier_record(self._store, run), run) for run in pending)
        reasons = Counter(tuple(_changes(self._store, record, run)) for record, run in earlier if record)
        reasons.pop((), None)
        for changed, count in reasons.most_common(_LISTED):
            more = f" and {len(changed) - _LISTED} more" * (len(changed) > _LISTED)
            self._say(
                logging.INFO, f"{plural(count, 'stale run')}. What changed: {', '.join(changed[:_LISTED])}{more}."
            )

    def reused(self, record: Record, run: PlannedRun) -> None:
        files = _usage_now(record, run).files
        if len(self._store.keys_of_config(run.key)) > 1 or files != self._freshness.files(record):
            self._confirmed[record.key] = files
        self._mention_blind_spots(record)

    def record(self, run: PlannedRun, fields: dict[str, Any], solved: Record | None = None) -> Record:
        """The record of `run`, from what its worker returned, perhaps by scoring the image that `solved` has.

        After an interrupt it may be made twice.
        """
        usage = Usage(run.dependencies, {})
        if watch := fields.get("watch"):
            usage = observed_usage(watch, run.dependencies, run.finder, _named(run), self._named)
            if "files" in usage.trace and not is_unchanged(
                usage.trace, current_usage(usage.trace, run.dependencies, run.finder)
            ):
                self._say(
                    logging.WARNING,
                    "A file that your code read has changed since, or differs between this machine and a worker. "
                    "The next sweep computes those runs again.",
                )
            usage = usage.after(_usage_now(solved, run)) if solved else usage
        scores = {column: each | {"hash": run.scorings[column]} for column, each in fields.get("scores", {}).items()}
        self._objects |= usage.dependencies.objects
        if (code := code_digest(usage.dependencies.code)) not in self._listed_code:
            self._listed_code.add(code)
            self._store.keep_code_listing(code, reached(usage.dependencies.code))
        planned = ("config", "experiment", "timed", "is_reference", "defaults", "pixels")
        values: dict[str, Any] = {name: getattr(run, name) for name in planned} | fields | {"scores": scores}
        values.pop("watch", None)
        record = Record(
            key=run.key + usage.key_ending,
            code=code,
            modules=sorted(usage.dependencies.code),
            files=usage.files,
            objects=usage.dependencies.objects,
            trace=usage.trace,
            home=self._store.home,
            **values,
        )
        self._mention_blind_spots(record)
        return record

    def conclude(self) -> None:
        note_own_changes(self._objects)
        if self._confirmed:
            self._store.confirm(self._confirmed)
            self._confirmed = {}

    def _mention_blind_spots(self, record: Record) -> None:
        for spot in record.trace.get("blind_spots", ()):
            self._say(
                logging.WARNING,
                f"Your code {spot}, so varexp can't tell whether its input has changed. "
                "If it has, --rerun computes the stored runs again.",
            )

    def _say(self, level: int, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            _log.log(level, "%s", text)


def _named(run: PlannedRun) -> list[str]:
    return list(texts_naming_files([run.config[group] for group in RUN_GROUPS])) if run.dependencies.owners else []

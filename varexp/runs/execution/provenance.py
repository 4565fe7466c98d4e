"""Keeps a sweep's records true to what was computed, and tells the user why a run is or isn't computed again."""

import logging
import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from varexp import registry
from varexp.imaging.datasets.dataset import Sample
from varexp.messages import plural
from varexp.runs.config.library import RUN_GROUPS
from varexp.runs.execution.progress import outline
from varexp.runs.keys.builtin import code_digest, reached
from varexp.runs.keys.fingerprint import file_digest, sample_digest
from varexp.runs.keys.footprint import named_files
from varexp.runs.keys.traces import Usage, holds, retraced, texts_naming_files, traced
from varexp.runs.planning.plan import PlannedRun
from varexp.runs.plugins import objects
from varexp.runs.store import Store
from varexp.runs.store.finding import changes, earlier_record, usage_now
from varexp.runs.store.freshness import Freshness
from varexp.runs.store.record import Config, Record

_log = logging.getLogger("varexp")
_LISTED = 4


class Provenance:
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
        reasons = Counter(tuple(changes(self._store, record, run)) for record, run in earlier if record)
        reasons.pop((), None)
        for changed, count in reasons.most_common(_LISTED):
            more = f" and {len(changed) - _LISTED} more" * (len(changed) > _LISTED)
            self._say(
                logging.INFO, f"{plural(count, 'stale run')}. What changed: {', '.join(changed[:_LISTED])}{more}."
            )

    def reused(self, record: Record, run: PlannedRun) -> None:
        files = usage_now(record, run).files
        if len(self._store.keys_of_config(run.key)) > 1 or files != self._freshness.files(record):
            self._confirmed[record.key] = files
        self._mention_blind_spots(record)

    def record(self, run: PlannedRun, fields: dict[str, Any]) -> Record:
        """The record of `run`, from what its worker returned. After an interrupt it may be made twice."""
        usage = Usage(run.footprint, {})
        if watch := fields.get("watch"):
            usage = traced(watch, run.footprint, run.footprints, _named(run), self._named)
            if "files" in usage.trace and not holds(usage.trace, retraced(usage.trace, run.footprint, run.footprints)):
                self._say(
                    logging.WARNING,
                    "A file that your code read has changed since, or differs between this machine and a worker. "
                    "The next sweep computes those runs again.",
                )
        self._objects |= usage.footprint.objects
        if (code := code_digest(usage.footprint.code)) not in self._listed_code:
            self._listed_code.add(code)
            self._store.keep_code_listing(code, reached(usage.footprint.code))
        planned = ("config", "experiment", "timed", "is_reference", "defaults", "pixels")
        record = Record(
            key=run.key + usage.key_ending,
            code=code,
            modules=sorted(usage.footprint.code),
            files=usage.files,
            objects=usage.footprint.objects,
            trace=usage.trace,
            home=self._store.home,
            **{name: getattr(run, name) for name in planned},
            **{name: value for name, value in fields.items() if name != "watch"},
        )
        self._mention_blind_spots(record)
        return record

    def conclude(self) -> None:
        for kind, name, cls in registry.plugged_in():
            if (before := self._objects.get(f"{kind}/{name}")) and (after := objects.Walk(cls).digest) != before:
                objects.aliases[after] = before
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


def changed_input(run: PlannedRun, sample: Sample | None = None) -> str | None:
    """A message if the image that was just loaded, or a file that the config names, is not what the key describes."""
    planned = run.footprint.files
    paths = [
        path
        for group in RUN_GROUPS
        if planned and group != "dataset"
        for path in named_files(run.config[group]).values()
    ]
    changed = [os.path.basename(path) for path in paths if file_digest(path) != planned.get(path)]
    if sample is not None and sample_digest(sample) != run.pixels:
        changed.append(run.config["dataset"].get("path") or f"The image {run.config['dataset']['name']!r}")
    return f"{changed[0]} changed after the sweep was planned. Run the same command again." if changed else None


def point_name(config: Config, labels: Mapping[str, Any]) -> str:
    """The main parts of a config, and whatever else tells it from the other runs of its sweep."""
    main = outline(config)
    more = (f"{axis}={label}" for axis, label in labels.items() if f" {axis}={label} " not in f" {main} ")
    return " ".join([main, *more])


def _named(run: PlannedRun) -> list[str]:
    return list(texts_naming_files([run.config[group] for group in RUN_GROUPS])) if run.footprint.owners else []

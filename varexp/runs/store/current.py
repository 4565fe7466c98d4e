"""Whether a record is stale, judged without planning its run, and which record of a config is the one to show."""

import os
from collections import defaultdict
from functools import cache
from typing import Any, Literal, NamedTuple

from varexp import registry
from varexp.runs.config.identity import Defaults, config_hash
from varexp.runs.config.values import Config
from varexp.runs.provenance import ABSENT, code_digest, file_digest, object_digest
from varexp.runs.store.folder import Store
from varexp.runs.store.record import Record

Currency = Literal["current", "unknown", "stale"]
"""`unknown` means that nothing speaks against a record, but that some of what it used is not at hand."""


class Freshness:
    """It reads each file once, so make a new one to see later edits."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._confirmations = store.confirmations()
        self._digest = cache(file_digest)
        self._object_digest = cache(_object_digest)

    def currency(self, record: Record) -> Currency:
        if not record.modules or record.code != code_digest(record.modules):
            return "stale"
        pairs = [(self._digest(path), known) for path, known in self.files(record).items()]
        pairs += [(self._object_digest(name), known) for name, known in record.objects.items()]
        if any(now not in (known, ABSENT) for now, known in pairs):
            return "stale"
        return "current" if all(now == known for now, known in pairs) else "unknown"

    def best(self, records: list[Record]) -> Record:
        """Of several records of one config, the one that a sweep would use now."""
        latest = max(records, key=self.last_used)
        if len(records) == 1 or self.currency(latest) != "stale":
            return latest
        return max((each for each in records if self.currency(each) == "current"), key=self.last_used, default=latest)

    def last_used(self, record: Record) -> float:
        return float(self._confirmation(record).get("at", record.finished))

    def files(self, record: Record) -> dict[str, str]:
        """The record's files, in the places where they are now if the project was moved or copied."""
        confirmed = self._confirmation(record)
        files, home = confirmed.get("files", record.files), confirmed.get("home", record.home)
        if not files or home == self._store.home:
            return dict(files)
        pinned = {path for path in files if repr(path) in repr(record.config) and os.path.exists(path)}
        return {path if path in pinned else self._store.relocated(path, home): known for path, known in files.items()}

    def config(self, record: Record) -> Config:
        """The record's config, with an absolute path that is gone replaced by the place to which it has moved."""

        def moved(node: Any) -> Any:
            if isinstance(node, dict):
                return {key: moved(value) for key, value in node.items()}
            is_gone = isinstance(node, str) and node in record.files and not os.path.exists(node)
            return self._store.relocated(node, record.home) if is_gone else node

        return record.config if record.home == self._store.home else dict(moved(record.config))

    def _confirmation(self, record: Record) -> dict[str, Any]:
        found = self._confirmations.get(record.key, {})
        return found if found.get("at", 0) > record.finished else {}


def _object_digest(component: str) -> str:
    classes = {f"{kind}/{name}": cls for kind, name, cls in registry.plugged_in()}
    return object_digest(classes[component]) if component in classes else ABSENT


class Standing(NamedTuple):
    record: Record
    stale: bool
    """Whether a sweep would compute its config anew, or has done so."""
    superseded: bool
    """Whether another record stands for its config. This is false for exactly one record of each config."""
    lineage: str
    """The same for all records of one config."""


def standings(store: Store) -> list[Standing]:
    """Every finished record, oldest first."""
    sound = (store.load(key, verify=True) for key in store.stored_keys())
    records = sorted((record for record in sound if record and not record.failed), key=lambda record: record.finished)
    # A record that lacks a field behaves like the default that the field had when it first appeared.
    defaults: Defaults = {}
    for record in reversed(records):
        defaults |= record.defaults
    freshness = Freshness(store)
    lineages = [config_hash(freshness.config(each), defaults, each.is_reference) for each in records]
    rivals = defaultdict(list)
    for lineage, record in zip(lineages, records, strict=True):
        rivals[lineage].append(record)
    shown = {freshness.best(group).key for group in rivals.values()}
    return [
        Standing(each, each.key not in shown or freshness.currency(each) == "stale", each.key not in shown, lineage)
        for lineage, each in zip(lineages, records, strict=True)
    ]

"""The MLflow database inside a store: its address, its repair after a move, and a fast way to add a run.

MLflow's client needs a dozen transactions and an object for each row, which takes longer than a small solve.
`DirectWriter` writes the same rows in one transaction, and a test compares the two. It is used only with tables that it
knows exactly. Any other database, and any change to a run that exists, goes through the client.
"""

import os
import re
import shutil
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from varexp.imaging.datasets.download import cache_folder
from varexp.runs.config.values import digest
from varexp.runs.store import Store
from varexp.runs.store.record import Record, planned_key
from varexp.runs.tracking.catalogue import Listing
from varexp.runs.tracking.entries import entry_of

_ARTIFACTS = "mlflow-artifacts"
_LOCATIONS = {"experiments": "artifact_location", "runs": "artifact_uri", "logged_models": "artifact_location"}
"""The columns, by table, in which MLflow keeps absolute paths."""


def database_path(store: Store) -> Path:
    return store.folder.resolve() / "mlflow.db"


def artifact_folder(store: Store) -> Path:
    return store.folder.resolve() / _ARTIFACTS


def artifact_root(store: Store) -> str:
    return artifact_folder(store).as_uri()


def database_uri(store: Store, name: str = "mlflow.db") -> str:
    """SQLAlchemy 2.1 decodes `%20` in a path and 2.0 doesn't, and both end it at `?`. A link avoids these signs."""
    folder = store.folder.resolve()
    if re.search(r"\?|%[0-9a-fA-F]{2}", str(folder)):
        link = cache_folder() / f"store-{digest(os.fsencode(folder))}"
        link.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError):
            link.symlink_to(folder, target_is_directory=True)
        folder = link
    return f"sqlite:///{(folder / name).as_posix()}"


def names_own_database(uri: str, store: Store) -> bool:
    """Whether `uri` is the store's own database, in any spelling."""
    if not (match := re.fullmatch(r"sqlite(?:\+\w+)?:///(.*)", uri)):
        return False
    paths = (match[1], unquote(match[1].partition("?")[0]))
    return any(Path(path).resolve() == database_path(store).resolve() for path in paths)


def recover_stray(store: Store) -> None:
    """With SQLAlchemy 2.0, varexp 0.1.0 put the database of `my results` into a folder `my%20results`."""
    stray = Path(quote(store.folder.as_posix(), safe="/:"), "mlflow.db")
    with suppress(OSError):
        if stray.is_file() and not database_path(store).exists() and not stray.with_name("format.json").exists():
            shutil.move(stray, database_path(store))
            os.removedirs(stray.parent)


def discard_if_half_made(store: Store) -> None:
    """A database whose making was cut short can't be opened. It has no experiment yet, and so nothing to lose."""
    with closing(connect(store)) as database:
        is_whole = "experiments" in _tables(database) and database.execute("SELECT 1 FROM experiments").fetchone()
    if not is_whole:
        database_path(store).unlink()


def follow_move(store: Store) -> None:
    """Point the database at the artifacts beside it, if it was written where the store lay before a move or a copy."""
    root = artifact_root(store)
    with closing(connect(store)) as database, database:
        known = {str(place) for (place,) in database.execute("SELECT artifact_location FROM experiments")}
        for old in (
            place for place in known - {root} if place.startswith("file:") and place.endswith(f"/{_ARTIFACTS}")
        ):
            for table in _tables(database) & _LOCATIONS.keys():
                column = _LOCATIONS[table]
                database.execute(
                    f"UPDATE {table} SET {column} = :root || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/'",
                    {"root": root, "old": old},
                )


def connect(store: Store) -> sqlite3.Connection:
    return sqlite3.connect(database_path(store), timeout=20)


def _tables(database: sqlite3.Connection) -> set[str]:
    return {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


_COLUMNS = {
    "runs": (
        "run_uuid name source_type source_name entry_point_name user_id status start_time end_time source_version "
        "lifecycle_stage artifact_uri experiment_id deleted_time"
    ),
    "params": "key value run_uuid",
    "tags": "key value run_uuid",
    "metrics": "key value timestamp step is_nan run_uuid",
    "latest_metrics": "key value timestamp step is_nan run_uuid",
    "datasets": (
        "dataset_uuid experiment_id name digest dataset_source_type dataset_source dataset_schema dataset_profile"
    ),
    "inputs": "input_uuid source_type source_id destination_type destination_id",
}
_OPTIONAL = {"inputs": {"step"}}
"""MLflow 3 added this column, which has a default."""


class DirectWriter:
    def __init__(self, connection: sqlite3.Connection, store: Store, experiment_id: str) -> None:
        self._connection, self._experiment = connection, int(experiment_id)
        self._root, self._folder = artifact_root(store), artifact_folder(store)
        keys = connection.execute("SELECT value FROM tags WHERE key = 'varexp.key'")
        self._known = {planned_key(key or "") for (key,) in keys}

    def is_usable(self) -> bool:
        for table, columns in _COLUMNS.items():
            found = {name for _, name, *_ in self._connection.execute(f"PRAGMA table_info({table})")}
            if found - _OPTIONAL.get(table, set()) != set(columns.split()):
                return False
        query = "SELECT artifact_location, lifecycle_stage FROM experiments WHERE experiment_id = ?"
        return bool(self._connection.execute(query, [self._experiment]).fetchone() == (self._root, "active"))

    def takes(self, record: Record) -> bool:
        """Whether the database holds no run that this one could be, or replace."""
        return planned_key(record.key) not in self._known

    def add(self, record: Record, listing: Listing) -> None:
        entry, run = entry_of(record), uuid.uuid4().hex
        (folder := Path(self._folder, run, "artifacts")).mkdir(parents=True)
        for name, content in entry.files.items():
            (folder / name).write_bytes(content)
        tags = entry.tags | listing.first_tags() | {"mlflow.runName": listing.name}
        metrics = [(*point, False, run) for point in dict.fromkeys(entry.metrics)]
        latest = {
            row[0]: row for row in sorted(metrics, key=lambda row: (row[3], row[2], row[1]))
        }  # Step, time, value.
        state = entry.status, entry.start, entry.end, "", "active", f"{self._root}/{run}/artifacts"
        with self._connection:
            self._insert("runs", [(run, listing.name, "UNKNOWN", "", "", "unknown", *state, self._experiment, None)])
            self._insert("params", ((*pair, run) for pair in entry.parameters.items()))
            self._insert("tags", ((*pair, run) for pair in tags.items()))
            self._insert("metrics", metrics)
            self._insert("latest_metrics", latest.values())
            self._insert("inputs", [(uuid.uuid4().hex, "DATASET", self._dataset(**entry.dataset), "RUN", run)])
        self._known.add(planned_key(record.key))

    def _dataset(self, name: str, digest: str, source_type: str, source: str) -> str:
        query = "SELECT dataset_uuid FROM datasets WHERE experiment_id = ? AND name = ? AND digest = ?"
        if found := self._connection.execute(query, [self._experiment, name, digest]).fetchone():
            return str(found[0])
        dataset = uuid.uuid4().hex
        self._insert("datasets", [(dataset, self._experiment, name, digest, source_type, source, None, None)])
        return dataset

    def _insert(self, table: str, rows: Iterable[tuple[Any, ...]]) -> None:
        columns = _COLUMNS[table].split()
        statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
        self._connection.executemany(statement, rows)


@contextmanager
def direct_writer(store: Store, experiment_id: str) -> Iterator[DirectWriter | None]:
    """Valid while the mirror holds its lock."""
    with closing(connect(store)) as connection:
        writer = DirectWriter(connection, store, experiment_id)
        yield writer if writer.is_usable() else None

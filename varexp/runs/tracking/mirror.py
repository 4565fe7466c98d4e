"""Keeps MLflow in step with the store, through kills, outages and moves. What people add there is never lost."""

import logging
import os
import sqlite3
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from filelock import FileLock, Timeout

from varexp.errors import InputError
from varexp.messages import Meter, plural
from varexp.runs.config.values import digest, run_name
from varexp.runs.store import Store
from varexp.runs.store.current import standings
from varexp.runs.store.record import Record
from varexp.runs.tracking import database, schema
from varexp.runs.tracking.catalogue import Catalogue, View
from varexp.runs.tracking.client import Tracker, create_database, quiet_mlflow
from varexp.runs.tracking.database import DirectWriter, direct_writer

_log = logging.getLogger("varexp")
_FIRST_PAUSE, _LONGEST_PAUSE = 2.0, 300.0
_SHORT_SWEEP_SECONDS = 30.0
"""Opening the store's own database takes seconds, for which the table of a short sweep should not wait."""
_MOST_NAMED_RUNS = 10


class Mirror:
    """Sends records to the server at `uri`, or else to the store's own database."""

    def __init__(self, store: Store, uri: str | None = None) -> None:
        self._store = store
        self._server = uri if uri and not database.names_own_database(uri, store) else None
        self._experiment = (self._server and os.environ.get("MLFLOW_EXPERIMENT_NAME")) or "varexp"
        name = digest([self._server, self._experiment], 12) if self._server else "own"
        self._sent = _SentLog(store.folder / f"mlflow-{name}.log")
        self._lock = FileLock(store.folder / "locks" / "mlflow")
        self._tracker: Tracker | None = None
        self._catalogue: Catalogue | None = None
        self._backlog: dict[str, None] = {}
        self._pause = _FIRST_PAUSE
        self._next_try = time.monotonic() + (_FIRST_PAUSE if self._server else _SHORT_SWEEP_SECONDS)
        self._has_complained = False

    def offer(self, record: Record) -> None:
        if self._sent[record.key].partition(" ")[0] != repr(record.finished):
            self._backlog[record.key] = None

    def is_due(self) -> bool:
        return bool(self._backlog) and time.monotonic() >= self._next_try

    def send_while(self, has_time: Callable[[], bool]) -> None:
        """Work off the runs that were offered, unless another sweep is writing."""
        with self._surviving_errors(), self._lock.acquire(blocking=False):
            self._prepare()
            self._catalogue = self._catalogue or Catalogue(self._store)
            self._work_off(self._catalogue, has_time, Meter(0))

    def finish(self) -> bool:
        """Bring MLflow up to date with the whole store, or say what wasn't sent. False if MLflow can't be written."""
        with self._surviving_errors(), self._lock:
            self._prepare()
            finished = standings(self._store)
            records = {each.record.key: each.record for each in finished}
            failed = filter(None, (self._store.load(key) for key in self._store.stored_keys() if key not in records))
            self._catalogue = catalogue = Catalogue(self._store, finished)
            self._backlog = {each.key: None for each in (*records.values(), *failed) if self._lags(each, catalogue)}
            meter = Meter(len(self._backlog), "runs sent to MLflow")
            with meter.showing():
                refused = self._work_off(catalogue, lambda: True, meter)
            for sentence in refused[:_MOST_NAMED_RUNS]:
                _log.warning("%s", sentence)
            if len(refused) > _MOST_NAMED_RUNS:
                _log.warning("So are %d more.", len(refused) - _MOST_NAMED_RUNS)
            return True
        left = f"{plural(len(self._backlog), 'run')} not in MLflow yet" if self._backlog else "MLflow is not up to date"
        _log.warning("%s. The next sweep sends what is missing.", left)
        return False

    def page(self) -> str:
        """The part of the UI's address that shows the latest sweep."""
        views = (self._catalogue or Catalogue(self._store)).views
        with self._lock, quiet_mlflow():
            tracker = self._connected()
            if views:
                tracker.save_view(views[-1])  # It may have been deleted in the UI.
        view = f"&viewStateShareKey={views[-1].share_key}" if views else ""
        return f"#/experiments/{tracker.experiment_id}/runs?workflowType=machine_learning{view}"

    @contextmanager
    def _surviving_errors(self) -> Iterator[None]:
        """The runs are safe in the store. So a failure is reported once, and tried again after a growing pause."""
        try:
            yield
        except Timeout:
            self._next_try = time.monotonic() + _FIRST_PAUSE
        except Exception as error:
            if not self._has_complained:
                _log.warning("MLflow can't be written, so runs go to the store alone for now: %s", _brief(error))
                if type(error) is sqlite3.DatabaseError and not self._server:  # Its subclasses are no damage.
                    path = database.database_path(self._store)
                    _log.warning("%s is damaged. Move it away to get a new one, which lacks your notes.", path)
            self._has_complained, self._tracker = True, None
            self._next_try = time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        else:
            self._has_complained, self._pause = False, _FIRST_PAUSE

    def _prepare(self) -> None:
        self._sent.refresh()
        if self._server or (self._tracker and database.database_path(self._store).exists()):
            return
        database.recover_stray(self._store)
        if database.database_path(self._store).exists():
            database.discard_if_half_made(self._store)
        if database.database_path(self._store).exists():
            database.follow_move(self._store)
        else:
            self._sent.clear()
            self._tracker = None

    def _work_off(self, catalogue: Catalogue, has_time: Callable[[], bool], meter: Meter) -> list[str]:
        """Returns a sentence for each run that can't be sent although MLflow works. It holds up no other run."""
        views = [view for view in catalogue.views if self._sent[view.share_key] != _view_state(view)]
        refused: list[str] = []
        if not views and not self._backlog:
            return refused
        with quiet_mlflow(), self._direct_writer(tracker := self._connected()) as writer:
            while self._backlog and has_time():
                key = next(iter(self._backlog))
                if (record := self._store.load(key, verify=True)) and self._lags(record, catalogue):
                    try:
                        self._send(record, catalogue, tracker, writer)
                    except Exception as error:
                        if isinstance(error, sqlite3.OperationalError | OSError) or tracker.is_out_of_order(error):
                            raise
                        run = f"The run {key} ({run_name(record.config)})"
                        refused.append(f"{run} is left out of MLflow: {_brief(error)}")
                del self._backlog[key]
                meter.advance()
            for view in views:
                tracker.save_view(view)
                self._sent[view.share_key] = _view_state(view)
        return refused

    def _send(self, record: Record, catalogue: Catalogue, tracker: Tracker, writer: DirectWriter | None) -> None:
        sent_before = self._sent[record.key] not in ("", "begun")  # varexp 0.1.0 noted a run before sending it, too.
        if writer and writer.takes(record):
            writer.add(record, catalogue.listing(record))
        else:
            tracker.send(record, catalogue.listing(record), catalogue.changing_tags, sent_before=sent_before)
        self._sent[record.key] = _run_state(record, catalogue)

    def _direct_writer(self, tracker: Tracker) -> AbstractContextManager[DirectWriter | None]:
        return nullcontext() if self._server else direct_writer(self._store, tracker.experiment_id)

    def _lags(self, record: Record, catalogue: Catalogue) -> bool:
        return self._sent[record.key] != _run_state(record, catalogue) and not catalogue.is_cured(record)

    def _connected(self) -> Tracker:
        if self._tracker is None:
            self._tracker = self._open_server(self._server) if self._server else self._open_own()
        return self._tracker

    def _open_server(self, uri: str) -> Tracker:
        if not schema.is_database(uri):
            return Tracker(uri, self._experiment, None, is_own=False)
        schema.require_ready(uri)
        return Tracker(uri, self._experiment, schema.artifacts_for(uri, self._store), is_own=False)

    def _open_own(self) -> Tracker:
        store = self._store
        if not (path := database.database_path(store)).exists():
            draft = f"tmp/{uuid.uuid4().hex}.db"  # The database appears whole, or not at all.
            create_database(database.database_uri(store, draft))
            (store.folder / draft).replace(path)
        elif backup := schema.upgrade_own(store):
            _log.info("MLflow's database was upgraded to the installed version. The old one is kept as %s.", backup)
        tracker = Tracker(database.database_uri(store), self._experiment, database.artifact_root(store), is_own=True)
        tracker.note_version()
        return tracker


def _run_state(record: Record, catalogue: Catalogue) -> str:
    listing = catalogue.listing(record)
    return f"{record.finished!r} {digest([listing.name, listing.tags], 8)}"


def _view_state(view: View) -> str:
    return digest([view.title, view.state()], 8)


def _brief(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"


class _SentLog:
    """What one MLflow experiment has been sent, so that a store that is in step never has to import MLflow.

    It is a file of lines `NAME STATE`, in which the last line of a name counts. Deleting it costs only time.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._states: dict[str, str] = {}
        self._read_up_to = 0
        self.refresh()

    def __getitem__(self, name: str) -> str:
        return self._states.get(name, "")

    def __setitem__(self, name: str, state: str) -> None:
        with self.path.open("a", encoding="utf-8") as file:
            file.write(f"\n{name} {state}")  # The break comes first, so that a torn line can't spoil the next.
        self._states[name] = state

    def refresh(self) -> None:
        """Read what other processes have added."""
        try:
            with self.path.open("rb") as file:
                file.seek(self._read_up_to)
                for line in file:
                    name, _, state = line.decode(errors="replace").strip().partition(" ")
                    self._states[name] = state
                self._read_up_to = file.tell()
        except FileNotFoundError:
            self._states, self._read_up_to = {}, 0

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)
        self.refresh()

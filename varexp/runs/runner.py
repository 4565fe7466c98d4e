"""Brings planned runs into the store: each one once, whatever happens on the way, also beside other sweeps."""

import logging
import os
import sqlite3
import time
import traceback
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from filelock import BaseFileLock, FileLock, ReadWriteLock, Timeout

from varexp import registry
from varexp.errors import InputError
from varexp.imaging.datasets.dataset import Sample
from varexp.messages import Meter, plural, warn, worded
from varexp.runs.config.values import run_name
from varexp.runs.execution.compute import stored_reference
from varexp.runs.execution.degradation import load_sample
from varexp.runs.execution.scoring import Rescoring
from varexp.runs.execution.worker import WorkOrder, failure, out_of_memory
from varexp.runs.launchers.local import Pool
from varexp.runs.planner import PlannedRun
from varexp.runs.plugins import Bundle, bundled
from varexp.runs.provenance import code_digest, file_digest, sample_digest, watching
from varexp.runs.store import Store
from varexp.runs.store.finding import Recorder, finished_record, solved_record, valid_columns
from varexp.runs.store.record import Record, cause
from varexp.runs.tracking.mirror import Mirror

_log = logging.getLogger("varexp")
_IDLE_SECONDS = 0.05


@dataclass
class Tally:
    """Counts the runs of a sweep as they finish."""

    total: int
    stored: int = 0
    computed: int = 0
    rescored: int = 0
    """Those of the stored runs whose metrics were computed anew."""
    statuses: Counter[str] = field(default_factory=Counter)

    @property
    def failed(self) -> int:
        return self.statuses["failed"]

    def count(self, record: Record, *, computed: bool) -> None:
        self.statuses[record.status] += 1
        self.stored += not computed
        self.computed += computed and not record.failed

    def __str__(self) -> str:
        text = f"{plural(self.total, 'run')}: {self.computed} computed, {self.stored} already stored"
        text += f", {self.failed} failed." if self.failed else "."
        others = [f"{n} {status}" for status, n in self.statuses.items() if status not in ("converged", "failed")]
        return f"{text} Not converged: {', '.join(others)}." if others else text


class Runner:
    """The one process that hands out the work, and writes the store. Its workers live until the `with` block ends.

    With `rerun`, runs are computed once more although they are stored.
    """

    def __init__(
        self, store: Store, launcher: Any, mirror: Mirror | None, time_limit: float | None = None, rerun: bool = False
    ) -> None:
        self._store, self._launcher, self._mirror, self._time_limit = store, launcher, mirror, time_limit
        self._running: dict[Future[dict[str, Any]], PlannedRun] = {}
        self._locks = _RunLocks(store)
        self._rerun = rerun
        self._computed: set[str] = set()
        self._solved: dict[PlannedRun, Record] = {}
        self._recorder = Recorder(store)
        self._pool: Pool | None = None
        self._cleanup = ExitStack()
        self.tally = Tally(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool = None
        self._cleanup.close()

    def execute(self, runs: Iterable[PlannedRun], meter: Meter | None = None) -> Tally:
        """Compute those of `runs` that aren't stored. A `meter` advances by one for each that is computed."""
        runs = list(runs)
        self.tally.total += len(runs)
        self._recorder.expect(runs)
        try:
            if pending := [run for run in runs if not self._found(run)]:
                self._compute(pending, meter)
        finally:
            self._recorder.conclude()
        return self.tally

    def _compute(self, pending: list[PlannedRun], meter: Meter | None) -> None:
        found = {} if self._rerun else {run: solved_record(self._store, run) for run in pending}
        self._solved = {run: record for run, record in found.items() if record}
        unsolved = [run for run in pending if run not in self._solved]
        if meter is None:
            self._announce(len(unsolved))
        self._recorder.explain(unsolved)
        self._meter = meter or Meter(len(pending))
        phases = (
            (False, [run for run in pending if run.is_reference]),
            (False, [run for run in pending if not run.is_reference and (not run.timed or run in self._solved)]),
            (True, [run for run in unsolved if run.timed]),
        )
        if self._pool is None:
            self._pool = self._cleanup.enter_context(closing(self._launcher.start(isolated=bool(self._time_limit))))
        pool = self._pool
        with nullcontext() if meter else self._meter.showing():
            try:
                for alone, phase in (each for each in phases if each[1]):
                    with sharing_machine(self._store, alone=alone):
                        self._work_through(deque(phase), pool, alone=alone)
            except KeyboardInterrupt:
                for future in [each for each in self._running if each.done() and not each.exception()]:
                    self._collect(future, pool)
                raise
            finally:
                for key in list(self._locks.held):
                    self._locks.release(key)

    def _announce(self, unsolved: int) -> None:
        if self._solved:
            _log.info("Scoring %s again, from the stored 16-bit images.", plural(len(self._solved), "run"))
        if any(
            run.config["curves"] and run.config["score"] != old.config["score"] for run, old in self._solved.items()
        ):
            _log.info("The curves of their metrics can't be scored again, and are left out. --rerun gives them.")
        if unsolved:
            _log.info("Computing %d of %d runs.", unsolved, self.tally.total)

    def _work_through(self, queue: deque[PlannedRun], pool: Pool, alone: bool) -> None:
        elsewhere: list[PlannedRun] = []
        while queue or self._running or elsewhere:
            while queue and len(self._running) < (1 if alone else pool.capacity()):
                run = queue.popleft()
                if self._locks.take(run.key):
                    self._start(run, pool)
                else:
                    elsewhere.append(run)
            if not self._running and elsewhere:  # Another sweep has them, and may yet fail or be killed.
                time.sleep(0.2)
                self._store.list_again()
                queue, elsewhere = deque(elsewhere), []
            mirror = None if alone else self._mirror
            patience = _IDLE_SECONDS if mirror and mirror.is_due() else 1
            done, _ = wait(self._running, patience, FIRST_COMPLETED)
            for future in done:
                self._collect(future, pool)
            # MLflow gets the time in which this process would only wait. Without workers, that is between runs.
            if mirror and mirror.is_due() and (not done or type(pool) is Pool):
                mirror.send_while(lambda: not any(future.done() for future in self._running))
            self._meter.advance(0)
            pool.capacity()  # Fails if a scheduler is gone.

    def _found(self, run: PlannedRun) -> bool:
        record = None if self._rerun and run.key not in self._computed else finished_record(self._store, run)
        if record is None:
            return False
        self._recorder.reused(record, run)
        self._note(record, computed=False)
        return True

    def _release(self, run: PlannedRun) -> None:
        self._locks.release(run.key)
        self._meter.advance()

    def _start(self, run: PlannedRun, pool: Pool) -> None:
        if self._found(run):
            self._release(run)
            return
        try:
            order = self._order(run, pool)
        except InputError as error:
            self._keep(run, failure(worded(error, "config")))
        except MemoryError as error:
            self._keep(run, failure(out_of_memory(error)))
        except Exception:
            self._keep(run, failure(traceback.format_exc()))
        else:
            self._running[pool.submit(order)] = run

    def _order(self, run: PlannedRun, pool: Pool) -> WorkOrder:
        reference = finished_record(self._store, run.reference) if run.reference else None
        if run.reference and (reference is None or reference.status == "diverged"):
            raise RuntimeError(f"Its reference solution, the run {run.reference.key}, failed.")
        shipped = run.files.items() if pool.is_remote else ()
        files = {field: {Path(path).name: Path(path).read_bytes() for path in paths} for field, paths in shipped}
        rescoring = None
        if solved := self._solved.get(run):
            rescoring = Rescoring(replace(solved, arrays=dict(solved.arrays)), valid_columns(solved, run))
        with watching(files=bool(registry.plugged_in())):
            sample = load_sample(run.config)
        if problem := _changed_input(run, sample):
            raise InputError(problem)
        has_workers = type(pool) is not Pool
        return WorkOrder(
            run.config,
            sample,
            reference=stored_reference(reference) if reference else None,
            timed=run.timed,
            is_reference=run.is_reference,
            threads=run.config["threads"] or (pool.threads_alone if run.timed else pool.threads),
            time_limit=self._time_limit,
            plugins=self._bundle if has_workers else Bundle(),
            files=files,
            rescoring=rescoring,
            modules=run.dependencies.code,
            code=code_digest(run.dependencies.code) if has_workers else None,
        )

    @cached_property
    def _bundle(self) -> Bundle:
        return bundled()

    def _collect(self, future: Future[dict[str, Any]], pool: Pool) -> None:
        if future.cancelled():
            fields = failure("The scheduler cancelled the run.")
        elif error := future.exception():
            stack = pool.last_words(future)
            why = "was ended at --time-limit" if stack.startswith("Timeout") else "died"
            why += ", perhaps because memory ran out" * ("SIGKILL" in str(error))
            fields = failure(f"{stack}The worker {why}. {type(error).__name__}: {' '.join(str(error).split())}")
        else:
            fields = future.result()
        self._keep(self._running[future], fields)
        del self._running[future]

    def _keep(self, run: PlannedRun, fields: dict[str, Any]) -> None:
        if run.key not in self._locks.held:  # An interrupt came just after it was kept.
            return
        if fields["status"] != "failed" and (problem := _changed_input(run)):
            fields = failure(problem)
        record = self._recorder.record(run, fields, self._solved.get(run))
        self._store.save(record)
        if record.key != run.key:
            self._store.drop_failure(run.key)
        self._computed.add(run.key)
        self._release(run)
        rescored = run in self._solved and not record.failed
        self.tally.rescored += rescored
        self._note(record, computed=not rescored)
        if record.failed:
            _log.error("Failed: %s\n  %s", run_name(run.config, run.labels), cause(record))

    def _note(self, record: Record, *, computed: bool) -> None:
        self.tally.count(record, computed=computed)
        for text in record.warnings:
            warn(text)
        if self._mirror:
            self._mirror.offer(record)


class _RunLocks:
    """The runs that this sweep is computing, and that another must leave alone."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.held: dict[str, BaseFileLock] = {}

    def take(self, key: str) -> bool:
        lock = FileLock(self._store.folder / "locks" / key)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return False
        except OSError as error:
            raise self._store.unwritable(error) from None
        self.held[key] = lock
        return True

    def release(self, key: str) -> None:
        lock = self.held.pop(key)
        with suppress(OSError):
            Path(lock.lock_file).unlink()
        lock.release()


@contextmanager
def sharing_machine(store: Store, *, alone: bool) -> Iterator[None]:
    """Sweeps on one store work side by side, except while one of them is `alone` to time its runs."""
    with ExitStack() as stack:
        try:
            lock = stack.enter_context(
                closing(ReadWriteLock(store.folder / "locks" / "machine.db", is_singleton=False))
            )
            if not _acquired(lock, alone):
                logging.getLogger("varexp").info("Waiting for another sweep on this store, since timed runs run alone.")
                while not _acquired(lock, alone):
                    pass
        except sqlite3.Error as error:
            raise store.unwritable(error) from None
        yield


def _acquired(lock: ReadWriteLock, alone: bool) -> bool:
    """Waits for a second at most, since SQLite doesn't see Ctrl-C."""
    with suppress(Timeout):
        (lock.acquire_write if alone else lock.acquire_read)(timeout=1)
        return True
    return False


def _changed_input(run: PlannedRun, sample: Sample | None = None) -> str | None:
    """A message if the image that was just loaded, or a file that the config names, is not what the key describes."""
    paths = (path for each in run.files.values() for path in each)
    changed = [os.path.basename(path) for path in paths if file_digest(path) != run.dependencies.files.get(path)]
    if sample is not None and sample_digest(sample) != run.pixels:
        changed.append(run.config["dataset"].get("path") or f"The image {run.config['dataset']['name']!r}")
    return f"{changed[0]} changed after the sweep was planned. Run the same command again." if changed else None

"""What the runner asks of a pool of workers, the pool that has none, and worker processes on this machine."""

import multiprocessing
import os
import signal
import tempfile
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from varexp.errors import require_between
from varexp.kernels.threads import thread_count
from varexp.registry import register
from varexp.runs.execution.worker import WorkOrder, keep_stacks_in, perform

MOST_LOCAL_JOBS = 4096
"""More worker processes than any one machine has cores."""


class Pool:
    """Runs each job at once, in this process."""

    threads: int | None = None
    """Threads for a run that shares the machine. None is all of them."""
    threads_alone: int | None = None
    is_remote = False
    """Whether workers may have another disk, and another installation."""

    def capacity(self) -> int:
        """How many jobs can run now."""
        return 1

    def submit(self, order: WorkOrder) -> Future[dict[str, Any]]:
        future: Future[dict[str, Any]] = Future()
        future.set_result(perform(order))
        return future

    def last_words(self, future: Future[dict[str, Any]]) -> str:
        """What the worker of a future that raised left behind."""
        return ""

    def close(self) -> None:
        """End the workers, whatever they are doing."""


def thread_limits(threads: int) -> dict[str, str]:
    """The environment that keeps a worker's libraries to its share of the cores."""
    return dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), str(threads))


def allow_child_processes() -> None:
    """Let a plug-in use `multiprocessing` in a worker as it can in the command's own process.

    Dask's workers are daemons, which may have no children. And a worker passes on the way in which it was started, by
    which a child couldn't import a plug-in that was sent over the network.
    """
    multiprocessing.current_process().daemon = False
    multiprocessing.set_start_method(None, force=True)


@register("launcher", "joblib")
@dataclass(frozen=True)
class Joblib:
    """`jobs` worker processes on this machine, which share its cores. A single job runs in the main process.

    Attributes:
        jobs: The number of worker processes, which `--jobs` sets too.

    Example:
        >>> import varexp
        >>> varexp.build("launcher", "joblib", jobs=4)  # As `--jobs 4` does.
        Joblib(jobs=4)
    """

    jobs: int = 1

    def __post_init__(self) -> None:
        require_between("The number of jobs", self.jobs, 1, MOST_LOCAL_JOBS, closed=True)

    def start(self, *, isolated: bool = False) -> Pool:
        """`isolated` asks for a process that can be ended, even for a single job."""
        return _LocalPool(self.jobs) if self.jobs > 1 or isolated else Pool()


class _Worker:
    """An executor with one process, so that a death costs exactly the run that caused it."""

    def __init__(self, threads: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        handle, self.log = tempfile.mkstemp(prefix="varexp-worker-")
        os.close(handle)
        arguments = os.getpid(), self.log
        self.executor = ProcessPoolExecutor(1, initializer=_prepare, initargs=arguments, env=thread_limits(threads))
        self.future: Future[dict[str, Any]] | None = None

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)
        with suppress(OSError):
            os.unlink(self.log)


class _LocalPool(Pool):
    def __init__(self, jobs: int) -> None:
        self.threads: int = max(1, thread_count() // jobs)
        self._jobs = jobs
        self._workers: list[_Worker] = []

    def capacity(self) -> int:
        return self._jobs

    def submit(self, order: WorkOrder) -> Future[dict[str, Any]]:
        from joblib.externals.loky import BrokenProcessPool

        idle = [each for each in self._workers if each.future and each.future.done() and not each.future.exception()]
        if not idle:
            self._workers.append(_Worker(self.threads))
        worker = idle[0] if idle else self._workers[-1]
        try:
            worker.future = future = worker.executor.submit(perform, order)
        except BrokenProcessPool:  # It died between two runs.
            self._retire(worker)
            return self.submit(order)
        return future

    def last_words(self, future: Future[dict[str, Any]]) -> str:
        worker = next(each for each in self._workers if each.future is future)
        with suppress(OSError), open(worker.log, errors="replace") as log:
            self._retire(worker)
            return log.read()
        return ""

    def close(self) -> None:
        for worker in list(self._workers):
            self._retire(worker)

    def _retire(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.close()


def _prepare(parent: int, log: str) -> None:
    """Leave Ctrl-C to the parent, keep the stack of a crash, and never outlive the parent."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        with suppress(OSError):
            os.unlink(log)
        os._exit(1)

    allow_child_processes()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    keep_stacks_in(os.open(log, os.O_WRONLY))

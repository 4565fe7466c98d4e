"""Dask workers: those of an existing scheduler, or a local cluster."""

import logging
import math
import time
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

from varexp.errors import InputError, require_between
from varexp.kernels.threads import thread_count
from varexp.registry import register
from varexp.runs.execution.worker import WorkOrder, perform
from varexp.runs.launchers.local import MOST_LOCAL_JOBS, Pool, allow_child_processes, thread_limits

_log = logging.getLogger("varexp")
_FIRST_NOTICE_SECONDS = 5
# A run may lose its worker once, as to pre-emption. If it loses the next one too, it is to blame.
OWN_SCHEDULER = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 1}


@register("launcher", "dask")
@dataclass(frozen=True)
class Dask:
    """The workers of the Dask scheduler at `address`, or else a local cluster of `jobs` workers on loopback.

    Attributes:
        jobs: The number of workers of the local cluster.
        address: The scheduler of a cluster that is already running, such as tcp://HOST:8786.
        threads: The threads that one run may use. By default, the workers of a local cluster share the cores.

    Example:
        >>> import varexp
        >>> varexp.build("launcher", "dask", jobs=4)  # As `launcher=dask --jobs 4` does.
        Dask(jobs=4, address=None, threads=None)
    """

    jobs: int = 2
    address: str | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        require_between("The number of jobs", self.jobs, 1, MOST_LOCAL_JOBS, closed=True)
        require_between("launcher.threads", self.threads, 1, math.inf, closed=True)

    def start(self, *, isolated: bool = False) -> Pool:
        if self.address:
            return DaskPool(self.address, self.threads or 1, self.threads)
        threads = self.threads or max(1, thread_count() // self.jobs)
        cluster = dask_module("distributed").LocalCluster(
            n_workers=self.jobs,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=OWN_SCHEDULER,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            env=thread_limits(threads),
        )
        return DaskPool(cluster, threads, self.threads)


class DaskPool(Pool):
    is_remote = True
    _where_to_look = ""

    def __init__(self, cluster: Any, threads: int, threads_alone: int | None) -> None:
        self.threads, self.threads_alone = threads, threads_alone
        self._cluster = cluster
        try:
            self._client = dask_module("distributed").Client(cluster, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"Can't reach the Dask scheduler at {cluster}: {str(error).splitlines()[0]}") from None
        self._executor = self._client.get_executor(pure=False)
        self._slots, self._counted = 1, -math.inf
        self._attended, self._patience = time.monotonic(), _FIRST_NOTICE_SECONDS

    def capacity(self) -> int:
        if time.monotonic() - self._counted > 2:
            try:
                if self._client.status != "running":
                    raise OSError
                slots = sum(self._client.nthreads().values())
            except OSError:
                raise InputError("The Dask scheduler is gone. The same command goes on from here.") from None
            self._slots, self._counted = max(1, slots), time.monotonic()
            self._report(has_workers=slots > 0)
        return self._slots

    def _report(self, has_workers: bool) -> None:
        if has_workers:
            self._attended, self._patience = self._counted, _FIRST_NOTICE_SECONDS
        elif (waited := self._counted - self._attended) > self._patience:
            self._patience = min(4 * self._patience, self._patience + 600)
            address = self._client.scheduler.address
            _log.warning(
                "No worker has connected to %s for %.0f s. Still waiting.%s", address, waited, self._where_to_look
            )

    def submit(self, order: WorkOrder) -> Future[dict[str, Any]]:
        future: Future[dict[str, Any]] = self._executor.submit(partial(_perform, order))
        return future

    def close(self) -> None:
        logger = logging.getLogger("distributed")
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            self._client.close()
            if not isinstance(self._cluster, str):
                self._cluster.close()
        finally:
            logger.setLevel(level)


def _perform(order: WorkOrder) -> dict[str, Any]:
    allow_child_processes()
    return perform(order)


def dask_module(module: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError('This launcher needs Dask. In the clone: pip install ".[dask]"') from None

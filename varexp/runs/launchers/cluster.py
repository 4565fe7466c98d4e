"""Dask workers: on an existing scheduler, on a local cluster, or in Slurm jobs."""

import logging
import math
import shutil
import time
from collections.abc import Sequence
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
from varexp.runs.launchers.local import Pool, thread_limits

_log = logging.getLogger("varexp")
_FIRST_NOTICE_SECONDS = 5
_NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
# A run may lose its worker once, as to pre-emption. If it loses the next one too, it is to blame.
_OWN_SCHEDULER = {**_NO_DASHBOARD, "allowed_failures": 1}


@register("launcher", "dask")
@dataclass(frozen=True)
class Dask:
    """The workers of the Dask scheduler at `address`, or else a local cluster of `jobs` workers on loopback."""

    jobs: int = 2
    """The number of workers of the local cluster."""
    address: str | None = None
    """The scheduler of a cluster that is already running, such as tcp://HOST:8786."""
    threads: int | None = None
    """The threads that one run may use. By default, the workers of a local cluster share the cores."""

    def __post_init__(self) -> None:
        require_between("The number of jobs", self.jobs, 1, math.inf, closed=True)
        require_between("launcher.threads", self.threads, 1, math.inf, closed=True)

    def start(self, *, isolated: bool = False) -> Pool:
        if self.address:
            return _DaskPool(self.address, self.threads or 1, self.threads)
        threads = self.threads or max(1, thread_count() // self.jobs)
        cluster = _extra("distributed").LocalCluster(
            n_workers=self.jobs,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=_OWN_SCHEDULER,
            memory_limit=0,
            silence_logs=logging.CRITICAL,
            env=thread_limits(threads),
        )
        return _DaskPool(cluster, threads, self.threads)


@register("launcher", "slurm")
@dataclass(frozen=True)
class Slurm:
    """Up to `jobs` Slurm jobs through dask-jobqueue, each one worker with `cores` threads for its run."""

    jobs: int = 4
    """The number of Slurm jobs, each with one worker. A job that ends is replaced."""
    cores: int = 1
    """The cores that each job asks for. A run uses all of them."""
    memory: str = "4GB"
    """The memory that each job asks for."""
    walltime: str = "04:00:00"
    """The time limit of each job."""
    queue: str | None = None
    """The partition."""
    account: str | None = None
    """The account to charge."""
    interface: str | None = None
    """The network interface over which the workers reach the command, such as ib0."""
    host: str | None = None
    """The address at which the command listens for workers, in place of `interface`."""
    python: str | None = None
    """The Python interpreter on the nodes. By default it is the command's own."""
    prologue: tuple[str, ...] = ()
    """Shell lines to run before the worker starts, such as `module load python`."""
    directives: tuple[str, ...] = ()
    """Further `#SBATCH` options, such as `--exclusive`."""

    def __post_init__(self) -> None:
        require_between("The number of jobs", self.jobs, 1, math.inf, closed=True)
        require_between("launcher.cores", self.cores, 1, math.inf, closed=True)

    def job_script(self) -> str:
        """What `sbatch` is given, with a placeholder for the scheduler's address."""
        try:
            job = _extra("dask_jobqueue.slurm").SLURMJob("tcp://SCHEDULER", name="varexp", **self._job_options())
        except ValueError as error:
            raise InputError(f"The Slurm launcher: {error}") from None
        return str(job.job_script())

    def start(self, *, isolated: bool = False) -> Pool:
        self.job_script()
        if not shutil.which("sbatch"):
            raise InputError("launcher=slurm needs the command sbatch. Run it on a login node, or use launcher=dask.")
        scheduler = _OWN_SCHEDULER | ({"host": self.host} if self.host else {})
        refusals: list[str] = []
        options = {"job_cls": _reporting_job(refusals), **self._job_options()}
        cluster = _extra("dask_jobqueue").SLURMCluster(scheduler_options=scheduler, **options)
        # Unlike a fixed size, this replaces the jobs that reach their walltime or are pre-empted.
        cluster.adapt(minimum=self.jobs, maximum=self.jobs)
        return _DaskPool(cluster, self.cores, self.cores, refusals)

    def _job_options(self) -> dict[str, Any]:
        exports = [f"export {name}={count}" for name, count in thread_limits(self.cores).items()]
        # Workers that can reach a scheduler on loopback share its machine, and need no other interface either.
        on_loopback = ["--host", self.host] if self.host == "127.0.0.1" else []
        return {
            "job_name": "varexp",
            "cores": 1,  # One run at a time, which has all the job's processors for its threads.
            "processes": 1,
            "job_cpu": self.cores,
            "job_script_prologue": [*self.prologue, *exports],
            "job_extra_directives": list(self.directives),
            "worker_extra_args": ["--no-dashboard", *on_loopback],
            **{key: getattr(self, key) for key in ("memory", "walltime", "queue", "account", "interface", "python")},
        }


def _reporting_job(refusals: list[str]) -> type:
    """A Slurm job that adds sbatch's complaint to `refusals`. Dask would log it in another thread, and try for ever."""

    statuses = _extra("distributed").Status

    class ReportingJob(_extra("dask_jobqueue.slurm").SLURMJob):  # type: ignore[misc]
        async def start(self) -> None:
            try:
                await super().start()
            except (RuntimeError, ValueError, OSError) as error:
                out, _, err = str(error).rpartition("stdout:")[2].partition("stderr:")
                refusals.append(err.strip() or out.strip() or str(error))
                self.status = statuses.running  # The cluster insists on this, and on `closed` at its end.

        async def close(self) -> None:
            await super().close()
            self.status = statuses.closed

    return ReportingJob


class _DaskPool(Pool):
    is_remote = True

    def __init__(self, cluster: Any, threads: int, threads_alone: int | None, refusals: Sequence[str] = ()) -> None:
        self.threads, self.threads_alone = threads, threads_alone
        self._cluster = cluster
        try:
            self._client = _extra("distributed").Client(cluster, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"Can't reach the Dask scheduler at {cluster}: {str(error).splitlines()[0]}") from None
        self._executor = self._client.get_executor(pure=False)
        self._slots, self._counted = 1, -math.inf
        self._refusals, self._has_warned = refusals, False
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
        if self._refusals:
            # A site may limit the number of jobs. Those that it accepted, running or in its queue, do the work.
            jobs = list(self._cluster.workers.values())
            if jobs and not has_workers and not any(job.job_id for job in jobs):
                raise InputError(f"sbatch refused the job: {self._refusals[-1]}")
            if jobs and not self._has_warned:
                self._has_warned = True
                _log.warning("sbatch refused a job, so there are fewer workers: %s", self._refusals[-1])
        if has_workers:
            self._attended, self._patience = self._counted, _FIRST_NOTICE_SECONDS
        elif (waited := self._counted - self._attended) > self._patience:
            self._patience = min(4 * self._patience, self._patience + 600)
            address = self._client.scheduler.address
            hint = "" if isinstance(self._cluster, str) else " On Slurm, see squeue and the files slurm-*.out."
            _log.warning("No worker has connected to %s for %.0f s. Still waiting.%s", address, waited, hint)

    def submit(self, order: WorkOrder) -> Future[dict[str, Any]]:
        future: Future[dict[str, Any]] = self._executor.submit(partial(perform, order))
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


def _extra(module: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError('This launcher needs Dask. In the clone: pip install ".[dask]"') from None

"""Dask workers in Slurm jobs. Slurm itself is asked how the jobs fare, since Dask sees only workers that connect."""

import itertools
import logging
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from varexp.errors import InputError, require_between
from varexp.registry import register
from varexp.runs.launchers.cluster import OWN_SCHEDULER, DaskPool, dask_module
from varexp.runs.launchers.local import Pool, thread_limits

_log = logging.getLogger("varexp")
_MOST_JOBS = 100_000
_WALLTIME = r"(\d+-)?\d+(:\d+){0,2}|infinite|unlimited"
_ENDED = {
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
}
_FORGOTTEN = "ENDED"
"""In place of the state of a job that Slurm no longer lists."""
_CURES = {
    "TIMEOUT": " It reached its wall time: raise launcher.walltime.",
    "OUT_OF_MEMORY": " It ran out of memory: raise launcher.memory.",
}
_SECONDS_BETWEEN_QUESTIONS = 2, 60
"""At first and at most. A site's controller serves everyone, so it is asked less often while nothing changes."""
_SPARE_ATTEMPTS = 2
"""How many jobs beyond the first round may end in a row without a worker, before no more are submitted."""


@register("launcher", "slurm")
@dataclass(frozen=True)
class Slurm:
    """Up to `jobs` Slurm jobs, each one Dask worker with `cores` threads for its run.

    Attributes:
        jobs: The number of Slurm jobs. A job that ends is replaced.
        cores: The cores that each job asks for. A run uses all of them.
        memory: What each job asks for, as Slurm reads it: 64G or 64GB is 64 GiB, a plain number is in MiB, and 0 is the
            whole node's. A directive such as `--mem-per-cpu=2G` takes its place.
        walltime: The time limit of each job: minutes, hours:minutes:seconds, or days-hours.
        queue: The partition.
        account: The account to charge.
        interface: The network interface over which the workers reach the command, such as ib0.
        host: The address at which the command listens for workers, in place of `interface`.
        python: The Python interpreter on the nodes. By default it is the command's own.
        prologue: Shell lines to run before the worker starts, such as `module load python`.
        directives: Further `#SBATCH` options, such as `--exclusive`.

    Example:
        >>> import varexp
        >>> script = varexp.build("launcher", "slurm", memory="64G", walltime=30).job_script()
        >>> [line for line in script.splitlines() if "--mem=" in line or " -t " in line]
        ['#SBATCH --mem=64G', '#SBATCH -t 30']
    """

    jobs: int = 4
    cores: int = 1
    memory: str | int | None = "4GB"
    walltime: str | int | None = "04:00:00"
    queue: str | int | None = None
    account: str | int | None = None
    interface: str | None = None
    host: str | None = None
    python: str | None = None
    prologue: tuple[str, ...] = ()
    directives: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require_between("The number of jobs", self.jobs, 1, _MOST_JOBS, closed=True)
        require_between("launcher.cores", self.cores, 1, math.inf, closed=True)
        if self.walltime is not None and not re.fullmatch(_WALLTIME, str(self.walltime), re.IGNORECASE):
            raise InputError(f"launcher.walltime must be like 30, 04:00:00 or 2-12, and not {self.walltime!r}.")
        if self.host and self.interface:
            raise InputError("Give launcher.host or launcher.interface, not both.")
        for option in self._sbatch_options():
            if not option.startswith("-") or len(option.splitlines()) > 1:
                raise InputError(f"An option for sbatch is one line that starts with a dash, and not {option!r}.")

    def _sbatch_options(self) -> list[str]:
        # Slurm refuses --mem beside --mem-per-cpu and --mem-per-gpu.
        own_memory = any(re.search(r"(^|\s)--mem(-per-[cg]pu)?[= ]", each) for each in self.directives)
        if own_memory and self.memory not in (None, Slurm.memory):
            raise InputError("Give the memory as launcher.memory or in launcher.directives, not in both.")
        values = {
            "-p ": self.queue,
            "-A ": self.account,
            "--cpus-per-task=": self.cores,
            "--mem=": None if own_memory or self.memory is None else _slurm_memory(str(self.memory)),
            "-t ": self.walltime,
        }
        given = [option + shlex.quote(str(value)) for option, value in values.items() if value is not None]
        return ["-J varexp", "-n 1", *given, *map(str.strip, self.directives)]

    def job_script(self, scheduler: str = "tcp://SCHEDULER", name: str = "varexp") -> str:
        """What `sbatch` is given, for the worker called `name`."""
        # Dask would pause a worker that nears its memory limit, and never resume it. The limit is Slurm's to enforce.
        words = [scheduler, "--name", name, "--nthreads", "1", "--memory-limit", "0", "--death-timeout", "60"]
        # A worker serves HTTP even without a dashboard, on every interface unless it is told otherwise.
        words += ["--nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        words += ["--interface", self.interface] if self.interface else []
        # Workers that can reach a scheduler on loopback share its machine, and need no other interface either.
        words += ["--host", "127.0.0.1"] if self.host in ("127.0.0.1", "localhost") else []
        lines = [
            "#!/usr/bin/env bash",
            *(f"#SBATCH {option}" for option in self._sbatch_options()),
            *self.prologue,
            *(f"export {variable}={count}" for variable, count in thread_limits(self.cores).items()),
            f"{_as_command(self.python or sys.executable)} -m distributed.cli.dask_worker {shlex.join(words)}",
        ]
        return "\n".join(lines) + "\n"

    def start(self, *, isolated: bool = False) -> Pool:
        if not shutil.which("sbatch"):
            raise InputError("launcher=slurm needs the command sbatch. Run it on a login node, or use launcher=dask.")
        return _SlurmPool(self)


def _slurm_memory(text: str) -> str:
    """Slurm takes whole numbers with one letter, and counts in powers of 1024."""
    if not (found := re.fullmatch(r"(\d+\.?\d*) *(?:([KMGT])(?:I?B)?)?", text.strip().upper())):
        raise InputError(f"launcher.memory must be like 64G, or 4000 for MiB, or 0 for all there is, and not {text!r}.")
    size, unit = float(found[1]), found[2] or ""
    if size.is_integer():
        return f"{size:.0f}{unit}"
    return f"{math.ceil(size * 1024 ** ('KMGT'.index(unit or 'M') - 1))}M"


def _as_command(python: str) -> str:
    """A path is quoted. Shell words, such as `apptainer exec my.sif python` or `$HOME/bin/python`, stay as they are."""
    only_on_nodes = python.startswith("/") and "$" not in python and not os.path.isfile(python.split()[0])
    return shlex.quote(python) if only_on_nodes or os.path.exists(python) else python


def _call(*words: str) -> subprocess.CompletedProcess[str]:
    """Ctrl-C doesn't reach the program, so that no job is submitted without our learning its number."""
    try:
        return subprocess.run(
            words, capture_output=True, text=True, errors="replace", timeout=120, start_new_session=True
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(words, 1, "", str(error))


class _SlurmPool(DaskPool):
    _where_to_look = " See squeue, and the files slurm-*.out."

    def __init__(self, launcher: Slurm) -> None:
        distributed = dask_module("distributed")
        place = {"host": launcher.host, "interface": launcher.interface, "port": 0, "protocol": "tcp"}
        try:
            cluster = distributed.SpecCluster(
                scheduler={"cls": distributed.Scheduler, "options": OWN_SCHEDULER | place},
                silence_logs=logging.CRITICAL,
            )
        except (OSError, ValueError, RuntimeError) as error:
            cause = error.__cause__ or error
            raise InputError(f"Can't listen for workers. Check launcher.host and launcher.interface: {cause}") from None
        super().__init__(cluster, launcher.cores, launcher.cores)
        self._launcher, self._names = launcher, (f"varexp-{number}" for number in itertools.count())
        self._jobs: dict[str, str] = {}
        """Slurm's number of each job, by the name of its worker."""
        self._ends: dict[str, str] = {}
        """How those jobs ended that have."""
        self._arrived: set[str] = set()
        """The workers that have ever connected."""
        self._failures, self._cause = 0, ""
        self._asked, self._pause = -math.inf, float(_SECONDS_BETWEEN_QUESTIONS[0])
        self._present: set[str] = set()
        self._has_warned = False

    def _report(self, has_workers: bool) -> None:
        present = {worker["name"] for worker in self._client.scheduler_info(n_workers=-1)["workers"].values()}
        if present - self._arrived:
            self._failures = 0
        if present != self._present:
            self._pause = _SECONDS_BETWEEN_QUESTIONS[0]
        self._present, self._arrived = present, self._arrived | present
        if len(present) < self._launcher.jobs and time.monotonic() - self._asked > self._pause:
            self._note_ended_jobs()
            self._submit_jobs()
            self._asked, self._pause = time.monotonic(), min(1.25 * self._pause, _SECONDS_BETWEEN_QUESTIONS[1])
        super()._report(has_workers)

    def _live(self) -> dict[str, str]:
        return {name: job for name, job in self._jobs.items() if name not in self._ends}

    def _note_ended_jobs(self) -> None:
        if not (absent := {name: job for name, job in self._live().items() if name not in self._present}):
            return
        answer = _call("squeue", "--noheader", "--states=all", "--format=%i %T", f"--jobs={','.join(absent.values())}")
        if answer.returncode and "Invalid job id" not in answer.stderr:
            return  # The controller may be busy. It is asked again.
        states = dict(re.findall(r"(?m)^ *(\d+) (\w+)", answer.stdout))
        for name, job in absent.items():
            if (state := states.get(job, _FORGOTTEN)) in {*_ENDED, _FORGOTTEN}:
                self._ends[name] = f"The Slurm job {job} ended as {state}.{_CURES.get(state, '')}{_last_lines(job)}"
                if name not in self._arrived:
                    self._failures, self._cause = self._failures + 1, self._ends[name]
                    _log.warning("The Slurm job %s ended as %s before its worker had connected.", job, state)

    def _submit_jobs(self) -> None:
        cause = f"{self._failures} jobs in a row ended before their workers had connected. {self._cause}"
        while len(self._live()) < self._launcher.jobs and self._failures < self._launcher.jobs + _SPARE_ATTEMPTS:
            with tempfile.NamedTemporaryFile("w", suffix=".sh", encoding="utf-8") as script:
                script.write(self._launcher.job_script(self._cluster.scheduler_address, name := next(self._names)))
                script.flush()
                answer = _call("sbatch", script.name)
            if answer.returncode or not (number := re.search(r"(?m)(?:batch job |^)(\d+)", answer.stdout)):
                cause = f"sbatch refused the job: {answer.stderr.strip() or answer.stdout.strip()}"
                break
            self._jobs[name] = number[1]
        if not self._live():
            raise InputError(cause)
        # A site may limit the number of jobs. Those that it accepted, running or in its queue, do the work.
        if len(self._live()) < self._launcher.jobs and not self._has_warned:
            self._has_warned = True
            _log.warning("There are fewer workers than you asked for. %s", cause)

    def last_words(self, future: Future[dict[str, Any]]) -> str:
        """Dask knows only that the worker is gone. Slurm needs a moment to say why."""
        name = getattr(getattr(future.exception(), "last_worker", None), "name", None)
        if name not in self._jobs:
            return ""
        self._present.discard(name)
        for _ in range(5):
            self._note_ended_jobs()
            if name in self._ends:
                return f"{self._ends[name]} "
            time.sleep(1)
        return f"Its Slurm job is {self._jobs[name]}.{_last_lines(self._jobs[name])} "

    def close(self) -> None:
        for job in self._live().values():
            _call("scancel", job)
        super().close()


def _last_lines(job: str) -> str:
    """The end of a job's output, which holds a failed prologue's complaint, or Slurm's own."""
    with suppress(OSError):
        lines = Path(f"slurm-{job}.out").read_text("utf-8", errors="replace").splitlines()
        if told := [line for line in lines if line.strip() and " - INFO - " not in line][-4:]:
            return f" The end of slurm-{job}.out: " + " | ".join(told)
    return ""

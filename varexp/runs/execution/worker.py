"""A run with everything that it needs, so that a worker needs no shared disk, and what the worker does with it."""

import ctypes
import faulthandler
import hashlib
import platform
import tempfile
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import varexp
from varexp import registry
from varexp.errors import InputError
from varexp.imaging.datasets.dataset import Sample
from varexp.imaging.files.paths import locate
from varexp.kernels.threads import using_threads
from varexp.messages import showing_warnings, worded
from varexp.result import Reference
from varexp.runs.config.values import Config
from varexp.runs.execution.compute import compute
from varexp.runs.execution.scoring import Rescoring
from varexp.runs.plugins import Bundle, install
from varexp.runs.provenance import Watch, code_digest, watching

_GRACE_SECONDS = 5
_stack_file = 2


@dataclass(frozen=True, eq=False)
class WorkOrder:
    config: Config
    sample: Sample
    reference: Reference | None = None
    timed: bool = False
    is_reference: bool = False
    threads: int | None = None
    time_limit: float | None = None
    plugins: Bundle = field(default_factory=Bundle)
    files: dict[tuple[str, str], dict[str, bytes]] = field(default_factory=dict)
    """By group and field, the name and content of the file that it names, or of those that count in its folder."""
    rescoring: Rescoring | None = None
    """The stored run to score again, in place of a solve."""
    modules: frozenset[str] = frozenset()
    code: str | None = None
    """The hash that the worker's own copy of the code behind `modules` must have."""


class TimeLimitError(BaseException):
    """The run passed its time limit. No `except Exception` in a solver can swallow this."""

    def __str__(self) -> str:
        return "the run passed --time-limit"


def perform(order: WorkOrder) -> dict[str, Any]:
    """The fields of the order's record, and under `watch` what the run used. An exception makes a failed run."""
    try:
        _require_components(order.config, install(order.plugins))
        if order.code and order.code != code_digest(order.modules):
            raise RuntimeError("The worker has another version of varexp. Install the same one on both sides.")
        with (
            watching(files=bool(registry.plugged_in())) as watch,
            _with_files(order, watch) as config,
            using_threads(order.threads),
            _time_limit(order.time_limit),
            showing_warnings((warned := list[str]()).append, "config", always=True),
        ):
            if order.rescoring:
                fields = order.rescoring.fields(config, order.sample)
            else:
                fields = compute(config, order.sample, order.reference, timed=order.timed, exact=order.is_reference)
    except MemoryError as error:
        frames = "".join(traceback.format_tb(error.__traceback__))
        return failure(f"Traceback (most recent call last):\n{frames}MemoryError: {out_of_memory(error)}")
    except InputError as error:
        return failure(traceback.format_exc().replace(str(error), worded(error, "config")))
    except (Exception, SystemExit, TimeLimitError):
        return failure(traceback.format_exc())
    images = hashlib.sha256()
    for name in ("observed", "range/observed", "clean", "range/clean"):
        if (array := fields["arrays"].get(name)) is not None:
            images.update(repr(array.shape).encode() + array.tobytes())
    origin = {
        "stand_in": order.sample.stand_in,
        "redistributable": order.sample.redistributable,
        "versions": _versions(),
    }
    return (
        fields
        | origin
        | {
            "observation": images.hexdigest()[:24],
            "warnings": list(dict.fromkeys([*fields.get("warnings", ()), *warned])),
            "watch": watch,
            "finished": time.time(),
        }
    )


def failure(error: str) -> dict[str, Any]:
    return {"status": "failed", "error": error.strip(), "finished": time.time()}


def out_of_memory(error: MemoryError) -> str:
    detail = f" ({str(error).rstrip('.')})" if str(error) else ""
    return f"There is not enough memory{detail}. Try a smaller image, dtype=float32, or fewer --jobs."


def keep_stacks_in(descriptor: int) -> None:
    """Have this process write its stack to an open file if it crashes, or is ended at the time limit."""
    global _stack_file
    _stack_file = descriptor
    faulthandler.enable(descriptor)


def _require_components(config: Config, lacking: dict[tuple[str, str], str]) -> None:
    for (kind, name), reason in lacking.items():
        if repr(name) in repr(config):
            raise RuntimeError(
                f"The {kind} {name!r} can't be sent to a worker ({reason}). Use one job, or move it to a plug-in file."
            )


@contextmanager
def _with_files(order: WorkOrder, watch: Watch) -> Iterator[Config]:
    """The order's config, with its paths pointing at temporary copies of the files."""
    config = dict(order.config)
    with ExitStack() as stack:
        for (group, key), contents in order.files.items():
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for name, content in contents.items():
                (folder / name).write_bytes(content)
                watch.written.add(str(folder / name))
            file, array = locate(config[group][key])
            path = folder / file.name if file.name in contents else folder
            config[group] = config[group] | {key: f"{path}:{array}" if array else str(path)}
        yield config


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    """Raise in this thread when the time is up. If it is stuck outside Python, end the process soon after."""
    if seconds is None:
        yield
        return
    target = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(TimeLimitError)
    timer = threading.Timer(seconds, ctypes.pythonapi.PyThreadState_SetAsyncExc, target)
    faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True, file=_stack_file)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        faulthandler.cancel_dump_traceback_later()


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "scikit-image")}
    return {
        "varexp": varexp.__version__,
        "python": platform.python_version(),
        "machine": platform.machine(),
        **libraries,
    }

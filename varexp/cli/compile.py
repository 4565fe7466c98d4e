"""varexp compile

Which kernels a call needs is decided deep in the solvers, so this makes small calls of every kind. A new kernel needs a
call here that reaches it, and a slow test in `tests/test_compilation.py` names any that has none.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import click
import numpy as np

import varexp
from varexp import registry
from varexp.errors import InputError
from varexp.messages import Meter

_SIDE = 32
_FOURIER_SIDE = 192
"""Smaller images are left to SciPy's transforms, and to a simpler estimate of their noise."""
_ITERATIONS = 150
"""Enough for `auto` to reach its polish and its second precision."""


@click.command("compile")
def command() -> None:
    """Compile the loops of all built-in models and solvers now, so that no later call waits for them.

    This takes some minutes, and is meant for a container or a cluster. Run it on the kind of processor that will do
    the work. The code is kept beside the package, or in the folder that NUMBA_CACHE_DIR names.
    """
    from varexp.kernels import cache, fields

    if hasattr(fields.inner, "stats") and fields.inner.stats.cache_path is None:
        raise InputError("No folder is writable, so compiled code can't be kept. Name one in NUMBA_CACHE_DIR.")
    # The notice about compiling would advise this very command.
    logging.getLogger("varexp").addFilter(lambda record: record.module != "cache")
    calls = [*_calls("float32"), *_calls("float64")]
    with warnings.catch_warnings(action="ignore"), (meter := Meter(len(calls), "kinds of problem")).showing():
        for call in calls:
            with suppress(InputError, ImportError):  # Not every part fits every other, or is installed.
                varexp.restore(**call)
            meter.advance()
        _use_metrics()
    if cache.failed_writes:
        raise cache.failed_writes[0]
    click.echo("The compiled loops are ready.")


def _use_metrics() -> None:
    from varexp.imaging.metrics import ssim

    ssim(*np.random.default_rng(0).random((2, _SIDE, _SIDE)))


def _calls(dtype: str) -> Iterator[dict[str, Any]]:
    """The keywords of `restore`, for each kind of problem in one precision."""
    rng = np.random.default_rng(0)

    def image(*shape: int) -> Any:
        return (0.3 + 0.4 * (np.indices(shape)[0] > shape[0] / 2) + 0.2 * rng.random(shape)).astype(dtype)

    grey, colour, volume = image(_SIDE, _SIDE), image(_SIDE, _SIDE, 3), image(8, 12, 12)
    stop = {"max_iter": _ITERATIONS, "tol": 1e-4 if dtype == "float32" else 1e-12}
    images = [{"f": grey}, {"f": colour, "channel_axis": -1}]
    volumes = [
        {"f": volume, "spacing": (1, 1, 1)},
        {"f": image(8, 12, 12, 2), "spacing": (1, 1, 1), "channel_axis": -1},
    ]
    tv, tgv = {"model": "tv", "alpha": 0.1}, {"model": "tgv", "alpha1": 0.1}
    regularisers = [tv, tgv, tv | {"model": "huber_tv"}, tv | {"model": "anisotropic_tv"}]

    for data, model in [*product(images, regularisers), *product(volumes, [tv, tgv])]:
        shape = data["f"].shape[: -1 if "channel_axis" in data else None]
        terms: list[dict[str, Any]] = [{"fidelity": name} for name in ("l2", "l1", "huber", "kl")]
        terms += [{"bounds": (0, 1)}, {"fidelity": "l1", "bounds": (0, 1)}, {"data_weight": rng.random(shape).round()}]
        blur = {"kernel": np.full((3,) * len(shape), 3.0 ** -len(shape))}
        terms += [blur | {"boundary": name} for name in ("periodic", "free")] + [blur | {"fidelity": "kl"}]
        yield from (data | model | term | stop for term in terms)
        yield data | model | stop | {"solver": "cp"}

    for data in [*images, volumes[0]]:
        yield data
        yield from (data | {"model": name, "sigma": 0.05} for name in registry.names("model"))
    yield {"f": image(_FOURIER_SIDE, _FOURIER_SIDE)}
    yield {"f": image(_FOURIER_SIDE, _FOURIER_SIDE), "kernel": np.full((3, 3), 1 / 9), "boundary": "periodic"}

    known = rng.random(grey.shape) < 0.5
    operators = ["radon", "downsample", {"name": "mask", "mask": known}, {"name": "fourier", "mask": known}]
    for operator, regulariser in product(operators, ("tv", "tgv")):
        yield {"f": varexp.simulate(grey, operator), "operator": operator, "model": regulariser} | stop

    brief = {"f": grey, "max_iter": 3}
    yield from (brief | {"model": "tv", "parameters": name, "sigma": 0.05} for name in registry.names("parameters"))
    for model in (tv, tgv):
        yield from (brief | model | {"solver": name} for name in registry.names("solver"))
        for solver, name in product(("pdr", "pdrq"), registry.names("preconditioner")):
            yield brief | model | {"solver": {"name": solver, "preconditioner": name}}

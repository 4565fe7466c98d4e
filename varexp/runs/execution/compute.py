"""One run: degrade an image, restore it, and measure the result."""

import time
import tracemalloc
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from varexp import api, registry
from varexp.errors import InputError
from varexp.imaging.blur import check_kernel, kernel_for
from varexp.imaging.datasets.dataset import Sample
from varexp.imaging.metrics import psnr
from varexp.kernels.jit import clock
from varexp.result import Array, Reference, Result
from varexp.runs.config.values import Config
from varexp.runs.execution.degradation import degrade
from varexp.runs.store.record import Record, packed

_WARM_UP_SIDE = 32
_warmed_up: set[str] = set()


def blurred_model(config: Config, kernel: Array | None, shape: tuple[int, ...]) -> Any:
    """The config's model, which is told the blur."""
    model = registry.build("model", config["model"])
    if kernel is None:
        return model
    check_kernel(kernel, shape)
    if not hasattr(model, "kernel"):
        able = [name for name in registry.names("model") if hasattr(registry.lookup("model", name), "kernel")]
        raise InputError(f"The model {config['model']['name']!r} can't undo a blur. Use model={' or '.join(able)}.")
    return registry.build("model", model, kernel=kernel, boundary=config["blur"]["boundary"])


def compute(config: Config, sample: Sample, reference: Reference | None, *, timed: bool, exact: bool) -> dict[str, Any]:
    """The fields of a record that come from the computation. With `exact`, its image keeps full precision."""
    kernel = kernel_for(registry.build("blur", config["blur"]), sample.axes)
    degraded = degrade(config, sample, kernel)
    clean = None if sample.clean is None else np.array(sample.clean)
    rule = registry.build("parameters", config["parameters"])
    f = degraded.data.astype(np.result_type(config["dtype"], 1j if np.iscomplexobj(degraded.data) else 1.0))
    method = {
        "model": blurred_model(config, kernel, degraded.picture.shape[-sample.axes :]),
        "solver": registry.build("solver", config["solver"]),
        "parameters": rule,
        **degraded.layout,
        **({"noise": degraded.noise} if config["noise_level"] == "known" else {"estimator": config["noise_level"]}),
    }
    truth = clean if getattr(rule, "needs_clean", False) else None
    if timed:
        _warm_up(config, f, truth, kernel, method, sample.axes)
    began = clock()
    result = api.restore(
        f,
        stop=registry.build("stop", config["stop"]),
        clean=truth,
        reference=reference,
        monitor=None if clean is None or not config["curves"] else _measure(config["curves"], clean),
        **method,
    )
    whole_call = {"restore_seconds": clock() - began} if timed else {}
    metrics = {name: _plain(getattr(result, name)) for name in ("objective", "gap", "iterations", "seconds")}
    if clean is not None:
        with np.errstate(all="ignore"):  # A diverged image may overflow.
            metrics |= _measure(config["metrics"], clean)(result.image)
            metrics["noisy_psnr"] = psnr(shown(degraded.picture), clean)
    details = {name: _plain(value) for name, value in result.details.items()} | whole_call
    if config["repeats"]:
        details |= _timed_calls(f, config["repeats"], {**method, "clean": truth, "max_iter": result.iterations})
    return {
        "status": result.status,
        "metrics": metrics,
        "parameters": {name: _plain(value) for name, value in result.parameters.items() if np.ndim(value) == 0},
        "details": details | ({"reference_gap": reference.gap} if reference else {}),
        "arrays": stored_arrays(result, degraded.picture, sample, exact),
    }


def _measure(names: list[str], clean: Array) -> Callable[[Array], dict[str, float]]:
    metrics = {name: registry.build("metric", name) for name in names}
    return lambda image: {name: float(metric(shown(image), clean)) for name, metric in metrics.items()}


def _warm_up(
    config: Config, f: Array, clean: Array | None, kernel: Array | None, method: dict[str, Any], axes: int
) -> None:
    """A few iterations on a corner of the image, so that a timed run doesn't pay for a first import."""
    kind = repr([config["model"]["name"], config["solver"], config["parameters"]["name"], config["blur"]["name"]])
    kind += repr([config["operator"]["name"], axes])
    if kind not in _warmed_up:
        _warmed_up.add(kind)
        side = _WARM_UP_SIDE if kernel is None else max(_WARM_UP_SIDE, *kernel.shape)
        # An operator's data can't be cut.
        corner: Any = ... if "operator" in method else (..., *[slice(side)] * axes)
        with suppress(Exception):  # Whatever matters will happen again in the run itself.
            api.restore(f[corner], clean=None if clean is None else clean[corner], tol=0, max_iter=2, **method)


def _timed_calls(f: Array, repeats: int, options: dict[str, Any]) -> dict[str, float]:
    """The cost of a whole `restore` call. The first call warms up, and is the one whose memory is traced."""
    tracemalloc.start()
    try:
        api.restore(f, tol=0, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        solver_seconds = api.restore(f, tol=0, **options).seconds
        times.append((time.perf_counter() - began, solver_seconds))
    whole, solver = np.median(times, axis=0).tolist()
    return {"call_seconds": whole, "call_solver_seconds": solver, "peak_images": peak / f.nbytes}


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value
    return value if isinstance(value, int | float | str | None) else str(value)


def shown(image: Array) -> Array:
    """What metrics and figures take of an image: the magnitude if it is complex."""
    return np.abs(image) if np.iscomplexobj(image) else image


def stored_arrays(result: Result, observed: Array, sample: Sample, exact: bool) -> dict[str, Array]:
    """With `exact`, the result's image keeps its precision and its phase."""
    arrays = {f"history/{name}": np.asarray(curve) for name, curve in result.history.items()}
    arrays |= {f"search/{name}": np.asarray(curve) for name, curve in result.search.items()}
    maps = {f"maps/{name}": np.asarray(value) for name, value in result.parameters.items() if np.ndim(value) > 0}
    for name, image in {"image": result.image, "observed": observed, "clean": sample.clean, **maps}.items():
        if image is not None:
            picture = np.moveaxis(image, 0, -1) if image.ndim == sample.axes + 1 else image
            arrays |= {name: picture} if exact and name == "image" else packed(name, shown(picture))
    if sample.axes != 2:
        arrays["spacing"] = np.array(sample.spacing or (1.0,) * sample.axes)
    if unstorable := [name for name, array in arrays.items() if array.dtype.hasobject]:
        raise TypeError(f"A curve must hold numbers or text, and {unstorable[0]} holds other objects.")
    return arrays


def stored_reference(record: Record) -> Reference:
    image, axes = record.arrays["image"], len(record.arrays["spacing"]) if "spacing" in record.arrays else 2
    channels_first = np.moveaxis(image, -1, 0).copy() if image.ndim > axes else image
    return Reference(channels_first, record.metrics["objective"], record.metrics["gap"])

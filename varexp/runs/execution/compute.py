"""One run: degrade an image, restore it, and measure the result."""

import math
import time
import tracemalloc
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

from varexp import api, registry
from varexp.errors import InputError
from varexp.imaging.blur import check_kernel
from varexp.imaging.datasets.dataset import Sample
from varexp.imaging.metrics import Score
from varexp.kernels.jit import clock
from varexp.restoring.compatibility import check
from varexp.result import Array, Reference, Result
from varexp.runs.config.components import METHOD, chosen_groups
from varexp.runs.config.values import Config
from varexp.runs.execution.degradation import Degraded, degrade
from varexp.runs.execution.scoring import metrics_of, rule_reads_score, scored, scorer, shown, with_score
from varexp.runs.store.record import Record, packed

_WARM_UP_SIDE = 32
_warmed_up: set[str] = set()


def method_of(degraded: Degraded) -> dict[str, Any]:
    """The arguments of `restore`, apart from the data and what only measures them."""
    config, kernel = degraded.config, degraded.kernel
    method = degraded.layout | {group: registry.build(group, config[group]) for group in chosen_groups(config, METHOD)}
    method |= {"noise": degraded.noise} if config["noise_level"] == "known" else {"estimator": config["noise_level"]}
    told: dict[str, Any] = {} if degraded.left_out is None else {"data_weight": 1.0 - degraded.left_out}
    if kernel is not None:
        told |= {"kernel": check_kernel(kernel, degraded.seen.grid.shape), "boundary": config["blur"]["boundary"]}
    if "model" not in method:  # `restore` finds out by itself whether the data wrap around.
        return method | {name: value for name, value in told.items() if name != "boundary" or value != "periodic"}
    for field, task in (("kernel", "undo a blur"), ("data_weight", "ignore the values that leave_out hides")):
        if field in told and not hasattr(method["model"], field):
            able = [name for name in registry.names("model") if hasattr(registry.lookup("model", name), field)]
            raise InputError(f"The model {config['model']['name']!r} can't {task}. Use model={' or '.join(able)}.")
    told |= {"input_name": degraded.name} if hasattr(method["model"], "input_name") else {}
    method["model"] = registry.build("model", method["model"], **told)
    if rule_reads_score(config):
        method["parameters"] = with_score(method["parameters"], degraded)
    return method


def check_method(degraded: Degraded) -> None:
    """Refuse a run whose parts don't fit each other or its data, without solving anything."""
    config, method = degraded.config, method_of(degraded)
    if degraded.clean is not None:
        Score(**config["score"]).require_room(degraded.clean.shape[-degraded.sample.axes :])
    if "model" not in method:
        return
    model, rule, grid = method["model"], method["parameters"], degraded.seen.grid
    if degraded.left_out is not None:
        model = registry.build("model", model, data_weight=degraded.seen.at_samples(model.data_weight))
    if degraded.seen.operator is not None or not grid.plain:
        model = model.for_grid(grid, degraded.seen.operator)
    colour, leave_out = degraded.sample.channel_axis is not None, degraded.left_out is not None
    check(model, method.get("solver"), rule, stop=method.get("stop"), colour=colour, leave_out=leave_out)  # type: ignore[arg-type]
    if getattr(rule, "needs_clean", False) and degraded.clean is None:
        raise InputError(
            f"The rule {registry.name_of(rule)!r} needs a clean image. Set dataset.clean_path, use parameters=sure, "
            "or tune left_out_error with leave_out=0.1."
        )


def compute(config: Config, sample: Sample, reference: Reference | None, *, timed: bool, exact: bool) -> dict[str, Any]:
    """The fields of a record that come from the computation. With `exact`, its image keeps full precision."""
    degraded = degrade(config, sample)
    f = degraded.data.astype(np.result_type(config["dtype"], 1j if np.iscomplexobj(degraded.data) else 1.0))
    method = method_of(degraded)
    if getattr(method.get("parameters"), "needs_clean", False):
        method["clean"] = degraded.clean
    has_curves = degraded.clean is not None and config["curves"]
    monitor = scorer(degraded, metrics_of(config, "curves")) if has_curves else None
    stop = {"stop": method.pop("stop")} if "stop" in method else {}
    if timed:
        _warm_up(f, degraded, method)
    began = clock()
    result = api.restore(f, reference=reference, monitor=monitor, **stop, **method)
    details = {name: _plain(value) for name, value in result.details.items()}
    if not math.isnan(result.seconds):  # A result that another program made has no time of ours.
        details |= {"restore_seconds": clock() - began} if timed else {}
        if config["repeats"]:
            details |= _timed_calls(
                f, config["repeats"], method | ({"tol": 0, "max_iter": result.iterations} if stop else {})
            )
    scores = scored(degraded, result.image)
    metrics = {name: _plain(getattr(result, name)) for name in ("objective", "gap", "iterations", "seconds")}
    if degraded.left_out is not None:
        metrics["left_out_error"] = (
            degraded.left_out_error(result.image) if np.isfinite(result.image).all() else math.nan
        )
    return {
        "status": result.status,
        "metrics": metrics | scores["metrics"],
        "scores": scores["scores"],
        "parameters": {name: _plain(value) for name, value in result.parameters.items() if np.ndim(value) == 0},
        "details": details | ({"reference_gap": reference.gap} if reference else {}),
        "arrays": _stored_arrays(result, degraded, exact),
    }


def _warm_up(f: Array, degraded: Degraded, method: dict[str, Any]) -> None:
    """A few iterations on a corner of the image, so that a timed run doesn't pay for a first import."""
    config, kernel, axes = degraded.config, degraded.kernel, degraded.sample.axes
    kind = repr(
        [config["solver"], axes, *(config[group]["name"] for group in ("model", "parameters", "blur", "operator"))]
    )
    if kind not in _warmed_up:
        _warmed_up.add(kind)
        side = _WARM_UP_SIDE if kernel is None else max(_WARM_UP_SIDE, *kernel.shape)
        is_whole = "operator" in method or degraded.left_out is not None  # Their data can't be cut.
        corner: Any = ... if is_whole else (..., *[slice(side)] * axes)
        options = {"clean": method["clean"][corner]} if "clean" in method else {}
        options |= {"tol": 0, "max_iter": 2} if "solver" in method else {}
        # Whatever matters will happen again in the run itself.
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            api.restore(f[corner], **method | options)


def _timed_calls(f: Array, repeats: int, options: dict[str, Any]) -> dict[str, float]:
    """The cost of a whole `restore` call. The first call warms up, and is the one whose memory is traced."""
    tracemalloc.start()
    try:
        api.restore(f, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        solver_seconds = api.restore(f, **options).seconds
        times.append((time.perf_counter() - began, solver_seconds))
    whole, solver = np.median(times, axis=0).tolist()
    return {"call_seconds": whole, "call_solver_seconds": solver, "peak_images": peak / f.nbytes}


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value
    return value if isinstance(value, int | float | str | None) else str(value)


def _stored_arrays(result: Result, degraded: Degraded, exact: bool) -> dict[str, Array]:
    """With `exact`, the result's image keeps its precision and its phase. Pictures have their channels last."""
    sample = degraded.sample
    arrays = {f"history/{name}": np.asarray(curve) for name, curve in result.history.items()}
    arrays |= {f"search/{name}": np.asarray(curve) for name, curve in result.search.items()}
    maps = {f"maps/{name}": np.asarray(value) for name, value in result.parameters.items() if np.ndim(value) > 0}
    for name, image in {"image": result.image, "observed": degraded.picture, "clean": degraded.clean, **maps}.items():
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

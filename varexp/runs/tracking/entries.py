"""What MLflow holds of a record, with its picture. This part never changes, whichever sweeps a run belongs to."""

import json
import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from varexp.imaging.picture import thumbnail
from varexp.result import Array
from varexp.runs.config.values import UNUSED, Config, digest, flatten
from varexp.runs.store.record import Record, cause

PICTURE, TRACEBACK = "restored.png", "traceback.txt"

# Points of curves are most of what MLflow spends on a run. The store has the curves whole.
_GAP_POINTS, _OTHER_POINTS = 32, 16


class Entry(NamedTuple):
    status: str
    start: int
    end: int
    """In milliseconds since 1970, as all of MLflow's times."""
    tags: dict[str, str]
    parameters: dict[str, str]
    metrics: list[tuple[str, float, int, int]]
    """The key, value, time and step of each."""
    dataset: dict[str, str]
    files: dict[str, bytes]


def entry_of(record: Record) -> Entry:
    end = round(record.finished * 1000)
    seconds = record.metrics.get("seconds", 0)
    start = end - round(seconds * 1000 if _is_number(seconds) else 0)
    values = {**record.parameters, **record.details, **record.metrics}
    metrics = [(safe_key(key), float(value), end, 0) for key, value in values.items() if _is_number(value)]
    metrics += [(key, value, start + delay, step) for key, value, delay, step in _curve_points(record)]
    used = {key: value for key, value in record.config.items() if key not in ("solver", "stop") or value != UNUSED}
    parameters = {safe_key(key): str(value)[:6000] for key, value in flatten(used).items()}
    files = {PICTURE: picture_of(record), TRACEBACK: record.error.encode(errors="replace") if record.error else None}
    present = {name: content for name, content in files.items() if content}
    status = "FAILED" if record.failed else "FINISHED"
    return Entry(status, start, end, _tags(record), parameters, metrics, _dataset(record.config), present)


def picture_name(config: Config) -> str:
    return Path(config["dataset"].get("path") or config["dataset"]["name"]).name


def safe_key(name: str) -> str:
    """MLflow refuses most signs in a key, and anything that looks like a path."""
    return re.sub(r"[^\w. -]|\.(?=\.)|^\.", "_", name)[:250]


def _dataset(config: Config) -> dict[str, str]:
    path = config["dataset"].get("path")
    source = {"source_type": "local" if path else "varexp", "source": json.dumps({"uri": path or picture_name(config)})}
    return {"name": picture_name(config)[:500], "digest": digest(config["dataset"], 8), **source}


def _tags(record: Record) -> dict[str, str]:
    own = ("key", "finished", "status", "experiment", "timed", "is_reference", "stand_in", "code")
    tags = {f"varexp.{name}": getattr(record, name) for name in own} | {"varexp.error": cause(record) or None}
    tags |= {f"version.{name}": value for name, value in record.versions.items()}
    tags |= {name: value for name, value in record.details.items() if isinstance(value, str)}
    return {safe_key(name): str(value)[:5000] for name, value in tags.items() if value is not None}


def _curve_points(record: Record) -> list[tuple[str, float, int, int]]:
    """(key, value, milliseconds, step) of the curves."""
    curves = record.history
    steps, seconds = curves.pop("iteration", ()), curves.pop("seconds", None)
    curves.pop("stage", None)
    if len(steps) == 0 or seconds is None:
        return []
    curves = {name: curve for name, curve in curves.items() if curve.dtype.kind in "fiu"}
    for name, curve in curves.items():
        if curve.shape != (len(steps),):
            raise ValueError(f"its curve {name!r} has the shape {curve.shape}, but there are {len(steps)} iterations")
    if "gap" in curves:  # On MLflow's linear axes, every gap looks like an L.
        with np.errstate(all="ignore"):
            curves["log10_gap"] = np.log10(curves["gap"])
    return [
        (safe_key(f"curve.{name}"), float(curve[index]), round(seconds[index] * 1000), int(steps[index]))
        for name, curve in curves.items()
        for index in _thinned(len(steps), _GAP_POINTS if name.endswith("gap") else _OTHER_POINTS).tolist()
        if math.isfinite(curve[index])
    ]


def _thinned(length: int, count: int) -> Array:
    """The indices to keep: the first, the last, and more of the early ones, where a curve changes most."""
    if length <= count:
        return np.arange(length)
    return np.arange(count) + np.rint(np.linspace(0, 1, count) ** 2 * (length - count)).astype(int)


def _is_number(value: Any) -> bool:
    """MLflow would turn an infinity into a finite number."""
    return isinstance(value, int | float) and math.isfinite(value)


def picture_of(record: Record) -> bytes | None:
    """The clean, noisy and restored image side by side, as a small PNG file. None for a run without a result."""
    if record.image is None:
        return None
    panels = {}
    for name, image, column in (
        ("clean", record.clean, ""),
        ("noisy", record.observed, "noisy_psnr"),
        ("restored", record.image, "psnr"),
    ):
        if image is not None:
            psnr = record.metrics.get(column, math.nan)
            panels[f"{name}, {psnr:.2f} dB" if math.isfinite(psnr) else name] = image
    return thumbnail(panels, len(record.arrays["spacing"]) if "spacing" in record.arrays else 2, ".png")

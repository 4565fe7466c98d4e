"""A resolved config as plain data: its columns in a table, and its name in a message."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

Config = dict[str, Any]
"""A resolved config: plain values, with every field of every component spelled out."""


Assignment = tuple[str, Any]
"""A dotted key and the value that it gets."""


ARRAY_FIELDS = {"angles": ("views", "arc"), "mask": ("share", "pattern"), "sensitivities": ("coils",)}
"""The fields of operators that take a list or `FILE[:NAME]`, each with the fields that it makes idle."""
_WITH_ARRAYS = ("radon", "fourier", "mask")
UNUSED: Config = {"name": "none"}
"""The solver and the stopping rule of a model that minimises nothing."""
AUTOMATIC: Config = {"name": "auto"}
"""The model that `restore` chooses, and then also its solver, parameter rule and stopping rule."""


def names_file(key: str, value: Any) -> bool:
    is_array = key.rpartition(".")[2] in ARRAY_FIELDS and value != "estimate"
    return isinstance(value, str) and (is_array or is_path_key(key))


def is_path_key(key: str) -> bool:
    field = key.rpartition(".")[2]
    return field == "path" or field.endswith("_path")


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys, with a component's name under the component's own key. Lists become text, to be grouped by."""
    flat: dict[str, Any] = {}
    arrays = ARRAY_FIELDS if prefix == "operator." and config.get("name") in _WITH_ARRAYS else {}
    idle = [each for key in arrays if config.get(key) not in (None, "estimate") for each in arrays[key]]
    for key, value in config.items():
        if isinstance(value, dict):
            flat |= flatten(value, f"{prefix}{key}.")
        elif key not in idle:  # Beside three angles, the default of 60 views would mislead.
            flat[prefix[:-1] if key == "name" and prefix else prefix + key] = as_label(value)
    return flat


def as_label(value: Any) -> Any:
    """A scalar as it is, and a list or mapping in the spelling of an override."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_label(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(str(as_label(item)) for item in value) + "]"
    return value


def run_name(config: Config, labels: Mapping[str, Any] | None = None) -> str:
    """The main parts of a config, and the `labels` that tell it from the other runs of its sweep."""
    flat = flatten(config)
    keys = ("dataset", "dataset.path", "noise", "noise.sigma", "model", "solver", "parameters", "seed")
    pairs = [*((key, flat[key]) for key in keys if key in flat and config.get(key) != UNUSED), *(labels or {}).items()]
    return " ".join(dict.fromkeys(f"{key}={value}" for key, value in pairs))


def digest(value: Any, length: int = 16) -> str:
    content = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(content).hexdigest()[:length]

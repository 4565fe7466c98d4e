"""What a restoration found and chose, in words."""

from typing import Any

import numpy as np

from varexp.imaging.estimation.level import estimate_noise
from varexp.imaging.noise import Gaussian
from varexp.registry import describe
from varexp.result import Array, Result, Weight


def summary(image: Array, maximum: int | None, arguments: dict[str, Any], result: Result) -> str:
    """The noise and the weights. `maximum` is the file's integer for white."""
    weights = [f"{name} {_in_words(value)}" for name, value in result.parameters.items() if name not in _NO_WEIGHTS]
    found = [f"noise found: {result.details['noise']}"] if "noise" in result.details else []
    kernel = [f"kernel {'×'.join(map(str, arguments['kernel'].shape))}"] if "kernel" in arguments else []
    return "; ".join([*kernel, *_noise(image, maximum, arguments, result), *found, *weights])


_NO_WEIGHTS = ("sigma", "data_weight")


def _noise(image: Array, maximum: int | None, arguments: dict[str, Any], result: Result) -> list[str]:
    noise = arguments.get("noise")
    if noise is not None and not isinstance(noise, Gaussian):
        fields = describe(noise)
        rates = [f"{key} {value:.3g}" for key, value in fields.items() if isinstance(value, float)]
        return [", ".join([f"noise {fields['name']}", *rates])]
    sigma = noise.sigma if noise else arguments.get("sigma", result.parameters.get("sigma"))
    if sigma is None:
        layout = {key: arguments.get(key) for key in ("channel_axis", "spacing")}
        valid = arguments["data_weight"] > 0 if "data_weight" in arguments else None
        sigma = estimate_noise(image, arguments.get("estimator", "liu"), valid=valid, **layout)
    levels = f" ({sigma * maximum:.4g} of {maximum} levels)" if maximum else ""
    return [f"noise sigma {sigma:.3g}{levels}"]


def _in_words(weight: Weight) -> str:
    low, high = f"{np.min(weight):.3g}", f"{np.max(weight):.3g}"
    return low if low == high else f"{low} to {high}, mean {np.mean(weight, dtype=np.float64):.3g}"

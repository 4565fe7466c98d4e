"""What the command tells of a restoration: its lines on the terminal, and the picture."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TextIO

import numpy as np

from varexp.imaging.estimation.level import estimate_noise
from varexp.imaging.files.page import Format, Page
from varexp.imaging.noise import Gaussian
from varexp.imaging.picture import Panel, grey_scale, plane_of, side_by_side
from varexp.messages import showing_warnings
from varexp.registry import describe
from varexp.result import Array, Result, Weight

_NO_WEIGHTS = ("sigma", "data_weight")
_LONGEST_SIDE = 800
"""A larger image is shown by its centre, since shrinking it would average the noise away."""


class Restored(NamedTuple):
    """All that is to be written for one file."""

    pages: list[Page]
    format: Format
    picture: bytes | None


def say(text: str) -> None:
    _print(sys.stdout, text)


def complain(text: str, label: str = "Warning") -> None:
    _print(sys.stderr, f"{label}: {text}")


def _print(stream: TextIO, text: str) -> None:
    """File names stay text, whatever brackets, control characters or undecodable bytes they hold."""
    printable = "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    encoding = stream.encoding or "utf-8"
    print(printable.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


@contextmanager
def warnings_about(where: object) -> Iterator[None]:
    """Show warnings with the file's name. Of those that begin with the same sentence, the first will do."""
    told: set[str] = set()

    def show(text: str) -> None:
        if (opening := text.partition(". ")[0]) not in told:
            told.add(opening)
            complain(f"{where}: {text}")

    with showing_warnings(show, "command", always=True):
        yield


def summary(data: Array, white: int | None, call: Mapping[str, Any], result: Result) -> str:
    """What was found and chosen. `white` is the file's integer that has become 1."""
    parts = [f"kernel {'×'.join(map(str, call['kernel'].shape))}"] if "kernel" in call else []
    parts += [f"axis of rotation at bin {result.details['centre']:.2f}"] if "centre" in result.details else []
    parts += _noise(data, white, call, result)
    parts += [f"noise found: {result.details['noise']}"] if "noise" in result.details else []
    parts += [f"{name} {_in_words(value)}" for name, value in result.parameters.items() if name not in _NO_WEIGHTS]
    return "; ".join(parts) + (f". varexp chose: {result.details['choice']}" if "choice" in result.details else "")


def _noise(data: Array, white: int | None, call: Mapping[str, Any], result: Result) -> list[str]:
    noise = call.get("noise")
    if noise is not None and not isinstance(noise, Gaussian):
        fields = describe(noise)
        rates = [f"{key} {value:.3g}" for key, value in fields.items() if isinstance(value, float)]
        return [", ".join([f"noise {fields['name']}", *rates])]
    sigma = noise.sigma if noise else call.get("sigma", result.parameters.get("sigma"))
    if sigma is None and "operator" not in call:
        layout = {key: call.get(key) for key in ("channel_axis", "spacing")}
        valid = call["data_weight"] > 0 if "data_weight" in call else None
        sigma = estimate_noise(data, call.get("estimator", "liu"), valid=valid, **layout)
    if sigma is None or (white and sigma > 1):  # It was given in levels, and a warning has said what became of it.
        return []
    return [f"noise sigma {sigma:.3g}" + (f" ({sigma * white:.4g} of {white} levels)" if white else "")]


def _in_words(weight: Weight) -> str:
    low, high = f"{np.min(weight):.3g}", f"{np.max(weight):.3g}"
    return low if low == high else f"{low} to {high}, mean {np.mean(weight, dtype=np.float64):.3g}"


def picture(
    images: Mapping[str, Array], residual: Array | None, result: Result, spacing: Sequence[float], suffix: str
) -> bytes:
    """`images` by their captions on the grey scale of the last, the residual, and a weight map. Channels come last."""
    panels: list[Panel] = []

    def add(caption: str, plane: Array, scale: tuple[float, float], colours: str | None = None) -> None:
        top, left = (max(side - _LONGEST_SIDE, 0) // 2 for side in plane.shape[:2])
        centre = plane[top : top + _LONGEST_SIDE, left : left + _LONGEST_SIDE]
        panels.append(Panel(caption + " (centre)" * (centre.shape != plane.shape), centre, scale, colours))

    planes = {caption: np.atleast_2d(plane_of(image, spacing)) for caption, image in images.items()}
    for caption, plane in planes.items():
        add(caption, plane, grey_scale(list(planes.values())[-1]))
    if residual is not None:
        plane = np.atleast_2d(plane_of(residual, spacing))
        reach = float(np.quantile(np.abs(plane), 0.995)) or 1.0
        add("Residual", plane, (0 if np.iscomplexobj(residual) else -reach, reach), "gray")
    maps = [(name, np.asarray(each)) for name, each in result.parameters.items() if name not in _NO_WEIGHTS]
    for name, weights in [(name, each) for name, each in maps if each.ndim == len(spacing) > 1][:1]:
        add(f"Weight map {name}", plane_of(weights, spacing), (float(weights.min()), float(weights.max())), "viridis")
    return side_by_side(panels, suffix, _LONGEST_SIDE)

"""From the options of `varexp restore` to the arguments of `restore`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from varexp.errors import InputError, require_non_negative, require_positive
from varexp.imaging.arrays import as_spacing
from varexp.imaging.blur import Blur, kernel_for
from varexp.imaging.estimation.impulses import Neighbourhoods
from varexp.imaging.noise import Gaussian, Noise
from varexp.registry import build, name_of
from varexp.restoring.compatibility import check
from varexp.result import Array

_COMPONENTS = ("model", "solver", "parameters", "noise", "estimator")
_WEIGHTS = ("alpha", "alpha1", "alpha0")
_MODEL_FIELDS = (*_WEIGHTS, "fidelity", "bounds", "background", "delta", "epsilon")
_DEBLURRING_TOLERANCE = 1e-2
"""With a blur the gap is a loose bound: at 1%, the image has settled to a fraction of an 8-bit level."""
_WORDS = {"true": True, "false": False, "null": None}


@dataclass(frozen=True, eq=False)
class Recipe:
    """How each image is to be restored."""

    arguments: dict[str, Any]
    blur: Blur
    boundary: str = "mirror"
    measures_rates: bool = False
    """Whether the user named a kind of impulse noise, and left its rates to be found."""
    mask: Path | None = None
    no_data: float | None = None
    spacing: tuple[float, ...] | None = None
    memory: float | None = None
    """In bytes."""
    keeps_hot_pixels: bool = False
    _kernels: dict[int, Array | None] = field(default_factory=dict)

    @classmethod
    def from_options(
        cls,
        *,
        blur: str | None = None,
        kernel: str | None = None,
        boundary: str = "mirror",
        missing: str | None = None,
        no_data: float | None = None,
        spacing: str | None = None,
        memory: float | None = None,
        keep_hot_pixels: bool = False,
        **options: Any,
    ) -> Self:
        """Check the options once, before any image is read. An option that is None was not given."""
        arguments = {key: value for key, value in options.items() if value is not None}
        for kind in arguments.keys() & _COMPONENTS:
            arguments[kind] = _component(kind, arguments[kind])
        for key in arguments.keys() & {"sigma", "tol", *_WEIGHTS}:
            require_non_negative(f"--{key}", arguments[key])
        require_positive("--memory", memory)
        if "bounds" in arguments:
            arguments["bounds"] = _numbers("--bounds", arguments["bounds"], 2, "0,1, or 0, for no upper bound")
        if "epsilon" in arguments and "model" not in arguments:
            arguments["model"] = build("model", "huber_tv")
        if blur and kernel:
            raise InputError("Give --blur or --kernel, not both.")
        noise = arguments.get("noise")
        recipe = cls(
            arguments,
            build("blur", "file", path=kernel) if kernel else _component("blur", blur or "none"),
            boundary,
            measures_rates=bool(noise and noise.impulsive and ":" not in options["noise"]),
            mask=Path(missing).expanduser() if missing else None,
            no_data=no_data,
            spacing=as_spacing(_numbers("--spacing", spacing, 3, "2.5,1,1"), 3) if spacing else None,
            memory=memory and memory * 1e9,
            keeps_hot_pixels=keep_hot_pixels,
        )
        recipe._check_model()
        return recipe

    def _check_model(self) -> None:
        if "model" not in self.arguments:
            return
        fields = {key: self.arguments[key] for key in self.arguments.keys() & _MODEL_FIELDS}
        model = build("model", self.arguments["model"], **fields)
        if self._blurs:
            model = build("model", model, kernel=np.ones((1, 1)), boundary=self.boundary)
        if (self.mask or self.no_data is not None) and not hasattr(model, "data_weight"):
            raise InputError(f"The model {name_of(model)!r} can't fill in missing pixels. Use --model tv or tgv.")
        solver, rule = self.arguments.get("solver", "auto"), self.arguments.get("parameters", "default")
        check(model, build("solver", solver), build("parameters", rule))

    @property
    def noise(self) -> Noise | None:
        """The noise that the user gave."""
        return Gaussian(self.arguments["sigma"]) if "sigma" in self.arguments else self.arguments.get("noise")

    @property
    def expects_impulses(self) -> bool:
        fidelity = self.arguments.get("fidelity", getattr(self.arguments.get("model"), "fidelity", None))
        return bool(self.noise and self.noise.impulsive) or fidelity in ("l1", "huber")

    @property
    def _blurs(self) -> bool:
        return name_of(self.blur) != "none"

    @property
    def copies(self) -> int:
        """How many times its own size a volume takes during the work: the traced peak of `restore`, and a margin."""
        model = self.arguments.get("model")
        names_a_field = self._blurs or self.mask or self.no_data is not None or self.expects_impulses
        implied = "tgv" if self.arguments.keys() & {"alpha1", "alpha0"} else "tv"
        name = name_of(model) if model else implied if names_a_field or self.arguments.keys() & _MODEL_FIELDS else None
        fused = {"tv": 12, "tgv": 26, None: 40}  # None is the blind method.
        copies = 72 if "solver" in self.arguments else fused.get(name, 64)
        searches = "parameters" in self.arguments or self._rule_for_the_weight
        return copies * (2 if searches else 1) + 56 * self._blurs

    @property
    def needs_whole_image(self) -> str | None:
        """Why slabs would give another result, if they would."""
        if self._blurs and self.boundary == "periodic":
            return "A periodic blur can't be undone in slabs."
        model = self.arguments.get("model")
        if not hasattr(model, "fidelity") and model and self.arguments.get("delta", getattr(model, "delta", None)):
            return "delta bounds the residual of the whole volume, so it can't be met in slabs."
        return None

    def kernel(self, axes: int) -> Array | None:
        if axes not in self._kernels:
            self._kernels[axes] = kernel_for(self.blur, axes)
        return self._kernels[axes]

    def blurred(self, image: Array, axes: int) -> Array:
        if (kernel := self.kernel(axes)) is None:
            return image
        from scipy.signal import fftconvolve

        kernel = kernel.reshape((1,) * (image.ndim - axes) + kernel.shape)
        margins = [((side - 1) // 2, side // 2) for side in kernel.shape]
        padded = np.pad(image, margins, "symmetric") if self.boundary == "mirror" else np.pad(image, margins, "wrap")
        return np.asarray(fftconvolve(padded, kernel, "valid"))

    def arguments_for(
        self, image: Array, colour: bool, spacing: tuple[float, ...] | None, holes: Array | None
    ) -> dict[str, Any]:
        """The arguments of `restore` for an image or a volume, whose channels come first."""
        arguments = {**self.arguments, "channel_axis": 0 if colour else None}
        if spacing:
            arguments["spacing"] = spacing
        if holes is not None:
            arguments["data_weight"] = (~holes).astype(image.dtype)
        if (kernel := self.kernel(image.ndim - colour)) is not None:
            arguments = {"tol": _DEBLURRING_TOLERANCE, **arguments, "kernel": kernel, "boundary": self.boundary}
        if self.measures_rates:
            pixels = Neighbourhoods(image.reshape(-1, image.shape[-1]) if spacing else image)
            salted = name_of(arguments["noise"]) == "salt_and_pepper"
            arguments["noise"] = pixels.salt_and_pepper() if salted else pixels.random_impulse()
        if rule := self._rule_for_the_weight:
            arguments["parameters"] = rule
        if self.keeps_hot_pixels and _replaces_hot_pixels(arguments):
            arguments["hot_pixels"] = False
        return arguments

    @property
    def _rule_for_the_weight(self) -> str | None:
        """The blind method takes neither impulses nor a blur, and there is still to be nothing to tune."""
        if self.arguments.keys() & {"model", "parameters", *_WEIGHTS}:
            return None
        fidelity = self.arguments.get("fidelity")
        if self.noise and self.noise.impulsive:
            return "rehearsal" if fidelity in (None, "l1", "huber") else None
        return "upre" if self._blurs and fidelity != "l1" and name_of(self.noise) != "gaussian_map" else None


def _replaces_hot_pixels(arguments: dict[str, Any]) -> bool:
    """Other methods keep them anyway, and have no such option."""
    if chosen := arguments.get("model") or arguments.get("parameters"):
        return hasattr(chosen, "hot_pixels")
    return not arguments.keys() & {*_MODEL_FIELDS, "kernel", "data_weight", "spacing"}


def _numbers(option: str, text: str, count: int, example: str) -> tuple[Any, ...]:
    """The numbers between commas. One that is left out or infinite is None."""
    try:
        numbers = [None if part.strip().lower() in ("", "none", "null") else float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count:
        raise InputError(f"{option} takes {count} numbers between commas, as in {example}, not {text!r}.")
    return tuple(None if number is None or math.isinf(number) else number for number in numbers)


def _component(kind: str, text: str) -> Any:
    """The component for "name", or for "name:key=value,key=value"."""
    name, _, fields = text.partition(":")
    return build(kind, name, **_assignments(filter(None, fields.split(","))))


def _assignments(texts: Iterable[str]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"Expected key=value, not {text!r}. For instance: --blur motion:length=15,angle=30.")
        try:
            fields[key] = float(value)
        except ValueError:
            fields[key] = _WORDS.get(value.lower(), value)
    return fields

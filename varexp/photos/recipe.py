"""From the options of `varexp restore` to the arguments of `restore`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

from varexp.api import check
from varexp.errors import InputError, require_non_negative
from varexp.imaging.impulses import Neighbourhoods
from varexp.operators.convolution import Convolution
from varexp.registry import build, name_of
from varexp.result import Array

_COMPONENTS = ("model", "solver", "parameters", "noise", "estimator")
_WEIGHTS = ("alpha", "alpha1", "alpha0")
_MODEL_FIELDS = (*_WEIGHTS, "fidelity", "kernel", "boundary")
_DEBLURRING_TOLERANCE = 1e-2
"""With a blur the gap is a loose bound: at 1%, the image has settled to a fraction of an 8-bit level."""
_WORDS = {"true": True, "false": False, "null": None}


@dataclass(frozen=True, eq=False)
class Recipe:
    """How each image is to be restored."""

    arguments: dict[str, Any]
    measures_rates: bool = False
    """Whether the user named a kind of impulse noise, and left its rates to be found."""

    @classmethod
    def from_options(
        cls,
        *,
        blur: str | None = None,
        kernel: str | None = None,
        boundary: str = "mirror",
        **options: Any,
    ) -> Self:
        """Check the options once, before any image is read. An option that is None was not given."""
        arguments = {key: value for key, value in options.items() if value is not None}
        for kind in arguments.keys() & _COMPONENTS:
            arguments[kind] = _component(kind, arguments[kind])
        for key in arguments.keys() & {"sigma", "tol", *_WEIGHTS}:
            require_non_negative(f"--{key}", arguments[key])
        if blur and kernel:
            raise InputError("Give --blur or --kernel, not both.")
        spread = build("blur", "file", path=kernel) if kernel else _component("blur", blur or "none")
        if (values := spread.kernel()) is not None:
            arguments = {"tol": _DEBLURRING_TOLERANCE, **arguments, "kernel": values, "boundary": boundary}
        if "model" in arguments:
            model = build(
                "model", arguments["model"], **{key: arguments[key] for key in arguments.keys() & _MODEL_FIELDS}
            )
            solver, rule = arguments.get("solver", "auto"), arguments.get("parameters", "default")
            check(model, build("solver", solver), build("parameters", rule))
        noise = arguments.get("noise")
        return cls(arguments, measures_rates=bool(noise and noise.impulsive and ":" not in options["noise"]))

    @property
    def expects_impulses(self) -> bool:
        noise, model = self.arguments.get("noise"), self.arguments.get("model")
        return bool(noise and noise.impulsive) or "l1" in (
            self.arguments.get("fidelity"),
            getattr(model, "fidelity", 0),
        )

    def blurred(self, image: Array) -> Array:
        if "kernel" not in self.arguments:
            return image
        return Convolution(self.arguments["kernel"], image.shape, self.arguments["boundary"]).forward(image)

    def arguments_for(self, image: Array) -> dict[str, Any]:
        """The arguments of `restore` for an image (H, W) or (C, H, W)."""
        arguments = {**self.arguments, "channel_axis": 0 if image.ndim == 3 else None}
        if self.measures_rates:
            pixels = Neighbourhoods(image)
            salted = name_of(arguments["noise"]) == "salt_and_pepper"
            arguments["noise"] = pixels.salt_and_pepper() if salted else pixels.random_impulse()
        return arguments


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

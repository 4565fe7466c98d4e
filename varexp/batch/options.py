"""From the flags of `varexp restore` to the keywords of `restore`. `varexp/method.py` supplies what they leave open."""

import math
import re
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from varexp.errors import InputError, require_non_negative, require_positive
from varexp.imaging.arrays import as_spacing
from varexp.imaging.blur import Blur, FileBlur, kernel_for
from varexp.imaging.estimation.impulses import Neighbourhoods
from varexp.messages import Setting, warn
from varexp.method import Method, choose
from varexp.operators.measurements.data import as_measurement
from varexp.registry import build, name_of
from varexp.restoring.compatibility import check
from varexp.result import Array

_COMPONENTS = ("model", "solver", "parameters", "noise", "estimator", "operator")
_WORDS = {"true": True, "false": False, "null": None}


@dataclass(frozen=True, eq=False)
class RestoreOptions:
    """How each image is to be restored."""

    call: dict[str, Any]
    """The keywords of `restore` that were typed, and that are the same for every image."""
    blur: Blur | None
    measures_rates: bool
    """Whether the user named a kind of impulse noise, and left its rates to be found."""
    mask: Path | None
    no_data: float | None
    spacing: tuple[float, ...] | None
    memory: float | None
    """In bytes."""
    keeps_hot_pixels: bool
    _kernels: dict[int, Array | None] = field(default_factory=dict)

    @classmethod
    def from_flags(
        cls,
        *,
        blur: str | None = None,
        kernel: str | None = None,
        missing: str | None = None,
        no_data: float | None = None,
        spacing: str | None = None,
        memory: float | None = None,
        keep_hot_pixels: bool = False,
        **flags: Any,
    ) -> Self:
        """Check the flags once, before any image is read. One that is None was not typed."""
        call = {key: value for key, value in flags.items() if value is not None}
        for kind in call.keys() & _COMPONENTS:
            call[kind] = _component(kind, call[kind])
        if as_measurement(call.get("operator")) is None:
            call.pop("operator", None)
        else:
            _warn_of_idle_settings(call["operator"], memory)
        for key in call.keys() & {"sigma", "tol", "alpha", "alpha1", "alpha0"}:
            require_non_negative(f"--{key}", call[key])
        require_positive("--memory", memory)
        if "bounds" in call:
            call["bounds"] = _numbers("--bounds", call["bounds"], 2, "0,1, or 0, for no upper bound")
        if "shape" in call:
            if "operator" not in call or not re.fullmatch(r"\d+(,\d+)*", call["shape"]):
                raise InputError("--shape takes whole numbers between commas, as in 256,256, and needs --operator.")
            call["shape"] = tuple(map(int, call["shape"].split(",")))
        noise = call.get("noise")
        options = cls(
            call,
            _blur(blur, kernel, call),
            measures_rates=bool(noise and noise.impulsive and ":" not in flags["noise"]),
            mask=Path(missing).expanduser() if missing else None,
            no_data=no_data,
            spacing=as_spacing(_numbers("--spacing", spacing, 3, "2.5,1,1"), 3) if spacing else None,
            memory=memory and memory * 1e9,
            keeps_hot_pixels=keep_hot_pixels,
        )
        model, rule = options.method.model, options.method.rule
        if options.fills_in and not hasattr(model, "data_weight"):
            raise InputError(f"The model {name_of(model)!r} can't fill in missing pixels. Use --model tv or tgv.")
        if "model" in call and "operator" not in call:  # An operator has no shape before it has seen the data.
            check(model, build("solver", call.get("solver", "auto")), rule)
        return options

    @property
    def fills_in(self) -> bool:
        return self.mask is not None or self.no_data is not None

    @cached_property
    def method(self) -> Method:
        """What will run, as far as that can be told without the data."""
        any_array = np.ones((1, 1))
        further = {"kernel": any_array} if self.blur else {}
        further |= {"data_weight": any_array} if self.fills_in and "model" not in self.call else {}
        return choose(self.call | further, None, "command")

    def kernel(self, axes: int) -> Array | None:
        if axes not in self._kernels:
            self._kernels[axes] = kernel_for(self.blur, axes) if self.blur else None
        return self._kernels[axes]

    def call_for(self, data: Array, axes: int, holes: Array | None, **layout: Any) -> dict[str, Any]:
        """The keywords for these data, of an image with so many `axes`. `layout` has `channel_axis` and `spacing`."""
        call = self.call | {key: value for key, value in layout.items() if value is not None}
        if holes is not None:
            call["data_weight"] = (~holes).astype(np.result_type(data.real.dtype, np.float32))
        if (kernel := self.kernel(axes)) is not None:
            call["kernel"] = kernel
        if self.measures_rates:
            pixels = Neighbourhoods(data.real.reshape(-1, data.shape[-1]) if axes == 3 else data.real)
            salted = name_of(call["noise"]) == "salt_and_pepper"
            call["noise"] = pixels.salt_and_pepper() if salted else pixels.random_impulse()
        if self.keeps_hot_pixels:  # Most methods keep them anyway, and have no such field.
            method = choose(call, None, "command")
            if hasattr(method.model if "model" in call else method.rule, "hot_pixels"):
                call["hot_pixels"] = False
            elif hasattr(method.rule, "hot_pixels"):
                call["parameters"] = build("parameters", method.rule, hot_pixels=False)
        return call


def _warn_of_idle_settings(operator: Any, memory: float | None) -> None:
    if memory is not None:
        warn(Setting("memory"), " has no effect with ", Setting("operator"), ", whose data can't be cut into slabs.")
    idle = ["share", "pattern", "coils", *["arc"] * (getattr(operator, "angles", None) is not None)]
    for each in fields(operator) if type(operator).__module__.startswith("varexp.") else ():
        if each.name in idle and getattr(operator, each.name) != each.default:
            warn(f"The operator's field {each.name} says what to simulate, and has no effect on measured data.")


def _blur(named: str | None, file: str | None, call: dict[str, Any]) -> Blur | None:
    """A kernel file is divided by its sum. All else in it, such as an offset, reaches `restore`'s checks."""
    if named and file:
        raise InputError("Give --blur or --kernel, not both.")
    blur: Blur = FileBlur(path=file) if file else _component("blur", named or "none")
    if name_of(blur) == "none":
        if call.pop("boundary", None):
            warn(Setting("boundary"), " has no effect without ", Setting("blur"), " or ", Setting("kernel"), ".")
        return None
    if named and re.search(r"[:,]\s*boundary\s*=", named):
        call.setdefault("boundary", blur.boundary)
    return blur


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
    """The component for "name", or for "name:key=value,key=value". A value may hold commas and colons."""
    name, _, assignments = text.partition(":")
    given = {}
    for assignment in filter(None, re.split(r",+(?=\s*\w+\s*=|$)", assignments.lstrip(","))):
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"Expected key=value, not {assignment!r}. For instance: --blur motion:length=15,angle=30.")
        given[key] = _value(value)
    return build(kind, name, **given)


def _value(text: str) -> Any:
    """A number, a list such as [0,30,60], whose brackets may be left out, or else a word or a file's name."""
    try:
        numbers = [float(part) for part in text.removeprefix("[").removesuffix("]").split(",")]
    except ValueError:
        return _WORDS.get(text.lower(), text)
    return numbers if len(numbers) > 1 or text.startswith("[") else numbers[0]

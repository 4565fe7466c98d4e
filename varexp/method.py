"""The one place that chooses a method: the model, the parameter rule, the border of a blur and the tolerance.

A call that names no model, solver, rule or weight leaves the choice to varexp, and gets the same one from Python
and the command line. Any other call keeps the defaults with which its interface was released.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from varexp.errors import InputError
from varexp.imaging.noise import Noise
from varexp.imaging.psf import coarsened, wraps_around
from varexp.messages import Interface
from varexp.models.model import Model
from varexp.parameters.rule import Rule
from varexp.registry import build, lookup, name_of
from varexp.restoring.observation import Observation

Call = Mapping[str, Any]
"""The keywords of `restore` that the user gave."""

_WEIGHTS = {"alpha", "alpha1", "alpha0", "lambda255"}
_OF_THE_SOLVE = {"solver", "stop", "tol", "max_iter", "reference", "monitor", "threads", "clean"}
_OF_THE_DATA = {"sigma", "noise", "estimator", "channel_axis"}
_NEWER_THAN_SOME_PLUGINS = {"operator", "shape", "spacing", "progress"}
"""A plug-in's model may have fields of these names, and then gets them."""


class _Defaults(NamedTuple):
    boundary: str | None
    """None finds the border from the data."""
    tol_under_blur: float | None
    """There the gap is a loose bound: at 1%, the image has settled to a fraction of an 8-bit level."""
    rule_under_blur: str
    rule_for_impulses: str
    rule_otherwise: str
    """The rules are for a call that names neither a model nor a weight, and that the blind method can't take."""


_DEFAULTS = {
    "chosen": _Defaults(None, 1e-2, "calibrated", "rehearsal", "calibrated"),
    "python": _Defaults("periodic", None, "default", "default", "default"),
    "command": _Defaults("mirror", 1e-2, "upre", "rehearsal", "default"),
}


@dataclass(frozen=True)
class Method:
    """What a call is to run."""

    model: Model
    rule: Rule
    tol: float | None
    """None leaves it to the stopping rule."""
    open_model: bool
    """Whether the user said nothing about the model, so that a blind rule may try both TV and TGV."""
    details: dict[str, str]
    """For the result: the `choice` in words, if varexp made it, and the `boundary` if it was found from the data."""


def asks_to_choose(call: Call) -> bool:
    return not call.keys() & {"model", "solver", "parameters", *_WEIGHTS}


def model_fields(call: Call) -> dict[str, Any]:
    """The keywords that are fields of the model."""
    model = call.get("model")
    cls = model.get("name") if isinstance(model, Mapping) else model
    cls = lookup("model", cls) if isinstance(cls, str) else cls
    own = {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    others = {"model", "parameters", *_OF_THE_SOLVE, *_OF_THE_DATA, *_NEWER_THAN_SOME_PLUGINS - own}
    others |= {"hot_pixels"} if model is None else set()
    return {name: value for name, value in call.items() if name not in others}


def known_noise(call: Call) -> Noise | None:
    if "sigma" in call and "noise" in call:
        raise InputError("Give sigma or noise, not both: sigma=s is short for Gaussian noise of that level.")
    if "sigma" in call:
        return build("noise", "gaussian", sigma=call["sigma"])
    return build("noise", call["noise"]) if "noise" in call else None


def boundary_given(call: Call) -> bool:
    """A model that comes ready with its kernel comes with its border, too."""
    model = call.get("model")
    ready = isinstance(model, Model) and "kernel" not in call
    return ready or "boundary" in call or (isinstance(model, Mapping) and "boundary" in model)


def choose(call: Call, seen: Observation | None, interface: Interface = "python") -> Method:
    """The method for a call. Without the data `seen`, it shows what to expect, but with a border that may change."""
    chooses, noise, fields = asks_to_choose(call), known_noise(call), model_fields(call)
    defaults = _DEFAULTS["chosen" if chooses else "command" if interface == "command" else "python"]
    measured = "operator" in call if seen is None else seen.operator is not None
    impulses = bool(noise and noise.impulsive)
    blind = "model" not in call and not (fields or impulses or measured)

    if "model" in call:
        model = build("model", call["model"], **fields)
    else:
        model = build("model", _implied_model(fields, blind), **({"fidelity": "l1"} if impulses else {}) | fields)
    if "sigma" in call and any(field.name == "sigma" for field in dataclasses.fields(model)):
        model = build("model", model, sigma=call["sigma"])
    blurred = getattr(model, "kernel", None) is not None
    details = {}
    if blurred and hasattr(model, "boundary") and not boundary_given(call):
        if defaults.boundary is None or model.chooses_border:
            details["boundary"] = "periodic" if seen is not None and _wraps(seen, model) else "free"
        if border := details.get("boundary", defaults.boundary if interface == "command" else None):
            model = build("model", model, boundary=border)  # In Python, a plug-in's own default stands.

    fidelity = model.traits().fidelity
    if "parameters" in call:
        rule = call["parameters"]
    elif "model" in call or call.keys() & _WEIGHTS:
        rule = "default"
    elif blind:
        rule = "sure_local" if ("spacing" not in call if seen is None else seen.grid.plain) else "sure"
    elif impulses:
        rule = defaults.rule_for_impulses if fidelity in ("l1", "huber") and not measured else "default"
    elif blurred and not measured and fidelity != "l1" and name_of(noise) != "gaussian_map":
        rule = defaults.rule_under_blur
    else:
        rule = defaults.rule_otherwise
    rule = build("parameters", rule, **{name: call[name] for name in call.keys() & {"hot_pixels"} - fields.keys()})

    own_tol = defaults.tol_under_blur if blurred and "stop" not in call and model.minimises else None
    if chooses:
        details["choice"] = _statement(model, rule, details.get("boundary"), None if "tol" in call else own_tol)
    return Method(model, rule, call.get("tol", own_tol), blind, details)


def _implied_model(fields: Mapping[str, Any], blind: bool) -> str:
    if blind or fields.keys() & {"alpha1", "alpha0"}:
        return "tgv"
    return "huber_tv" if "epsilon" in fields else "tv"


def _wraps(seen: Observation, model: Any) -> bool:
    if seen.measurement is None:
        return wraps_around(seen.data, model.kernel, getattr(model, "data_weight", None))
    if not seen.measurement.data_are_pixels:
        return True  # A scanner's object lies inside its field of view, so the border doesn't matter.
    if (known := seen.measurement.known) is not None:
        return wraps_around(seen.measurement.adjoint(seen.data), model.kernel, known)
    return wraps_around(seen.data, coarsened(model.kernel, np.divide(seen.grid.array_shape, seen.data.shape)))


def _statement(model: Model, rule: Rule, border: str | None, tol: float | None) -> str:
    name = name_of(rule)
    if name in ("sure", "sure_local"):
        kind = "blended pixel by pixel" if name == "sure_local" else "whichever is better"
        return f"TV and TGV, {kind}, with weights by Stein's estimate of the error (the rule {name})."
    parts = [f"The model {name_of(model)} with the data term {model.traits().fidelity}"]
    if isinstance(weight := getattr(model, "data_weight", None), np.ndarray) and not weight.all():
        parts.append(f"which fills in the {np.count_nonzero(weight == 0)} missing or masked values")
    if border:
        parts.append(f"a {border} border, since the data {'do not ' * (border == 'free')}wrap around")
    parts.append(f"a weight by the rule {name}")
    parts += [f"a tolerance of {tol:g}"] if tol else []
    return f"{', '.join(parts[:-1])}, and {parts[-1]}."

"""Arguments that contradict the data: a faulty kernel, a value in other units, a weight of another scale.

Where varexp chooses the method and the right reading is certain, it takes that reading and says so. Otherwise it names
the likely cause and the cure. Operators check their own data, in `operators/measurements/`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from varexp.errors import InputError
from varexp.imaging.blur import check_kernel
from varexp.imaging.noise import Noise
from varexp.imaging.psf import examined, warn_unless_wrapping
from varexp.imaging.units import noise_above_range, scaled_to_black
from varexp.messages import Setting, warn
from varexp.models.model import Model
from varexp.parameters.rule import Rule
from varexp.registry import name_of
from varexp.restoring.observation import Observation
from varexp.result import Array

_BRIGHTEST_UNIT_PIXEL = 1.5
"""Noise lifts an image in [0, 1] a little above 1."""
_BACKGROUND_OVER_MEAN = 1.25
"""The data's mean is the background plus the image's, so only noise can put the background above it."""
_USUAL_WEIGHTS = (0.25, 4.0)
"""A data weight whose mean is in this range leaves the regulariser's default weight about right."""


def corrections(
    f: Array, seen: Observation, model: Model, sigma: float | None, *, chooses: bool, white: int | None
) -> dict[str, Any]:
    """Warn of what is wrong with the model's fields, and return those that are to be replaced.

    `white` is the integer that has become 1 in f, if the caller has scaled it.
    """
    fields = {name: getattr(model, name, None) for name in ("kernel", "background", "bounds", "delta", "data_weight")}
    if not hasattr(model, "forward_model"):  # These names may mean anything in another kind of model.
        fields = {"kernel": fields["kernel"] if hasattr(model, "boundary") else None}
    changed = _without_masked(f, seen, model)
    if fields["kernel"] is not None:
        changed |= _checked_kernel(fields["kernel"], seen, chooses)
    if white := white or _white(f, seen):
        changed |= _in_units_of_data({**fields, "sigma": sigma if chooses else None}, white, chooses)
    if background := changed.get("background", fields.get("background")):
        _check_background(background, seen, model, chooses, explained=white is not None and background > 1)
    if fields.get("delta") and model.traits().fidelity in ("l2", "l1", "kl"):
        warn(Setting("delta"), " has no effect, since it belongs to ", Setting("fidelity", "huber"), ".")
    return changed


def _without_masked(f: Array, seen: Observation, model: Model) -> dict[str, Any]:
    """The masked entries of a masked array have become NaN, unless the operator has already left them out."""
    if not np.ma.is_masked(f) or not np.isnan(seen.data).any():  # type: ignore[no-untyped-call, unused-ignore]
        return {}
    if not hasattr(model, "data_weight"):
        raise InputError(
            f"The data have masked entries, which the model {name_of(model)!r} can't fill in. Use ",
            Setting("model", "tv"),
            ", or fill them in first.",
        )
    masked = np.ma.getmaskarray(f)  # type: ignore[no-untyped-call, unused-ignore]
    if seen.operator is None and seen.channel_axis is not None:
        masked = np.asarray(masked.any(axis=seen.channel_axis))
    weight = 1.0 if model.data_weight is None else model.data_weight
    fits = np.shape(weight) == masked.shape[masked.ndim - np.ndim(weight) :]  # The model refuses any other shape.
    return {"data_weight": ~masked * weight} if fits else {}


def _checked_kernel(kernel: Array, seen: Observation, chooses: bool) -> dict[str, Any]:
    unit_range = _are_pixels(seen) and np.fmax.reduce(np.abs(seen.data), axis=None) <= _BRIGHTEST_UNIT_PIXEL
    mended, faults = examined(check_kernel(kernel), unit_range=bool(unit_range))
    for cause, cure, certain in faults:
        if chooses and certain:
            warn(f"{cause} varexp has mended that. To do it yourself, {cure}.")
        else:
            warn(f"{cause} Unless that is meant, {cure}.")
    return {"kernel": mended} if chooses and any(fault.certain for fault in faults) else {}


def _in_units_of_data(fields: Mapping[str, Any], white: int, chooses: bool) -> dict[str, Any]:
    """Integers are scaled to [0, 1], so a level above 1 must have been meant in the integers' own units."""
    changed = {}
    for name in ("background", "bounds", "delta", "sigma"):
        levels = fields.get(name) if name == "bounds" else (fields.get(name),)
        if not any(level is not None and 1 < abs(level) < np.inf for level in levels or ()):
            continue
        scaled = tuple(None if level is None else level / white for level in levels or ())
        cause = f" is in the levels of the integer data, but these are scaled so that {white} becomes 1."
        if chooses:
            changed[name] = scaled if name == "bounds" else scaled[0]
            warn(Setting(name), f"{cause} varexp has divided it by {white} too.")
        else:
            warn(Setting(name), f"{cause} Divide it by {white} too.")
    return changed


def _check_background(background: float, seen: Observation, model: Model, chooses: bool, explained: bool) -> None:
    if (fidelity := model.traits().fidelity) in ("l2", "l1", "huber"):
        warn(Setting("background"), " has no effect, since it belongs to ", Setting("fidelity", "kl"), ".")
    elif fidelity == "kl" and not explained and background > _BACKGROUND_OVER_MEAN * (mean := np.nanmean(seen.data)):
        parts = (
            Setting("background", background),
            f" is above the mean of the data, {mean:.3g}, so the result is nearly black. Give it in the data's units.",
        )
        if chooses:
            raise InputError(*parts)
        warn(*parts)


def warn_of_slips(
    f: Array, seen: Observation, model: Model, rule: Rule, noise: Noise | None, white: int | None, *, own_border: bool
) -> None:
    """Warn of what varexp never mends, since it can't be certain. The data have been prepared by now."""
    if seen.operator is None:
        if white is None and (black := scaled_to_black(np.asarray(f))):
            warn(black)
        elif noise is not None and (excess := noise_above_range(noise, seen.data, white or _white(f, seen))):
            warn(excess)
        kernel = getattr(model, "kernel", None)
        if kernel is not None and not own_border and getattr(model, "boundary", None) == "periodic":
            warn_unless_wrapping(seen.data, kernel)
    if name_of(rule) != "oracle":
        _check_weight_scale(model, followed=getattr(rule, "follows_data_weight", False))


def _white(f: Array, seen: Observation) -> int | None:
    """The integer that has become 1 in the data, if they were scaled."""
    dtype = np.asarray(f).dtype
    return int(np.iinfo(dtype).max) if dtype.kind in "iu" and _are_pixels(seen) else None


def _are_pixels(seen: Observation) -> bool:
    return seen.measurement is None or seen.measurement.data_are_pixels


def _check_weight_scale(model: Model, *, followed: bool) -> None:
    """A default weight balances a data term whose weights are near 1. With `followed`, the rule allows for others."""
    weight = getattr(model, "data_weight", None)
    if weight is None or not model.minimises or getattr(model, model.main_weight or "", 0) is not None:
        return
    weight = np.asarray(weight)
    if not weight.any() or _USUAL_WEIGHTS[0] <= (mean := weight[weight > 0].mean(dtype=float)) <= _USUAL_WEIGHTS[1]:
        return
    cause = f" has a mean of {mean:.3g} where it is not 0, and so "
    if followed:
        warn(Setting("data_weight"), f"{cause}{model.main_weight} has been scaled by that factor too.")
    else:
        effect = "too little" if mean > 1 else "too much"
        warn(Setting("data_weight"), f"{cause}the default {model.main_weight} smooths {effect}. Divide it by its mean.")

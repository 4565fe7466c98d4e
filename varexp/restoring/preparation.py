"""Makes the data safe to compute with: no NaN, no marks for missing data, and nothing beyond float32's range."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from varexp.errors import InputError
from varexp.imaging.arrays import require_finite
from varexp.imaging.holes import filled, no_data_marks
from varexp.messages import warn
from varexp.models.model import Model, fitted
from varexp.models.on_grid import WithForwardModel
from varexp.restoring.observation import Observation
from varexp.result import Array

_FLOAT32_RANGE, _FLOAT64_RANGE = (1e-7, 1e9), (1e-120, 1e120)


def prepared(seen: Observation, model: Model, *, may_weight: bool) -> tuple[Observation, Model]:
    """With `may_weight`, the model gets a data weight of 0 where the data hold a mark for "no data"."""
    weight = model.data_weight if isinstance(model, WithForwardModel) else None
    if isinstance(weight, np.ndarray) and seen.operator is not None:
        weight = seen.at_samples(weight)
    if seen.valid is not None:  # The operator has found dead entries.
        weight = seen.valid * (1.0 if weight is None else weight)
    if isinstance(model, WithForwardModel) and weight is not model.data_weight:
        model = replace(model, data_weight=weight)
    if weight is not None and not np.any(weight):
        raise InputError("data_weight is 0 everywhere, so there are no data to restore the image from.")
    if isinstance(weight, np.ndarray) and not weight.all():
        seen = _without(seen, weight > 0)
    if not math.isfinite(largest := _largest(seen.data)):
        advice = "Replace them first, or mark them as missing with data_weight=np.isfinite(f)."
        require_finite(seen.data, "The image" if seen.operator is None else "The array of data", advice)
    if seen.operator is None and (marks := no_data_marks(seen.data, largest)) is not None:
        warn(
            f"The image holds {seen.data[marks][0]:g} in {np.count_nonzero(marks)} places, far beyond all its other "
            'values. That is taken to mean "no data", and those pixels are filled in.'
        )
        known = ~marks if seen.grid.channels is None else ~marks.any(axis=0)
        seen = _without(seen, np.asarray(known if seen.valid is None else known & seen.valid))
        if may_weight and isinstance(model, WithForwardModel):
            model = replace(model, data_weight=known * (1.0 if weight is None else weight))
        largest = _largest(seen.data)
    return _in_enough_precision(seen, model, largest), model


def _largest(data: Array) -> float:
    return float(np.maximum(data.max(), -data.min()))


def _without(seen: Observation, known: Array) -> Observation:
    """What the other entries held leaves no trace. An image's are interpolated, which gives solvers a good start."""
    if seen.operator is not None:
        fits = known.shape == seen.data.shape[-known.ndim :]  # The model refuses a map of any other shape.
        return replace(seen, data=np.where(known, seen.data, 0), valid=known) if fits else seen
    fitted("data_weight", known, seen.grid.shape, known.dtype)
    return replace(seen, data=filled(seen.data, known, seen.grid.axes), valid=known)


def _in_enough_precision(seen: Observation, model: Any, largest: float) -> Observation:
    if largest and not _FLOAT64_RANGE[0] <= largest <= _FLOAT64_RANGE[1]:
        raise InputError(f"The data are of the size {largest:.0e}, whose square can't be computed. Use other units.")
    if seen.data.dtype == np.float64:
        return seen
    sizes = [largest or 1.0, *seen.grid.spacing]
    if isinstance(model, WithForwardModel) and (operator := model.forward_model(seen.data)) is not None:
        sizes += [operator.norm, sizes[0] / operator.norm]
    if all(_FLOAT32_RANGE[0] <= size <= _FLOAT32_RANGE[1] for size in sizes):
        return seen
    return replace(seen, data=seen.data.astype(np.float64))

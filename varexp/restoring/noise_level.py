"""The level of the noise in a user's data, if none was given."""

import math
from typing import Any

import numpy as np

from varexp.imaging.holes import filled
from varexp.operators.measurements.noise_floor import noise_floor
from varexp.parameters.calibrated import PILOT, evidence_by_level
from varexp.registry import build
from varexp.restoring.observation import Observation
from varexp.result import State
from varexp.solvers.driver.stages import solve_model
from varexp.solvers.driver.stopping import RelativeGap

_ITERATIONS, _ITERATIONS_IF_ROUGH = 10, 80
"""Of one fit. A rough level is that of a user's operator, whose plain reconstruction is a poor start."""
_MOST_FITS = 16
_WORTH_ANOTHER_FIT = 0.9
_LEAST_SHARE_LEFT = 0.2
"""Of 1 − h. A fit that all but interpolates leaves no residual, and would lead to ever smaller weights."""


def estimated_level(seen: Observation, estimator: Any) -> float:
    from varexp.imaging.estimation.level import noise_level

    if seen.measurement is None:
        return noise_level(seen.data, estimator, channels=seen.grid.channels is not None, valid=seen.valid)
    measurement, pixels = seen.measurement, seen.measurement.data_are_pixels
    data = seen.data if seen.valid is None else np.where(seen.valid, seen.data, np.nan)
    level = measurement.noise_level(data, estimator) if seen.valid is None or not pixels else None
    rough = False
    if level is None or math.isnan(level):
        level, rough = noise_floor(measurement, seen.data, seen.valid), True
    # Nothing predicts a pixel that is left out to within its noise.
    return level if pixels else _lowered_by_prediction(seen, level, measurement.least_noise_level(data), rough)


def _lowered_by_prediction(seen: Observation, level: float, least: float, rough: bool) -> float:
    """An estimate that takes the image to be smooth counts its edges as noise, and may be many times too high.

    So TV is fitted to most of the data, and predicts the rest. If a value has the share h in its own fit, the residual
    is 1 − h times the error of the prediction. The usual estimate σ² = residual²/(1 − h) is thus their product.
    Each better level gives a better weight to fit with. A `rough` level may be so high that this weight flattens the
    image. It is first lowered to the error of the prediction, which can't be less than the noise.
    """
    assert seen.operator is not None
    shape = seen.data.shape[seen.operator.complex_data :]
    valid = np.broadcast_to(True if seen.valid is None else seen.valid, shape)
    share = np.clip(200 / np.count_nonzero(valid), 0.05, 0.15)
    left_out = valid & (np.random.default_rng(0).random(shape) < share)
    if np.count_nonzero(left_out) < 10 or least >= _WORTH_ANOTHER_FIT * level:
        return level
    fitted = valid & ~left_out
    # A data weight would cost the solver its filter. Each fit then takes the last one's prediction for those values.
    imputing = seen.operator.data_bound is not None
    data = filled(seen.data, fitted, 2) if imputing else seen.data
    model = build("model", "tv", data_weight=None if imputing else 1.0 * fitted).for_grid(seen.grid, seen.operator)
    states: tuple[State, ...] = ()
    at_level, solver = evidence_by_level(model, data), build("solver", "auto")
    stop = RelativeGap(0, _ITERATIONS_IF_ROUGH if rough else _ITERATIONS)
    for bounding in (True, False) if rough else (False,):
        before = math.inf
        for _ in range(_MOST_FITS):
            # A weight that is too small predicts almost as well as the best one, and one that is too large doesn't.
            weight = at_level(level).default / 10 if bounding else at_level(level).weight(PILOT)
            fit = solve_model(model.weighted(weight), data, solver, stop, states)
            errors = abs((predicted := seen.operator.forward(fit.image)) - seen.data)
            data = np.where(fitted, data, predicted).astype(data.dtype) if imputing else data
            # E|noise| = σ·√(2/π). Unlike squares, sizes are not ruled by the few values at edges.
            missed, residual = (math.sqrt(math.pi / 2) * float(errors[..., part].mean()) for part in (left_out, fitted))
            found = missed if bounding else math.sqrt(missed * max(residual, _LEAST_SHARE_LEFT * missed))
            level, states = max(min(level, found or level), least), fit.states
            if found > _WORTH_ANOTHER_FIT * before or least >= _WORTH_ANOTHER_FIT * level:
                break
            before = found
    return level

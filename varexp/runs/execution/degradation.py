"""What a run's method is given: the clean image after blur, operator and noise, in that order."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from varexp import registry
from varexp.errors import InputError
from varexp.imaging.datasets.dataset import Sample
from varexp.imaging.noise import PhotonNoise
from varexp.imaging.psf import warn_unless_wrapping
from varexp.imaging.units import warn_of_simulated_noise
from varexp.operators.convolution import Convolution
from varexp.operators.grid import Grid
from varexp.operators.measurements.data import as_measurement, bind_to_image, user_data
from varexp.operators.measurements.measurement import Measurement, as_complex, as_parts
from varexp.operators.operator import Operator
from varexp.restoring.observation import observe
from varexp.result import Array
from varexp.runs.config.values import Config


@dataclass(frozen=True, eq=False)
class Degraded:
    data: Array
    picture: Array
    """The data if they are an image, and otherwise their plain reconstruction."""
    noise: Any
    """The noise as a method may know it."""
    layout: dict[str, Any]
    """The arguments of `restore` that say what the data are."""


def degrade(config: Config, sample: Sample, kernel: Array | None) -> Degraded:
    """An image that came degraded is left as it is."""
    noise, operator = registry.build("noise", config["noise"]), _drawn_operator(config, sample)
    layout: dict[str, Any] = {"channel_axis": sample.channel_axis}
    layout |= {} if sample.spacing is None else {"spacing": sample.spacing}
    if sample.observed is not None:
        data, shape = sample.observed, None if sample.clean is None else sample.clean.shape
        known = noise.bound_to(data)
        if operator is None and kernel is not None and config["blur"].get("boundary") == "periodic":
            warn_unless_wrapping(data, kernel)
    else:
        image = np.array(sample.clean)
        if kernel is not None:
            image = Convolution(kernel, image.shape[-sample.axes :], config["blur"]["boundary"]).forward(image)
        (data, known), shape = _measured(image, sample, operator, noise, config["seed"]), image.shape
    if operator is None:
        return Degraded(data, data, known, layout)
    seen = observe(data, operator, shape, sample.spacing, sample.channel_axis)
    assert seen.operator is not None
    plain = seen.outward(seen.operator.plain(seen.data))
    return Degraded(data, plain, known, layout | {"operator": operator, "shape": shape})


def planned_operator(config: Config) -> Operator | None:
    """The operator that the run's model will get. It is refused here if it doesn't fit the image or the noise."""
    if as_measurement(config["operator"]) is None:
        return None
    sample = registry.build("dataset", config["dataset"]).load()
    degraded = degrade(config, sample, None)
    return observe(degraded.data, **{"spacing": None} | degraded.layout).operator


def _drawn_operator(config: Config, sample: Sample) -> Measurement | None:
    """The config's operator with its pattern, which depends on the seed and the image's shape alone."""
    operator = as_measurement(config["operator"])
    if operator is None or sample.clean is None or sample.observed is not None:
        return operator
    # The noise has the seed's own stream, so that it stays what it is without an operator.
    return operator.drawn(Grid(sample.clean.shape[-sample.axes :]), np.random.default_rng([config["seed"], 1]))


def _measured(image: Array, sample: Sample, operator: Measurement | None, noise: Any, seed: int) -> tuple[Array, Any]:
    rng = np.random.default_rng(seed)
    if operator is None:
        warn_of_simulated_noise(noise, image)
        return noise.apply(image, rng), noise.bound_to(image)
    bound, x = bind_to_image(operator, image, sample.spacing, sample.channel_axis)
    if bound.complex_data and isinstance(noise, PhotonNoise):
        raise InputError("Poisson noise counts photons, and complex data are no counts. Use noise=gaussian.")
    samples = bound.forward(x)
    warn_of_simulated_noise(noise, samples)
    known, exact = noise.bound_to(samples), user_data(bound, samples, sample.channel_axis)
    return as_complex(known.apply(as_parts(exact), rng)) if bound.complex_data else known.apply(exact, rng), known

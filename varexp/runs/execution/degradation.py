"""What a run's method is given: the clean image after blur, operator and noise, in that order, or measured data."""

import os
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from varexp import registry
from varexp.errors import InputError
from varexp.imaging.blur import check_kernel, kernel_for
from varexp.imaging.datasets.dataset import Sample
from varexp.imaging.files.paths import locate
from varexp.imaging.noise import PhotonNoise
from varexp.imaging.units import warn_of_simulated_noise
from varexp.messages import Setting, warn
from varexp.operators.convolution import Convolution, ValidConvolution
from varexp.operators.measurements.data import as_measurement, bind_to_image, user_data
from varexp.operators.measurements.measurement import Measurement, as_complex, as_parts
from varexp.operators.operator import Grid
from varexp.restoring.observation import Observation, observe
from varexp.result import Array
from varexp.runs.config.components import changed_fields
from varexp.runs.config.values import Config, digest
from varexp.runs.provenance import file_digest, named_files

# The noise has the seed's own stream of random numbers, so that it stays what it is whatever else is drawn.
_PATTERN_STREAM, _LEFT_OUT_STREAM = 1, 2
_SIMULATING_FIELDS = ("share", "pattern", "coils", "views")
"""The fields of built-in operators that say what to draw, where measured data say it themselves."""


@dataclass(frozen=True, eq=False)
class Degraded:
    """The input of one run. Arrays have any channels first.

    Attributes:
        data: The data, exactly.
        clean: The truth, cut to the pixels that the run restores.
        kernel: The kernel of the blur.
        noise: The noise as a method may know it.
        layout: The arguments of `restore` that say what the data are.
    """

    config: Config
    sample: Sample
    data: Array
    clean: Array | None
    kernel: Array | None
    noise: Any
    layout: dict[str, Any]

    @cached_property
    def seen(self) -> Observation:
        return observe(
            self.data,
            self.layout.get("operator"),
            self.layout.get("shape"),
            self.sample.spacing,
            self.sample.channel_axis,
        )

    @cached_property
    def picture(self) -> Array:
        """The data if they are an image, and otherwise their plain reconstruction."""
        if "operator" not in self.layout:
            return self.data
        assert self.seen.operator is not None
        return self.seen.outward(self.seen.operator.plain(self.seen.data))

    @property
    def name(self) -> str:
        return input_name(self.config, self.sample)

    @cached_property
    def left_out(self) -> Array | None:
        """True at the values that `leave_out` hides. A pixel of a colour image is hidden as a whole."""
        if not (share := self.config["leave_out"]):
            return None
        seen = self.seen
        if seen.measurement is None:
            measured = np.ones(seen.grid.shape, bool)
        else:
            measured = _are_samples(seen.measurement, seen.channel_axis)
        places = np.random.default_rng([self.config["seed"], _LEFT_OUT_STREAM]).permutation(np.flatnonzero(measured))
        if not 0 < (count := round(share * len(places))) < len(places):
            raise InputError(f"leave_out={share:g} hides {count} of {len(places)} values. It must hide some, not all.")
        hidden = np.zeros(measured.shape, bool)
        hidden.flat[places[:count]] = True
        return hidden

    def left_out_error(self, image: Array) -> float:
        """‖A·image − data‖₂ / ‖data‖₂ over the hidden values."""
        assert self.left_out is not None
        seen, boundary = self.seen, self.config["blur"]["boundary"]
        hidden = np.broadcast_to(seen.at_samples(self.left_out), seen.data.shape)
        measure = np.asarray if seen.operator is None else seen.operator.forward
        x = seen.inward(image)
        if self.kernel is not None:
            x = Convolution(self.kernel, seen.grid.shape, "mirror" if boundary == "free" else boundary).forward(x)
            if boundary == "free":  # Near the border, the data depend on a part of the scene that no result shows.
                rim = np.ones_like(x)
                rim[ValidConvolution(self.kernel, grid=seen.grid).window] = 0
                if (inner := hidden & (measure(rim) == 0)).any():
                    hidden = inner
        return float(np.linalg.norm((measure(x) - seen.data)[hidden]) / np.linalg.norm(seen.data[hidden]))


def load_sample(config: Config) -> Sample:
    dataset = registry.build("dataset", config["dataset"])
    return dataset.load() if config["operator"]["name"] == "none" else dataset.load_measured()


def blur_kernel(config: Config, sample: Sample) -> Array | None:
    if sample.kernel is None:
        return kernel_for(registry.build("blur", config["blur"]), sample.axes)
    if config["blur"]["name"] != "none":
        raise InputError(f"The dataset {config['dataset']['name']!r} brings its own measured kernels. Leave blur out.")
    return sample.kernel


def degrade(config: Config, sample: Sample) -> Degraded:
    """Data that came degraded are left as they are."""
    noise, kernel = registry.build("noise", config["noise"]), blur_kernel(config, sample)
    operator = as_measurement(_with_dataset_fields(config, sample))
    clean = None if sample.clean is None else np.array(sample.clean)
    if sample.observed is not None:
        data, known = sample.observed, noise.bound_to(sample.observed)
        clean = None if clean is None else _usable_part(clean, operator, sample.axes)
        _warn_of_simulating_fields(config, operator, data)
    else:
        assert clean is not None
        clean, blurred = _blurred(clean, kernel, config["blur"]["boundary"], operator, sample.axes)
        if operator is not None:
            pattern = np.random.default_rng([config["seed"], _PATTERN_STREAM])
            operator = operator.drawn(Grid(clean.shape[-sample.axes :]), pattern)
        data, known = _measured(blurred, sample, operator, noise, config["seed"])
    layout: dict[str, Any] = {"channel_axis": sample.channel_axis}
    layout |= {} if sample.spacing is None else {"spacing": sample.spacing}
    layout |= {} if operator is None else {"operator": operator, "shape": None if clean is None else clean.shape}
    return Degraded(config, sample, data, clean, kernel, known, layout)


def input_name(config: Config, sample: Sample) -> str:
    """A file name for a run's input, such as `camera-seed0-1a2b3c4d`, which no method, machine or path changes."""
    images = [digest(each.tobytes()) for each in (sample.clean, sample.observed) if each is not None]
    simulated = sample.observed is None
    parts = []
    for group in ("blur", "operator", "noise") if simulated else ("blur", "operator"):
        node = config[group]
        files = {key: [file_digest(path), locate(node[key])[1]] for key, path in named_files(node).items()}
        parts.append([node["name"], changed_fields(group, node) | files])
    label = os.path.splitext(registry.build("dataset", config["dataset"]).label)[0]
    seed = f"-seed{config['seed']}" * simulated
    return f"{re.sub(r'[^A-Za-z0-9_-]+', '_', label)[:80]}{seed}-{digest([images, parts], 8)}"


def _with_dataset_fields(config: Config, sample: Sample) -> Config:
    """The config's operator, with what the dataset knows of it and the config doesn't say."""
    node, known = config["operator"], dict(sample.operator or {})
    if known.get("name", node["name"]) != node["name"]:
        raise InputError(
            f"The dataset {config['dataset']['name']!r} was measured with ", Setting("operator", known["name"]), "."
        )
    return node | known | changed_fields("operator", node) if known else node


def _warn_of_simulating_fields(config: Config, operator: Measurement | None, data: Array) -> None:
    if type(operator).__module__.startswith("varexp."):
        given = changed_fields("operator", config["operator"])
        idle = [*_SIMULATING_FIELDS, *["arc"] * (getattr(operator, "angles", None) is not None)]
        for field in (each for each in idle if each in given and (each == "arc" or given[each] not in data.shape)):
            warn(Setting(f"operator.{field}"), " says what to simulate, and has no effect on measured data.")


def _usable_part(image: Array, operator: Measurement | None, axes: int) -> Array:
    if operator is None:
        return image
    return np.ascontiguousarray(
        image[tuple(map(slice, image.shape[:-axes] + operator.usable_shape(image.shape[-axes:])))]
    )


def _blurred(
    clean: Array, kernel: Array | None, boundary: Any, operator: Measurement | None, axes: int
) -> tuple[Array, Array]:
    """The clean and the blurred image. With a free border, both are the part whose whole neighbourhood is known."""
    if kernel is not None and boundary == "free":
        pixels = clean.shape[-axes:]
        blur = ValidConvolution(check_kernel(kernel, pixels), grid=Grid(pixels))
        return _usable_part(np.array(clean[blur.window]), operator, axes), _usable_part(
            blur.forward(clean), operator, axes
        )
    clean = _usable_part(clean, operator, axes)
    if kernel is None:
        return clean, clean.copy()
    return clean, Convolution(check_kernel(kernel, clean.shape[-axes:]), clean.shape[-axes:], boundary).forward(clean)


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
    noisy = as_complex(known.apply(as_parts(exact), rng)) if bound.complex_data else known.apply(exact, rng)
    return np.where(_are_samples(bound, sample.channel_axis), noisy, 0), known


def _are_samples(operator: Measurement, channel_axis: int | None) -> Array:
    """True at those entries of the data that were measured."""
    return np.asarray(user_data(operator, np.ones(operator.output_shape), channel_axis) != 0)

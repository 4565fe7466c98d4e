"""Builds and checks the components of a composed config, and its keys that are no component."""

import dataclasses
import math
import typing
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from varexp import registry
from varexp.errors import InputError, require_between, unknown
from varexp.imaging.metrics import Score
from varexp.runs.config.library import MISSING, RUN_GROUPS
from varexp.runs.config.overrides import decimal_comma, parse_value
from varexp.runs.config.values import ARRAY_FIELDS, AUTOMATIC, UNUSED, Config, as_label

METHOD = ("model", "solver", "parameters", "stop")
_ELSEWHERE = {
    "kernel": "The group blur has the kernel, as in blur=gaussian, or blur=file blur.path=psf.txt.",
    "boundary": "The group blur has the border, as in blur.boundary=free.",
    "data_weight": "To restore from a part of the data, use operator=mask, or leave_out=0.1.",
    "measurement": "The group operator says how the data were measured, as in operator=radon.",
    "noise": "The group noise describes the noise, as in noise.sigma=0.1.",
    "linear": "Save the matrix to a file, and name it in operator.path.",
}
"""Where a sweep has what Python gives to a component as a field."""
OPERATOR_EXTRAS = (*ARRAY_FIELDS, "bins")
"""The fields of built-in operators that a config has only if they are given."""


@dataclass(frozen=True)
class RunOptions:
    """The keys of a config that are no component."""

    seed: int = 0
    noise_level: str = "known"
    dtype: Literal["float64", "float32"] = "float64"
    threads: int | None = None
    metrics: tuple[Any, ...] = ("psnr", "ssim", "mae", "relative_error")
    curves: tuple[Any, ...] = ("psnr", "ssim")
    score: Any = dataclasses.field(default_factory=lambda: dataclasses.asdict(Score()))
    leave_out: float = 0.0
    repeats: int = 0

    def __post_init__(self) -> None:
        require_between("seed", self.seed, 0, math.inf, closed=True)
        require_between("repeats", self.repeats, 0, math.inf, closed=True)
        require_between("threads", self.threads, 1, math.inf, closed=True)
        require_between("leave_out", self.leave_out or None, 0, 1)


OPTION_KEYS = tuple(field.name for field in registry.schema(RunOptions))


def option_value(key: str, value: Any) -> Any:
    """The checked value of a key that is no component."""
    require_given(key, value)
    if key == "noise_level":
        return _spelling(key, "known" if value is True else str(value), "estimator", "known")
    if key == "score":
        if not isinstance(value, dict):
            raise InputError(f"score has fields, as in score.border=4, and can't be {value!r}.")
        return dataclasses.asdict(registry.build("score", Score, **_as_typed(Score, value)))
    try:
        checked = getattr(registry.build("config", RunOptions, **_as_typed(RunOptions, {key: value})), key)
    except InputError as error:
        raise InputError(str(error).replace("config.", "", 1)) from None
    return list(map(_metric, checked)) if key in ("metrics", "curves") else checked


def component_value(group: str, node: Any) -> Config:
    """The checked config of a component, with every field spelled out."""
    if group == "model" and is_automatic(node):
        if fields := [key for key in node if key != "name"]:
            raise InputError(f"model=auto lets varexp choose, so it takes no model.{fields[0]}. Name a model for that.")
        return AUTOMATIC
    given = _python_fields(group, node, group)
    described = registry.describe(build_component(group, node | given if given else node))
    # A map of weights was given as a list, and a config holds plain data.
    return {key: value.tolist() if hasattr(value, "tolist") else value for key, value in described.items()} | given


def is_automatic(model: Any) -> bool:
    """Whether this is `model=auto`. A plug-in may have taken that name."""
    name = model.get("name") if isinstance(model, dict) else model
    return str(name).lower() == "auto" and "auto" not in map(str.lower, registry.names("model"))


def settled_by_model(model: Config) -> Config:
    """The groups on which a model leaves no choice, with what its config has in their place."""
    if is_automatic(model):
        return dict.fromkeys(METHOD, AUTOMATIC)
    minimises = getattr(registry.lookup("model", model["name"]), "minimises", True)
    return {} if minimises else dict.fromkeys(("solver", "stop"), UNUSED)


def chosen_groups(config: Config, groups: Sequence[str] = RUN_GROUPS) -> list[str]:
    """Those of `groups` for which the config names a real component."""
    settled = settled_by_model(config["model"])
    return [group for group in groups if group not in settled]


def components(config: Config) -> Iterator[tuple[str, Any]]:
    """(kind, name or mapping) of each component that a solve uses. The config's `metrics` come after it."""
    yield from ((group, config[group]) for group in chosen_groups(config))
    yield from (("metric", node) for node in config["curves"])
    if config["noise_level"] != "known":
        yield "estimator", config["noise_level"]


def changed_fields(kind: str, node: Config) -> Config:
    """The fields of a component's config that are not at their defaults."""
    defaults = {
        each.name: registry.plain(each.default) for each in dataclasses.fields(registry.lookup(kind, node["name"]))
    }
    return {key: value for key, value in node.items() if key != "name" and defaults.get(key, MISSING) != value}


def columns_of(metrics: Sequence[Any]) -> dict[str, Any]:
    """A config's metrics by their columns. A column has the metric's name, with its fields if the name repeats."""
    names = [each["name"] if isinstance(each, dict) else each for each in metrics]
    columns = {}
    for name, node in zip(names, metrics, strict=True):
        fields = node.items() if isinstance(node, dict) and names.count(name) > 1 else ()
        words = ",".join(f"{key}={as_label(value)}" for key, value in fields if key != "name")
        columns[f"{name}[{words}]" if words else name] = node
    return columns


def _metric(node: Any) -> Any:
    """Its name alone, if its fields are at their defaults."""
    if not isinstance(node, dict):
        return _spelling("metric", str(node), "metric")
    described = component_value("metric", node)
    return described if changed_fields("metric", described) else described["name"]


def _python_fields(kind: str, node: Any, place: str) -> Config:
    """The given fields that `describe` leaves out. An operator keeps them, and anything else would ignore them."""
    if not isinstance(node, dict) or "name" not in node:
        return {}
    kept, cls = {}, registry.lookup(kind, str(node["name"]))
    for field in (each for each in dataclasses.fields(cls) if each.name in node):
        key, value = field.name, node[field.name]
        if inner_kind := field.metadata.get("kind"):
            for each in value if isinstance(value, list) else [value]:
                _python_fields(inner_kind, each, f"{place}.{key}")
        if not field.metadata.get("python_only") or value is None:
            continue
        is_own = not cls.__module__.startswith("varexp.") and key != "grid"
        if place != "operator" or not (is_own or key in OPERATOR_EXTRAS):
            advice = _ELSEWHERE.get(key, "Only Python can give it, to `varexp.restore`.")
            raise InputError(f"A sweep can't set {place}.{key}. {advice}")
        kept[key] = _read(value, Any)
    return kept


def _spelling(what: str, name: str, kind: str, *others: str) -> str:
    """`name` as it was registered."""
    known = {each.lower(): each for each in (*others, *registry.names(kind))}
    if name.lower() not in known:
        raise unknown(what, name, known)
    return known[name.lower()]


def build_component(group: str, node: Any) -> Any:
    require_given(group, node)
    try:
        return registry.build(group, _typed_component(group, node))
    except InputError:
        for key, value in node.items() if isinstance(node, dict) else ():
            if isinstance(value, str) and value.count(",") == 1 and value.replace(",", "").isdecimal():
                raise decimal_comma(f"{group}.{key}", value) from None
        raise


class Interpolated(str):
    """Text that a `${…}` reference gave. An environment variable is always text, even where it holds a number."""

    __slots__ = ()


def require_given(key: str, value: Any) -> None:
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else (("", item) for item in value):
            require_given(f"{key}.{name}".rstrip("."), item)
    elif isinstance(value, str) and value == MISSING:
        raise InputError(f"{key} is ???, which means that it has to be given. Add {key}=VALUE.")


def _typed_component(kind: str, node: Any) -> Any:
    if isinstance(node, list):
        return [_typed_component(kind, each) for each in node]
    if not isinstance(node, dict) or "name" not in node:
        return node
    return _as_typed(registry.lookup(kind, str(node["name"])), node)


def _as_typed(cls: type, values: dict[str, Any]) -> dict[str, Any]:
    """`values`, with the text from references read as an override would be, unless a field of `cls` takes text."""
    typed = dict(values)
    for field in registry.schema(cls):
        if (value := values.get(field.name)) is None:
            continue
        if kind := field.metadata.get("kind"):
            typed[field.name] = _typed_component(kind, value)
        elif any(isinstance(each, Interpolated) for each in (value if isinstance(value, list) else [value])):
            typed[field.name] = _read(value, typing.get_type_hints(cls)[field.name])
    return typed


def _read(value: Any, hint: Any) -> Any:
    options = (hint, *typing.get_args(hint))
    if isinstance(value, list):
        inner = [typing.get_args(each)[0] for each in options if typing.get_origin(each) is tuple]
        return [_read(each, inner[0] if inner else Any) for each in value]
    if isinstance(value, Interpolated) and not (str in options and typing.get_origin(hint) is not tuple):
        with suppress(InputError):
            if not (override := parse_value("value", value)).swept and isinstance(override.values, list):
                return override.values[0]
    return str(value) if isinstance(value, Interpolated) else value

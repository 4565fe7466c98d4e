"""Builds and checks the components of a composed config, and its keys that are no component."""

import math
import typing
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from varexp import registry
from varexp.errors import InputError, require_between, unknown
from varexp.runs.config.library import MISSING, RUN_GROUPS
from varexp.runs.config.overrides import decimal_comma, parse_value
from varexp.runs.config.values import Config


@dataclass(frozen=True)
class RunOptions:
    """The keys of a config that are no component."""

    seed: int = 0
    noise_level: str = "known"
    dtype: Literal["float64", "float32"] = "float64"
    threads: int | None = None
    metrics: tuple[str, ...] = ("psnr", "ssim", "mae", "relative_error")
    curves: tuple[str, ...] = ("psnr", "ssim")
    repeats: int = 0

    def __post_init__(self) -> None:
        require_between("seed", self.seed, 0, math.inf, closed=True)
        require_between("repeats", self.repeats, 0, math.inf, closed=True)
        require_between("threads", self.threads, 1, math.inf, closed=True)


OPTION_KEYS = tuple(field.name for field in registry.schema(RunOptions))


def option_value(key: str, value: Any) -> Any:
    require_given(key, value)
    if key == "noise_level":
        return _spelling(key, "known" if value is True else str(value), "estimator", "known")
    try:
        checked = getattr(registry.build("config", RunOptions, **_as_typed(RunOptions, {key: value})), key)
    except InputError as error:
        raise InputError(str(error).replace("config.", "", 1)) from None
    return [_spelling("metric", name, "metric") for name in checked] if key in ("metrics", "curves") else checked


def _spelling(what: str, name: str, kind: str, *others: str) -> str:
    """`name` as it was registered."""
    known = {each.lower(): each for each in (*others, *registry.names(kind))}
    if name.lower() not in known:
        raise unknown(what, name, known)
    return known[name.lower()]


def components(config: Config) -> Iterator[tuple[str, Any]]:
    """(kind, name or mapping) of each component at the top of a config."""
    yield from ((group, config[group]) for group in RUN_GROUPS)
    yield from (("metric", name) for name in (*config["metrics"], *config["curves"]))
    if config["noise_level"] != "known":
        yield "estimator", config["noise_level"]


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

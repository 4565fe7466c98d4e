"""(kind, name) → class. A component is a frozen dataclass, and its fields are its schema."""

import dataclasses
import numbers
import pkgutil
import types
import typing
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from typing import Any, Literal, TypeVar

from varexp.errors import InputError, require_choice, unknown

_Class = TypeVar("_Class", bound=type)

# Where the built-in components of each kind live: a module, or a package whose modules are all read.
_HOMES = {
    "dataset": "varexp.imaging.datasets",
    "blur": "varexp.imaging.blur",
    "noise": "varexp.imaging.noise",
    "estimator": "varexp.imaging.estimation.level",
    "metric": "varexp.imaging.metrics",
    "operator": "varexp.operators",
    "functional": "varexp.functionals",
    "model": "varexp.models",
    "solver": "varexp.solvers",
    "preconditioner": "varexp.solvers.preconditioners",
    "stop": "varexp.solvers.driver.stopping",
    "parameters": "varexp.parameters",
    "launcher": "varexp.runs.launchers",
}
KINDS = tuple(_HOMES)

# The built-in names of release 0.1.0. Any later one gives way to a plug-in's, which may well be the older of the two.
_RESERVED = {
    "dataset": "affine astronaut barbara barbara256 boat brick butterfly camera cameraman cat cell checkerboard "
    "chelsea clock coffee coins colorwheel eye file folder grass gravel horse house hubble_deep_field "
    "immunohistochemistry logo man microaneurysms moon moonsurface page peppers phantom piecewise_affine "
    "retina rocket shepp_logan_phantom stereo_motorcycle text",
    "blur": "disk file gaussian motion none",
    "noise": "gaussian gaussian_map none random_impulse salt_and_pepper snr",
    "estimator": "liu wavelet",
    "metric": "mae psnr relative_error ssim",
    "model": "ctgv ctv dgtgv dgtv mtgv tgv tv",
    "solver": "admm alg2 alternating auto cgtv chambolle cp dr newton numpy pdhg pdr pdrq pyproximal skimage "
    "split_bregman surrogate wiener",
    "preconditioner": "block_red_black dct exact fft ichol jacobi red_black repeated richardson sor "
    "split ssor symmetrised",
    "stop": "change cw_gap distance energy_error gap_per_pixel relative_gap time_budget",
    "parameters": "algorithm3 aps cps default latv matched oracle paps platv satv sure sure_local",
    "launcher": "dask joblib slurm",
}

PYTHON_ONLY = types.MappingProxyType({"python_only": True})
"""Metadata of a field that holds an array, and so has no place in a config."""

_YES_OR_NO = {"yes": True, "on": True, "no": False, "off": False}
"""Hydra reads these words as booleans. They arrive as text, since only the field knows whether it wants that."""

_classes: dict[str, dict[str, type]] = {kind: {} for kind in KINDS}
_names: dict[type, str] = {}
_kinds: dict[type, str] = {}

observers: list[Callable[[str, type], None]] = []
"""Each is told the kind and class of whatever `lookup` returns. That is how a run's key learns what the run used."""


def nested(kind: str) -> Mapping[str, str]:
    """Metadata of a field that holds components of `kind`. A config gives a name, or a mapping with `name`."""
    return {"kind": kind}


def register(kind: str, name: str) -> Callable[[_Class], _Class]:
    """Make a frozen dataclass available by name, to `restore` and to configs. Its fields become its settings.

    A plug-in may take the name of a built-in component that is newer than the first release, and then replaces it.

    Args:
        kind: "model", "solver", "parameters", "functional", "operator", "noise", "metric", or another of `varexp list`.
        name: What users call it.

    Returns:
        A class decorator, which goes above `@dataclass(frozen=True)`.

    Example:
        >>> from dataclasses import dataclass
        >>> import varexp
        >>> @varexp.register("estimator", "known_level")
        ... @dataclass(frozen=True)
        ... class KnownLevel:
        ...     level: float = 0.1
        ...     def __call__(self, image):
        ...         return self.level
        >>> varexp.build("estimator", "known_level", level=0.2)
        KnownLevel(level=0.2)
    """
    require_choice("kind of component", kind, KINDS)

    def add(cls: _Class) -> _Class:
        if not dataclasses.is_dataclass(cls):
            raise InputError(f"The {kind} {name!r} must be a dataclass: put @dataclass(frozen=True) below @register.")
        if not cls.__module__.startswith("varexp."):
            _load_builtin(kind)
        known = _classes[kind].get(name, cls)
        yields = known.__module__.startswith("varexp.") and name not in _RESERVED.get(kind, "").split()
        if not yields and (known.__module__, known.__qualname__) != (cls.__module__, cls.__qualname__):
            raise InputError(f"The {kind} {name!r} is already registered by {known.__module__}. Choose another name.")
        put(kind, name, cls)
        return cls

    return add


def put(kind: str, name: str, cls: type) -> None:
    """Register `cls`, whatever had its name before."""
    _classes[kind][name] = cls
    _names[cls], _kinds[cls] = name, kind


def plugged_in() -> list[tuple[str, str, type]]:
    """Kind, name and class of each component that is not built in."""
    entries = ((kind, name, cls) for kind, classes in _classes.items() for name, cls in classes.items())
    return [entry for entry in entries if not entry[2].__module__.startswith("varexp.")]


def withdraw(kind: str, name: str) -> None:
    """Forget a plug-in's component. A built-in one whose name it took is available again."""
    del _classes[kind][name]
    for cls, known in _names.items():
        if known == name and _kinds[cls] == kind and cls.__module__.startswith("varexp."):
            _classes[kind][name] = cls


@cache
def _load_builtin(kind: str) -> None:
    home = import_module(_HOMES[kind])
    for module in pkgutil.walk_packages(getattr(home, "__path__", []), f"{home.__name__}."):
        import_module(module.name)


def names(kind: str) -> list[str]:
    require_choice("kind of component", kind, KINDS)
    _load_builtin(kind)
    return sorted(_classes[kind])


def lookup(kind: str, name: str) -> type:
    """The class registered as `name`, in any letter case."""
    if name not in _classes.get(kind, ()):
        own = [known for its_kind, known, _ in plugged_in() if its_kind == kind]
        by_folded_name = {known.lower(): known for known in (*names(kind), *own)}
        if str(name).lower() not in by_folded_name:
            raise unknown("parameter rule" if kind == "parameters" else kind, name, by_folded_name.values())
        name = by_folded_name[name.lower()]
    for observe in observers:
        observe(kind, _classes[kind][name])
    return _classes[kind][name]


def name_of(component: object) -> str:
    cls = component if isinstance(component, type) else type(component)
    return _names.get(cls, cls.__name__)


def schema(cls: type) -> list[dataclasses.Field[Any]]:
    """The fields that a config may set."""
    return [field for field in dataclasses.fields(cls) if field.init and not field.metadata.get("python_only")]


def build(kind: str, component: Any, /, **fields: Any) -> Any:
    """Make a component, with its fields checked.

    Args:
        kind: "dataset", "blur", "noise", "model", "solver", or another of `varexp list`.
        component: Its name, a mapping with `name` and fields, its class, or an instance to copy.
        **fields: Fields to set. A misspelt one is an `InputError` that suggests the right name.

    Returns:
        The component, a frozen dataclass.

    Example:
        >>> import varexp
        >>> varexp.build("blur", "gaussian", sigma=1).kernel().shape
        (7, 7)
        >>> varexp.build("dataset", {"name": "phantom", "size": 32}).load().clean.shape
        (32, 32)
    """
    if isinstance(component, Mapping):
        fields = {**component, **fields}
        if "name" not in fields:
            raise InputError(f"The {kind} needs a name. Choices: {', '.join(names(kind))}.")
        component = fields.pop("name")
    if isinstance(component, type):
        cls = component
    elif dataclasses.is_dataclass(component):
        instance: Any = component
        return dataclasses.replace(instance, **_checked(kind, type(instance), fields)) if fields else component
    else:
        cls = lookup(kind, str(component))
    for field in dataclasses.fields(cls):
        if field.init and field.name not in fields and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"The {kind} {_names.get(cls, cls.__name__)!r} needs a value for {field.name!r}.")
    return cls(**_checked(kind, cls, fields))


def describe(component: object) -> dict[str, Any]:
    """The config of a component, with every field spelled out. `build` is its inverse."""
    fields = {field.name: plain(getattr(component, field.name)) for field in schema(type(component))}
    return {"name": name_of(component), **fields}


def plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return describe(value) if type(value) in _names else value


@cache
def _field_types(cls: type) -> dict[str, tuple[Any, str | None]]:
    hints = typing.get_type_hints(cls)
    return {each.name: (hints[each.name], each.metadata.get("kind")) for each in dataclasses.fields(cls) if each.init}


def _checked(kind: str, cls: type, fields: Mapping[str, Any]) -> dict[str, Any]:
    known = _field_types(cls)
    checked = {}
    for key, value in fields.items():
        if key not in known:
            raise unknown(
                f"key of the {kind} {_names.get(cls, cls.__name__)!r}:", key, known.keys() - {"grid", "measurement"}
            )
        hint, inner_kind = known[key]
        if inner_kind is None:
            checked[key] = _coerce(f"{kind}.{key}", hint, value)
        elif isinstance(value, list | tuple):
            checked[key] = tuple(build(inner_kind, item) for item in value)
        else:
            function = callable(value) and not dataclasses.is_dataclass(value)  # The component adapts it.
            checked[key] = value if value is None or function else build(inner_kind, value)
    return checked


def _coerce(key: str, hint: Any, value: Any) -> Any:
    """`value` as the type `hint`, so that 2 and 2.0, or "L1" and "l1", make the same component."""
    options = typing.get_args(hint) if typing.get_origin(hint) in (typing.Union, types.UnionType) else (hint,)
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    for option in options:
        origin, arguments = typing.get_origin(option), typing.get_args(option)
        if origin is Literal:
            matches = [choice for choice in arguments if str(choice).lower() == str(value).lower()]
            if matches:
                return matches[0]
            if value is not None:
                raise unknown(key, value, map(str, arguments))
        elif origin is tuple:
            if isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:
                return tuple(_coerce(key, arguments[0], item) for item in value)
        elif option is float or option is int:
            if number and (option is float or float(value).is_integer()):
                return option(value)
        elif option is bool and str not in options and isinstance(value, str) and value.lower() in _YES_OR_NO:
            return _YES_OR_NO[value.lower()]
        elif option in (bool, str, types.NoneType):
            if isinstance(value, option):
                return value
        elif option is Any or not (number or value is None or isinstance(value, str | bool)):
            return value  # An array or another object, which the component checks itself.
    words = {float: "a number", int: "a whole number", bool: "true or false", str: "text", types.NoneType: "null"}
    wanted = [words.get(option, "a list" if typing.get_origin(option) is tuple else "an array") for option in options]
    raise InputError(f"{key} must be {' or '.join(wanted)}, not {value!r}.")

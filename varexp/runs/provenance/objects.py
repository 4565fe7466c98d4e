"""The hash of a component that exists only in memory: one from a script, a notebook, or a module that they imported.

No file says what such a class does now, since cells are run in any order and constants may be set at any time. So its
methods are followed to every function and value that they use.
"""

import dataclasses
import dis
import hashlib
import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from importlib.util import resolve_name
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from varexp import registry
from varexp.runs.provenance import own_modules

_BOOKKEEPING = {
    *("__doc__", "__module__", "__dict__", "__weakref__", "__firstlineno__", "__static_attributes__", "__slotnames__"),
    *("__annotate_func__", "__annotations_cache__", "__annotations__", "__dataclass_params__", "__repr__", "_abc_impl"),
}
_RESETS = ("cache_clear", "recompile")
_LOADS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME")

aliases: dict[str, str] = {}
"""A component may change its own values as it runs, such as a counter or a cache. Its hash afterwards leads back here
to its hash before."""
_cached_from: WeakKeyDictionary[Any, str] = WeakKeyDictionary()


class Walk:
    """Everything that a class or function leads to."""

    def __init__(self, start: Any) -> None:
        self.uses: set[str] = set()
        """The dotted names at which the walk ends: varexp's, a library's, or those of modules with a known source."""
        self.names: defaultdict[str, set[str]] = defaultdict(set)
        """By module, the global names that were followed."""
        self.owners: set[str] = set()
        self.words: set[str] = set()
        """Every name and text in the code."""
        self.blind_spots: set[str] = set()
        self.caches: list[Any] = []
        """Functions that keep results or compiled code, each after those that it calls."""
        self._numbers: dict[int, tuple[int, Any]] = {}
        self._hash = hashlib.sha256()
        self._add(start)
        self.digest = self._hash.hexdigest()[:16]

    def _write(self, *words: object) -> None:
        self._hash.update(ascii(words).encode())

    def _add(self, value: Any) -> None:
        if type(value) in (type(None), bool, int, float, complex, str, bytes):
            self._write(value)
        elif type(value) in (tuple, list):
            self._write(type(value).__name__, len(value))
            if not value or type(value) is tuple or self._is_new(value):
                for item in value:
                    self._add(item)
        elif isinstance(value, set | frozenset):
            self._add(tuple(sorted(value, key=repr)))
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self._write(value.shape, str(value.dtype))
            self._hash.update(value.tobytes())
        elif self._is_new(value):
            self._add_object(value)

    def _is_new(self, value: Any) -> bool:
        if id(value) in self._numbers:
            self._write("again", self._numbers[id(value)][0])
            return False
        self._numbers[id(value)] = len(self._numbers), value  # Kept, so that its id isn't given to another.
        return True

    def _add_object(self, value: Any) -> None:
        if isinstance(value, ModuleType):
            self._end_at(value.__name__)
        elif isinstance(value, type):
            self._add_class(value)
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, CodeType):
            self._add_code(value)
        elif isinstance(value, MethodType):
            self._add((value.__func__, value.__self__))
        elif isinstance(value, property):
            self._add((value.fget, value.fset))
        elif isinstance(value, cached_property):
            self._add(value.func)
        elif isinstance(value, dataclasses.Field):
            self._add((value.name, str(value.type), value.default, value.default_factory, dict(value.metadata)))
        elif isinstance(value, Mapping) and type(value).__module__ == "builtins":
            self._add(tuple(value.items()))
        elif inner := _wrapped(value):
            self._add((type(value), inner, getattr(value, "targetoptions", None)))
            module = getattr(inner, "__module__", None) or ""
            self.caches += [value] * (is_in_memory(module) and any(hasattr(value, name) for name in _RESETS))
        else:
            self._add_state(value)

    def _add_class(self, cls: type) -> None:
        if is_in_memory(cls.__module__) or not _is_importable(cls):
            self.names[cls.__module__].add(cls.__qualname__.partition(".")[0])
            members = sorted((name, value) for name, value in vars(cls).items() if name not in _BOOKKEEPING)
            self._add((cls.__name__, cls.__bases__, members))
        else:
            self._end_at(f"{cls.__module__}.{cls.__qualname__}")

    def _add_function(self, function: FunctionType) -> None:
        module, code = str(function.__globals__.get("__name__")), function.__code__
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                cells.append(cell.cell_contents)
        if module in sys.modules and not is_in_memory(module):
            self._end_at(f"{module}.{code.co_qualname}")
            self._add(() if _is_importable(function) and not hasattr(function, "__wrapped__") else tuple(cells))
            return
        self._add((code, function.__defaults__, function.__kwdefaults__, tuple(cells), vars(function)))
        codes = list(_nested(code))
        attributes = sorted({name for each in codes for name in each.co_names})
        self.owners |= {f"{module}:{each.co_qualname}" for each in codes}
        self.words.update(attributes)
        for value in cells:
            self._add_attributes(value, attributes)
        for each in codes:
            for name in sorted({step.argval for step in dis.get_instructions(each) if step.opname in _LOADS_GLOBAL}):
                if name in function.__globals__ and not name.startswith("__"):
                    self.names[module].add(name)
                    self._add((name, function.__globals__[name]))
                    self._add_attributes(function.__globals__[name], attributes)
            for name in _imported(each, function.__globals__.get("__package__")):
                if name in sys.modules and is_in_memory(name):
                    self._add_attributes(sys.modules[name], attributes)
                else:
                    self.uses |= {name, *(f"{name}.{attribute}" for attribute in attributes)}

    def _add_attributes(self, module: Any, attributes: list[str], outer: tuple[Any, ...] = ()) -> None:
        """Of a module, a function can use only the attributes whose names it holds."""
        if not isinstance(module, ModuleType) or module in outer:
            return
        if not is_in_memory(module.__name__):
            self.uses |= {f"{module.__name__}.{name}" for name in attributes}
            return
        for name in sorted(vars(module)) if "getattr" in attributes else attributes:
            if name in vars(module) and not name.startswith("__"):
                self.names[module.__name__].add(name)
                self._add((name, vars(module)[name]))
                self._add_attributes(vars(module)[name], attributes, (*outer, module))

    def _add_code(self, code: CodeType) -> None:
        """Its instructions with their values, which leaves out line numbers and the docstring."""
        self._write(code.co_argcount, code.co_kwonlyargcount, code.co_varnames, code.co_exceptiontable)
        for step in dis.get_instructions(code):
            self._write(step.opname)
            self._add(step.argval)
            if isinstance(step.argval, str):
                self.words.add(step.argval)

    def _add_state(self, value: Any) -> None:
        """Any other object counts by what `pickle` would keep of it."""
        self._add(type(value))
        try:
            parts = value.__reduce_ex__(2)
        except Exception:
            if type(value).__module__.partition(".")[0] not in ("builtins", "_thread", "threading"):
                self.blind_spots.add(f"uses an object of the type {type(value).__name__}, whose content can't be read")
        else:
            self._add(parts if isinstance(parts, str) else (*parts[:3], *(tuple(each or ()) for each in parts[3:5])))

    def _end_at(self, name: str) -> None:
        self._write(name)
        if not is_in_memory(name):
            self.uses.add(name)


def walk_component(cls: type) -> Walk:
    """An installed package that defines a component is the user's own code from then on."""
    home = getattr(sys.modules.get(cls.__module__), "__file__", None) or ""
    if not {"site-packages", "dist-packages"}.isdisjoint(home.split(os.sep)) and cls.__module__ != "__main__":
        own_modules.own_packages.add(cls.__module__.partition(".")[0])
    return Walk(cls)


def reset_caches(cls: type, *, always: bool = False) -> None:
    """`functools.cache` and numba keep what they made of a global value, even after it has been set to another."""
    for cached in walk_component(cls).caches:
        now = Walk(cached).digest
        if always or _cached_from.get(cached) != now:
            next(getattr(cached, name) for name in _RESETS if hasattr(cached, name))()
            _cached_from[cached] = now


def is_in_memory(module: str) -> bool:
    found = getattr(sys.modules.get(module), "__dict__", {})
    place = found.get("__file__") or next(iter(found.get("__path__", ())), None)
    return own_modules.is_own(module, place) and not own_modules.is_from_source(module)


def _is_importable(thing: Any) -> bool:
    """Whether its name says what it is. A class may outlive its module, or be made by `type` or `make_dataclass`."""
    found: Any = sys.modules.get(thing.__module__)
    is_library = found is not None and not own_modules.is_from_source(thing.__module__)
    if isinstance(thing, type) and is_library and not dataclasses.is_dataclass(thing):
        return True
    for part in thing.__qualname__.split("."):
        found = getattr(found, part, None)
    return found is thing


def _wrapped(value: Any) -> Any:
    """The function inside `staticmethod`, `functools.cache`, a numba function and their like."""
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    members = getattr(value, "__dict__", {})
    return members.get("py_func") or members.get("__wrapped__")


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imported(code: CodeType, package: str | None) -> Iterator[str]:
    """The modules that the import statements in a function may load."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with suppress(ImportError):
                module = resolve_name("." * level.argval + step.argval, package)
                yield from (module, *(f"{module}.{name}" for name in names.argval or ()))


def note_own_changes(before: Mapping[str, str]) -> None:
    """What components did to their own values while they ran is no edit. `before` has their hashes, by `KIND/NAME`."""
    for kind, name, cls in registry.plugged_in():
        if (old := before.get(f"{kind}/{name}")) and (new := Walk(cls).digest) != old:
            aliases[new] = old

"""A researcher's own components, from a Python file or from a package's entry point."""

import dataclasses
import linecache
import logging
import re
import sys
import traceback
import types
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.metadata import entry_points
from importlib.util import decode_source
from pathlib import Path
from typing import Any, NamedTuple

from varexp.errors import InputError

ENTRY_POINTS = "varexp.plugins"


class Source(NamedTuple):
    """A module's text, so that a worker without the file can load it."""

    module: str
    path: str
    text: bytes


_plugins: dict[str, tuple[Source, ...]] = {}
"""For each plug-in's module: the files beside it that it imports, and then itself."""
_executed: dict[str, bytes] = {}


def load_plugins(paths: Iterable[Path] = ()) -> None:
    """Import the installed plug-ins, and then the given files."""
    _load_entry_points()
    for path in paths:
        _load_file(path.expanduser().absolute())


def plugin_sources() -> tuple[Source, ...]:
    return tuple(dict.fromkeys(source for sources in _plugins.values() for source in sources))


def install(sources: Iterable[Source]) -> None:
    """Load in a worker what the main process has loaded. A long-lived worker picks up edits."""
    _load_entry_points()
    changed = False
    for source in sources:
        if changed := changed or _executed.get(source.module) != source.text:
            _execute(source)


def source_files(component: Any) -> Iterator[Path]:
    """The files outside varexp that define a component, its base classes, and the components inside it."""
    for cls in type(component).__mro__:
        yield from _files_of(cls.__module__)
    for field in dataclasses.fields(component):
        value = getattr(component, field.name, None)
        for inner in value if isinstance(value, tuple) else (value,):
            if dataclasses.is_dataclass(inner) and not isinstance(inner, type):
                yield from source_files(inner)


def _files_of(module: str) -> list[Path]:
    package = module.partition(".")[0]
    if package == "varexp" or package in sys.stdlib_module_names:
        return []
    for sources in reversed(_plugins.values()):
        if sources[-1].module == module or (module not in _plugins and module in (each.module for each in sources)):
            return [Path(source.path) for source in sources]
    return _package_files(package)


@cache
def _package_files(package: str) -> list[Path]:
    module = sys.modules[package]
    if hasattr(module, "__path__"):
        return sorted(path for folder in module.__path__ for path in Path(folder).rglob("*.py"))
    return [Path(module.__file__)] if getattr(module, "__file__", None) and module.__file__ else []


@cache
def _load_entry_points() -> None:
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            logging.getLogger("varexp").warning("The plug-in %s failed to load, and is left out: %r", entry.name, error)


def _load_file(path: Path) -> None:
    try:
        text = path.read_bytes()
    except OSError as error:
        raise InputError(f"Can't read the plug-in {path}: {error.strerror}.") from None
    module = "varexp_plugin_" + re.sub(r"\W", "_", path.stem)
    while module in _plugins and _plugins[module][-1].path != str(path):
        module += "_"
    source = Source(module, str(path), text)
    try:
        _execute(source)
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        where = f", line {lines[-1]}" if lines else ""
        raise InputError(f"The plug-in {path}{where}: {type(error).__name__}: {error}") from None
    _plugins[module] = (*_neighbours(path, text), source)


def _neighbours(path: Path, text: bytes) -> list[Source]:
    """The files beside `path` that it imported, directly or not, with those that others need first."""
    loaded = [
        name
        for name, each in sys.modules.items()
        if getattr(each, "__dict__", {}).get("__file__") == str(path.parent / f"{name}.py")
    ]
    found: list[Source] = []
    for name in reversed(loaded):  # A module joins `sys.modules` for good after everything that it imports.
        if any(re.search(rb"\b%s\b" % name.encode(), user) for user in (text, *(source.text for source in found))):
            file = path.parent / f"{name}.py"
            found.insert(0, Source(name, str(file), file.read_bytes()))
            _executed[name] = found[0].text
    return found


def _execute(source: Source) -> None:
    module = sys.modules[source.module] = types.ModuleType(source.module)
    module.__file__ = source.path
    if (folder := str(Path(source.path).parent)) not in sys.path:
        sys.path.append(folder)
    text = decode_source(source.text)
    linecache.cache[source.path] = len(text), None, text.splitlines(keepends=True), source.path  # For tracebacks.
    exec(compile(text, source.path, "exec"), vars(module))
    _executed[source.module] = source.text

"""A researcher's own components: loading them from files and entry points, anew after an edit, and in a worker.

A worker gets the same code as the main process, as text or as pickles, so it needs no shared disk.
"""

import importlib
import logging
import pickle
import re
import sys
import traceback
import typing
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path

from varexp import registry
from varexp.errors import InputError
from varexp.runs.provenance import objects, own_modules, watch
from varexp.runs.provenance.imports import Source

ENTRY_POINTS = "varexp.plugins"
_THIS_PROCESS = uuid.uuid4().hex


@dataclass
class _LoadedPlugins:
    roots: list[str] = field(default_factory=list)
    """The modules of the entry points and files, in the order in which they were imported."""
    installed: set[str] | None = None
    """The modules that came with the entry points, once those are loaded."""
    paths: list[Path] = field(default_factory=list)
    folders: list[str] = field(default_factory=list)
    """What was added to `sys.path`."""


loaded = _LoadedPlugins()


def load_plugins(paths: Iterable[Path] = ()) -> None:
    """Make the installed plug-ins and the given files the ones that are loaded, as they are on disk now."""
    files = list(dict.fromkeys(Path(path).expanduser().absolute() for path in paths))
    if any(map(own_modules.is_edited, own_modules.sources.values())) or watch.has_read_changed_files():
        unload()
    elif files != loaded.paths:
        _unload_modules(own_modules.sources.keys() - (loaded.installed or set()))
    _reset_caches(always=False)
    importlib.invalidate_caches()
    if loaded.installed is None:
        _load_entry_points()
        loaded.installed = set(own_modules.sources)
    if files != loaded.paths:
        try:
            for path in files:
                _load_file(path)
        except BaseException:
            _unload_modules(own_modules.sources.keys() - loaded.installed)
            raise
        loaded.paths = files


def unload() -> None:
    """Forget all own code that came from files, and what any own code has kept of the files that it read."""
    _unload_modules(set(own_modules.sources))
    _reset_caches(always=True)
    objects.aliases.clear()
    watch.remembered.clear()
    loaded.installed = None


def _add_folder(folder: str) -> None:
    if folder not in sys.path:
        sys.path.append(folder)
        loaded.folders.append(folder)


def _import_root(module: str) -> None:
    """Import a plug-in. A helper that was imported earlier in the usual way may be out of date, and is read anew."""
    for source in own_modules.imported_by([module]).sources:
        if (
            source.module in sys.modules
            and source.module != "__main__"
            and not own_modules.is_from_source(source.module)
        ):
            del sys.modules[source.module]
            parent, _, child = source.module.rpartition(".")
            getattr(sys.modules.get(parent), "__dict__", {}).pop(child, None)
    with watch.watching():
        importlib.import_module(module)
    loaded.roots.append(module)


def _reset_caches(always: bool) -> None:
    for _, _, cls in registry.plugged_in():
        if not own_modules.is_from_source(cls.__module__):
            objects.reset_caches(cls, always=always)


def _unload_modules(names: set[str]) -> None:
    for kind, name, cls in registry.plugged_in():
        if cls.__module__ in names and (
            own_modules.is_from_source(cls.__module__) or cls.__module__ not in sys.modules
        ):
            registry.withdraw(kind, name)
    own_modules.forget(names)
    for name in names:
        watch.remembered.pop(name, None)
    sys.path[:] = [folder for folder in sys.path if folder not in loaded.folders]
    loaded.roots, loaded.paths, loaded.folders = [name for name in loaded.roots if name not in names], [], []


@cache
def _entry_points() -> list[tuple[str, str]]:
    return [(entry.name, entry.module) for entry in entry_points(group=ENTRY_POINTS)]


def _load_entry_points() -> None:
    for name, module in _entry_points():
        own_modules.own_packages.add(module.partition(".")[0])
        try:
            if module not in sys.modules or own_modules.is_from_source(module):  # Else the user's program imported it.
                _import_root(module)
        except Exception as error:
            logging.getLogger("varexp").warning("The plug-in %s failed to load, and is left out: %r", name, error)


def _load_file(path: Path) -> None:
    module = own_modules.FILE_PREFIX + re.sub(r"\W", "_", path.stem)
    while module in own_modules.sources:
        module += "_"
    try:
        own_modules.read(module, str(path))
    except OSError as error:
        raise InputError(f"Can't read the plug-in {path}: {error.strerror}.") from None
    _add_folder(str(path.parent))
    try:
        _import_root(module)
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        where = f", line {lines[-1]}" if lines else ""
        raise InputError(f"The plug-in {path}{where}: {type(error).__name__}: {error}") from None


@dataclass(frozen=True)
class Bundle:
    """All own code: modules as text, and the classes that exist only in memory as pickles."""

    roots: tuple[str, ...] = ()
    sources: tuple[Source, ...] = ()
    folders: tuple[str, ...] = ()
    packages: frozenset[str] = frozenset()
    classes: tuple[tuple[str, str, bytes], ...] = ()
    problems: dict[tuple[str, str], str] = field(default_factory=dict)
    """Why a component can't be sent, by kind and name."""
    sender: str = _THIS_PROCESS


_installed: Bundle | None = None
_failures: dict[tuple[str, str], str] = {}


def bundled() -> Bundle:
    classes, problems, uses = [], {}, set(loaded.roots)
    for kind, name, cls in registry.plugged_in():
        if not own_modules.is_from_source(cls.__module__):
            try:
                walk = objects.walk_component(cls)
                classes.append((kind, name, _pickled(cls, walk)))
                uses |= walk.uses
            except Exception as error:  # It matters only to the runs that use this component.
                problems[kind, name] = f"{type(error).__name__}: {error}"
    own_modules.imported_by(uses)
    roots, folders = tuple(loaded.roots), tuple(loaded.folders)
    packages = frozenset(own_modules.own_packages)
    return Bundle(roots, tuple(own_modules.sources.values()), folders, packages, tuple(classes), problems)


def install(bundle: Bundle) -> dict[tuple[str, str], str]:
    """Load `bundle` in a worker, in place of what an earlier sweep left, and say which components are lacking."""
    global _installed
    if bundle.sender == _THIS_PROCESS:
        return {}
    if bundle != _installed or watch.has_read_changed_files():
        _installed = None
        _failures.clear()
        unload()
        for kind, name, _ in registry.plugged_in():
            registry.withdraw(kind, name)
        own_modules.own_packages.update(bundle.packages)
        own_modules.sources.update({source.module: source for source in bundle.sources})
        for folder in bundle.folders:
            _add_folder(folder)
        for module in bundle.roots:
            _import_root(module)
        for kind, name, content in bundle.classes:
            try:
                with watch.watching():
                    cls, cls.__annotations__ = pickle.loads(content)
                registry.put(kind, name, cls)
            except Exception as error:
                _failures[kind, name] = f"{type(error).__name__}: {error}"
        _installed = bundle
    return bundle.problems | _failures


def _pickled(cls: type, walk: objects.Walk) -> bytes:
    """With the code itself and not its name, since the worker's files may say something else or be missing."""
    import cloudpickle

    own = [sys.modules[name] for name in walk.names if name in sys.modules and objects.is_in_memory(name)]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        # Annotations that are text would be looked up in the worker's `__main__`, which is another one.
        return bytes(cloudpickle.dumps((cls, typing.get_type_hints(cls))))
    finally:
        for module in own:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)

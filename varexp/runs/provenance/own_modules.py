"""A user's own Python modules. Each is read once, and that one text is hashed, executed and sent to the workers.

Python's own import would allow the three to differ: it keeps a module in memory after an edit, and it trusts a
`.pyc` file whose source has the same size and the same time in whole seconds.
"""

import linecache
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, SourceFileLoader
from importlib.util import decode_source, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

from varexp.runs.provenance.imports import Source, follow_imports
from varexp.runs.provenance.syntax import scan

FILE_PREFIX = "varexp_plugin_"
"""How the module of a plug-in file is named."""

_LIBRARY_FOLDERS = tuple(
    os.path.join(folder, "") for folder in (sysconfig.get_path("stdlib"), str(Path(__file__).parents[2]))
)


sources: dict[str, Source] = {}
"""The own modules that have been read, whether or not they have been executed yet."""
own_packages: set[str] = set()
"""Installed packages that register components. They count as the user's own, unlike other libraries."""


def is_library_file(path: str) -> bool:
    return path.startswith(_LIBRARY_FOLDERS) or not {"site-packages", "dist-packages"}.isdisjoint(path.split(os.sep))


def is_own(module: str, path: str | None) -> bool:
    """Whether a module is the user's, and not part of Python, of varexp or of an installed library."""
    package = module.partition(".")[0]
    if package == "varexp":
        return False
    return package in own_packages or (package == "__main__" if path is None else not is_library_file(path))


def is_from_source(module: str) -> bool:
    """Whether the module that is now in memory was executed from `sources`."""
    return module in sources and isinstance(getattr(sys.modules.get(module), "__loader__", None), _SourceLoader)


def forget(modules: Iterable[str]) -> None:
    for name in list(modules):
        if is_from_source(name):
            del sys.modules[name]
            # `from package import module` would otherwise find the old module as an attribute.
            parent, _, child = name.rpartition(".")
            getattr(sys.modules.get(parent), "__dict__", {}).pop(child, None)
            if parent in sys.modules and getattr(sys.modules[parent], "__file__", None) is None:
                del sys.modules[parent]  # A folder without `__init__.py`, which may be another one next time.
        sources.pop(name, None)


def is_edited(source: Source) -> bool:
    try:
        return Path(source.path).read_bytes() != source.text
    except OSError:
        return True


class Imports(NamedTuple):
    sources: list[Source]
    compiled: list[str]
    """The paths of own extension modules."""
    others: set[str]
    """The dotted names that lead to varexp or a library."""


def imported_by(uses: Iterable[str]) -> Imports:
    """The own modules behind the dotted names `uses`, and all that they import, also inside functions."""
    compiled: set[str] = set()
    others: set[str] = set()

    def behind(use: str) -> Iterator[Source]:
        files = list(_files_along(use))
        others.update(() if files else (use,))
        compiled.update(path for _, path in files if not path.endswith(".py"))
        for module, path in files:
            if path.endswith(".py"):
                with suppress(OSError):
                    yield read(module, path)

    return Imports(follow_imports(uses, behind, lambda source: scan(source.text).uses), sorted(compiled), others)


def read(module: str, path: str) -> Source:
    if module not in sources:
        sources[module] = Source(module, path, Path(path).read_bytes())
    return sources[module]


def _files_along(use: str) -> Iterator[tuple[str, str]]:
    """Module and file of each own package and module on the way to a dotted name."""
    module, *rest = use.split(".")
    if module == "varexp":
        return
    spec = _SourceFinder().find_spec(module, None) if module in sources else _usual_spec(module, None)
    path = spec.origin if spec and spec.has_location else None
    folders = list(spec.submodule_search_locations or ()) if spec else []
    if not is_own(module, path or next(iter(folders), None)):
        return
    for part in (*rest, None):
        if path:
            yield module, path
        if part is None or not folders:
            return
        module = f"{module}.{part}"
        endings = (f"{os.sep}__init__.py", *EXTENSION_SUFFIXES, ".py")
        bases = [os.path.join(folder, part) for folder in folders]
        path = next(filter(os.path.isfile, (base + ending for base in bases for ending in endings)), None)
        folders = list(filter(os.path.isdir, bases))


@contextmanager
def importing() -> Iterator[None]:
    """In this block, own modules are executed from `sources`."""
    sys.meta_path.insert(0, finder := _SourceFinder())
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


def _usual_spec(name: str, path: Sequence[str] | None) -> ModuleSpec | None:
    finders = (
        each for each in list(sys.meta_path) if not isinstance(each, _SourceFinder) and hasattr(each, "find_spec")
    )
    return next(filter(None, (each.find_spec(name, path) for each in finders)), None)


class _SourceFinder:
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in sources and os.path.exists(sources[name].path):
            return _spec(name, sources[name].path)
        usual = _usual_spec(name, path)
        origin = str(usual.origin) if usual and usual.has_location else ""
        if name in sources:  # A worker on another machine may have it elsewhere, with its data files.
            return _spec(name, origin or sources[name].path)
        if origin.endswith(".py") and is_own(name, origin):
            return _spec(name, read(name, origin).path)
        if usual is None and any(known.startswith(f"{name}.") for known in sources):
            return ModuleSpec(name, None, is_package=True)
        return usual


def _spec(name: str, path: str) -> ModuleSpec | None:
    return spec_from_file_location(name, path, loader=_SourceLoader(name, path))


class _SourceLoader(SourceFileLoader):
    def get_code(self, fullname: Any) -> CodeType:
        text = decode_source(read(self.name, self.path).text)
        linecache.cache[self.path] = len(text), None, text.splitlines(keepends=True), self.path  # For tracebacks.
        return compile(text, self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        # numba's `cache=True` watches only a function's own file, though it compiles in what that imports.
        for value in list(vars(module).values()):
            if type(value).__module__.startswith("numba.") and getattr(value, "__module__", None) == self.name:
                with suppress(AttributeError):
                    texts = sorted(scan(each.text).digest for each in imported_by([self.name]).sources)
                    value._cache._cache_file._source_stamp = tuple(texts)

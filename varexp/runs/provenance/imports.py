"""The walker of imports, and the part of varexp's code that it reaches from the modules of a run's components."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

from varexp.errors import InputError
from varexp.imaging.datasets.download import cache_folder
from varexp.imaging.files.writing import replacing
from varexp.runs.config.values import digest
from varexp.runs.provenance.hashes import file_digest
from varexp.runs.provenance.syntax import Scan, scan

READERS = "varexp.imaging.files"
"""Much code imports these. They count only for a component that names a file, and for own code that imports them."""

_PACKAGE = Path(__file__).parents[2]
# These ask for runs, fetch their images, keep them or show them.
# A plug-in may import them, and no result depends on them.
_AROUND_RUNS = (
    "checks",
    "cli",
    "batch",
    "reports",
    "imaging.datasets.download",
    "runs.config",
    "runs.provenance",
    "runs.store",
    "sweeps",
)


class Source(NamedTuple):
    module: str
    path: str
    text: bytes

    @property
    def package(self) -> str:
        return self.module if Path(self.path).name == "__init__.py" else self.module.rpartition(".")[0]


def follow_imports(
    uses: Iterable[str], behind: Callable[[str], Iterable[Source]], uses_of: Callable[[Source], Iterable[str]]
) -> list[Source]:
    """Every module that the dotted names `uses` lead to, directly or through other modules. Nothing is run.

    `behind` gives the modules that one name needs, and `uses_of` the names that one module imports.
    """
    found: dict[str, Source] = {}
    waiting, seen = list(uses), set()
    while waiting:
        if (use := waiting.pop()) in seen:
            continue
        seen.add(use)
        for source in behind(use):
            if source.module not in found:
                found[source.module] = source
                for name in uses_of(source):
                    with suppress(ImportError):  # A relative import that leads out of its package.
                        waiting.append(resolve_name(name, source.package))
    return list(found.values())


@cache
def reached(roots: frozenset[str]) -> dict[str, str]:
    """The hash of each of varexp's modules that the dotted names in `roots` lead to, and of their data files."""

    def uses_of(source: Source) -> list[str]:
        return [use for use in _scan(source.module).uses if READERS in source.module or READERS not in use]

    found: dict[str, str] = {}
    for source in follow_imports(roots, lambda use: (_files()[module] for module in _providers(use)), uses_of):
        found |= {_relative(source.path): _scan(source.module).digest, **_data_files(source.module)}
    _save_scans()
    return found


@cache
def _code_digest(roots: frozenset[str]) -> str:
    return digest(reached(roots))


def code_digest(roots: Iterable[str]) -> str:
    return _code_digest(frozenset(roots))


def leads_to_code(use: str) -> bool:
    return any(_providers(use))


def _providers(use: str) -> Iterator[str]:
    """The modules behind a dotted name. A package that only passes names on leads to the name's own module."""
    parts = use.split(".")
    length = next((n for n in range(len(parts), 0, -1) if ".".join(parts[:n]) in _files()), 0)
    module, name = ".".join(parts[:length]), "".join(parts[length : length + 1])
    if not module or name.startswith("__") or any(f"{module}.".startswith(f"varexp.{each}.") for each in _AROUND_RUNS):
        return
    found = _scan(module)
    if _files()[module].package != module or found.has_code or name in found.defined:
        yield module
    if name == "*":
        yield from (each for target in found.imported.values() for each in _providers(target))
    elif name in found.imported:
        if found.imported[name] != f"{module}.{name}":
            yield from _providers(found.imported[name])
    elif name and name not in found.defined and "__getattr__" in found.defined:
        yield from (each for each in _files() if each.startswith(f"{module}.") and name in _scan(each).defined)


@cache
def _files() -> dict[str, Source]:
    """Read all at once, so that a later edit can't pass for the code that this process has loaded."""
    found = {}
    for path in sorted(_PACKAGE.rglob("*.py")):
        module = ".".join(("varexp", *path.relative_to(_PACKAGE).with_suffix("").parts)).removesuffix(".__init__")
        found[module] = Source(module, str(path), path.read_bytes())
    return found


@cache
def _relative(path: str | Path) -> str:
    return Path(path).relative_to(_PACKAGE.parent).as_posix()


@cache
def _data_files(module: str) -> dict[str, str]:
    """Those beside a module that have its name, or that it mentions."""
    home, text = Path(_files()[module].path), _files()[module].text
    others = (path for path in home.parent.glob("*.*") if path.suffix != ".py")
    paths = [path for path in others if path.stem == home.stem or path.name.encode() in text]
    return {_relative(path): file_digest(path) for path in paths}


# Parsing takes a second, so its outcome is kept on disk, under the hash of each module's text.
_new_scans: dict[str, Scan] = {}


@cache
def _scan(module: str) -> Scan:
    text = _files()[module].text
    if (known := _kept_scans().get(digest(text))) is None:
        known = _new_scans[digest(text)] = scan(text)
    return known


def _scans_path() -> Path:
    return cache_folder() / f"code-{digest(str(_PACKAGE))}.json"


def _scanner() -> str:
    return digest(_files()[scan.__module__].text)


@cache
def _kept_scans() -> dict[str, Scan]:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        return {text: Scan(*fields) for text, fields in json.loads(_scans_path().read_bytes())[_scanner()].items()}
    return {}


def _save_scans() -> None:
    if _new_scans:
        _kept_scans().update(_new_scans)
        _new_scans.clear()
        texts = {digest(source.text) for source in _files().values()}
        current = {text: found for text, found in _kept_scans().items() if text in texts}
        with suppress(OSError, InputError), replacing(_scans_path()) as file:
            file.write(json.dumps({_scanner(): current}).encode())

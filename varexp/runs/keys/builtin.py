"""The part of varexp's own code that a run can reach, by following imports from the modules of its components."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from varexp.errors import InputError
from varexp.imaging.datasets.download import cache_folder
from varexp.imaging.files.writing import replacing
from varexp.runs.keys.fingerprint import digest, file_digest
from varexp.runs.keys.syntax import Scan, scan

COMPUTE = "varexp.runs.execution.compute"
"""Every run starts here."""
READERS = "varexp.imaging.files"
"""Much code imports these. They count only for a component that names a file, and for own code that imports them."""

_PACKAGE = Path(__file__).parents[2]
# These ask for runs, keep them or show them. A plug-in may import them, and no result depends on them.
_AROUND_RUNS = ("checks", "cli", "batch", "reports", "runs.store", "sweeps")


@cache
def reached(roots: frozenset[str]) -> dict[str, str]:
    """The hash of each module that the dotted names in `roots` lead to, and of the data files beside them."""
    found: dict[str, str] = {}
    waiting, seen = list(roots), set()
    while waiting:
        if (use := waiting.pop()) not in seen:
            seen.add(use)
            for module in _providers(use):
                if _relative(module) not in found:
                    found |= {_relative(module): _scan(module).digest, **_data_files(module)}
                    waiting += [each for each in _scan(module).uses if READERS in module or READERS not in each]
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
    if _files()[module][0].name != "__init__.py" or found.has_code or name in found.defined:
        yield module
    if name == "*":
        yield from (each for target in found.imported.values() for each in _providers(target))
    elif name in found.imported:
        if found.imported[name] != f"{module}.{name}":
            yield from _providers(found.imported[name])
    elif name and name not in found.defined and "__getattr__" in found.defined:
        yield from (each for each in _files() if each.startswith(f"{module}.") and name in _scan(each).defined)


@cache
def _files() -> dict[str, tuple[Path, bytes]]:
    """Read all at once, so that a later edit can't pass for the code that this process has loaded."""
    paths = sorted(_PACKAGE.rglob("*.py"))
    names = (".".join(("varexp", *path.relative_to(_PACKAGE).with_suffix("").parts)) for path in paths)
    return {name.removesuffix(".__init__"): (path, path.read_bytes()) for name, path in zip(names, paths, strict=True)}


@cache
def _relative(module: str) -> str:
    return _files()[module][0].relative_to(_PACKAGE.parent).as_posix()


@cache
def _data_files(module: str) -> dict[str, str]:
    """Those beside a module that have its name, or that it mentions."""
    home, text = _files()[module]
    others = (path for path in home.parent.glob("*.*") if path.suffix != ".py")
    paths = [path for path in others if path.stem == home.stem or path.name.encode() in text]
    return {path.relative_to(_PACKAGE.parent).as_posix(): file_digest(path) for path in paths}


# Parsing takes a second, so its outcome is kept on disk, under the hash of each module's text.
_new_scans: dict[str, Scan] = {}


@cache
def _scan(module: str) -> Scan:
    text = _files()[module][1]
    if (known := _kept_scans().get(digest(text))) is None:
        known = _new_scans[digest(text)] = scan(text)
    return known


def _scans_path() -> Path:
    return cache_folder() / f"code-{digest(str(_PACKAGE))}.json"


def _scanner() -> str:
    return digest(_files()[scan.__module__][1])


@cache
def _kept_scans() -> dict[str, Scan]:
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        return {text: Scan(*fields) for text, fields in json.loads(_scans_path().read_bytes())[_scanner()].items()}
    return {}


def _save_scans() -> None:
    if _new_scans:
        _kept_scans().update(_new_scans)
        _new_scans.clear()
        texts = {digest(text) for _, text in _files().values()}
        current = {text: found for text, found in _kept_scans().items() if text in texts}
        with suppress(OSError, InputError), replacing(_scans_path()) as file:
            file.write(json.dumps({_scanner(): current}).encode())

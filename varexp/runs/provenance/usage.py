"""What a run turned out to use beyond its planned dependencies: components that it looked up, and files that it opened.

That is kept in the record's field `trace`, and its hash is the third part of the record's key. A stored run serves a
sweep only while those components and files are unchanged.
"""

import os
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from varexp import registry
from varexp.errors import InputError
from varexp.imaging.files.paths import locate
from varexp.runs.config.values import digest
from varexp.runs.provenance.dependencies import Dependencies, DependencyFinder, joined
from varexp.runs.provenance.hashes import ABSENT, file_digest
from varexp.runs.provenance.imports import reached
from varexp.runs.provenance.watch import Watch

Trace = dict[str, Any]
"""`components` has a hash for each `KIND/NAME`. `files` lists path, hash and addresses. `blind_spots` lists words."""

_CURRENT_FOLDER = "."
_FINDS_ITS_FOLDER = {"__file__", "__path__", "resources", "pkgutil", "import_module", "__import__"}
_IMPORTS_BY_NAME = {"import_module", "__import__"}


class Usage(NamedTuple):
    """All that a run depends on, with its files where they are now."""

    dependencies: Dependencies
    trace: Trace

    @property
    def files(self) -> dict[str, str]:
        return self.dependencies.files | {path: known for path, known, _ in self.trace.get("files", ())}

    @property
    def key_ending(self) -> str:
        files = sorted((os.path.basename(path), known) for path, known, _ in self.trace.get("files", ()))
        components = self.trace.get("components", {})
        return f"-{digest([components, files], 8)}" if components or files else ""

    def after(self, solve: "Usage") -> "Usage":
        """That of a run which only scored what `solve` had computed."""
        files = {entry[0]: entry for usage in (self, solve) for entry in usage.trace.get("files", ())}
        trace = {
            "components": self.trace.get("components", {}) | solve.trace.get("components", {}),
            "files": sorted(files.values()),
            "blind_spots": sorted({*self.trace.get("blind_spots", ()), *solve.trace.get("blind_spots", ())}),
        }
        return Usage(
            joined([self.dependencies, solve.dependencies]), {name: each for name, each in trace.items() if each}
        )


def observed_usage(
    watch: Watch,
    planned: Dependencies,
    finder: DependencyFinder,
    named: Collection[str],
    named_elsewhere: Collection[str],
) -> Usage:
    """`named` are the texts in this run's config that name files, and `named_elsewhere` those in other configs."""
    extras = {}
    for kind, name in sorted(watch.looked_up):
        extra = finder.of_class(kind, registry.lookup(kind, name))
        if kind != "dataset" and not _is_within(extra, planned):
            extras[f"{kind}/{name}"] = extra
    dependencies = joined([planned, *extras.values()]) if extras else planned
    opened: dict[str, str] = {}
    owners, blind_spots = set(dependencies.owners), set(dependencies.blind_spots) | watch.seen.blind_spots
    if not _IMPORTS_BY_NAME.isdisjoint(dependencies.words):  # It may have got any module that is in memory.
        owners |= watch.modules.keys()
        opened |= dict(watch.modules.values())
    for seen in (watch.remembered[owner] for owner in owners if owner in watch.remembered):
        opened |= {path: known for path, known in seen.files.items() if path in named or path not in named_elsewhere}
        blind_spots |= seen.blind_spots
    # A compiled library opens a file unseen, so a field that names one is enough.
    opened = {path: file_digest(path) for path in named if os.path.abspath(path) not in watch.written} | opened
    files = [
        [os.path.abspath(path), known, list(_addresses(path, dependencies, named))]
        for path, known in sorted((opened | watch.seen.files).items())
        if os.path.abspath(path) not in dependencies.files
    ]
    components = {name: extra.digest for name, extra in extras.items()}
    trace = {"components": components, "files": files, "blind_spots": sorted(blind_spots)}
    return Usage(dependencies, {name: value for name, value in trace.items() if value})


def current_usage(trace: Trace, planned: Dependencies, finder: DependencyFinder) -> Usage:
    """What the run of a stored `trace` would find in the same places now."""
    extras = {}
    for component in trace.get("components", ()):
        kind, _, name = component.partition("/")
        try:
            extras[component] = finder.of_class(kind, registry.lookup(kind, name))
        except InputError:
            continue
    dependencies = joined([planned, *extras.values()]) if extras else planned
    files = []
    for path, known, addresses in trace.get("files", ()):
        folders = dependencies.folders | {_CURRENT_FOLDER: os.getcwd(), "": ""}
        places = [os.path.abspath(os.path.join(folders[base], rest)) for base, rest in addresses if base in folders]
        found = {place: now for place in places if (now := file_digest(place)) != ABSENT}
        # Any of the addresses may be the one that the code uses, so one that differs is enough.
        place = max(found, key=lambda each: found[each] != known, default=next(iter(places), path))
        files.append([place, found.get(place, ABSENT), addresses])
    components = {name: extra.digest for name, extra in extras.items()}
    return Usage(dependencies, trace | {"components": components, "files": files})


def is_unchanged(trace: Trace, now: Usage) -> bool:
    same_files = all(old[1] == new[1] for old, new in zip(trace.get("files", ()), now.trace["files"], strict=True))
    return same_files and bool(trace.get("components", {}) == now.trace["components"])


def texts_naming_files(node: Any) -> Iterator[str]:
    """The values anywhere in a component's config that are the paths of existing files."""
    if isinstance(node, dict | list):
        for value in (each for key, each in node.items() if key != "name") if isinstance(node, dict) else node:
            yield from texts_naming_files(value)
    elif isinstance(node, str) and os.path.isfile(
        path := str(locate(node)[0]) if ":" in node else os.path.expanduser(node)
    ):
        yield path


def _is_within(part: Dependencies, whole: Dependencies) -> bool:
    if not (part.files.items() <= whole.files.items() and part.objects.items() <= whole.objects.items()):
        return False
    return part.code <= whole.code or reached(part.code).keys() <= reached(whole.code).keys()


def _addresses(path: str, dependencies: Dependencies, named: Collection[str]) -> Iterator[list[str]]:
    """The ways in which the code may have arrived at `path`, each as a base and the path from there.

    They matter once the project is moved or copied. The base is the current folder, an own module's folder, or none.
    """
    if not os.path.isabs(path):
        yield [_CURRENT_FOLDER, path]
        return
    spelled = (os.path.expanduser(word) for word in dependencies.words if len(word) > 1 and word[0] in "/~")
    is_spelled_out = path in named or any(path.startswith(word) and os.path.exists(word) for word in spelled)
    bases = {} if _FINDS_ITS_FOLDER.isdisjoint(dependencies.words) else dict(dependencies.folders)
    # From a module, code often goes up one folder, as in ../data/mask.npy.
    near = {base: folder for base, folder in bases.items() if _is_inside(path, os.path.dirname(folder))}
    near |= {_CURRENT_FOLDER: os.getcwd()} if _is_inside(path, os.getcwd()) else {}
    if path not in named:
        yield from ([base, os.path.relpath(path, folder)] for base, folder in near.items())
    if is_spelled_out or not near:
        yield ["", path]


def _is_inside(path: str, folder: str) -> bool:
    return os.path.dirname(folder) != folder and os.path.join(os.path.abspath(path), "").startswith(folder + os.sep)

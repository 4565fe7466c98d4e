"""The code and files that a component depends on, as far as that can be known before it runs."""

import dataclasses
import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from varexp import registry
from varexp.imaging.files.paths import locate
from varexp.runs.config.values import digest, names_file
from varexp.runs.provenance import objects, own_modules
from varexp.runs.provenance.hashes import DEFINITIONS, file_digest
from varexp.runs.provenance.imports import READERS, code_digest, leads_to_code
from varexp.runs.provenance.syntax import FILE_PROBES, scan

_PROBES = "asks about a file without opening it"
_READS_ENVIRONMENT = {"environ", "getenv"}
# These open files from compiled code, where Python doesn't see it.
_COMPILED_READERS = {"cv2", "h5py", "itk", "netCDF4", "osgeo", "pyarrow", "rasterio", "SimpleITK", "tables"}


@dataclass(frozen=True)
class Dependencies:
    code: frozenset[str] = frozenset()
    """The dotted names at which it enters varexp's own code."""
    files: dict[str, str] = field(default_factory=dict)
    """The hash of each of the user's files: code, and what path fields name."""
    objects: dict[str, str] = field(default_factory=dict)
    """The hash of each class that exists only in memory, by `KIND/NAME`."""
    owners: frozenset[str] = frozenset()
    """Its own code, by the names under which `watching` remembers what that has read."""
    folders: dict[str, str] = field(default_factory=dict)
    """Where each own module lies."""
    words: frozenset[str] = frozenset()
    """The names and texts in its own code."""
    blind_spots: frozenset[str] = frozenset()

    @cached_property
    def digest(self) -> str:
        """Where the files lie doesn't count, so a project can be moved."""
        return digest([code_digest(self.code), sorted(self.files.values()), self.objects])


def joined(parts: Iterable[Dependencies]) -> Dependencies:
    total = dict(vars(Dependencies()))
    for part in parts:
        total = {name: value | getattr(part, name) for name, value in total.items()}
    return Dependencies(**total)


class DependencyFinder:
    """Finds the dependencies of components, each once. Make a new one when code or files may have changed."""

    def __init__(self) -> None:
        self._classes: dict[type, Dependencies] = {}

    def of_component(self, kind: str, node: Any) -> Dependencies:
        parts = [self.of_class(*each) for each in _classes_in(kind, registry.build(kind, node))]
        if files := {path: file_digest(path) for path in named_files(node).values()}:
            parts.append(Dependencies(code=frozenset({f"{READERS}.read_image", f"{READERS}.read_array"}), files=files))
        total = joined(parts)
        # The code that makes an image doesn't matter, since the key holds the pixels.
        return dataclasses.replace(total, code=frozenset()) if kind == "dataset" else total

    def of_class(self, kind: str, cls: type) -> Dependencies:
        if cls not in self._classes:
            self._classes[cls] = _of_class(kind, cls)
        return self._classes[cls]


def named_files(node: Any) -> dict[str, str]:
    """The existing files that a component's fields name, by field."""
    fields = node.items() if isinstance(node, dict) else ()
    paths = {key: locate(value)[0] for key, value in fields if names_file(key, value)}
    return {key: os.path.abspath(path) for key, path in paths.items() if os.path.isfile(path)}


def object_digest(cls: type) -> str:
    """The hash of a class that exists only in memory."""
    found = objects.walk_component(cls).digest
    return objects.aliases.get(found, found)


def _classes_in(kind: str, component: Any) -> Iterator[tuple[str, type]]:
    yield kind, type(component)
    for each in dataclasses.fields(component):
        value = getattr(component, each.name, None)
        for inner in value if isinstance(value, tuple) else (value,):
            if dataclasses.is_dataclass(inner) and not isinstance(inner, type):
                yield from _classes_in(each.metadata.get("kind", kind), inner)


def _of_class(kind: str, cls: type) -> Dependencies:
    if cls.__module__.startswith("varexp."):
        return Dependencies(code=frozenset({cls.__module__}))
    homes = {base.__module__ for base in cls.__mro__}
    # Libraries are not followed, but a base class is part of the component, wherever it is installed.
    libraries = [name for name in homes if name.partition(".")[0] not in ("varexp", *sys.stdlib_module_names)]
    paths = [getattr(sys.modules.get(name), "__file__", None) for name in libraries]
    bases = Dependencies(
        files={path: file_digest(path) for path in paths if path and own_modules.is_library_file(path)}
    )
    own = _of_imports(homes) if own_modules.is_from_source(cls.__module__) else _of_object(kind, cls)
    return joined([bases, own])


def _of_object(kind: str, cls: type) -> Dependencies:
    walk = objects.walk_component(cls)
    paths = {name: path for name in walk.names if (path := getattr(sys.modules.get(name), "__file__", None))}
    paths = {name: os.path.abspath(path) for name, path in paths.items() if path.endswith(".py")}
    # These let another process see that the script was edited.
    definitions = [f"{path}{DEFINITIONS}{','.join(sorted(walk.names[name]))}" for name, path in paths.items()]
    in_memory = Dependencies(
        files={each: file_digest(each) for each in definitions},
        objects={f"{kind}/{registry.name_of(cls)}": objects.aliases.get(walk.digest, walk.digest)},
        owners=frozenset(walk.owners),
        folders={name: os.path.dirname(path) for name, path in paths.items()},
        words=frozenset(walk.words),
        blind_spots=frozenset(walk.blind_spots | ({_PROBES} if FILE_PROBES & walk.words else set())),
    )
    return joined([in_memory, _of_imports(use for use in walk.uses if not objects.is_in_memory(use))])


def _of_imports(uses: Iterable[str]) -> Dependencies:
    found = own_modules.imported_by(uses)
    blind_spots = {
        f"may read files through {name}" for name in _COMPILED_READERS & {use.split(".")[0] for use in found.others}
    }
    if any(use.split(".")[0] == "os" and not _READS_ENVIRONMENT.isdisjoint(use.split(".")) for use in found.others):
        blind_spots.add("reads environment variables")
    if any(scan(each.text).probes_files for each in found.sources):
        blind_spots.add(_PROBES)
    texts = (source.text.decode(errors="replace") for source in found.sources)
    return Dependencies(
        code=frozenset(filter(leads_to_code, found.others)),
        files={each.path: scan(each.text).digest for each in found.sources}
        | {path: file_digest(path) for path in found.compiled},
        owners=frozenset(each.module for each in found.sources),
        folders={each.module: os.path.dirname(each.path) for each in found.sources},
        words=frozenset(word for text in texts for word in re.findall(r"""\w+|(?<=["'])[/~][^"'\n]*""", text)),
        blind_spots=frozenset(blind_spots),
    )

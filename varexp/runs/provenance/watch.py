"""What a user's own code opens while it runs, as Python's audit events tell it.

Code may read a file once and keep its content, so what was seen is remembered for as long as that code is loaded.
"""

import os
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from types import FrameType
from typing import Any

from varexp import registry
from varexp.runs.provenance import own_modules
from varexp.runs.provenance.hashes import file_digest
from varexp.runs.provenance.syntax import scan

_READS = {"open", "os.listdir", "os.scandir", "sqlite3.connect"}
_BLIND_SPOTS = {
    **dict.fromkeys(("subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn"), "starts another program"),
    "socket.connect": "uses the network",
    "ctypes.dlopen": "loads a compiled library",
}
_EVENTS = {"exec", *_READS, *_BLIND_SPOTS}
# What these open on behalf of a user's code is no input of it.
_HOUSEKEEPING = ("importlib", "_frozen_importlib", "linecache", "logging", "numba", "llvmlite", "tempfile", "shutil")
_SYSTEM_FOLDERS = ("/dev/", "/proc/", "/sys/")


@dataclass
class Seen:
    """What some code did, beyond computing."""

    files: dict[str, str] = field(default_factory=dict)
    """The hash that each file or folder had when it was read, by its path as the code spelled it."""
    blind_spots: set[str] = field(default_factory=set)
    """Its ways to get input that can't be followed."""


@dataclass(eq=False)
class Watch:
    """What happened during one `watching` block."""

    seen: Seen = field(default_factory=Seen)
    looked_up: set[tuple[str, str]] = field(default_factory=set)
    """Kind and name of each component that was asked of the registry."""
    written: set[str] = field(default_factory=set)
    remembered: dict[str, Seen] = field(default_factory=dict)
    """What all own code in the process had done by the end of the block."""
    modules: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Path and hash of each helper module that was in memory by then."""


remembered: defaultdict[str, Seen] = defaultdict(Seen)
"""By owner: a module that was executed from its source, or else `MODULE:FUNCTION`."""
_watches: list[Watch] = []
_state = threading.local()


@contextmanager
def watching(*, files: bool = True) -> Iterator[Watch]:
    """Without `files`, only components are noted. That is enough where no own code is loaded."""
    watch = Watch()

    def note(kind: str, cls: type) -> None:
        watch.looked_up.add((kind, registry.name_of(cls)))

    if files:
        _add_hook()
    _watches.append(watch)
    registry.observers.append(note)
    try:
        with own_modules.importing():
            yield watch
    finally:
        registry.observers.remove(note)
        _watches.remove(watch)
        for seen in (watch.seen, *remembered.values()) if watch.written else ():  # Its own output is no input.
            seen.files = {
                path: known for path, known in seen.files.items() if os.path.abspath(path) not in watch.written
            }
        watch.remembered = {owner: Seen(dict(seen.files), set(seen.blind_spots)) for owner, seen in remembered.items()}
        helpers = [each for each in own_modules.sources.values() if not each.module.startswith(own_modules.FILE_PREFIX)]
        watch.modules = {each.module: (each.path, scan(each.text).digest) for each in helpers}


def has_read_changed_files() -> bool:
    return any(file_digest(path) != known for seen in remembered.values() for path, known in seen.files.items())


@cache
def _add_hook() -> None:
    sys.addaudithook(_audit)  # Python can't remove it again.


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if _watches and event in _EVENTS and not getattr(_state, "busy", False):
        _state.busy = True
        try:
            if event != "exec":
                if owner := _owner(sys._getframe().f_back, _HOUSEKEEPING):
                    _note(owner, event, arguments)
            elif _is_unlisted_file(arguments[0]) and (owner := _owner(sys._getframe().f_back, ())):
                _note(owner, event, (arguments[0].co_filename,))
        finally:
            _state.busy = False


def _is_unlisted_file(code: Any) -> bool:
    """Whether `code` is a whole file that is executed without an import, as by `spec_from_file_location`."""
    path = getattr(code, "co_filename", "")
    return os.path.isfile(path) and all(source.path != path for source in list(own_modules.sources.values()))


def _owner(frame: FrameType | None, ignored: tuple[str, ...]) -> str | None:
    """The own code nearest to `frame` on the stack, unless one of the `ignored` packages is nearer."""
    while frame:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith("varexp.runs.") or module.partition(".")[0] in ignored:
            return None
        if own_modules.is_own(module, frame.f_globals.get("__file__")):
            return module if own_modules.is_from_source(module) else f"{module}:{frame.f_code.co_qualname}"
        frame = frame.f_back
    return None


def _note(owner: str, event: str, arguments: tuple[Any, ...]) -> None:
    records = [remembered[owner], *(watch.seen for watch in _watches)]
    if event in _BLIND_SPOTS:
        for seen in records:
            seen.blind_spots.add(_BLIND_SPOTS[event])
    elif isinstance(arguments[0], str | bytes | os.PathLike | None):
        path = os.fsdecode(arguments[0] or ".")
        whole = os.path.abspath(path)
        flags = arguments[2] if event == "open" else 0
        if flags & (os.O_WRONLY | os.O_CREAT | os.O_TRUNC):
            for watch in _watches:
                watch.written.add(whole)
        elif not whole.startswith(_SYSTEM_FOLDERS) and _may_be_input(whole):
            known = file_digest(path)
            for seen in records:
                seen.files[path] = known


def _may_be_input(path: str) -> bool:
    return not own_modules.is_library_file(path) or not own_modules.own_packages.isdisjoint(path.split(os.sep))

"""What a user's own code opens while it runs, as Python's audit events tell it.

Code may read a file once and keep its content, so what was seen is remembered for as long as that code is loaded.
"""

import os
import sys
import threading
import traceback
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path
from types import FrameType
from typing import Any
from urllib.parse import unquote, urlsplit

from varexp import registry
from varexp.runs.provenance import own_modules
from varexp.runs.provenance.hashes import ABSENT, file_digest
from varexp.runs.provenance.syntax import scan

_READS = {"open", "os.listdir", "os.scandir", "sqlite3.connect"}
_MAKES_TEMPORARY = {"tempfile.mkstemp", "tempfile.mkdtemp"}
_BLIND_SPOTS = {
    **dict.fromkeys(
        ("subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn", "os.fork"), "starts another program"
    ),
    "socket.connect": "uses the network",
    "ctypes.dlopen": "loads a compiled library",
}
_EVENTS = {"exec", "os.mkdir", "os.rename", *_READS, *_MAKES_TEMPORARY, *_BLIND_SPOTS}
# What these modules read on behalf of a user's code is no input of it.
_HOUSEKEEPING = (
    "importlib._bootstrap",
    "importlib.metadata",
    "_frozen_importlib",
    "linecache.",
    "logging.",
    "numba.",
    "llvmlite.",
    "tempfile.",
)
_THREAD_POOLS = ("concurrent.futures.thread", "multiprocessing.pool")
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
    """The files that were written and the folders that were made. What they hold is output, and no input."""
    remembered: dict[str, Seen] = field(default_factory=dict)
    """What all own code in the process had done by the end of the block."""
    modules: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Path and hash of each helper module that was in memory by then."""
    thread: int = field(default_factory=threading.get_ident)
    earlier_threads: set[int | None] = field(default_factory=lambda: {each.ident for each in threading.enumerate()})


remembered: defaultdict[str, Seen] = defaultdict(Seen)
"""By owner: a module that was executed from its source, or else `MODULE:FUNCTION`."""
_watches: list[Watch] = []
_state = threading.local()
_temporary: set[str] = set()
"""The files and folders that `tempfile` made. One run may write them, and a later one read them."""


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
        gone = {path for path, known in watch.seen.files.items() if known != ABSENT and not os.path.exists(path)}
        for seen in (watch.seen, *remembered.values()):
            seen.files = {
                path: known for path, known in seen.files.items() if path not in gone and not _is_output(path, watch)
            }
        _temporary.difference_update([path for path in _temporary if not os.path.exists(path)])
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
            _note(event, arguments, sys._getframe().f_back)
        finally:
            _state.busy = False


def _note(event: str, arguments: tuple[Any, ...], frame: FrameType | None) -> None:
    subject = arguments[0] if arguments else None
    if event == "exec":
        path = getattr(subject, "co_filename", "")
        if _is_unlisted_file(path) and (owner := _owner(frame, ())):
            _note_read(owner, path)
            with suppress(OSError):  # Python would trust it after an edit of the same size within the same second.
                os.unlink(cache_from_source(path))
    elif event in _BLIND_SPOTS:
        for seen in _records_of(owner) if (owner := _owner(frame)) else ():
            seen.blind_spots.add(_BLIND_SPOTS[event])
    elif isinstance(subject, str | bytes | os.PathLike | None):
        path = os.fsdecode(arguments[1] if event == "os.rename" else subject or ".")
        if event == "sqlite3.connect" and path.startswith("file:"):
            path = unquote(urlsplit(path).path)
        if event in _MAKES_TEMPORARY:
            _temporary.add(os.path.abspath(path))
        elif _writes(event, arguments, path):
            for watch in _watches:
                watch.written.add(os.path.abspath(path))
        elif event in _READS and (owner := _owner(frame) or _owner_of_thread(frame)):
            _note_read(owner, path)


def _writes(event: str, arguments: tuple[Any, ...], path: str) -> bool:
    if event == "open":  # `tempfile` opens a folder in this way, to make a file inside it.
        return bool(arguments[2] & (os.O_WRONLY | os.O_CREAT | os.O_TRUNC)) and not os.path.isdir(path)
    return event == "os.rename" or (event in ("os.mkdir", "sqlite3.connect") and not os.path.exists(path))


def _note_read(owner: str, path: str) -> None:
    whole = os.path.abspath(path)
    if not whole.startswith(_SYSTEM_FOLDERS) and _may_be_input(whole):
        known = file_digest(path)
        for seen in _records_of(owner):
            seen.files[path] = known


def _records_of(owner: str) -> list[Seen]:
    return [remembered[owner], *(watch.seen for watch in _watches)]


def _is_output(path: str, watch: Watch) -> bool:
    whole = Path(os.path.abspath(path))
    return any(str(each) in watch.written or str(each) in _temporary for each in (whole, *whole.parents))


def _is_unlisted_file(path: str) -> bool:
    """Whether this is a user's file that is executed without an import, as by `spec_from_file_location`."""
    is_listed = any(source.path == path for source in list(own_modules.sources.values()))
    return os.path.isfile(path) and not is_listed and _may_be_input(os.path.abspath(path))


def _owner(frame: FrameType | None, ignored: tuple[str, ...] = _HOUSEKEEPING) -> str | None:
    """The own code nearest to `frame` on the stack, unless one of the `ignored` modules is nearer."""
    while frame:
        module, function = str(frame.f_globals.get("__name__")), frame.f_code.co_qualname
        # `pkgutil.get_data` reads through a module's loader. An import has further frames of `importlib` behind it.
        if module.startswith("varexp.runs.") or (
            f"{module}.".startswith(ignored) and function != "FileLoader.get_data"
        ):
            return None
        if own_modules.is_own(module, frame.f_globals.get("__file__")):
            return module if own_modules.is_from_source(module) else f"{module}:{function}"
        frame = frame.f_back
    return None


def _owner_of_thread(frame: FrameType | None) -> str | None:
    """A pool's thread may run nothing but a library's function, such as `np.load`. It works for the code that waits."""
    modules = [str(each.f_globals.get("__name__")) for each, _ in traceback.walk_stack(frame)]
    if any(module.startswith(("varexp.runs.", *_HOUSEKEEPING)) for module in modules):
        return None
    for watch in list(_watches):
        if threading.get_ident() not in watch.earlier_threads or not set(modules).isdisjoint(_THREAD_POOLS):
            return _owner(sys._current_frames().get(watch.thread), ())
    return None


def _may_be_input(path: str) -> bool:
    return not own_modules.is_library_file(path) or not own_modules.own_packages.isdisjoint(path.split(os.sep))

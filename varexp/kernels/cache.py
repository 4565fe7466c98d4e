"""Compiled kernels on disk: one file for each, named by a digest of all that determines its code.

numba's own cache watches only a function's own file, and keeps an index that a failed or a simultaneous write leaves
pointing at the wrong code. Here there is no index, a file appears whole or not at all, and one name has one meaning.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, config, serialize

_LIBRARIES = {"numba": numba.__version__, "llvmlite": llvmlite.__version__, "numpy": np.__version__}
_SETTINGS = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO_DEFAULT", "USING_SVML")
"""Those of numba's environment variables that change the machine code."""
_WRAPPED = ("py_func", "_defn", "__wrapped__", "fget")
"""Where a compiled function, an intrinsic, a memoised or static function, and a property keep their Python code."""
_CHECKSUM_BYTES = hashlib.sha256().digest_size

failed_writes: list[OSError] = []
"""Why kernels of this process could not be kept."""


def note_source(function: Any) -> None:
    """Keep a digest of the function's file as it is on import. By the first call, it may have been edited."""
    with suppress(OSError):  # Code that was typed at a prompt has no file.
        function.source_digest = hashlib.sha256(Path(inspect.getfile(function)).read_bytes()).hexdigest()


def _is_library(module: str | None) -> bool:
    package = str(module).partition(".")[0]
    return package in _LIBRARIES or package in sys.stdlib_module_names


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))


def _has_code(member: object) -> bool:
    return isinstance(member, FunctionType | staticmethod | classmethod | property)


def _facts(value: Any, seen: set[Any], names: tuple[str, ...] = ()) -> Iterator[object]:
    """What the compiler reads of a value: a function's code, and in turn the functions and constants that it names.

    `names` are those in the code that refers to the value. They say which members of a module matter.
    """
    if not isinstance(value, FunctionType | ModuleType | type):
        value = next((getattr(value, name) for name in _WRAPPED if hasattr(value, name)), value)
    parts: Any = ()
    if isinstance(value, FunctionType) and not _is_library(value.__globals__.get("__name__")):
        yield value.__name__, getattr(value, "source_digest", None)
        if value not in seen:
            seen.add(value)
            names = tuple(sorted(_names(value.__code__)))
            parts = [value.__code__, value.__defaults__, *(cell.cell_contents for cell in value.__closure__ or ())]
            parts += [value.__globals__[name] for name in names if name in value.__globals__]
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names
        parts = value.co_consts
    elif isinstance(value, ModuleType):
        yield value.__name__
        if not _is_library(value.__name__) and (value, names) not in seen:
            seen.add((value, names))
            parts = [vars(value)[name] for name in names if name in vars(value)]
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, tuple | list | numba.types.BaseTuple):
        yield len(value), getattr(value, "_fields", None) or getattr(value, "fields", None)
        parts = value
    elif isinstance(value, dict):
        parts = value.items()
    elif isinstance(value, type) and not _is_library(value.__module__) and value not in seen:
        seen.add(value)  # An intrinsic may write its code with the help of a class.
        parts = [value, *value.__bases__, *(member for member in vars(value).values() if _has_code(member))]
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif callable(value) and hasattr(value, "__qualname__"):  # A class, or a library's function.
        yield value.__qualname__, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    else:
        yield value
    for part in parts:
        yield from _facts(part, seen, names)


@cache
def _explain_pause(kept: bool) -> None:
    logging.getLogger("varexp").warning(
        "varexp is compiling its loops for this machine, which takes some seconds for each new kind of problem. %s",
        "They are kept, and `varexp compile` prepares them all."
        if kept
        else "No folder is writable, so they can't be kept: name one in NUMBA_CACHE_DIR.",
    )


class KernelCache(caching.NullCache):
    """Takes the place of a numba dispatcher's cache. `compiler` stands for how the function is compiled."""

    def __init__(self, function: Any, compiler: str) -> None:
        self._function, self._compiler, self._qualname = function, compiler, function.__qualname__
        self._file_names: dict[Any, str] = {}

    @cached_property
    def cache_path(self) -> Path | None:
        """The first writable one of `NUMBA_CACHE_DIR`, the package's own folder and the user's cache."""
        try:
            return Path(caching.CompileResultCacheImpl(self._function).locator.get_cache_path())
        except RuntimeError:
            return None

    def _folders(self) -> list[Path]:
        """Where to look. The first choice counts even if it is read-only, as in a container that was prepared."""
        named = config.CACHE_DIR  # type: ignore[attr-defined]
        locator: Any = caching.CompileResultCacheImpl._locator_classes[0 if named else 1]
        first_choice = Path(locator(self._function, inspect.getfile(self._function)).get_cache_path())
        return [first_choice] if self.cache_path in (None, first_choice) else [first_choice, self.cache_path]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        machine = target_context.codegen().magic_tuple(), [repr(getattr(config, name, None)) for name in _SETTINGS]
        facts = [self._compiler, sys.version, _LIBRARIES, machine, self._function.__module__]
        digest = hashlib.sha256(repr([*facts, *_facts((self._function, sig), set())]).encode()).hexdigest()[:32]
        # Symbols are named after the function, and two that were compiled by different processes must not clash.
        self._function.__qualname__ = f"{self._qualname}_{digest[:12]}"
        self._file_names[sig] = name = f"{self._function.__name__}-{digest}.nbc"
        for folder in self._folders():
            with suppress(OSError):
                content = (folder / name).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(payload).digest():
                    return numba.core.compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        _explain_pause(kept=self.cache_path is not None)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if self.cache_path is None or cres.library.has_dynamic_globals:  # Those are addresses in this process.
            return
        payload, part = serialize.dumps(cres._reduce()), self.cache_path / f"{uuid.uuid4().hex}.part"
        try:
            self.cache_path.mkdir(parents=True, exist_ok=True)
            part.write_bytes(hashlib.sha256(payload).digest() + payload)
            os.replace(part, self.cache_path / self._file_names[sig])
        except OSError as error:  # A full disk costs the next process a compilation, and this one nothing.
            failed_writes.append(error)
        finally:
            with suppress(OSError):
                part.unlink()

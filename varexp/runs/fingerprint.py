"""Hashes of what a run depends on: the numerical code, plug-ins and users' files.

Code is read and never imported here. Comments, docstrings and layout don't count.
"""

import ast
import hashlib
import json
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from varexp.runs.record import Config, Record

_PACKAGE = Path(__file__).parents[1]
# Every run depends on these. A solver, rule or kernel counts only for the runs that can reach it.
_COMMON = ("api", "imaging", "models", "operators", "runs.compute")
_REACHABLE = ("solvers", "parameters", "kernels", "registry", "result")


def digest(value: Any, length: int = 16) -> str:
    content = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(content).hexdigest()[:length]


def file_digest(path: Path) -> str:
    if path.suffix != ".py":
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    try:
        return _scan(path.read_bytes()).digest
    except (SyntaxError, ValueError):
        return digest(path.read_bytes())


def code_digest(config: Config) -> str:
    """A hash of the built-in code that a run of `config` can reach."""
    return _closure_digest(frozenset(_component_names(config)))


class Freshness:
    """Tells whether records came from the code and files as they are now. It reads each file once."""

    def __init__(self) -> None:
        self._digests: dict[str, str | None] = {}

    def is_current(self, record: Record) -> bool:
        unchanged = all(self._digest(path) in (None, known) for path, known in record.files.items())
        return unchanged and record.code == code_digest(record.config)

    def _digest(self, path: str) -> str | None:
        """None for a file that is gone, as on another machine: that says nothing against the record."""
        if path not in self._digests:
            try:
                self._digests[path] = file_digest(Path(path)) if Path(path).is_file() else None
            except OSError:
                self._digests[path] = None
        return self._digests[path]


class _Module(NamedTuple):
    digest: str
    imports: set[str]
    strings: set[str]
    """Its string constants. Any of them may name a component that it gets from the registry."""
    registers: set[str]


def _scan(source: bytes) -> _Module:
    tree = ast.parse(source)
    imports, strings, registers = set(), set(), set()
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [line for line in body if not (isinstance(line, ast.Expr) and type(line.value) is ast.Constant)]
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            strings.add(node.value)
        elif isinstance(node, ast.Import):
            imports |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            imports |= {str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == "register":
            name = node.args[-1] if node.args else None
            registers.add(str(name.value) if isinstance(name, ast.Constant) else "*")
    return _Module(digest(ast.unparse(tree).encode()), imports, strings, registers)


@cache
def _modules() -> dict[str, _Module]:
    modules = {}
    for part in (*_COMMON, *_REACHABLE):
        base = _PACKAGE.joinpath(*part.split("."))
        for path in base.rglob("*.py") if base.is_dir() else filter(Path.exists, [base.with_suffix(".py")]):
            name = ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
            modules[name] = _scan(path.read_bytes())
    return modules


@cache
def _closure_digest(components: frozenset[str]) -> str:
    modules = _modules()

    def providers(names: frozenset[str] | set[str]) -> list[str]:
        return [name for name, module in modules.items() if module.registers & names]

    waiting = [name for name in modules if name.removeprefix("varexp.").startswith(_COMMON)]
    waiting += providers(components | {"*"})
    reached = {}
    while waiting:
        if (name := waiting.pop()) in modules and name not in reached:
            reached[name] = modules[name].digest
            waiting += [*modules[name].imports, *providers(modules[name].strings), name.rpartition(".")[0]]
    return digest(reached)


def _component_names(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        if "name" in value:
            yield value["name"]
        value = list(value.values())
    for item in value:
        if isinstance(item, dict | list):
            yield from _component_names(item)

"""What a Python file computes and imports, found by reading it and never by running it.

Its hash leaves out comments, docstrings, layout and the wording of messages, and is the same in every Python version.
"""

import ast
import hashlib
import warnings
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

_MESSAGE_CALLS = {"debug", "info", "warn", "warning", "error", "exception", "critical"}
FILE_PROBES = {"exists", "is_dir", "is_file", "isdir", "isfile", "stat", "getmtime", "getsize"}
_IGNORED_FIELDS = {"ctx", "kind", "type_comment", "type_ignores", "str"}


class Scan(NamedTuple):
    digest: str
    uses: list[str]
    """The dotted names that it imports, or reaches through an imported name. A relative one starts with dots."""
    imported: dict[str, str]
    """What each imported name stands for, also under `if TYPE_CHECKING`."""
    defined: list[str]
    """Its functions, classes and constants."""
    has_code: bool
    """Whether it defines a function or class, other than a package's `__getattr__` and `__dir__`."""
    probes_files: bool = False
    """Whether it asks about a file without opening it, other than to raise an error."""


@lru_cache(maxsize=512)
def scan(text: bytes) -> Scan:
    try:
        tree = _parsed(text)
    except (SyntaxError, ValueError, RecursionError):
        return Scan(_hashed(repr(text)), [], {}, [], True)
    imported = {alias: target for node in ast.walk(tree) for alias, target, _ in _imports(node)}
    uses = set()
    for node in _executed_nodes(tree):
        uses |= {loaded for _, _, loaded in _imports(node)}
        if isinstance(node, ast.Attribute) and (chain := _chain(node)) and chain[0] in imported:
            uses.add(".".join([imported[chain[0]], *chain[1:]]))
    definitions = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
    has_code = any(isinstance(line, definitions) and not line.name.startswith("__") for line in tree.body)
    defined = sorted({name for line in tree.body for name in _defined(line)})
    return Scan(_hashed(_spelled(tree)), sorted(uses), imported, defined, has_code, _probes_files(tree))


def definitions_digest(text: bytes, names: Collection[str]) -> str:
    """A hash of only those statements at the top of a file that define one of `names`."""
    try:
        return _hashed(_spelled([line for line in _parsed(text).body if not _defined(line).isdisjoint(names)]))
    except (SyntaxError, ValueError, RecursionError):
        return _hashed(repr(text))


def _probes_files(tree: ast.Module) -> bool:
    guards = (
        node.test
        for node in ast.walk(tree)
        if isinstance(node, ast.Assert) or (isinstance(node, ast.If) and ast.Raise in map(type, node.body))
    )
    harmless = {part for test in guards for part in ast.walk(test)}
    calls = (node.func for node in ast.walk(tree) if isinstance(node, ast.Call) and node not in harmless)
    return any(getattr(called, "attr", getattr(called, "id", None)) in FILE_PROBES for called in calls)


def _parsed(text: bytes) -> ast.Module:
    with warnings.catch_warnings(action="ignore"):  # Python warns of odd escapes when it runs the file.
        tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [line for line in body if not (isinstance(line, ast.Expr) and type(line.value) is ast.Constant)]
        if call := _message_call(node):
            call.args = [_without_words(argument) for argument in call.args]
        elif isinstance(node, ast.Assert) and node.msg:
            node.msg = _without_words(node.msg)
    return tree


def _message_call(node: ast.AST) -> ast.Call | None:
    if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call):
        return node.exc
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
        *owner, name = _chain(node.value.func) or [""]
        is_logger = any(word in part.lower() for part in owner for word in ("log", "warnings"))
        if (name in _MESSAGE_CALLS and is_logger) or (name in ("print", "warn") and not owner):
            return node.value
    return None


def _without_words(node: ast.expr) -> ast.expr:
    """Of a message, only the calls inside it can change a result."""
    if isinstance(node, ast.BinOp):
        return ast.BinOp(_without_words(node.left), node.op, _without_words(node.right))
    if isinstance(node, ast.IfExp):
        return ast.IfExp(node.test, _without_words(node.body), _without_words(node.orelse))
    if isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and isinstance(node.value, str)):
        return ast.Tuple([each for each in ast.walk(node) if isinstance(each, ast.Call | ast.NamedExpr)], ast.Load())
    return node


def _spelled(node: Any) -> str:
    """Unlike `ast.dump` and `ast.unparse`, this doesn't show the empty fields that each Python version adds."""
    if isinstance(node, list):
        return f"[{','.join(map(_spelled, node))}]"
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):  # The versions cut its text into different pieces.
        pieces = (part.value if isinstance(part, ast.Constant) else f"\0{_spelled(part)}\0" for part in node.values)
        return "f" + ascii("".join(map(str, pieces)))
    if isinstance(node, ast.AST):
        fields = (
            each for each in ast.iter_fields(node) if each[0] not in _IGNORED_FIELDS and each[1] not in (None, [])
        )
        return f"{type(node).__name__}({','.join(f'{name}={_spelled(value)}' for name, value in fields)})"
    return ascii(node)


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _executed_nodes(node: ast.AST) -> Iterator[ast.AST]:
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        for_types = isinstance(node, ast.If) and _chain(node.test)[-1:] == ["TYPE_CHECKING"]
        waiting += node.orelse if isinstance(node, ast.If) and for_types else ast.iter_child_nodes(node)


def _imports(node: ast.AST) -> Iterator[tuple[str, str, str]]:
    """For each name that `node` imports: the name, what it stands for, and what is loaded."""
    if isinstance(node, ast.Import):
        for each in node.names:
            top = each.name.partition(".")[0]
            yield each.asname or top, each.name if each.asname else top, each.name
    elif isinstance(node, ast.ImportFrom):
        origin = "." * node.level + (f"{node.module}." if node.module else "")
        yield from ((each.asname or each.name, origin + each.name, origin + each.name) for each in node.names)


def _chain(node: ast.AST) -> list[str]:
    """`a.b.c` as its three names, and nothing for any other expression."""
    if isinstance(node, ast.Attribute):
        return [*start, node.attr] if (start := _chain(node.value)) else []
    return [node.id] if isinstance(node, ast.Name) else []


def _defined(line: ast.stmt) -> set[str]:
    if isinstance(line, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return {line.name}
    if isinstance(line, ast.Assign | ast.AnnAssign | ast.AugAssign):
        return {node.id for node in ast.walk(line) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return set()

"""The one reader of YAML files, in whatever way they were saved. It builds plain data, and runs nothing."""

import re
from importlib import resources
from pathlib import Path
from typing import Any

import yaml

from varexp.errors import InputError
from varexp.imaging.files.text import decoded

SUFFIXES = (".yaml", ".yml")

_MAX_BYTES = 4_000_000
_MAX_DEPTH = 32
_MAX_VALUES = 200_000
_UNDECODED = "\ufffd"
_TAG = "tag:yaml.org,2002:"


def shipped_folder(name: str) -> Path:
    """`conf` or `experiments`: inside the package when it came from a wheel, and beside it in a checkout."""
    package = Path(str(resources.files("varexp")))
    return package / name if (package / name).is_dir() else package.parent / name


def yaml_files(folder: Path) -> list[Path]:
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in paths if path.suffix.lower() in SUFFIXES and path.name[0] != "." and path.is_file()]


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Can't read {path}: {error.strerror}.") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path} is larger than {_MAX_BYTES // 10**6} MB, the limit for a YAML file.")
    return decoded(content, legacy="utf-8")


def read_yaml(path: Path) -> dict[Any, Any]:
    """The mapping in a YAML file."""
    text = read_text(path)
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        problem = f"{error.context}: {error.problem}" if error.context else error.problem
        if "'\\t'" in str(problem):
            problem = "a tab, which YAML doesn't allow here. Use spaces"
        elif "\xa0" in "".join(text.split("\n")[max(line - 1, 0) : line + 1]):
            problem = "a no-break space, here or in the line above. Use plain spaces"
        raise InputError(f"{path}, line {line + 1}: {problem}.") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not a YAML text: {str(error).splitlines()[0]}.") from None
    if not isinstance(content, dict | None):
        raise InputError(f"{path} must hold lines of the form 'key: value'.")
    return content or {}


def _refusal(problem: str, node: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars (1e-3 is a number; `no` and dates are text), with bounds and without duplicate keys."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._extent: dict[yaml.Node, tuple[int, int]] = {}

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise _refusal(f"nested more than {_MAX_DEPTH} levels deep", event)
        node: Any = super().compose_node(parent, index)
        self._depth -= 1
        if not isinstance(event, yaml.AliasEvent):
            self._inspect(node)
        elif node not in self._extent:
            raise _refusal("an alias inside its own anchor, which expands without end", event)
        return node

    def _inspect(self, node: yaml.Node) -> None:
        children = []
        if node.tag.removeprefix(_TAG) not in ("map", "seq", "str", "int", "float", "bool", "null", "merge"):
            raise _refusal(f"the tag {node.tag.replace(_TAG, '!!')} is not allowed, since a config is plain data", node)
        if isinstance(node, yaml.MappingNode):
            self._check_keys([key for key, _ in node.value])
            children = [child for pair in node.value for child in pair]
        elif isinstance(node, yaml.SequenceNode):
            children = node.value
        elif _UNDECODED in node.value:
            raise _refusal(f"{node.value!r} is in a legacy code page. Save the file as UTF-8", node)
        elif node.tag == _TAG + "int" and re.fullmatch(r"[-+]?0\d+", node.value):
            raise _refusal(f"{node.value} starts with a zero. For a decimal comma, write a point", node)
        values = 1 + sum(self._extent[child][0] for child in children)
        depth = 1 + max((self._extent[child][1] for child in children), default=0)
        if values > _MAX_VALUES or depth > _MAX_DEPTH:
            raise _refusal(f"expands to more than {_MAX_VALUES:,} values or {_MAX_DEPTH} levels", node)
        self._extent[node] = values, depth

    @staticmethod
    def _check_keys(keys: list[yaml.Node]) -> None:
        seen = set()
        for key in keys:
            if not isinstance(key, yaml.ScalarNode):
                raise _refusal("a key must be plain text", key)
            if key.value in seen:
                raise _refusal(f"duplicate key {key.value!r}", key)
            seen.add(key.value)


for _name, _pattern in {
    "null": r"~|null|",
    "bool": r"true|false",
    "int": r"[-+]?\d[\d_]*",
    "float": r"[-+]?(\d[\d_]*\.?\d*|\.\d+)(e[-+]?\d+)?|[-+]?\.inf|\.nan",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$", re.IGNORECASE | re.ASCII), None)


def fold_keys(mapping: dict[Any, Any], where: object) -> dict[str, Any]:
    """`mapping` with its keys in lower case."""
    folded: dict[str, Any] = {}
    for key, value in mapping.items():
        if (name := str(key).strip().lower()) in folded:
            raise InputError(f"{where}: duplicate key {key!r}, in another letter case.")
        folded[name] = value
    return folded

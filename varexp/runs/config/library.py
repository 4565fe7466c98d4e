"""The config files: the built-in `conf/`, with the user's folders on top."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from varexp import registry
from varexp.errors import InputError, unknown
from varexp.runs.config.yaml_files import fold_keys, read_text, read_yaml, shipped_folder, yaml_files

RUN_GROUPS = ("dataset", "blur", "operator", "noise", "model", "solver", "parameters", "stop")
GROUPS = (*RUN_GROUPS, "launcher")

MISSING = "???"
"""Hydra's mark for a value that has to be given."""

_SELF = "_self_"
_MAX_INCLUDES = 100
_MAX_FOLDER_DEPTH = 4  # A config folder may also hold data, which isn't worth searching.
_FOR_HYDRA = {
    "launcher": "Use --jobs N for local workers, or launcher=dask or launcher=slurm for a cluster.",
    "sweeper": "A list such as model=tv,tgv is a sweep already, and `varexp tune` searches with Optuna.",
    "mode": "A list such as model=tv,tgv is a sweep already.",
    **dict.fromkeys(("run", "sweep", "output_subdir"), "Use --out for the folder, and --name for a sweep's name."),
}


class Choice(NamedTuple):
    """An entry of a defaults list that chooses an option of a group. None chooses no preset."""

    group: str
    name: Any
    is_override: bool = False


class Option(NamedTuple):
    """What choosing `group=name` does, with the files that it includes from its own group."""

    steps: list[Choice | dict[str, Any]]
    """Choices in other groups, and values from the top of the config. Each step wins over those after it."""

    @property
    def tree(self) -> dict[str, Any]:
        """All its values."""
        return dict(reduce(merged, (step for step in reversed(self.steps) if isinstance(step, dict)), {}))


class Root(NamedTuple):
    """The values of a `config.yaml`. They stand in its defaults list, in the place of `_self_`."""

    values: list[tuple[str, Any]]


class Library:
    """Finds and reads config files. Each option is read once, however many runs use it."""

    def __init__(self, config_dirs: Sequence[Path] = ()) -> None:
        for folder in config_dirs:
            if not folder.is_dir():
                raise InputError(f"The config folder {folder} doesn't exist.")
        self._files: dict[str, dict[str, Path]] = {group: {} for group in GROUPS}
        self._options: dict[tuple[str, str], Option] = {}
        self.defaults: list[Choice | Root] = []
        """The defaults lists of every `config.yaml`, as one."""
        for folder in (shipped_folder("conf"), *config_dirs):
            for child in sorted(folder.iterdir()):
                group = child.name.lower()
                is_own = group not in (*registry.KINDS, "experiments", "hydra") and os.access(child, os.R_OK)
                if (group in GROUPS or is_own) and child.is_dir():
                    self._add_group(group, child, depth=1)
            if root := _by_name(folder).get("config"):
                self._add_root(root)
        self.presets = self._files.keys() - GROUPS
        """The user's own groups, such as `experiment`. They are no component, and their files set keys of others."""

    def options(self, group: str) -> list[str]:
        """A registered component needs no file: its fields have defaults."""
        if group not in self._files:
            refuse_hydra_key(group)
            raise unknown("config group", group, self._files)
        if group not in GROUPS:
            return sorted(self._files[group])
        return sorted(
            {*(name for name in self._files[group] if "/" not in name), *map(str.lower, registry.names(group))}
        )

    def option(self, group: str, name: str) -> Option:
        name = _without_suffix(name)
        if (group, name) not in self._options:
            if not self._has(group, name):
                raise unknown("parameter rule" if group == "parameters" else group, name, self.options(group))
            option = Option(list(self._steps(group, name, folder="", package=group, visited=[])))
            if group in GROUPS and "name" not in option.tree.get(group, ()):
                path = self._files[group][name]
                raise InputError(f"{path} must say which {group} it configures, with a line 'name: …'.")
            self._options[group, name] = option
        return self._options[group, name]

    def _has(self, group: str, name: str) -> bool:
        return name in self.options(group) or name in self._files[group]

    def _add_group(self, group: str, folder: Path, depth: int) -> dict[str, Path]:
        """A file in a subfolder is both `experiment=paper/fig1` and `experiment/paper=fig1`."""
        files = _by_name(folder)
        for child in sorted(folder.iterdir()) if depth < _MAX_FOLDER_DEPTH and folder.name[0] != "." else ():
            with suppress(OSError, InputError):  # It may hold no configs at all.
                if child.is_dir():
                    inner = self._add_group(f"{group}.{child.name.lower()}", child, depth + 1)
                    files |= {f"{child.name.lower()}/{name}": path for name, path in inner.items()}
        if files and (depth == 1 or group.partition(".")[0] not in GROUPS):
            self._files[group] = self._files.get(group, {}) | files
        return files

    def _add_root(self, path: Path) -> None:
        content = folded(read_yaml(path), path)
        first = len(self.defaults)
        for entry, is_optional in _entries(content.pop("defaults", []), path):
            if entry == _SELF:
                self.defaults.append(Root(leaves(content)))
                continue
            choice = entry if isinstance(entry, Choice) else Choice(*entry.strip("/").partition("/")[::2])
            if is_optional and choice.name not in self._files.get(choice.group, ()):
                continue
            listed = (
                i for i, each in enumerate(self.defaults) if isinstance(each, Choice) and each.group == choice.group
            )
            place = next(listed, None)
            if place is not None and choice.is_override and place < first:  # It changes an earlier folder's default.
                self.defaults[place] = choice._replace(is_override=False)
                continue
            if place is not None and not choice.is_override:
                del self.defaults[place]
                first -= place < first
            self.defaults.append(choice._replace(is_override=choice.is_override and place is not None))

    def _read(self, group: str, name: str, package: str) -> tuple[dict[str, Any], Any, str]:
        """A file's keys from the top of the config, its defaults list, and its package: `package`, or its header's."""
        path = self._files[group].get(name)
        # A plug-in may have taken the name of a built-in component, whose file then has the wrong fields.
        is_taken = any(kind == group and known.lower() == name for kind, known, _ in registry.plugged_in())
        if path is None or (is_taken and path.is_relative_to(shipped_folder("conf"))):
            return {group: {"name": _own_spelling(group, name)}}, [], group
        text = read_text(path).lower()
        package = (_header_package(text) or package).replace("_group_", group)
        tree: dict[str, Any] = folded(read_yaml(path), path)
        defaults = tree.pop("defaults", [])
        keys = [key for key in package.split(".") if key != "_global_"]
        if keys and (keys[0] in self.presets - {"score"} or (keys == [group] and group in tree and "@package" in text)):
            raise InputError(f"{path} must start with the line '# @package _global_', above any other comment.")
        for key in reversed(keys):
            tree = {key: tree}
        if group in GROUPS:
            if not isinstance(tree.setdefault(group, {}), dict):
                raise InputError(f"{path}: {group} must be a mapping.")
            if name in map(str.lower, registry.names(group)):
                tree[group].setdefault("name", name)
        return tree, defaults, package

    def _steps(
        self, group: str, name: str, folder: str, package: str, visited: list[str], ancestors: tuple[str, ...] = ()
    ) -> Iterator[Choice | dict[str, Any]]:
        """In the order in which Hydra visits them: a file's overrides, and then its other entries from the last."""
        where = self._files[group].get(name, name)
        if name in ancestors or len(visited) > _MAX_INCLUDES:
            raise InputError(f"{where}: its defaults list expands without end.")
        visited.append(name)
        content, defaults, package = self._read(group, name, package)
        entries = []
        for entry, is_optional in _entries(defaults, where):
            choice = entry if isinstance(entry, Choice) else self._included(entry, group, folder, name)
            if choice.name in (_SELF, MISSING, None) or self._has(choice.group, choice.name):
                entries.append(choice)
            elif not is_optional:
                raise unknown(f"{choice.group} in a defaults list:", choice.name, self.options(choice.group))
        yield from (each for each in entries if each.group != group and each.is_override)
        for each in reversed(entries):
            if each.name == _SELF:
                yield content
            elif each.group == group and each.name not in (MISSING, None):
                inherited = group if group in GROUPS else package
                yield from self._steps(
                    group, each.name, each.name.rpartition("/")[0], inherited, visited, (*ancestors, name)
                )
            elif not each.is_override:
                yield each

    def _included(self, entry: str, group: str, folder: str, includer: str) -> Choice:
        """What an entry such as `cp`, `paper/base` or `/solver/cp` names. Hydra looks for it in `folder`."""
        for start in () if entry.startswith("/") else (folder, includer.rpartition("/")[0], ""):
            if (name := f"{start}/{entry}".lstrip("/")) in self._files[group]:
                return Choice(group, name)
        head, _, rest = entry.strip("/").partition("/")
        return Choice(head, rest) if rest else Choice(group, head)


def refuse_hydra_key(key: str) -> None:
    """Hydra's own settings have no effect here, so name what does the same."""
    head, _, rest = key.replace("/", ".").partition(".")
    if head == "hydra":
        advice = _FOR_HYDRA.get(rest.partition(".")[0], "`varexp run --help` lists the options.")
        raise InputError(f"{key}: varexp reads Hydra's overrides and files, but not Hydra's own settings. {advice}")


def shipped_defaults() -> dict[str, Any]:
    """The config that the built-in `config.yaml` describes, with every field spelled out."""
    content = read_yaml(path := shipped_folder("conf") / "config.yaml")
    choices = [entry for entry, _ in _entries(content.pop("defaults"), path) if isinstance(entry, Choice)]
    described = {
        group: registry.describe(registry.build(group, name)) for group, name, _ in choices if group in RUN_GROUPS
    }
    return described | dict(leaves(content))


def folded(value: Any, where: object) -> Any:
    """A copy of `value` with every key in lower case."""
    if isinstance(value, Mapping):
        return {key: folded(item, where) for key, item in fold_keys(dict(value), where).items()}
    return [folded(item, where) for item in value] if isinstance(value, list | tuple) else value


def leaves(tree: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Settings that merge `tree` into a config. A mapping with a name stays whole."""
    settings = []
    for key, value in tree.items():
        if isinstance(value, Mapping) and "name" not in value:
            settings += [(f"{key}.{inner}", item) for inner, item in leaves(value)]
        else:
            settings.append((key, value))
    return settings


def _by_name(folder: Path) -> dict[str, Path]:
    found: dict[str, Path] = {}
    for path in yaml_files(folder):
        if (other := found.setdefault(path.stem.lower(), path)) != path:
            raise InputError(f"{other} and {path.name} have the same name. Keep one of them.")
    return found


def _own_spelling(group: str, name: str) -> str:
    return next((known for kind, known, _ in registry.plugged_in() if (kind, known.lower()) == (group, name)), name)


def _without_suffix(name: str) -> str:
    return re.sub(r"\.ya?ml$", "", name.lower())


def merged(earlier: Any, later: Any) -> Any:
    """Mappings are merged key by key, and `???` leaves a value that is given already."""
    if isinstance(earlier, dict) and isinstance(later, dict):
        return earlier | {key: merged(earlier.get(key), value) for key, value in later.items()}
    return earlier if later == MISSING and earlier is not None else later


def _header_package(text: str) -> str | None:
    """Hydra's header ends at the first line that is neither empty nor of the form `# @key value`."""
    header = takewhile(re.compile(r"\s*(#\s*@|$)").match, text.splitlines())
    return next(reversed(re.findall(r"#\s*@package +(\S+)", "\n".join(header))), None)


def _entries(defaults: Any, where: object) -> list[tuple[Choice | str, bool]]:
    """A defaults list's choices and file names, and whether each is optional. `_self_` is last by default."""
    if not isinstance(defaults, list):
        raise InputError(f"{where}: defaults must be a list.")
    found: list[tuple[Choice | str, bool]] = []
    for entry in defaults:
        if not isinstance(entry, dict):
            found.append((_without_suffix(str(entry)), False))
            continue
        for key, name in entry.items():
            *words, target = key.split() or [""]
            group = target.strip("/").replace("/", ".")
            chosen = ("none" if group in GROUPS else None) if name is None else _without_suffix(str(name))
            found.append((Choice(group, chosen, "override" in words), "optional" in words))
    return found if (_SELF, False) in found else [*found, (_SELF, False)]

"""The config files: the built-in `conf/`, with the user's folders on top."""

import os
import re
from collections.abc import Mapping, Sequence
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
_FOR_HYDRA = {
    "launcher": "Use --jobs N for local workers, or launcher=dask or launcher=slurm for a cluster.",
    "sweeper": "A list such as model=tv,tgv is a sweep already, and `varexp tune` searches with Optuna.",
    "mode": "A list such as model=tv,tgv is a sweep already.",
    **dict.fromkeys(("run", "sweep", "output_subdir"), "Use --out for the folder, and --name for a sweep's name."),
}


class Option(NamedTuple):
    """What choosing `group=name` does."""

    tree: dict[str, Any]
    """The values that it sets, from the top of the config."""
    choices: dict[str, str]
    """The options that its defaults list chooses in other groups."""


class Root(NamedTuple):
    """A `config.yaml`."""

    choices: list[tuple[str, str]]
    values: list[tuple[str, Any]]
    after_self: frozenset[str]
    """The groups that its defaults list puts after `_self_`. Their files win over its values."""


class Library:
    """Finds and composes config files. Each option is composed once, however many runs use it."""

    def __init__(self, config_dirs: Sequence[Path] = ()) -> None:
        for folder in config_dirs:
            if not folder.is_dir():
                raise InputError(f"The config folder {folder} doesn't exist.")
        self._files: dict[str, dict[str, Path]] = {group: {} for group in GROUPS}
        self._options: dict[tuple[str, str], Option] = {}
        self.roots: list[Root] = []
        for folder in (shipped_folder("conf"), *config_dirs):
            for child in sorted(folder.iterdir()):
                group = child.name.lower()
                is_own = group not in (*registry.KINDS, "experiments", "hydra") and os.access(child, os.R_OK)
                if group in GROUPS or (is_own and yaml_files(child)):
                    self._files[group] = self._files.get(group, {}) | _by_name(child)
            if root := _by_name(folder).get("config"):
                self.roots.append(_root(root))
        self.presets = self._files.keys() - GROUPS
        """The user's own groups, such as `experiment`. They are no component, and their files set keys of others."""

    def options(self, group: str) -> list[str]:
        """A registered component needs no file: its fields have defaults."""
        if group not in self._files:
            refuse_hydra_key(group)
            raise unknown("config group", group, self._files)
        registered = registry.names(group) if group in GROUPS else ()
        return sorted({*self._files[group], *(name.lower() for name in registered)})

    def option(self, group: str, name: str) -> Option:
        name = _without_suffix(name)
        if (group, name) not in self._options:
            if name not in self.options(group):
                raise unknown("parameter rule" if group == "parameters" else group, name, self.options(group))
            option = self._options[group, name] = self._compose(group, name, [], ())
            if group in GROUPS and "name" not in option.tree[group]:
                del self._options[group, name]
                path = self._files[group][name]
                raise InputError(f"{path} must say which {group} it configures, with a line 'name: …'.")
        return self._options[group, name]

    def _read(self, group: str, name: str) -> tuple[dict[str, Any], Any]:
        """An option's keys from the top of the config, and its defaults list."""
        path = self._files[group].get(name)
        # A plug-in may have taken the name of a built-in component, whose file then has the wrong fields.
        is_taken = any(kind == group and known.lower() == name for kind, known, _ in registry.plugged_in())
        if path is None or (is_taken and path.is_relative_to(shipped_folder("conf"))):
            return {group: {"name": _own_spelling(group, name)}}, []
        header = re.search(r"^#\s*@package\s+(\S+)", read_text(path).lower(), re.MULTILINE)
        package = header[1] if header else group
        tree: dict[str, Any] = folded(read_yaml(path), path)
        defaults = tree.pop("defaults", [])
        if group in self.presets:
            if package != "_global_":
                raise InputError(f"{path} must start with the line '# @package _global_', since it is no component.")
            return tree, defaults
        if package not in ("_global_", "_group_", group):
            raise InputError(f"{path}: the package must be _global_ or {group}, not {package}.")
        tree = tree if package == "_global_" else {group: tree}
        if not isinstance(tree.setdefault(group, {}), dict):
            raise InputError(f"{path}: {group} must be a mapping.")
        if name in map(str.lower, registry.names(group)):
            tree[group].setdefault("name", name)
        return tree, defaults

    def _compose(self, group: str, name: str, visited: list[str], ancestors: tuple[str, ...]) -> Option:
        """As in Hydra, each entry of a defaults list wins over those before it. `_self_` is the file's own content."""
        where = self._files[group].get(name, name)
        if name in ancestors or len(visited) > _MAX_INCLUDES:
            raise InputError(f"{where}: its defaults list expands without end.")
        visited.append(name)
        content, defaults = self._read(group, name)
        tree: dict[str, Any] = {}
        choices: dict[str, str] = {}
        for entry in _entries(defaults, group, where):
            if entry.name == _SELF:
                tree = _merged(tree, content)
            elif entry.name not in (MISSING, *self.options(entry.group)):
                if not entry.is_optional:
                    raise unknown(f"{entry.group} in a defaults list:", entry.name, self.options(entry.group))
            elif entry.group != group:
                choices[entry.group] = entry.name
            else:
                parent = self._compose(group, entry.name, visited, (*ancestors, name))
                tree, choices = _merged(tree, parent.tree), choices | parent.choices
        return Option(tree, choices)


def refuse_hydra_key(key: str) -> None:
    """Hydra's own settings have no effect here, so name what does the same."""
    head, _, rest = key.replace("/", ".").partition(".")
    if head == "hydra":
        advice = _FOR_HYDRA.get(rest.partition(".")[0], "`varexp run --help` lists the options.")
        raise InputError(f"{key}: varexp reads Hydra's overrides and files, but not Hydra's own settings. {advice}")


def shipped_defaults() -> dict[str, Any]:
    """The config that the built-in `config.yaml` describes, with every field spelled out."""
    root = _root(shipped_folder("conf") / "config.yaml")
    chosen = {group: name for group, name in root.choices if group in RUN_GROUPS}
    return {group: registry.describe(registry.build(group, name)) for group, name in chosen.items()} | dict(root.values)


def folded(value: Any, where: object) -> Any:
    """A copy of `value` with every key in lower case."""
    if isinstance(value, Mapping):
        return {key: folded(item, where) for key, item in fold_keys(dict(value), where).items()}
    return [folded(item, where) for item in value] if isinstance(value, list | tuple) else value


def leaves(tree: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Settings that merge `tree` into a config. A mapping with a name replaces its component."""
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


def _merged(earlier: Any, later: Any) -> Any:
    if isinstance(earlier, dict) and isinstance(later, dict):
        return earlier | {key: _merged(earlier.get(key), value) for key, value in later.items()}
    return earlier if later == MISSING and earlier is not None else later


def _root(path: Path) -> Root:
    content = folded(read_yaml(path), path)
    entries = _entries(content.pop("defaults", []), "", path)
    later = entries[[entry.name for entry in entries].index(_SELF) + 1 :]
    absent = [each for each in entries if each.is_optional and each.name not in _by_name(path.parent / each.group)]
    choices = [(entry.group, entry.name) for entry in entries if entry.name != _SELF and entry not in absent]
    return Root(choices, leaves(content), frozenset(entry.group for entry in later if not entry.is_override))


class _DefaultsEntry(NamedTuple):
    group: str
    name: str
    is_override: bool = False
    is_optional: bool = False


def _entries(defaults: Any, group: str, where: object) -> list[_DefaultsEntry]:
    """A defaults list has `cp`, `/solver/cp`, `solver: cp` or `override /solver: cp`. `_self_` is last by default."""
    if not isinstance(defaults, list):
        raise InputError(f"{where}: defaults must be a list.")
    found = []
    for entry in defaults:
        if isinstance(entry, dict):
            for key, name in entry.items():
                *words, target = key.split() or [""]
                chosen = "none" if name is None else _without_suffix(str(name))
                if name is not None or target.strip("/") in GROUPS:
                    found.append(_DefaultsEntry(target.strip("/"), chosen, "override" in words, "optional" in words))
        else:
            parent, _, name = _without_suffix(str(entry)).rpartition("/")
            found.append(_DefaultsEntry(parent.strip("/") or group, name))
    return found if any(entry.name == _SELF for entry in found) else [*found, _DefaultsEntry(group, _SELF)]

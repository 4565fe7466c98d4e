"""From overrides and files to the resolved config of one run, composed as Hydra would."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from varexp import registry
from varexp.errors import InputError, unknown
from varexp.imaging.files.paths import locate
from varexp.runs.config.components import (
    OPTION_KEYS,
    Interpolated,
    build_component,
    component_value,
    is_automatic,
    option_value,
    require_given,
)
from varexp.runs.config.library import GROUPS, RUN_GROUPS, Library, Option, folded, leaves, refuse_hydra_key
from varexp.runs.config.overrides import Interval
from varexp.runs.config.values import AUTOMATIC, Assignment, Config, is_path_key, names_file

_MAX_REFERENCES = 24  # They can copy each other, so the size of a config is exponential in their number.


class Resolver:
    """Resolves settings against a library. Equal components are built once, and shared between configs."""

    def __init__(self, library: Library) -> None:
        self.library = library
        self._resolved: dict[tuple[str, str], Any] = {}

    def resolve(self, settings: Sequence[Assignment], beside: Path | None = None) -> Config:
        """The config of a run. A relative path that doesn't exist is looked for in the folder `beside`."""
        tree = self._tree(settings, beside)
        config = {group: self._component(group, tree[group], beside) for group in RUN_GROUPS}
        for key in OPTION_KEYS:
            if (token := (key, repr(tree[key]))) not in self._resolved:
                self._resolved[token] = option_value(key, tree[key])
            config[key] = self._resolved[token]
        return config

    def launcher(self, settings: Sequence[Assignment]) -> Any:
        return build_component("launcher", self._tree(settings, None)["launcher"])

    def _tree(self, settings: Sequence[Assignment], beside: Path | None) -> dict[str, Any]:
        """As in Hydra, groups are chosen before values are set."""
        for key, value in settings:
            if isinstance(value, Interval):
                raise InputError(
                    f"{key}=interval(…) is a range to search. Use `varexp tune`, or `tune:` in an experiment file. "
                    "To sweep, use range(start,stop,step) or logrange(first,last,count)."
                )
        chosen = {key.removesuffix(".name"): value for key, value in settings if self._is_choice(key)}
        if (token := ("base", f"{chosen!r}{beside}")) not in self._resolved:
            self._resolved[token] = self._from_files(chosen, beside)
        tree = _with_values(self._resolved[token], [each for each in settings if not self._is_choice(each[0])])
        return _interpolated(tree) if "${" in repr(tree) else tree

    def _is_choice(self, key: str) -> bool:
        return key.removesuffix(".name") in GROUPS or (key in self.library.presets and key not in OPTION_KEYS)

    def _from_files(self, chosen: dict[str, Any], beside: Path | None) -> dict[str, Any]:
        """The config before single values are overridden. `chosen` wins over what the files choose."""
        choices: dict[str, Any] = {}
        for root in self.library.roots:
            named = [(key.removesuffix(".name"), value) for key, value in root.values if self._is_choice(key)]
            choices |= dict([*root.choices, *named])
        usual = dict(choices)
        for group in (choices | chosen).keys() & self.library.presets:
            choices |= self._option(group, (choices | chosen)[group], beside).choices
        for group in GROUPS:
            choices |= self._option(group, (choices | chosen)[group], beside).choices
        options = {group: self._option(group, name, beside).tree for group, name in (choices | chosen).items()}
        tree: dict[str, Any] = {group: options[group][group] for group in GROUPS} | {"score": {}}
        before: list[Assignment] = []
        after: list[Assignment] = []
        for root in self.library.roots:
            for key, value in (each for each in root.values if not self._is_choice(each[0])):
                group, _, field = key.partition(".")
                if group in root.after_self and field.partition(".")[0] in tree.get(group, ()):
                    continue
                # What a config.yaml sets in its default component doesn't apply to another one that lacks the field.
                if group not in GROUPS or (choices | chosen)[group] == usual[group] or _has_field(group, tree, field):
                    (before if root.after_self else after).append((key, value))
        across = [leaves({key: each for key, each in options[group].items() if key != group}) for group in GROUPS]
        presets = [leaves(option) for group, option in options.items() if group not in GROUPS]
        for layer in (before, *across, after, *presets):
            tree = _with_values(tree, layer)
        return tree

    def _option(self, group: str, choice: Any, beside: Path | None) -> Option:
        if isinstance(choice, Mapping):
            fields = folded(choice, group)
            if "name" not in fields:
                raise InputError(f"The {group} needs a name, as in {group}={{name:…}}.")
            option = self._option(group, fields.pop("name"), beside)
            return option._replace(tree=option.tree | {group: option.tree[group] | fields})
        if choice is None and group not in GROUPS:
            return Option({}, {})
        name = "none" if choice is None else str(choice)
        require_given(group, name)
        if group == "model" and is_automatic(name) and "auto" not in self.library.options(group):
            return Option({group: AUTOMATIC}, {})
        if "${" in name and not os.path.exists(name):
            name = str(_interpolated({"choice": name})["choice"])
        try:
            return self.library.option(group, name)
        except InputError:
            if group != "dataset" or name.lower() in self.library.options(group):
                raise
            path = locate(_located(name, beside))[0]
            if not (os.path.exists(path) or path.suffix or os.sep in name):
                raise
            return Option({group: {"name": "folder" if os.path.isdir(path) else "file", "path": name}}, {})

    def _component(self, group: str, node: Any, beside: Path | None) -> Any:
        if (token := (group, f"{node!r}{beside}")) not in self._resolved:
            if isinstance(node, dict):
                node = {k: _located(v, beside) if names_file(k, v) else v for k, v in node.items()}
            self._resolved[token] = component_value(group, node)
        return self._resolved[token]


def _require_key(head: str, key: str) -> None:
    if head not in GROUPS and head not in OPTION_KEYS:
        refuse_hydra_key(key)
        if head == "experiment":
            raise InputError(
                "experiment=NAME is a file DIR/experiment/NAME.yaml with --config-dir DIR, or one experiment that "
                "`varexp list experiments` names."
            )
        owners = [
            group
            for group in RUN_GROUPS
            if any(
                key == f.name for name in registry.names(group) for f in registry.schema(registry.lookup(group, name))
            )
        ]
        if owners:
            raise InputError(f"Unknown key {key!r}. Did you mean {' or '.join(f'{group}.{key}' for group in owners)}?")
        raise unknown("key", head, (*GROUPS, *OPTION_KEYS))


def _has_field(group: str, tree: dict[str, Any], key: str) -> bool:
    return not (group == "model" and is_automatic(tree[group])) and any(
        each.name == key.partition(".")[0] for each in registry.schema(registry.lookup(group, tree[group]["name"]))
    )


def _with_values(tree: dict[str, Any], settings: Sequence[Assignment]) -> dict[str, Any]:
    """A component inside another is chosen before its own fields are set."""
    for key, value in sorted(settings, key=lambda setting: setting[0].removesuffix(".name").count(".")):
        _require_key(key.partition(".")[0], key)
        tree = _with_value(tree, key.split("."), value, key)
    return tree


def _with_value(node: Any, path: list[str], value: Any, key: str) -> Any:
    """A copy of `node` with `value` at `path`."""
    if not path or path == ["name"]:
        return folded(value, key)
    if isinstance(node, str):
        node = {"name": node}
    if not isinstance(node, dict):
        owner = key.removesuffix("." + ".".join(path))
        raise InputError(f"Can't set {key}, since {owner} is {'not set' if node is None else 'no component'}.")
    return node | {path[0]: _with_value(node.get(path[0]), path[1:], value, key)}


def _located(path: str, beside: Path | None) -> str:
    if beside and not os.path.exists(locate(path)[0]) and os.path.exists(locate(beside / path)[0]):
        return str(beside / path)
    return path


def _interpolated(tree: dict[str, Any]) -> dict[str, Any]:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    if repr(tree).count("${") > _MAX_REFERENCES:
        raise InputError(f"A config may hold at most {_MAX_REFERENCES} ${{…}} references.")
    try:
        return dict(_marked(tree, OmegaConf.to_container(OmegaConf.create(_with_literal_paths(tree)), resolve=True)))
    except (OmegaConfBaseException, RecursionError) as error:
        raise InputError(f"Can't resolve a ${{…}} reference: {str(error).splitlines()[0]}.") from None


def _marked(written: Any, resolved: Any) -> Any:
    if isinstance(resolved, dict):
        return {
            key: _marked(written[key] if isinstance(written, dict) else written, each) for key, each in resolved.items()
        }
    if isinstance(resolved, list):
        sources = written if isinstance(written, list) else [written] * len(resolved)
        return list(map(_marked, sources, resolved))
    return Interpolated(resolved) if isinstance(resolved, str) and resolved != written else resolved


def _with_literal_paths(node: Any, key: str = "") -> Any:
    """A file that has `${` in its name is no reference."""
    if isinstance(node, dict):
        return {inner: _with_literal_paths(value, inner) for inner, value in node.items()}
    is_file = is_path_key(key) and isinstance(node, str) and os.path.exists(node)
    return node.replace("${", "\\${") if is_file else node

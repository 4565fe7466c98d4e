"""From overrides and files to the resolved config of one run, composed as Hydra would."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from varexp.errors import InputError
from varexp.imaging.files.paths import locate
from varexp.runs.config.components import (
    OPTION_KEYS,
    Interpolated,
    build_component,
    component_value,
    option_value,
    require_given,
)
from varexp.runs.config.composition import composed, is_named, with_values
from varexp.runs.config.library import GROUPS, RUN_GROUPS, Library, Option, folded
from varexp.runs.config.overrides import Interval
from varexp.runs.config.values import Assignment, Config, is_path_key, names_file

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
        chosen: dict[str, Any] = {}
        named: dict[str, Any] = {}
        values: list[Assignment] = []
        choosing = [self._chosen_group(key, value) for key, value in settings]
        for index, ((key, value), group) in enumerate(zip(settings, choosing, strict=True)):
            if key in GROUPS and isinstance(value, Mapping):
                fields = folded(value, key)
                if group:
                    named[key] = fields.pop("name")
                if not group or group not in choosing[index + 1 :]:  # A later choice replaces the whole mapping.
                    values += [(f"{key}.{field}", each) for field, each in fields.items()]
            elif group == key:
                chosen[key] = value
                named.pop(key, None)
            elif group:
                named[group] = value
            else:
                values.append((key, value))
        if (token := ("base", f"{chosen!r}{named!r}{beside}")) not in self._resolved:
            self._resolved[token] = self._from_files(chosen, named, beside)
        tree = with_values(self._resolved[token], values)
        return _interpolated(tree) if "${" in repr(tree) else tree

    def _chosen_group(self, key: str, value: Any) -> str | None:
        """The group in which a setting chooses an option, if it does."""
        if key in GROUPS and isinstance(value, Mapping):
            return key if "name" in folded(value, key) else None
        is_preset = key in self.library.presets and key.partition(".")[0] not in OPTION_KEYS
        return key if is_preset else group if (group := key.removesuffix(".name")) in GROUPS else None

    def _from_files(self, chosen: dict[str, Any], named: dict[str, Any], beside: Path | None) -> dict[str, Any]:
        """The config before single values are set. A name in `named` chooses, unless it repeats the files' own."""

        def option(group: str, choice: Any) -> Option:
            return self._option(group, choice, beside)

        others = named
        if named:
            with suppress(InputError):  # The files may leave a choice open, which a name then makes.
                tree = composed(self.library, chosen, option)
                others = {group: name for group, name in named.items() if not is_named(tree[group], name)}
        tree = composed(self.library, chosen | others, option)
        names = [(f"{group}.name", option(group, name).tree[group]["name"]) for group, name in others.items()]
        return with_values(tree, names)

    def _option(self, group: str, choice: Any, beside: Path | None) -> Option:
        if choice is None and group not in GROUPS:
            return Option([])
        name = "none" if choice is None else str(choice)
        require_given(group, name)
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
            return Option([{group: {"name": "folder" if os.path.isdir(path) else "file", "path": name}}])

    def _component(self, group: str, node: Any, beside: Path | None) -> Any:
        if (token := (group, f"{node!r}{beside}")) not in self._resolved:
            if isinstance(node, dict):
                node = {k: _located(v, beside) if names_file(k, v) else v for k, v in node.items()}
            self._resolved[token] = component_value(group, node)
        return self._resolved[token]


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

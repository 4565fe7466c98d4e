"""Hydra's rules for which files make up a config, and for which value wins.

Hydra expands the defaults list from its end, and the first `override` of a group that it meets holds. It then merges
the files from the start of the list. `tests/runs/test_hydra.py` compares the outcome with Hydra's on random files.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from varexp import registry
from varexp.errors import InputError, unknown
from varexp.runs.config.components import OPTION_KEYS, changed_fields, is_automatic, require_given
from varexp.runs.config.library import (
    GROUPS,
    MISSING,
    RUN_GROUPS,
    Choice,
    Library,
    Option,
    Root,
    folded,
    leaves,
    merged,
    refuse_hydra_key,
)
from varexp.runs.config.values import Assignment

ReadOption = Callable[[str, Any], Option]

_MAX_PASSES = 20  # Each pass follows one more link in a chain of files that choose for each other.
_HIDDEN = object()  # In the place of a value whose parent a later file replaces.


class _Layer(NamedTuple):
    """The values of one file, from the top of the config, and the group that it was chosen in."""

    group: str
    tree: dict[str, Any]


def composed(library: Library, chosen: dict[str, Any], option: ReadOption) -> dict[str, Any]:
    """The config that the files describe, if the options in `chosen` win over those that the files choose."""
    defaults = _with_named_choices(library, option)
    usual = {each.group: each.name for each in defaults if isinstance(each, Choice)}
    layers, choices = _expanded(defaults, chosen, option)
    # The components' own files go in first, so that a `_global_` file wins over them wherever it stands.
    own = {each.group: each.tree[each.group] for each in layers if isinstance(each, _Layer) and each.group in GROUPS}
    tree: dict[str, Any] = {group: own[group] for group in GROUPS} | {"score": {}}
    passed: set[str] = set()
    given: set[str] = set()
    for layer in layers:
        if isinstance(layer, _Layer):
            passed.add(layer.group)
            values = leaves({key: each for key, each in layer.tree.items() if key != layer.group or key not in GROUPS})
            given.update(key for key, _ in values)
            tree = with_values(tree, values, from_file=True)
            continue
        values = []
        for key, value in layer.values:
            group, _, field = key.partition(".")
            if key in library.presets and group not in OPTION_KEYS:
                continue
            if group not in GROUPS:
                if value == MISSING and key not in given:  # It takes back the value of an earlier config.yaml.
                    tree = with_values(tree, [(key, value)])
                values.append((key, value))
                continue
            fields = [(field, value)]
            if component := _as_component(key, value):
                name = component.pop("name")
                is_meant = is_named(own[group], name) or str(name).lower() == choices[group]
                fields = leaves(component) if is_meant else []
            for field, each in fields:
                # What a config.yaml sets in its default component doesn't apply to another one that lacks the field.
                if choices[group] == usual[group] or field.partition(".")[0] in _fields(group, own[group]):
                    values.append((f"{group}.{field}", each if group in passed else _under(own[group], field, each)))
        tree = with_values(tree, [each for each in values if each[1] is not _HIDDEN], from_file=True)
    return tree


def _under(later: Any, key: str, value: Any) -> Any:
    """What is left of `value` at the dotted `key`, once the mapping `later` is merged over it."""
    for part in key.split("."):
        if not isinstance(later, dict):
            return _HIDDEN
        if part not in later:
            return value
        later = later[part]
    return merged(value, later)


def _as_component(key: str, value: Any) -> dict[str, Any] | None:
    """The name and fields in `solver: cp`, `solver.name: cp` or `solver: {name: cp, …}`."""
    if key.removesuffix(".name") not in GROUPS:
        return None
    return dict(value) if isinstance(value, dict) else {"name": "none" if value is None else value}


def _with_named_choices(library: Library, option: ReadOption) -> list[Choice | Root]:
    """The defaults list, in which a `config.yaml` may also choose by a value, as in `solver: {name: cp}`."""
    defaults = list(library.defaults)
    for root in (each for each in library.defaults if isinstance(each, Root)):
        for key, value in root.values:
            group, component = key.removesuffix(".name"), _as_component(key, value)
            if not component and (key not in library.presets or key.partition(".")[0] in OPTION_KEYS):
                continue
            choice = Choice(group, str(component["name"]).lower() if component else value)
            listed = next((each for each in defaults if isinstance(each, Choice) and each.group == group), None)
            if listed is None:
                defaults.append(choice)
            elif defaults.index(listed) < defaults.index(root) and not (
                component and listed.name != MISSING and is_named(option(group, listed.name).tree[group], choice.name)
            ):
                defaults[defaults.index(listed)] = choice
    return defaults


def _expanded(
    defaults: list[Choice | Root], chosen: dict[str, Any], option: ReadOption
) -> tuple[list[_Layer | Root], dict[str, Any]]:
    """The files in the order of their merging, and the option of each group.

    Hydra makes one pass, and refuses an override that comes too late for its group. Here a further pass takes it up.
    """
    overrides: dict[str, Any] = {}
    choices: dict[str, Any] = {}
    listed = {each.group for each in defaults if isinstance(each, Choice)}
    included: set[str] = set()
    earlier: dict[str, Any] = {}

    def visit(steps: Sequence[Choice | Root | dict[str, Any]], owner: str = "") -> Iterator[_Layer | Root]:
        for step in steps:
            if isinstance(step, Root):
                yield step
            elif isinstance(step, dict):
                if owner not in GROUPS:
                    yield _Layer(owner, step)
            elif step.is_override or (owner and step.group in listed):
                overrides.setdefault(step.group, step.name)
            elif owner and step.group in choices and step.group not in included:
                included.add(step.group)  # It was appended, but has its place in this file.
            elif step.group not in choices:
                if owner:
                    included.add(step.group)
                name = choices[step.group] = (earlier | overrides).get(step.group, step.name)
                if name != MISSING:
                    found = option(step.group, name)
                    if step.group in GROUPS:
                        yield _Layer(step.group, found.tree)
                    yield from visit(found.steps, step.group)

    for _ in range(_MAX_PASSES):
        overrides, choices, placed = dict(chosen), {}, listed | included
        appended = [Choice(group, name) for group, name in (chosen | earlier).items() if group not in placed]
        first = [each for each in defaults if isinstance(each, Choice) and each.is_override]
        layers = list(visit([*first, *reversed([*defaults, *appended])]))
        is_settled = all(group in choices and choices[group] == name for group, name in overrides.items())
        if is_settled and earlier.keys() <= overrides.keys() and placed == listed | included:
            for group, name in choices.items():
                require_given(group, name)
            return layers[::-1], choices
        earlier, included = overrides, included & choices.keys()
    raise InputError(f"The defaults lists keep changing each other's choice of {', '.join(sorted(overrides))}.")


def is_named(component: Any, name: Any) -> bool:
    own = component.get("name") if isinstance(component, dict) else component
    return str(own).lower() == str(name).lower()


def with_values(tree: dict[str, Any], settings: Sequence[Assignment], *, from_file: bool = False) -> dict[str, Any]:
    """A copy of `tree` with the settings. A component is chosen before its own fields are set."""
    for key, value in sorted(settings, key=lambda setting: re.sub(r"\.(name|-?\d+)$", "", setting[0]).count(".")):
        _require_key(head := key.partition(".")[0], key)
        value = folded(value, key)
        if component := _as_component(key, value):
            key, value = head, component
            if not is_named(tree[head], component["name"]):
                tree = tree | {head: _renamed(head, tree[head], component["name"])}
        tree = _with_value(tree, key.split("."), value, key, from_file)
    return tree


def _renamed(group: str, component: dict[str, Any], name: Any) -> dict[str, Any]:
    """Another component in its place, which takes over those of the changed fields that it has too."""
    fields = _fields(group, {"name": name})
    changed = changed_fields(group, component) if _fields(group, component) else component
    return {key: value for key, value in changed.items() if key in fields} | {"name": name}


def _with_value(node: Any, path: list[str], value: Any, key: str, from_file: bool) -> Any:
    """A copy of `node` with `value` at `path`."""
    if path == ["name"]:
        return node if is_named(node, value) else value
    if not path:
        if isinstance(node, dict) and isinstance(value, dict) and is_named(node, value.get("name", node.get("name"))):
            for field, each in value.items():
                node = node | {field: _with_value(node.get(field), [], each, key, from_file)}
            return node
        if isinstance(node, str) and node != MISSING and isinstance(value, dict) and "${" not in node:
            return {"name": node} | value
        return merged(node, value) if from_file and value == MISSING else value
    owner = key.removesuffix("." + ".".join(path))
    if isinstance(node, list):
        if not (re.fullmatch(r"-?\d+", path[0]) and -len(node) <= int(path[0]) < len(node)):
            raise InputError(f"Can't set {key}, since {owner} is a list of length {len(node)}, counted from 0.")
        items = list(node)
        items[int(path[0])] = _with_value(node[int(path[0])], path[1:], value, key, from_file)
        return items
    if isinstance(node, str):
        node = {"name": node}
    if not isinstance(node, dict):
        raise InputError(f"Can't set {key}, since {owner} is {'not set' if node is None else 'no component'}.")
    return node | {path[0]: _with_value(node.get(path[0]), path[1:], value, key, from_file)}


def _fields(group: str, component: dict[str, Any]) -> list[str]:
    if (group == "model" and is_automatic(component)) or "${" in str(component["name"]):
        return []
    return [each.name for each in registry.schema(registry.lookup(group, str(component["name"])))]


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

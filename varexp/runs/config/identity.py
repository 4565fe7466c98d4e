"""When two configs are the same one, although fields and groups are added over time.

A field or group that is at its default is left out of a config's hash, so adding one changes no key. The exceptions
are in `first_fields.json`: release 0.1.0 hashed those whatever their value, and its keys stay valid. That file is
never edited.
"""

import dataclasses
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from varexp import registry
from varexp.runs.config.library import shipped_defaults
from varexp.runs.config.values import UNUSED, Config, digest

Defaults = dict[str, Any]
"""Default values by place. A place is `KEY/NAME/FIELD`, as in `model/tv/bounds`, or `//KEY` at the top of a config."""
_DEFAULT_SOLVE = {
    "solver": {"name": "auto"},
    "stop": {"name": "relative_gap", "tol": 0.0001, "max_iter": 10000, "every": 0, "milestones": []},
}
"""Before 0.2.0, the config of a model that minimises nothing had these. They stay in its hash."""


def component_defaults(key: str, kind: str, node: Any) -> Defaults:
    """The defaults of the component under `key` in a config, and of the components inside it."""
    if isinstance(node, list):
        return {place: value for each in node for place, value in component_defaults(key, kind, each).items()}
    if not isinstance(node, dict):
        return {}
    found: Defaults = {}
    for field in registry.schema(registry.lookup(kind, node["name"])):
        default = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        if default is not dataclasses.MISSING and field.name not in _first_fields().get(f"{kind}/{node['name']}", ()):
            found[f"{key}/{node['name']}/{field.name}"] = registry.plain(default)
        if inner_kind := field.metadata.get("kind"):
            found |= component_defaults(field.name, inner_kind, node[field.name])
    return found


@cache
def top_defaults() -> Defaults:
    """The defaults of groups and plain keys. A user's own `config.yaml` doesn't count: it sets values."""
    later = {key: value for key, value in shipped_defaults().items() if key not in _first_fields()["config"]}
    return {
        key.replace(".", "//") if "." in key else f"//{key}": value for key, value in later.items() if key != "launcher"
    }


def config_hash(config: Config, defaults: Mapping[str, Any], is_reference: bool = False) -> str:
    """The first part of a key, which is the same for all records of one config."""
    return digest([without_defaults(config, defaults), is_reference], 20)


def without_defaults(config: Config, defaults: Mapping[str, Any]) -> Config:
    def stripped(key: str, node: Any) -> Any:
        if isinstance(node, list):
            return [stripped(key, each) for each in node]
        if not isinstance(node, dict):
            return node
        owner = f"{key}/{node.get('name', '')}/"
        return {
            field: stripped(field, value) if isinstance(value, dict | list) else value
            for field, value in node.items()
            if defaults.get(owner + field, dataclasses.MISSING) != value
        }

    whole = config | _DEFAULT_SOLVE if config.get("stop") == UNUSED else config
    return {key: value for key, value in stripped("", whole).items() if value != {}}


def differences(old: Any, new: Any, key: str = "") -> list[str]:
    """The keys that both configs have, with different values."""
    if key in _DEFAULT_SOLVE and UNUSED in (old, new):
        return []
    if isinstance(old, dict) and isinstance(new, dict):
        shared = (name for name in new if name in old)
        return [found for name in shared for found in differences(old[name], new[name], f"{key}.{name}".lstrip("."))]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [found for pair in zip(old, new, strict=True) for found in differences(*pair, key)]
    return [] if old == new or json.dumps(old) == json.dumps(new) else [key]  # NaN equals itself here.


@cache
def _first_fields() -> dict[str, list[str]]:
    return dict(json.loads(Path(__file__).with_name("first_fields.json").read_bytes()))

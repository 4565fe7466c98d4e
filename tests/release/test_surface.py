"""Every name, argument, field, default and flag of each release is still there. More may be added."""

import json
from importlib import import_module
from pathlib import Path

import pytest

from tests.release import surface

FILES = {"a05116b": "surface-0.1.0.json", "195b836": "195b836/surface.json"}
RELEASED = {release: json.loads((Path(__file__).parent / name).read_text("utf-8")) for release, name in FILES.items()}


def each_in(section):
    return [(release, name) for release, sections in RELEASED.items() for name in sections[section]]


@pytest.mark.parametrize(("release", "module"), each_in("exported"))
def test_exported_names_stay(release, module):
    assert set(RELEASED[release]["exported"][module]) <= set(import_module(module).__all__)


def positional(parameters):
    return [name for name, kind, _ in parameters if kind.startswith("POSITIONAL")]


@pytest.mark.parametrize(("release", "path"), each_in("signatures"))
def test_released_calls_still_fit(release, path):
    today = surface.signatures(path)
    for member, old in RELEASED[release]["signatures"][path].items():
        assert member in today, f"{path}.{member} is gone"
        if old is None:
            continue
        new = today[member]
        assert positional(new)[: len(positional(old))] == positional(old), member
        old_defaults, new_defaults = (
            {kind if kind.startswith("VAR") else name: default for name, kind, default in each} for each in (old, new)
        )
        for name, default in old_defaults.items():
            assert name in new_defaults, f"{member} has lost {name}"
            assert default in (surface.REQUIRED, new_defaults[name]), f"{member} has another default for {name}"
        added = new_defaults.keys() - old_defaults.keys() - {"VAR_KEYWORD", "VAR_POSITIONAL"}
        assert not [name for name in added if new_defaults[name] == surface.REQUIRED], member


@pytest.mark.parametrize(("release", "path"), each_in("abstract"))
def test_subclasses_need_to_define_nothing_new(release, path):
    assert set(surface.abstract_members(path)) <= set(RELEASED[release]["abstract"][path])


@pytest.mark.parametrize(("release", "component"), each_in("components"))
def test_components_keep_their_fields_and_defaults(release, component):
    old, new = RELEASED[release]["components"][component], surface.fields(*component.split("/"))
    assert {name: new.get(name, "<gone>") for name in old} == old
    assert not [name for name in new.keys() - old.keys() if new[name] == surface.REQUIRED]


@pytest.mark.parametrize(("release", "command"), each_in("flags"))
def test_commands_keep_their_flags(release, command):
    old, new = RELEASED[release]["flags"][command], surface.flags(command)
    assert not old.keys() - new.keys()
    assert not [flag for flag in new.keys() - old.keys() if new[flag]["required"]]
    for flag, was in old.items():
        now = new[flag]
        assert (now["switch"], now["default"]) == (was["switch"], was["default"]), flag
        assert now["repeatable"] >= was["repeatable"] and now["required"] <= was["required"], flag
        assert not now["choices"] or (was["choices"] and set(was["choices"]) <= set(now["choices"])), flag

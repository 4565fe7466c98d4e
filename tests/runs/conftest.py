import logging
import sys

import pytest

from varexp import registry
from varexp.runs import plugins


@pytest.fixture
def project(tmp_path, monkeypatch, caplog):
    """An empty current folder. The plug-ins that a test loads are gone after it."""
    folder = tmp_path / "project"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(logging.getLogger("varexp"), "propagate", True)
    caplog.set_level(logging.INFO, "varexp")
    components, modules = registry.plugged_in(), set(sys.modules)
    yield folder
    plugins.unload()
    for kind, name, _ in set(registry.plugged_in()) - set(components):
        registry.withdraw(kind, name)
    for name in set(sys.modules) - modules:
        if str(tmp_path) in str(vars(sys.modules[name]).get("__file__")):
            del sys.modules[name]

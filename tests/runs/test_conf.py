import pytest

from varexp import registry
from varexp.runs.config.components import RunOptions
from varexp.runs.config.library import GROUPS
from varexp.runs.config.yaml_files import read_yaml, shipped_folder, yaml_files

CONF = shipped_folder("conf")
KINDS = sorted({*GROUPS, *(folder.name for folder in CONF.glob("*/"))})


@pytest.mark.parametrize("kind", KINDS)
def test_each_component_has_a_file_that_equals_its_dataclass(kind):
    built_in = [name for name in registry.names(kind) if registry.lookup(kind, name).__module__.startswith("varexp.")]
    expected = {name: registry.describe(registry.build(kind, name)) for name in built_in}
    expected |= {"auto": {"name": "auto"}} if kind == "model" else {}  # It stands for a choice, and has no class.
    assert {path.stem: read_yaml(path) for path in yaml_files(CONF / kind)} == expected


def test_the_root_file_equals_the_run_options():
    root = read_yaml(CONF / "config.yaml")
    del root["defaults"]
    assert {"name": "RunOptions", **root} == registry.describe(RunOptions())

"""`help()` explains every public name and every component, and the examples in it run."""

import dataclasses
import doctest
import inspect
import pkgutil
import re
from importlib import import_module

import pytest

import varexp
import varexp.checks
import varexp.terms
from tests.release.surface import BEYOND_ALL, find
from varexp import registry

MODULES = [each.name for each in pkgutil.walk_packages(varexp.__path__, "varexp.") if each.name != "varexp.__main__"]
PUBLIC = [f"{module.__name__}.{name}" for module in (varexp, varexp.terms, varexp.checks) for name in module.__all__]
NOT_CODE = {"varexp.CONFIG_DIR", "varexp.terms.Weight"}
COMPONENTS = [
    (kind, name)
    for kind in registry.KINDS
    for name in registry.names(kind)
    if registry.lookup(kind, name).__module__.startswith("varexp.")
]


def has_examples(module):
    with open(import_module(module).__file__, encoding="utf-8") as source:
        return ">>> " in source.read()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("module", [module for module in MODULES if has_examples(module)])
def test_the_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = registry.plugged_in()
    tests = doctest.DocTestFinder().find(import_module(module), globs={"__name__": "example"})
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    outcomes = [runner.run(test, out=report.append) for test in tests]
    for kind, name, _ in set(registry.plugged_in()) - set(before):
        registry.withdraw(kind, name)
    assert sum(each.attempted for each in outcomes) and not report, "".join(report)


@pytest.mark.parametrize("path", sorted({*PUBLIC, *BEYOND_ALL} - NOT_CODE))
def test_a_public_name_has_its_arguments_its_result_and_an_example(path):
    thing = find(path)
    text = inspect.getdoc(thing)
    assert ">>> " in text
    if inspect.isfunction(thing):
        assert [
            name for name in inspect.signature(thing).parameters if not re.search(rf"\b{name}\b[\w, *]*:", text)
        ] == []
        assert "Returns:" in text or inspect.signature(thing).return_annotation is None


@pytest.mark.parametrize(("kind", "name"), COMPONENTS)
def test_a_component_has_its_fields_and_an_example(kind, name):
    cls = registry.lookup(kind, name)
    assert ">>> " in cls.__doc__
    texts = "\n".join(base.__doc__ or "" for base in cls.__mro__)
    fields = [each.name for each in dataclasses.fields(cls) if each.init and each.name != "grid"]
    assert [field for field in fields if not re.search(rf"(?m)^ +(\w+, )*{field}(, \w+)*: ", texts)] == []

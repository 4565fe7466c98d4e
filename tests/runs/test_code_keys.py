"""A key holds the code that a run can reach, and nothing that can't change its result."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import varexp
from tests.runs.harness import plan, sweep
from varexp import registry
from varexp.runs.provenance import imports, syntax
from varexp.runs.provenance.syntax import scan
from varexp.runs.store import Store

PACKAGE = Path(varexp.__file__).parent


def file_of(kind, name):
    return Path(sys.modules[registry.lookup(kind, name).__module__].__file__).relative_to(PACKAGE.parent).as_posix()


def reached(*overrides):
    return imports.reached(plan("dataset.size=16", *overrides).points[0][1].dependencies.code).keys()


def test_a_tv_run_reaches_its_own_code_and_no_other_components():
    files = reached("model=tv")
    assert {file_of("model", "tv"), file_of("solver", "auto"), "varexp/api.py", "varexp/kernels/jit.py"} <= files
    unused = [("model", "ctgv"), ("model", "dgtv"), ("solver", "newton"), ("parameters", "satv"), ("dataset", "house")]
    assert files.isdisjoint(file_of(*each) for each in [*unused, ("parameters", "sure_local")])
    assert files.isdisjoint({"varexp/__init__.py", "varexp/imaging/datasets/download.py"})
    assert file_of("model", "ctgv") in reached("model=ctgv")


def test_the_readers_of_images_count_for_a_kernel_from_a_file(tmp_path):
    (tmp_path / "psf.txt").write_text("1 2 1")
    assert "varexp/imaging/files/png.py" not in reached("blur=gaussian")
    assert "varexp/imaging/files/png.py" in reached("blur=file", f"blur.path={tmp_path / 'psf.txt'}")


@pytest.mark.parametrize("overrides", [["solver=auto"], ["model=tgv", "solver=pdr"], ["parameters=oracle"]])
def test_all_code_that_runs_is_in_the_key(tmp_path, overrides):
    called = set()

    def note(frame, event, _):
        if frame.f_code.co_name == "compute":
            inside[0] = event != "return"
        elif inside[0] and event == "call":
            called.add(frame.f_code.co_filename)

    sweep(tmp_path / "imports", *overrides)
    inside = [False]
    sys.setprofile(note)
    try:
        sweep(tmp_path, *overrides)
    finally:
        sys.setprofile(None)
    (record,) = Store(tmp_path).records()
    ours = {Path(each).relative_to(PACKAGE.parent).as_posix() for each in called if each.startswith(str(PACKAGE))}
    numerical = {each for each in ours if not each.startswith("varexp/runs/")}
    assert len(numerical) > 10
    assert numerical <= imports.reached(frozenset(record.modules)).keys()


def test_a_sweep_names_the_file_of_varexp_that_changed(project, monkeypatch, caplog):
    def edit(module):
        source = imports._files()[module]
        monkeypatch.setitem(imports._files(), module, source._replace(text=source.text + b"\nEDITED = 1\n"))
        forget()
        return sweep("results").computed

    def forget():
        for cached in (imports._scan, imports.reached, imports._code_digest):
            cached.cache_clear()

    monkeypatch.setenv("VAREXP_CACHE", str(project))
    sweep("results")
    try:
        assert edit(registry.lookup("model", "ctgv").__module__) == 0
        assert edit(registry.lookup("model", "tv").__module__) == 1
        assert f"1 stale run. What changed: {file_of('model', 'tv')}." in caplog.text
    finally:
        forget()


SOURCE = """
def f(x):
    if x < 0:
        raise ValueError(f"{x} is negative")
    log.warning("Large: %s", x)
    warnings.warn("Odd" + " value")
    return x + 1, "text"
"""


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("(x):\n", '(x):  # More.\n    """Words."""\n', True),
        ("x + 1", "(x\n + 1)", True),
        ("{x} is negative", "Got {x!r}", True),
        ("Large", "Huge", True),
        ("Odd", "Strange", True),
        ("x + 1", "x + 1.0", False),
        ("x + 1", "x + True", False),
        ('"text"', '"other"', False),
        ("ValueError", "KeyError", False),
        ("{x} is", "{x.pop()} is", False),
    ],
)
def test_only_what_is_computed_counts(old, new, same):
    assert old in SOURCE
    assert (scan(SOURCE.encode()).digest == scan(SOURCE.replace(old, new).encode()).digest) == same


def test_the_hash_is_fixed_text_for_every_python(monkeypatch):
    monkeypatch.delattr(ast, "unparse")
    source = b"""class A:\n    def f(self, *, a, b=None): return f"{a!r:>{b}} {'x'}" "y", u'z', {**a}, lambda: 1e3"""
    assert scan(source).digest == "9d217cdcb2c904c0"


def test_other_pythons_give_the_same_hashes():
    folders = [*Path.home().glob(".pyenv/versions/*/bin"), *os.get_exec_path()]
    names = [f"python3.{minor}" for minor in range(11, 16) if minor != sys.version_info.minor]
    others = [found for name in names if (found := shutil.which(name, path=os.pathsep.join(map(str, folders))))]
    paths = sorted(map(str, PACKAGE.glob("[kirs]*/*.py")))[::4]
    program = "import runpy, sys; s = runpy.run_path(sys.argv[1])['scan']; "
    program += "import json; print(json.dumps([s(open(p, 'rb').read()).digest for p in sys.argv[2:]]))"
    answers = [subprocess.run([each, "-c", program, syntax.__file__, *paths], capture_output=True) for each in others]
    answers = [json.loads(each.stdout) for each in answers if each.returncode == 0]
    if not answers:
        pytest.skip("no other version of Python is installed")
    assert answers == [[scan(Path(path).read_bytes()).digest for path in paths]] * len(answers)

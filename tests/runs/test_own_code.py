"""A key follows what a user's own code imports and opens."""

import dataclasses
import runpy
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import varexp
from tests.runs import harness
from tests.runs.harness import states, sweep, write
from varexp import registry
from varexp.runs.launchers.local import Joblib
from varexp.runs.plugins import _entry_points, load_plugins, unload
from varexp.runs.runner import Runner
from varexp.runs.store import Store

RULE = """
import functools, importlib, importlib.util, os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import varexp

{top}

@varexp.register("parameters", "mine")
@dataclass(frozen=True)
class Mine:
    file: str = ""

    def choose(self, task, solve):
        {inside}
        return solve(replace(task.model, alpha=float(alpha)))
"""
BY_PATH = (
    "spec = importlib.util.spec_from_file_location('w', Path(__file__).parent / 'lib/w.py'); "
    "spec.loader.exec_module(w := importlib.util.module_from_spec(spec)); alpha = w.ALPHA"
)
COMPILED = "import numba\n@numba.njit({})\ndef weight():\n    return ALPHA"
POOL = "from concurrent.futures import ThreadPoolExecutor"
WAYS = {
    "a package beside it": ("from lib.w import ALPHA", "alpha = ALPHA"),
    "a relative import": ("from lib.through import ALPHA", "alpha = ALPHA"),
    "an import inside a method": ("", "from lib import w; alpha = w.ALPHA"),
    "an import by name": ("", "alpha = importlib.import_module('lib' + '.w').ALPHA"),
    "an import by path": ("", BY_PATH),
    "a field called file": ("", "alpha = np.loadtxt(self.file)"),
    "a file in the current folder": ("", "alpha = open('w.txt').read()"),
    "a file beside it": ("", "alpha = (Path(__file__).parent / 'w.txt').read_text()"),
    "a path made absolute": ("", "alpha = Path('w.txt').resolve().read_text()"),
    "a file read on import": ("ALPHA = np.loadtxt('w.txt')", "alpha = ALPHA"),
    "a file read once": ("@functools.cache\ndef read():\n    return np.loadtxt('w.txt')", "alpha = read()"),
    "numba's cache": (f"from lib.w import ALPHA\n{COMPILED.format('cache=True')}", "alpha = weight()"),
    "a listing": ("", "alpha = os.listdir('weights')[0]"),
    "pkgutil": ("import pkgutil", "alpha = pkgutil.get_data(__name__, 'w.txt')"),
    "a resource": ("from importlib.resources import files", "alpha = (files('lib') / 'w.txt').read_text()"),
    "a thread pool": (POOL, "alpha = ThreadPoolExecutor().submit(np.loadtxt, 'w.txt').result()"),
    "a thread pool, once": (f"{POOL}\nALPHA = next(ThreadPoolExecutor().map(np.loadtxt, ['w.txt']))", "alpha = ALPHA"),
    "a SQLite address": (
        "import sqlite3",
        "(alpha,) = sqlite3.connect('file:w%20x.db?mode=ro', uri=True).execute('SELECT * FROM w').fetchone()",
    ),
    "a temporary copy": (
        "import shutil, tempfile",
        "with tempfile.TemporaryDirectory() as d: alpha = np.loadtxt(shutil.copy('w.txt', d))",
    ),
}


def set_weight(folder, value):
    """Within one second and at the same size, which a .pyc file would miss."""
    write(folder / "lib" / "w.py", f"ALPHA = {value}\n")
    write(folder / "lib" / "through.py", "from .w import ALPHA\n")
    write(folder / "w.txt", f"{value}\n")
    write(folder / "lib" / "w.txt", f"{value}\n")
    (folder / "w x.db").unlink(missing_ok=True)
    with closing(sqlite3.connect(folder / "w x.db")) as database:
        database.execute(f"CREATE TABLE w AS SELECT {value}")
    shutil.rmtree(folder / "weights", ignore_errors=True)
    write(folder / "weights" / str(value), "")


def plug_in(folder, top="", inside="alpha = 0.1"):
    (folder / "mine.py").write_text(RULE.format(top=top, inside=inside))


def run(*overrides, **options):
    tally = sweep("results", "parameters=mine", *overrides, plugins=[Path("mine.py")], **options)
    assert not tally.failed
    return tally.computed


def weights():
    return list(varexp.load_runs("results").query("not stale").alpha)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("way", WAYS)
def test_an_edit_is_followed_and_can_be_undone(project, caplog, monkeypatch, way):
    overrides = ["seed=0,1", *["parameters.file=w.txt"] * ("field" in way)]
    plug_in(project, *WAYS[way])
    set_weight(project, 0.1)
    assert [run(*overrides), run(*overrides)] == [2, 0]
    set_weight(project, 0.2)
    assert (states("results"), weights()) == (["stale"] * 2, [])
    assert run(*overrides) == 2
    assert (states("results"), weights()) == (["done"] * 2, [0.2] * 2)
    assert any(
        f"2 stale runs. What changed: {name}." in caplog.text
        for name in ("lib/w.py", "lib/w.txt", "w.txt", "w x.db", "weights")
    )
    set_weight(project, 0.1)
    assert run(*overrides) == 0
    assert weights() == [0.1] * 2

    copy = shutil.copytree(project, project.with_name("copy"))
    monkeypatch.chdir(copy)
    set_weight(project, 0.3)
    assert (states("results"), run(*overrides), weights()) == (["done"] * 2, 0, [0.1] * 2)
    set_weight(project, 0.1)
    set_weight(copy, 0.4)
    assert (states("results"), run(*overrides), weights()) == (["stale"] * 2, 2, [0.4] * 2)
    assert "--rerun" not in caplog.text


@pytest.mark.parametrize(
    ("top", "inside"),
    [
        ("", "with tempfile.NamedTemporaryFile('w') as f: print(0.1, file=f, flush=True); alpha = np.loadtxt(f.name)"),
        ("", "f, name = tempfile.mkstemp(dir='.'); os.write(f, b'0.1'); os.close(f); alpha = np.loadtxt(name)"),
        (
            "",
            "with tempfile.TemporaryDirectory() as d: np.save(d + '/a', 0.1); alpha = np.load(*os.scandir(d))",
        ),
        ("", "np.savetxt('a.part', [0.1, os.times()[4]]); os.replace('a.part', 'a'); alpha = np.loadtxt('a')[0]"),
        ("D = tempfile.TemporaryDirectory(); np.save(D.name + '/a', 0.1)", "alpha = np.load(D.name + '/a.npy')"),
    ],
)
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_file_that_the_plug_in_wrote_is_no_input(project, caplog, top, inside):
    plug_in(project, f"import tempfile\n{top}", inside)
    assert run("seed=0,1") == 2
    assert [record.trace for record in Store("results").records()] == [{}, {}]
    unload()
    assert (run("seed=0,1"), states("results")) == (0, ["done"] * 2)
    assert "has changed" not in caplog.text


def test_a_change_that_sqlite_holds_in_its_log_is_followed(project):
    plug_in(project, *WAYS["a SQLite address"])
    set_weight(project, 0.1)
    with closing(sqlite3.connect("w x.db", isolation_level=None)) as writer:
        writer.execute("PRAGMA journal_mode=WAL")
        assert [run(), run()] == [1, 0]
        writer.execute('UPDATE w SET "0.1" = 0.2')
        assert (run(), weights()) == (1, [0.2])


def test_an_interrupt_just_after_a_run_is_saved_leaves_no_record_that_ignores_its_files(project):
    class Interrupted(Store):
        interrupts = 1

        def save(self, record):
            super().save(record)
            if self.interrupts:
                self.interrupts -= 1
                raise KeyboardInterrupt

    plug_in(project, *WAYS["a file in the current folder"])
    set_weight(project, 0.1)
    load_plugins([Path("mine.py")])
    store = Interrupted("results")
    store.create()
    with pytest.raises(KeyboardInterrupt), Runner(store, Joblib(), None) as runner:
        runner.execute(planned for _, planned in harness.plan(*harness.TINY, "parameters=mine").points)
    assert (len(store.stored_keys()), run()) == (1, 0)
    set_weight(project, 0.2)
    assert (run(), weights()) == (1, [0.2])


@pytest.mark.parametrize(
    ("inside", "said"),
    [
        ("alpha = 0.2 if os.path.exists('strong') else 0.1", True),
        ("alpha = 0.2 if Path('strong').is_file() else 0.1", True),
        ("assert Path('mine.py').exists(); alpha = 0.1", False),
    ],
)
def test_a_result_that_may_depend_on_whether_a_file_exists_is_said(project, caplog, inside, said):
    plug_in(project, "", inside)
    run()
    assert ("asks about a file" in caplog.text) == said


def test_a_run_depends_only_on_the_file_that_its_field_names(project):
    plug_in(project, *WAYS["a field called file"])
    write(project / "a.txt", "0.1")
    write(project / "b.txt", "0.2")
    write(project / "unused.py", "X = 1")
    assert run("parameters.file=a.txt,b.txt") == 2
    write(project / "a.txt", "0.3")
    write(project / "unused.py", "X = 2")
    assert run("parameters.file=a.txt,b.txt") == 1
    assert sorted(weights()) == [0.2, 0.3]


def test_a_file_that_appears_is_a_change_and_an_output_is_none(project):
    inside = "Path('log').write_text(str(id(task))); Path('log').read_text(); alpha = read()"
    plug_in(project, "def read():\n try: return Path('w.txt').read_text()\n except OSError: return 0.1", inside)
    assert [run(), run("seed=1"), run()] == [1, 1, 0]
    set_weight(project, 0.2)
    assert (run(), weights()) == (1, [0.2])


def test_a_component_that_is_looked_up_counts(project):
    plug_in(project, "", "alpha = varexp.build('estimator', 'other')(task.f)")
    other = "import dataclasses, varexp\n@varexp.register('estimator', 'other')\n@dataclasses.dataclass\nclass Other:\n"
    for value, computed in ((0.1, 1), (0.1, 0), (0.2, 1)):
        write(project / "other.py", f"{other} def __call__(self, f): return {value}")
        assert sweep("results", "parameters=mine", plugins=[Path("mine.py"), Path("other.py")]).computed == computed
        assert weights() == [value]


@pytest.mark.parametrize(
    ("inside", "words"),
    [
        ("alpha = os.environ['WEIGHT']", "reads environment variables"),
        ("import subprocess; alpha = subprocess.check_output('echo $WEIGHT', shell=True)", "starts another program"),
    ],
)
def test_what_cannot_be_followed_is_said(project, caplog, monkeypatch, inside, words):
    plug_in(project, "", inside)
    monkeypatch.setenv("WEIGHT", "0.1")
    run()
    monkeypatch.setenv("WEIGHT", "0.2")
    caplog.clear()
    assert run() == 0
    assert words in caplog.text
    assert "--rerun" in caplog.text
    assert (run(rerun=True), weights()) == (1, [0.2])


def test_a_file_replaced_during_a_sweep_is_stored_under_no_wrong_key(project, caplog):
    rng = np.random.default_rng(0)
    for victim, overrides in (("img.npy", []), ("psf.npy", ["blur=file", "blur.path=psf.npy"])):
        np.save("img.npy", rng.random((16, 16)))
        np.save("psf.npy", rng.random((3, 3)))
        original = Path(victim).read_bytes()
        np.save("new.npy", np.load(victim) ** 2)
        plug_in(project, "", f"alpha = 0.1; os.path.exists('new.npy') and os.replace('new.npy', {victim!r})")
        arguments = "parameters=mine", "dataset=img.npy", "seed=range(3)", *overrides
        assert sweep("results", *arguments, plugins=[Path("mine.py")]).failed >= 2
        assert f"{victim} changed after the sweep was planned" in caplog.text
        Path(victim).write_bytes(original)
        for out in ("results", "fresh"):
            sweep(out, *arguments, plugins=[Path("mine.py")])
        assert sorted(varexp.load_runs("results").psnr) == sorted(varexp.load_runs("fresh").psnr)


def test_a_worker_that_outlives_an_edit_of_an_installed_plug_in(project, monkeypatch):
    distributed = pytest.importorskip("distributed")
    site = project / "site-packages"
    write(site / "lab-1.dist-info" / "METADATA", "Name: lab\nVersion: 1\n")
    write(site / "lab-1.dist-info" / "entry_points.txt", "[varexp.plugins]\nlab = lab.mine\n")
    write(site / "lab" / "__init__.py", "")
    plug_in(site / "lab", "from .lib.w import ALPHA", "alpha = ALPHA")
    monkeypatch.syspath_prepend(site)
    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    try:
        _entry_points.cache_clear()
        unload()
        with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
            for value in (0.1, 0.2):
                set_weight(site / "lab", value)
                launcher = varexp.build("launcher", "dask", address=cluster.scheduler_address)
                assert sweep("results", "parameters=mine", launcher=launcher).computed == 1
                assert weights() == [value]
    finally:
        _entry_points.cache_clear()


CELL = """
from __future__ import annotations
from dataclasses import dataclass, replace
from typing import Literal
import varexp

def weight():
    CALLS.append(1)
    return SETTINGS["alpha"] * helper.FACTOR

@varexp.register("parameters", "mine")
@dataclass(frozen=True)
class Mine:
    mode: Literal["a", "b"] = "a"

    def choose(self, task, solve):
        return solve(replace(task.model, alpha={expression}))
"""


def test_components_of_a_notebook(project, monkeypatch):
    """Cells are executed in one `__main__` that has no file."""
    notebook = type(sys)("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    monkeypatch.syspath_prepend(project)
    write(project / "helper.py", "FACTOR = 1")

    def cell(text, **options):
        exec(text, vars(notebook))
        tally = sweep("results", "parameters=mine", **options)
        return tally.computed, weights()

    start = "import helper\nCALLS, SETTINGS = [], {'alpha': 0.1}"
    exec(start, vars(notebook))
    assert cell(CELL.format(expression="weight()")) == (1, [0.1])
    assert cell("unrelated = 3") == (0, [0.1])
    assert cell(CELL.format(expression="weight()  # a remark\n")) == (0, [0.1])
    assert cell("SETTINGS['alpha'] = 0.2") == (1, [0.2])
    exec(CELL.format(expression="2 * weight()"), vars(notebook))
    assert weights() == []
    assert cell("") == (1, [0.4])
    assert cell("helper.FACTOR = 2", launcher=Joblib(2)) == (1, [0.8])
    assert cell("") == (0, [0.8])


@pytest.mark.parametrize("top", [COMPILED.format(""), "@functools.cache\ndef weight():\n    return ALPHA"])
def test_a_notebooks_caches_follow_its_values(project, monkeypatch, top):
    monkeypatch.setitem(sys.modules, "__main__", notebook := type(sys)("__main__"))
    exec(RULE.format(top=top, inside="alpha = weight()"), vars(notebook))
    for notebook.ALPHA in (0.1, 0.2):
        assert (sweep("results", "parameters=mine").computed, weights()) == (1, [notebook.ALPHA])


def test_components_of_a_script(project):
    def script(alpha, last=""):
        body = RULE.format(top=f"ALPHA = {alpha}", inside="alpha = ALPHA")
        (project / "script.py").write_text(f"{body}\ntally = sweep('results', 'parameters=mine')\n{last}")

    def computed():
        tally = runpy.run_path("script.py", {"sweep": sweep}, "__main__")["tally"]
        registry.withdraw("parameters", "mine")  # Now this is like another process, which has only the file.
        return tally.computed

    script(0.1)
    assert computed() == 1
    script(0.2)
    assert states("results") == ["stale"]
    script(0.1, last="plotted = True")
    assert (states("results"), computed()) == (["done"], 0)


def test_a_class_that_a_function_makes(project):
    for alpha in (0.1, 0.2):
        choose = {"choose": lambda self, task, solve, alpha=alpha: solve(dataclasses.replace(task.model, alpha=alpha))}
        varexp.register("parameters", "mine")(dataclasses.make_dataclass("Mine", [], namespace=choose, frozen=True))
        assert (sweep("results", "parameters=mine").computed, weights()) == (1, [alpha])


@pytest.mark.parametrize("name", ["huber_tv", "Huber_TV"])
def test_a_plug_in_that_has_the_name_of_a_newer_built_in_gets_none_of_its_config(project, name):
    text = f"""
        import dataclasses, varexp
        from varexp.models.model import Model

        @varexp.register("model", "{name}")
        @dataclasses.dataclass(frozen=True)
        class Mine(Model):
            epsilon: float = 0.5

            def problem(self, f, presolve):
                return varexp.build("model", "tv", alpha=self.epsilon).problem(f, presolve)
    """
    load_plugins([write(project / "mine.py", text)])
    assert harness.plan(f"model={name}").points[0][1].config["model"] == {"name": name, "epsilon": 0.5}
    load_plugins([])
    assert "fidelity" in harness.plan("model=huber_tv").points[0][1].config["model"]

"""Sweeps from a script and from a notebook."""

import json
import subprocess
import sys
import warnings

import pandas as pd
import pytest

import varexp
from tests.runs import harness

SMALL = "solver=cp", "stop.max_iter=20", "curves=[psnr]"
EXPERIMENT = """
base: [stop.max_iter=20, solver=cp]
sweep:
  dataset: test/
  method: {Weak: [model.alpha=0.01], Strong: [model.alpha=0.1], Same: [model.alpha=0.1]}
quick: {method: [Weak]}
"""
DOUBTER = """
import warnings
from dataclasses import dataclass
import varexp

@varexp.register("solver", "doubter")
@dataclass(frozen=True)
class Doubter:
    def iterate(self, problem, start):
        warnings.warn("The image is upside down.")
        return varexp.build("solver", "cp").iterate(problem, start)
"""


def run(*overrides, **options):
    return varexp.run(*SMALL, *overrides, mlflow=False, **options)


def test_run_returns_just_its_sweep_and_writes_its_table(project, capsys):
    first = run("dataset=train/", "seed=0,1", name="first")
    second = run("dataset=train/a.png", "seed=1,2", name="second")
    assert "1 computed, 1 already stored" in capsys.readouterr().out
    assert (project / "results" / "sweeps" / "first" / "first.md").is_file()
    assert first.groupby("image").size().to_dict() == {"a.png": 2, "b.png": 2, "c.png": 2}
    assert set(first.dataset) == {"file"}
    assert second.seed.tolist() == [1, 2]
    pd.testing.assert_frame_equal(varexp.load_runs(experiment="first"), first)
    assert varexp.load_runs().experiment.value_counts().to_dict() == {"first": 5, "second": 2}
    with pytest.raises(varexp.InputError, match="Did you mean 'first'"):
        varexp.load_runs(experiment="frist")


def test_the_flags_are_keywords(project):
    swept = "dataset=test/d.png", "noise.sigma=0.05,0.1", "model.alpha=0.04,0.09", "seed=0,1"
    options = {"zip": "noise.sigma,model.alpha", "exclude": "seed=1 noise.sigma=0.1"}
    assert run(*swept, **options, dry_run=True).status.tolist() == ["missing"] * 3
    assert not (project / "results").exists()
    runs = run(*swept, **options)
    assert sorted(zip(runs["noise.sigma"], runs.alpha, strict=True)) == [(0.05, 0.04), (0.05, 0.04), (0.1, 0.09)]
    assert (run(*swept, **options, rerun=True).finished > runs.finished).all()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((), {"model": "tv"}, '"model=tv"'),
        ((), {"plugin": "x.py"}, "Did you mean 'plugins'"),
        ((), {"jobs": 0}, "jobs"),
        (({"model": "tv"},), {}, "are text"),
        (("model.alpha=interval(0.1,1)",), {}, "tune"),
    ],
)
def test_mistakes(project, arguments, options, message):
    with pytest.raises(varexp.InputError, match=message):
        run(*arguments, **options)
    assert not (project / "results").exists()


def test_labelled_axes_are_columns(project):
    (project / "mine.yaml").write_text(EXPERIMENT)
    runs = varexp.reproduce(project / "mine.yaml", mlflow=False)
    assert runs.groupby("method").alpha.mean().to_dict() == {"Weak": 0.01, "Strong": 0.1, "Same": 0.1}
    assert varexp.reproduce("mine.yaml", quick=True, mlflow=False).method.tolist() == ["Weak", "Weak"]
    for name in ("mine", "mine.yaml"):
        pd.testing.assert_frame_equal(varexp.load_runs(experiment=name, quick=False), runs)
    assert sorted(varexp.load_runs().method) == ["Same", "Same", "Weak", "Weak"]


def test_image_tells_pictures_apart_unless_an_axis_has_its_name(project):
    assert run("dataset=train/a.png,test/a.png,test/d.png").image.tolist() == ["train/a.png", "test/a.png", "d.png"]
    assert run("dataset=coins", "dataset.size=16").image.tolist() == ["coins"]
    (project / "own.yaml").write_text(
        "base: [stop.max_iter=20, solver=cp]\nsweep: {image: {Left: [dataset=train/b.png]}, model: {Mine: [model=tv]}}"
    )
    assert varexp.reproduce("own.yaml", mlflow=False)[["image", "model"]].to_numpy().tolist() == [["Left", "Mine"]]
    assert varexp.load_runs()[["image", "model"]].to_numpy().tolist()[-1] == ["Left", "tv"]


def test_a_row_leads_to_its_images_and_curves(project):
    runs = run("dataset=test/", out="elsewhere")
    for row in (runs.iloc[1], runs.tail(1), list(runs.itertuples())[1], runs.key[1], runs.to_dict("records")[1]):
        record = varexp.load_record(row)
        assert record.image.shape == record.observed.shape == record.clean.shape == (20, 24)
        assert record.history["psnr"][-1] == pytest.approx(runs.psnr[1])
    with pytest.raises(varexp.InputError, match="one row"):
        varexp.load_record(runs)
    with pytest.raises(varexp.InputError, match="out="):
        varexp.load_record(runs.iloc[0], out="results")


def test_a_doubt_in_a_worker_is_one_warning_and_one_sentence(project):
    (project / "doubter.py").write_text(DOUBTER)
    sweep = "dataset=train/", "solver=doubter", "stop.max_iter=5"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        varexp.run(*sweep, plugins="doubter.py", jobs=2, mlflow=False)
    doubts = [(str(each.message), each.filename) for each in caught if issubclass(each.category, UserWarning)]
    assert doubts == [("The image is upside down.", __file__)]
    output = harness.varexp("run", *sweep, "--plugin", "doubter.py", "--no-mlflow")
    assert [line for line in output.splitlines() if "upside" in line] == ["Warning: The image is upside down."]


CELLS = [
    "import varexp\nfrom dataclasses import dataclass",
    """
@varexp.register("metric", "brightness")
@dataclass(frozen=True)
class Brightness:
    def __call__(self, image, clean):
        return float(image.mean()) + OFFSET
OFFSET = 0
""",
    'varexp.reproduce("tuned.yaml", out="notebook", mlflow=False).to_csv("rows.csv")',
    """
def bright():
    words = "dataset=test/", "solver=cp", "stop.max_iter=20", "metrics=[brightness]", "curves=[]"
    return varexp.run(*words, out="own", jobs=2, mlflow=False).brightness
before = bright()
""",
    "OFFSET = 1\nassert (bright() - before).round(4).tolist() == [1, 1]\nassert len(varexp.load_runs('own')) == 2",
]


@pytest.mark.slow
def test_a_notebook_gives_the_rows_of_the_command(project):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    pytest.importorskip("optuna")
    (project / "tuned.yaml").write_text(
        "base: [stop.max_iter=20, solver=cp]\n"
        "sweep: {dataset: test/, seed: range(2), method: {TV: ['model.alpha=interval(0.01,0.3)'], Plain: []}}\n"
        "tune: {dataset: train/, seed: 0, trials: 9}"
    )
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(project)}}).execute()
    shown = json.dumps(notebook.cells[2].outputs)
    assert "<progress" in shown
    assert "9 of 9 trials" in shown
    assert "Warning" not in shown

    harness.varexp("reproduce", "tuned.yaml", "--no-mlflow")
    columns = ["key", "image", "method", "seed", "model.alpha", "psnr", "ssim", "iterations"]
    from_notebook = pd.read_csv("rows.csv", float_precision="round_trip")[columns]
    pd.testing.assert_frame_equal(from_notebook, varexp.load_runs(experiment="tuned")[columns], check_dtype=False)


@pytest.mark.parametrize(("forced", "expected"), [("1", "━"), ("", "2 of 3 runs, about")])
def test_progress_is_a_bar_on_a_terminal_and_lines_in_a_log(forced, expected):
    program = """
import time
from varexp import messages
messages._SECONDS_BETWEEN_LINES = 0
meter = messages.Meter(3)
with meter.showing():
    meter.advance()
    time.sleep(0.25)
    meter.advance()
"""
    environment = {"TERM": "xterm"} | ({"FORCE_COLOR": "1"} if forced else {})
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=True)
    assert expected in done.stderr
    assert not done.stdout

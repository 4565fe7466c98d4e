import itertools
import shutil
import subprocess

import numpy as np
import pytest

from varexp.reports.check import check_outputs
from varexp.reports.section import build_section
from varexp.runs.planning.experiment import Experiment
from varexp.runs.store import Store
from varexp.runs.store.record import Record
from varexp.runs.store.results import Outcome, Results


def _cell(labels, outcome):
    config = {
        "dataset": {"name": labels.get("dataset", "camera"), "size": labels.get("dataset.size")},
        "blur": {"name": "gaussian"},
        "noise": {"name": "gaussian", "sigma": labels.get("noise.sigma", 0.1)},
        "model": {"name": labels.get("model", "tv")},
        "seed": labels.get("seed", 0),
    }
    config["model"] |= {key.removeprefix("model."): item for key, item in labels.items() if key.startswith("model.")}
    config |= {"operator": {"name": labels["operator"]}} if "operator" in labels else {}
    config |= {"stop": {"name": "relative_gap", "tol": labels.get("stop.tol", 1e-4)}, "metrics": ["psnr", "ssim"]}
    config |= {"score": {key[6:]: item for key, item in labels.items() if key.startswith("score.")}}
    if outcome is None:
        return Outcome(labels, config, "missing", None)
    fields = {"status": "converged", "redistributable": True}
    fields |= {
        name: outcome.pop(name) for name in ("status", "stand_in", "redistributable", "scores") if name in outcome
    }
    steps, image = np.arange(1.0, 41), np.random.default_rng(0).random((12, 16))
    arrays = {"history/iteration": steps, "history/seconds": steps / 100, "history/gap": 1 / steps}
    arrays |= {"image": image / 2, "clean": image / 3, "observed": image, "maps/alpha": image}
    arrays |= outcome.pop("arrays", {})
    return Outcome(labels, config, "done", Record("key", config, metrics=outcome, arrays=arrays, **fields))


@pytest.fixture
def make_results():
    """Results whose figures the test chooses: `outcome(labels)` gives those of one run, or None if it is missing."""

    def make(sweep, outcome=lambda labels: {"psnr": 30.0}, name="demo", quick=False, **fields):
        points = [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]
        experiment = Experiment(name, **{"title": "Demo", "sweep": sweep} | fields)
        return Results(experiment, quick, list(sweep), [_cell(labels, outcome(labels)) for labels in points])

    return make


@pytest.fixture
def make_section(make_results):
    def make(*arguments, **fields):
        results = make_results(*arguments, **fields)
        check_outputs(results)
        section = build_section(results)
        assert not section.errors
        return section

    return make


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "my results")
    store.create()
    return store


@pytest.fixture
def compile_latex(tmp_path):
    """Returns the log."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")

    def compile_document(preamble, body=None):
        document = preamble if body is None else rf"{preamble}\begin{{document}}{body}\end{{document}}"
        (tmp_path / "paper.tex").write_text(document, encoding="ascii")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
        assert done.returncode == 0, done.stdout
        return done.stdout

    return compile_document

"""`score` and `metrics`, and scoring stored runs again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage
from skimage.color import rgb2ycbcr

import varexp
from tests.runs.harness import plan, planner, states, sweep, write
from varexp.errors import InputError
from varexp.imaging.metrics import Score, psnr
from varexp.runs.launchers.local import Joblib
from varexp.runs.planning.command_line import sweep_experiment
from varexp.runs.runner import Runner
from varexp.runs.store import Store

COLOUR = ("dataset=chelsea", "dataset.colour=true", "dataset.size=[20,24]")
CONVENTION = ("score.border=3", "score.luma=true", "score.bits=8")
METRIC = """
from dataclasses import dataclass
import numpy as np, varexp

@varexp.register("metric", "within")
@dataclass(frozen=True)
class Within:
    tolerance: float = 0.05
    higher_is_better, label, digits = True, "Share within", 3

    def __call__(self, image, clean):
        return {} * np.mean(abs(image - clean) < self.tolerance)
"""
RULE = """
from dataclasses import dataclass, replace
import numpy as np, varexp

@varexp.register("parameters", "from_file")
@dataclass(frozen=True)
class FromFile:
    def choose(self, task, solve):
        return solve(replace(task.model, alpha=float(np.loadtxt("w.txt"))))
"""


def latest(out="results"):
    return max(Store(out).records(), key=lambda record: record.finished)


def test_every_figure_follows_the_convention(project):
    def expected(image):
        first, second = (rgb2ycbcr(np.rint(each.clip(0, 1) * 255) / 255)[3:-3, 3:-3, 0] for each in (image, run.clean))
        return psnr(first / 255, second / 255)

    sweep("results", *COLOUR, *CONVENTION)
    run = latest()
    assert run.metrics["psnr"] == pytest.approx(expected(run.image), abs=0.005)
    assert run.metrics["noisy_psnr"] == pytest.approx(expected(run.observed), abs=0.005)
    assert run.history["psnr"][-1] == run.metrics["psnr"]


@pytest.mark.parametrize("shift", [(0, 0), (1.25, -2.5), (-3, 3), (0.75, 0)])
def test_the_best_shift_is_found(shift):
    image = ndimage.gaussian_filter(np.random.default_rng(0).random((30, 34)), 1.5)
    clean = ndimage.shift(image, shift, order=1)
    np.testing.assert_allclose(*Score(border=3, shift=3).compared(image, clean), atol=1e-12)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((), ("metrics=[psnr,psnr_max]",)),
        (COLOUR, CONVENTION),
        (("operator=fourier", "operator.real=false", "leave_out=0.1"), ("score.border=2",)),
        (("blur=gaussian", "blur.sigma=0.6", "blur.boundary=free", "solver=auto"), ("score.border=2", "score.shift=1")),
        (("dataset=phantom3d", "dataset.size=[8,9,10]"), ("score.border=1",)),
        (("stop=distance",), ("score.bits=6",)),
    ],
)
def test_a_stored_run_is_scored_again_as_a_new_one_would_be(project, before, after):
    sweep("results", *before)
    solved = latest()
    tally = sweep("results", *before, *after)
    assert (tally.computed, tally.rescored, tally.failed) == (0, 1, 0)
    sweep("fresh", *before, *after)
    again, fresh = latest(), latest("fresh")
    assert (again.key, again.metrics.keys()) == (fresh.key, fresh.metrics.keys())
    assert again.metrics["seconds"] == solved.metrics["seconds"]
    for column in fresh.metrics.keys() - {"seconds"}:
        allowed = 0.01 if "bits" in str(after) else again.scores.get(column, {}).get("rounding", 0) * 5
        assert again.metrics[column] == pytest.approx(fresh.metrics[column], abs=allowed + 1e-12), column
    assert ("psnr" in again.history) == (again.config["score"] == solved.config["score"])
    assert "gap" in again.history
    assert set(states("results")) == {"done"}
    assert sweep("results", *before, *after).rescored == 0


def test_an_added_metric_leaves_one_row_and_exact_values(project):
    sweep("results", "metrics=[psnr]")
    before = latest().metrics["psnr"]
    sweep("results", "metrics=[psnr,ssim]")
    (row,) = varexp.load_runs("results").itertuples()
    assert (row.psnr, row.rescored) == (before, True)
    assert latest().scores["psnr"]["rounding"] == 0 < latest().scores["ssim"]["rounding"] < 1e-4


def test_the_record_says_where_16_bits_show(project):
    nearly_exact = "noise.sigma=1e-6", "model.alpha=1e-9"
    sweep("results", *nearly_exact, "metrics=[mae]")
    sweep("results", *nearly_exact, "metrics=[psnr]")
    assert latest().scores["psnr"]["rounding"] > 1


def test_own_metrics_have_fields_and_a_style_and_an_edit_solves_nothing(project):
    metrics, plugins = "metrics=[within,{name:within,tolerance:0.2}]", [Path("mine.py")]
    sweep("results")
    for factor in (1, 100):
        write(project / "mine.py", METRIC.format(factor))
        tally = sweep("results", metrics, plugins=plugins)
        assert (tally.computed, tally.rescored) == (0, 1)
        run = latest()
        assert run.metrics["within"] < run.metrics["within[tolerance=0.2]"] == pytest.approx(factor, rel=0.1)
    assert {"label": "Share within", "digits": 3, "higher_is_better": True}.items() <= run.scores["within"].items()


def test_a_run_that_was_scored_again_depends_on_what_its_solve_read(project):
    write(project / "rule.py", RULE)
    for weight, border, computed in [(0.1, 0, 1), (0.1, 1, 0), (0.2, 1, 1), (0.3, 2, 1), (0.1, 2, 0)]:
        write(project / "w.txt", str(weight))
        tally = sweep("results", "parameters=from_file", f"score.border={border}", plugins=[Path("rule.py")])
        assert (tally.computed, latest().parameters["alpha"]) == (computed, weight)


def test_the_oracle_maximises_the_score_that_is_shown(project):
    sweep("results", *COLOUR, "parameters=oracle")
    assert sweep("results", *COLOUR, "parameters=oracle", "metrics=[psnr]").computed == 0
    assert sweep("results", *COLOUR, "parameters=oracle", *CONVENTION).computed == 1
    assert latest().search["psnr"].max() == pytest.approx(latest().metrics["psnr"], abs=0.02)


def test_a_run_whose_curves_are_drawn_is_solved_again(project):
    sweep("results", base=["dataset.size=16"])
    sweep("results", "score.border=2", base=["dataset.size=16"])
    ((_, run),) = planner().plan(sweep_experiment(["dataset.size=16", "score.border=2"])).points
    run.needs_curves = True
    with Runner(Store("results"), Joblib(), None) as runner:
        assert runner.execute([run]).computed == 1
    assert "psnr" in latest().history


def test_a_diverged_run_gets_no_value_from_its_stored_image(project):
    shutil.copy(Path(__file__).with_name("scripted.py"), project)
    options = {"plugins": [Path("scripted.py")]}
    sweep("results", "solver=scripted", "solver.act=diverge", **options)
    sweep("results", "solver=scripted", "solver.act=diverge", "score.border=1", **options)
    assert latest().status == "diverged"
    assert np.isnan(latest().metrics["psnr"])


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("score.border=8", "leaves nothing of 16×16"),
        ("score.border=-1", "score.border"),
        ("score.bits=0", "score.bits"),
        ("score.shift=2", "needs score.border=2"),
        ("score.boarder=2", "Did you mean 'border'"),
        ("score=4", "score.border=4"),
        ("metrics=[{name:psnr,peak:255}]", "peak"),
        ("metrics=[lpips]", "--plugin"),
        ("model=mine", "--plugin"),
        ("solver=pdr solver.preconditioner=mine", "--plugin"),
    ],
)
def test_mistakes_are_refused(override, cause):
    with pytest.raises(InputError, match=cause):
        plan("dataset.size=16", *override.split())


def test_luma_of_grey_images_alone_is_doubted(recwarn):
    plan(*COLOUR, "dataset.colour=true,false", "score.luma=true")
    assert not recwarn
    with pytest.warns(UserWarning, match="dataset.colour=true"):
        plan("dataset.size=16", "score.luma=true")

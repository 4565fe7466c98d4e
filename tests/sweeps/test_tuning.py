import sys

import numpy as np
import pandas as pd
import pytest

import varexp
from tests.runs import harness
from tests.runs.harness import record_files

pytest.importorskip("optuna")

FAST = "solver=cp", "stop.max_iter=60", "curves=[]"
ALPHA = "model.alpha=tag(log,interval(0.01,1))"
EXPERIMENT = """
base: [solver=cp, stop.max_iter=60, "curves=[]"]
sweep:
  dataset: test/
  noise.sigma: [0.03, 0.2]
  seed: [1, 2]
  method: {Tuned: ["model.alpha=tag(log,interval(0.005,1))"], Default: []}
tune: {dataset: train/b.png, seed: 0, trials: 7%s}
quick: {tune: {trials: 2}, noise.sigma: [0.2]}
outputs: [{kind: table, rows: [dataset, noise.sigma], columns: method, value: psnr}]
"""


def tune(*overrides, **options):
    return varexp.tune(*FAST, *overrides, mlflow=False, **options)


def test_forty_trials_match_a_grid_and_a_second_call_computes_nothing(project):
    sweep = "dataset=train/", "model=tgv", "metrics=[psnr]"
    ranges = [f"model.{name}=tag(log,interval(0.01,1))" for name in ("alpha1", "alpha0")]
    best = tune(*sweep, *ranges, trials=40)
    stored = record_files("results")
    assert tune(*sweep, *ranges, trials=40).overrides == best.overrides
    assert record_files("results") == stored
    again = varexp.run("dataset=train/", *best.overrides, mlflow=False)
    assert again.psnr.mean() == pytest.approx(best.score) == best.trials.psnr.max()
    assert again.key.tolist() == best.runs.key.tolist()
    assert record_files("results") == stored

    grid = "model.alpha1=logrange(0.04,0.16,5)", "model.alpha0=logrange(0.03,1,5)"
    means = varexp.run(*FAST, *sweep, *grid, mlflow=False).groupby(["model.alpha1", "model.alpha0"]).psnr.mean()
    assert 0.04 < means.idxmax()[0] < 0.16
    assert best.score > means.max() - 0.1 and best.closed_in


def test_the_command_continues_a_shorter_search(project):
    short = tune("dataset=test/a.png", ALPHA, trials=8, name="search")
    output = harness.varexp("tune", *FAST, "dataset=test/a.png", ALPHA, "--trials=10", "--name=search", "--no-mlflow")
    assert "10 runs: 2 computed, 8 already stored" in output
    assert "The best mean psnr is" in output
    trials = varexp.load_runs(experiment="search")
    assert trials.trial.tolist() == list(range(1, 11))
    assert trials["model.alpha"].tolist()[:8] == short.trials["model.alpha"].tolist()


@pytest.mark.parametrize(
    ("metric", "options", "pick"),
    [("SSIM", {}, max), ("mae", {}, min), ("psnr_max", {}, max), ("psnr", {"direction": "min"}, min), ("gap", {}, min)],
)
def test_each_metric_has_its_direction(project, metric, options, pick):
    best = tune("dataset=test/a.png", ALPHA, metric=metric, trials=3, **options)
    scores = best.trials[metric.lower()]
    assert scores.nunique() == 3
    assert best.score == pick(scores)


STEP = """
    from dataclasses import dataclass

    import varexp


    @varexp.register("solver", "stepped")
    @dataclass(frozen=True)
    class Stepped:
        '''Diverges at once above a step of 2, and gives up at once below 1.'''

        step: float = 1.0

        def iterate(self, problem, start):
            for state in varexp.build("solver", "cp").iterate(problem, start):
                x = state.x * (1 if self.step <= 2 else float("nan"))
                yield varexp.State(x, state.y, "stalled" if self.step < 1 else None)
"""


@pytest.mark.filterwarnings("ignore:It ended with the status")
@pytest.mark.parametrize("metric", ["iterations", "seconds"])
def test_a_trial_that_diverged_or_gave_up_is_not_the_cheapest(project, metric):
    options = {"plugins": harness.write(project / "stepped.py", STEP), "metric": metric, "trials": 5}
    sweep = "dataset=test/a.png", "solver=stepped", "stop.max_iter=999", "stop.tol=1e-2"
    best = tune(*sweep, "solver.step=interval(0,3.2)", **options)
    assert set(varexp.load_runs().status) == {"converged", "diverged", "stalled"}
    assert set(best.runs.status) == {"converged"} and best.trials[metric].isna().sum() >= 2
    with pytest.raises(varexp.InputError, match=r"No trial can win.*diverged"):
        tune(*sweep, "solver.step=interval(3,4)", **options | {"trials": 2})


@pytest.mark.parametrize(("trials", "closed_in"), [(7, False), (20, True)])
def test_a_search_says_if_it_ended_before_it_closed_in(project, caplog, trials, closed_in):
    assert tune("dataset=test/a.png", ALPHA, trials=trials).closed_in == closed_in
    assert ("ended before closing in" in caplog.text) != closed_in


def test_left_out_data_choose_a_weight_without_a_clean_image(project):
    noisy = varexp.read_image("test/a.png") + np.random.default_rng(0).normal(0, 0.1, (20, 24))
    np.save("noisy.npy", noisy)
    best = tune("dataset=noisy.npy", "dataset.noisy=true", "leave_out=0.2", ALPHA, metric="left_out_error", trials=5)
    assert not any(word.startswith("leave_out") for word in best.overrides)
    assert best.score == best.trials.left_out_error.min() < best.trials.left_out_error.max()


def test_whole_numbers_and_the_end_of_a_range(project, caplog):
    best = tune("dataset=test/a.png", "model.alpha=interval(0.01,0.02)", "stop.max_iter=interval(1,3)", trials=14)
    assert set(best.trials["stop.max_iter"]) <= {1, 2, 3}
    assert "stop.max_iter=3" in best.overrides
    assert "stop.max_iter, 3, lies at an end" in caplog.text


@pytest.mark.parametrize(
    ("overrides", "options", "message"),
    [
        ((), {}, "nothing to search"),
        ((ALPHA,), {"metric": "pnsr"}, "Did you mean 'psnr'"),
        ((ALPHA,), {"trials": 0}, "trials"),
        ((ALPHA,), {"trials": 10**9}, "trials must be at most"),
        ((ALPHA, "seed=range(20)"), {"trials": 10**5}, "100,000 trials make 2,000,000 runs"),
        ((ALPHA,), {"metric": "left_out_error"}, "leave_out=0.1"),
        (("model.alpah=interval(0.1,1)",), {}, "Did you mean 'alpha'"),
        (("model.alpha=interval(-1,3)",), {}, "alpha must be"),
        (("model.alpha=interval(1,0.1)",), {}, "interval"),
        (("model.alpha=tag(log,interval(0,1))",), {}, "interval"),
        (("model=interval(0,1)",), {}, "model"),
        ((ALPHA, "dataset.noisy=true"), {}, "needs clean images"),
    ],
)
def test_mistakes(project, overrides, options, message):
    with pytest.raises(varexp.InputError, match=message):
        tune("dataset=test/a.png", *overrides, **options)
    assert len(record_files("results")) <= 1


def test_without_optuna_the_extra_is_named(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    with pytest.raises(varexp.InputError, match=r"varexp\[tune\]"):
        tune("dataset=test/a.png", ALPHA)


def test_an_experiment_tunes_on_one_dataset_and_reports_on_another(project, capsys):
    (project / "paper.yaml").write_text(EXPERIMENT % "")
    assert set(varexp.reproduce("./paper.yaml", dry_run=True).status) == {"missing"}
    runs = varexp.reproduce("./paper.yaml", mlflow=False)
    trials = varexp.load_runs(experiment="paper-tuning")
    assert (set(trials.image), set(trials.seed), len(trials)) == ({"b.png"}, {0}, 14)
    assert (set(runs.image), len(runs)) == ({"a.png", "d.png"}, 16)

    found = trials.loc[trials.groupby("noise.sigma").psnr.idxmax()].set_index("noise.sigma")["model.alpha"]
    assert found[0.03] < found[0.2]
    tuned = runs[runs.method == "Tuned"]
    assert tuned.alpha.tolist() == found[tuned["noise.sigma"]].tolist()
    assert pd.read_csv("results/paper/tuned.csv")["model.alpha"].tolist() == found.tolist()

    table = pd.read_csv("results/paper/paper-tuned.csv")
    assert table["model.alpha"].tolist() == found.tolist() and set(table.marks) == {"c"}
    *_, of_trials, of_table = (line for line in capsys.readouterr().out.splitlines() if "computed" in line)
    assert of_trials.startswith("The trials") and "14 runs" in of_trials and of_table.startswith("16 runs")

    stored = record_files("results")
    assert varexp.reproduce("./paper.yaml", dry_run=True).key.tolist() == runs.key.tolist()
    assert varexp.reproduce("./paper.yaml", mlflow=False).key.tolist() == runs.key.tolist()
    assert record_files("results") == stored
    varexp.reproduce("./paper.yaml", mlflow=False, quick=True)
    assert len(varexp.load_runs(experiment="paper-tuning", quick=True)) == 2


def test_over_shares_one_value_along_an_axis(project):
    (project / "shared.yaml").write_text(EXPERIMENT % ", over: noise.sigma")
    runs = varexp.reproduce("shared.yaml", mlflow=False)
    means = varexp.load_runs(experiment="shared-tuning").groupby("model.alpha").psnr.mean()
    assert set(runs[runs.method == "Tuned"].alpha) == {means.idxmax()}


def test_the_test_set_never_reaches_a_search(project):
    text = "base: [dataset=folder, dataset.path=test/, '%s', stop.max_iter=5%s]\ntune: {dataset: train/, trials: 1}"
    (project / "paths.yaml").write_text(text % (ALPHA, ""))
    varexp.reproduce("paths.yaml", mlflow=False)
    assert all(path.startswith("train") for path in varexp.load_runs(experiment="paths-tuning")["dataset.path"])
    (project / "same.yaml").write_text((text % (ALPHA, "")).replace("train/", "test/d.png"))
    varexp.reproduce("same.yaml", mlflow=False)
    assert "also measured on 1 of its images" in (project / "results/same/same-tuned.md").read_text("utf-8")
    (project / "paths.yaml").write_text(text % (ALPHA, ", dataset.clean_path=test/"))
    with pytest.raises(varexp.InputError, match="clean_path"):
        varexp.reproduce("paths.yaml", mlflow=False)


def test_excluded_runs_need_no_search(project):
    (project / "fewer.yaml").write_text(EXPERIMENT % "" + "exclude: [{noise.sigma: 0.03, method: Tuned}]")
    varexp.reproduce("fewer.yaml", mlflow=False)
    assert set(varexp.load_runs(experiment="fewer-tuning")["noise.sigma"]) == {0.2}


def test_other_metrics_or_another_score_solve_nothing_unless_something_reads_them(project):
    def seconds(extra, tune="tune: {dataset: train/b.png, trials: 2}", outputs="[{kind: table, value: psnr}]"):
        weight = ALPHA if tune else "model.alpha=0.1"
        text = f"base: [dataset=test/a.png, '{weight}', {extra}]\n{tune}\noutputs: {outputs}"
        varexp.reproduce(harness.write(project / "scored.yaml", text), mlflow=False)
        return set(varexp.load_runs(superseded=True).seconds)  # A solve has a time of its own.

    solves = seconds("'metrics=[psnr]'")
    assert len(solves) == 3 and seconds("'metrics=[psnr,mae]'") == solves
    solves = seconds("score.border=0", tune="")
    assert seconds("score.border=2", tune="") == solves
    assert "without a border of width 2" in (project / "results/scored/scored.md").read_text("utf-8")
    assert len(seconds("score.border=2", tune="", outputs="[{kind: curves, x: iteration, y: psnr}]") - solves) == 1

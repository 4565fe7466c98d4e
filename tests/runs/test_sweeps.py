import numpy as np
import pytest
from PIL import Image

from tests.runs.harness import TINY, keys, labels, plan, plan_file, planner
from varexp.errors import InputError
from varexp.runs.planning.experiment import find_all, find_experiments, load_experiment


@pytest.mark.parametrize(
    ("override", "values"),
    [
        ("model=TV,mtgv", ["tv", "mtgv"]),
        ("seed=range(3)", [0, 1, 2]),
        ("seed=0,5", [0, 5]),
        ("noise.sigma=0.0,5", [0.0, 5.0]),
        ("noise.sigma=range(0.05,0.2,0.05)", [0.05, 0.1, 0.15]),
        ("model.alpha=logrange(1e-3,1,4)", [0.001, 0.01, 0.1, 1.0]),
        ("model=glob(d*)", ["dgtgv", "dgtv"]),
        ("stop.milestones=[0.1],[0.1,0.01]", ["[0.1]", "[0.1,0.01]"]),
    ],
)
def test_sweep_grammar(override, values):
    assert labels(plan(*TINY, override)) == [(value,) for value in values]


def test_pairs_and_exclusions():
    made = plan(
        *TINY,
        *("noise.sigma=0.05,0.1", "model.alpha=logrange(1,10,2)", "seed=0,1"),
        pairs=["noise.sigma,model.alpha"],
        exclude=["seed=1 noise.sigma=0.1"],
    )
    assert labels(made) == [(0, 0.05, 1.0), (0, 0.1, 10.0), (1, 0.05, 1.0)]
    with pytest.raises(InputError, match="equally many"):
        plan("seed=0,1", "noise.sigma=1,2,3", pairs=["seed,noise.sigma"])
    with pytest.raises(InputError, match="Did you mean 'seed'"):
        plan(*TINY, exclude=["sed=1"])


def test_an_excluded_combination_need_not_be_valid():
    made = plan(*TINY, "model=tv,mtgv", "solver=cp,alg2", exclude=["model=mtgv solver=alg2"])
    assert len(made.points) == 3


def test_spelling_and_order_do_not_change_a_run():
    assert keys(plan("model=mtgv", "model.alpha=2", "seed=0")) == keys(plan("+Model.Alpha=2.0", "MODEL=MTGV"))
    assert keys(plan("model.alpha=${noise.sigma}")) == keys(plan("model.alpha=0.1")) != keys(plan("model.alpha=0.2"))


def test_components_inside_components():
    def inner(*overrides):
        return plan(*TINY, "solver=pdrq", *overrides).points[0][1].config["solver"]["preconditioner"]

    dotted = inner("solver.preconditioner.sweeps=3", "solver.preconditioner=red_black")
    assert dotted == inner("solver.preconditioner={name:red_black,sweeps:3}")
    assert dotted["sweeps"] == 3


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["modle=tv"], "Did you mean 'model'"),
        (["model=tvv"], "Did you mean 'tv'"),
        (["alpha=1"], "Did you mean model.alpha"),
        (["+typo=1"], "Unknown key 'typo'"),
        (["+model.alhpa=1"], "Did you mean 'alpha'"),
        (["+solver._target_=os.getcwd"], "Unknown key"),
        (["model.alpha=0.1,-1"], "alpha must be"),
        (["noise.sigma=0,05"], "Write noise.sigma=0.05"),
        (["noise.sigma=0,25"], "Write noise.sigma=0.25"),
        (["noise.sigma=0,05,0,1"], "decimal comma"),
        (["model=tv,mtgv", "solver=alg2"], "These can: .*cp"),
        (["model=mtgv", "blur=gaussian"], "can't undo a blur"),
        (["blur=gaussian", "blur.size=33"], "larger than the image"),
        (["blur=file", "blur.path=no such (1).png"], r"no such \(1\).png"),
        (["dataset=missing.png"], "missing.png"),
        (["seed=-1"], "seed must be"),
        (["seed.x=1"], "no component"),
        (["noise_level=lui"], "Did you mean 'liu'"),
        (["metrics=[psrn]"], "Did you mean 'psnr'"),
        (["seed"], "key=value"),
        (["seed=[1"], "Close every bracket"),
        (["seed=" + "[" * 500], "nested"),
        (["seed=range(0,5,0)"], "empty or endless"),
        (["model.alpha=logrange(0,1,3)"], "positive"),
        (["model.alpha=${model.alpha}"], "Can't resolve"),
        (["seed=range(1000000000000)"], "1,000,000,000,000 runs.*--max-runs"),
        (["seed=range(2000)", "model.alpha=logrange(1,2,1000)"], "2,000,000 runs"),
    ],
)
def test_a_mistake_gets_a_short_message(overrides, message):
    with pytest.raises(InputError, match=message) as caught:
        plan(*TINY, *overrides)
    assert len(str(caught.value).splitlines()) <= 2


@pytest.mark.parametrize("name", ["a b.png", "a,b.png", "a [1] (2).png", "é=ü.png", "1,05.png", "${a}.png", "it's.png"])
def test_any_path_is_a_value(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(np.eye(8, dtype=np.uint8)).save(name)
    for path in (name, tmp_path / name):
        made = plan("dataset=file", f"dataset.path={path}")
        assert [run.config["dataset"]["path"] for _, run in made.points] == [str(path)]
        assert keys(made) == keys(plan(f"dataset={path}"))


EXPERIMENT = """
base: [dataset=piecewise_affine, dataset.size=16]
sweep:
  - seed: range(2)
    noise.sigma, model.alpha: [[0.05, 0.04], [0.1, 0.09]]
    method:
      short: [solver=cp, solver.tau=0.02]
      fast: {solver: alg2}
  - method:
      second order: [model=tgv, "model.alpha1=0.1,0.2"]
exclude:
  - {seed: 1, method: [fast]}
quick: {seed: [0], method: [fast], dataset.size: 8}
"""


def test_an_experiment_file(tmp_path):
    made = plan_file(tmp_path / "mine.yaml", EXPERIMENT)
    assert made.axes == ["seed", "noise.sigma", "model.alpha", "method", "model.alpha1"]
    assert len(made.points) == 8
    assert labels(made)[-1] == ("second order", 0.2)
    quick = plan_file(tmp_path / "mine.yaml", quick=True)
    assert labels(quick) == [(0, 0.05, 0.04, "fast"), (0, 0.1, 0.09, "fast")]
    assert {run.config["dataset"]["size"] for _, run in quick.points} == {8}


def test_experiments_share_runs_and_references(tmp_path):
    plans = planner()
    for name, extra in {"a": "timed: true", "b": ""}.items():
        text = f"base: [dataset.size=16, stop=distance]\nsweep: {{solver: [cp, alg2]}}\n{extra}"
        (tmp_path / f"{name}.yaml").write_text(text)
        plans.plan(load_experiment(tmp_path / f"{name}.yaml"))
    reference, *others = plans.runs.values()
    assert (reference.is_reference, reference.timed, reference.config["solver"]["name"]) == (True, False, "auto")
    assert [(run.timed, run.reference) for run in others] == [(True, reference)] * 2


def test_a_path_is_found_beside_its_experiment(tmp_path):
    (tmp_path / "psf.txt").write_text("1 2 1")
    made = plan_file(tmp_path / "mine.yaml", "base: [dataset.size=16, blur=file, blur.path=psf.txt]")
    assert list(made.points[0][1].dependencies.files) == [str(tmp_path / "psf.txt")]


def test_an_experiment_whose_package_is_absent(tmp_path, caplog):
    (tmp_path / "a.yaml").write_text("base: []\nrequires: [numpy]")
    (tmp_path / "b.yaml").write_text("base: []\nrequires: [no_such_package]")
    assert [each.name for each in find_experiments(str(tmp_path))] == ["a"]
    assert "b needs no_such_package" in caplog.text
    with pytest.raises(InputError, match="not installed"):
        find_experiments(str(tmp_path / "b.yaml"))


def test_targets(tmp_path):
    folders = [each.name.partition("/")[0] for each in find_experiments("paper")]
    assert list(dict.fromkeys(folders)) == ["komander", "bredies", "langer", "bentbib"]
    assert [each.name for each in find_all(["Komander/Table1", "komander/table1"])] == ["komander/table1"]
    with pytest.raises(InputError, match="Did you mean 'komander'"):
        find_experiments("commander")
    (tmp_path / "store.yml").write_text("base: [seed=1]")
    assert find_experiments(str(tmp_path))[0].name != "store"

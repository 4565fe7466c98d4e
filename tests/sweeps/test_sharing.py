"""Other programs and other people: an experiment's plug-ins, export, archives, stale stores, and a Hydra app."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import tifffile
from omegaconf import OmegaConf
from PIL import Image

import varexp
from tests.runs import harness
from tests.runs.harness import record_files, write
from varexp.reports.publish import publish, stored_experiments
from varexp.runs.store import Store
from varexp.sweeps.archive import archive_experiment
from varexp.sweeps.export import export_inputs
from varexp.sweeps.session import Options

PLUGIN = """
    from dataclasses import dataclass

    import varexp
    from smoothing import smoothed


    @varexp.register("model", "smooth")
    @dataclass(frozen=True)
    class Smooth(varexp.Reconstructor):
        width: float = 1.0
        needs_sigma = False

        def reconstruct(self, f, A, sigma):
            return smoothed(f, self.width)


    @varexp.register("metric", "worst")
    @dataclass(frozen=True)
    class Worst:
        higher_is_better, label, digits = False, "Largest error", 3

        def __call__(self, image, clean):
            return abs(image - clean).max()
"""
HELPER = "from scipy.ndimage import gaussian_filter as smoothed\n"
EXPERIMENT = """
    # A remark of the author.
    plugins: [{plugin}]
    base: ["metrics=[psnr,worst]", "curves=[]", dataset.size=16]
    sweep:
      dataset: {test}
      method: {{Smooth: [model=smooth, "model.width=interval(0.3,3)"], Wide: [model=wide]}}
    tune: {{dataset: {train}, trials: 2, metric: worst}}
    outputs: [{{kind: table, rows: dataset, columns: method, value: [psnr, worst], highlight: true}}]
"""


def make_paper(folder, code="mine.py", test="[camera, coins]", train="piecewise_affine", file="paper.yaml"):
    pytest.importorskip("optuna")
    write(folder / file, EXPERIMENT.format(plugin=code, test=test, train=train))
    write((folder / file).parent / code, PLUGIN)
    write(((folder / file).parent / code).with_name("smoothing.py"), HELPER)
    write(folder / "conf/model/wide.yaml", "name: smooth\nwidth: 2.5")
    return varexp.reproduce(f"./{file}", mlflow=False, config_dirs="conf")


def unpack(project, monkeypatch, **options):
    """Archives the experiment, removes its project, and enters the unpacked archive."""
    archive_experiment("paper", file := project.parent / "paper.zip", Options(), **options)
    with zipfile.ZipFile(file) as archive:
        archive.extractall(elsewhere := project.parent / "else where")
    monkeypatch.chdir(elsewhere)
    shutil.rmtree(project)
    return elsewhere


def tables(folder):
    return [(Path(folder) / name).read_text("utf-8") for name in ("paper.csv", "paper.md", "paper-tuned.md")]


def test_an_experiment_loads_its_plugins_and_a_report_needs_none(project, caplog):
    make_paper(project, file="sub/paper.yaml")
    assert "Loading the plug-ins of paper, which runs their code: sub/mine.py" in caplog.text
    before = tables("results/paper")
    assert "Smooth, Largest error" in before[1] and "**0." in before[1]
    assert "The best of 2 trials, by the mean worst with dataset=piecewise_affine." in before[2]
    assert "flatters" not in before[2] and "the tuned values" in Path("results/report.html").read_text("utf-8")
    shutil.rmtree("results/paper")
    assert "plug-in" not in harness.varexp("report", "paper")
    assert tables("results/paper") == before


def test_an_unknown_name_hints_at_a_plugin(project):
    write(project / "lacking.yaml", "base: [model=smooth]")
    with pytest.raises(varexp.InputError, match="plugin"):
        varexp.reproduce("lacking.yaml")
    write(project / "lacking.yaml", "plugins: gone.py\nbase: [model=smooth]")
    with pytest.raises(varexp.InputError, match=r"Can't read the plug-in .*gone\.py"):
        varexp.reproduce("lacking.yaml")


@pytest.mark.parametrize(
    ("layout", "with_images"),
    [
        ({}, False),
        ({"file": "sub/paper.yaml", "code": "../../lib/mine.py", "test": "test/", "train": "../train/b.png"}, True),
    ],
)
def test_an_archive_gives_the_same_tables_from_its_store_and_from_nothing(project, monkeypatch, layout, with_images):
    make_paper(project, **layout)
    before = tables("results/paper")
    elsewhere = unpack(project, monkeypatch, with_images=with_images)
    shutil.rmtree(project.parent / "lib", ignore_errors=True)
    assert "numpy==" in Path("requirements.txt").read_text() and tables("expected")[:2] == before[:2]
    assert ("A remark" in Path("paper.yaml").read_text()) == (not layout)
    stored = record_files("results")
    assert not any(str(project).encode() in content for content in stored.values())
    varexp.reproduce("paper.yaml", mlflow=False)
    assert tables("results/paper")[:2] == before[:2] and record_files("results") == stored
    shutil.rmtree(elsewhere / "results")
    varexp.reproduce("paper.yaml", mlflow=False)
    assert tables("results/paper")[:2] == before[:2] and record_files("results").keys() == stored.keys()


def test_an_archive_leaves_out_images_that_are_not_free(project, monkeypatch, caplog):
    make_paper(project, test="test/")
    before, images = tables("results/paper"), shutil.copytree("test", project.parent / "kept")
    elsewhere = unpack(project, monkeypatch, with_images=False)
    assert not list(elsewhere.rglob("*.png")) and "`test/a.png`: ask the authors" in Path("README.md").read_text()
    pictured = {record.config["dataset"]["name"] for record in Store("results").records() if record.image is not None}
    assert pictured == {"piecewise_affine"} and len(list(elsewhere.glob("results/store/images/*"))) == 1
    varexp.reproduce("paper.yaml", mlflow=False)
    assert tables("results/paper") == before and "without the images test" in caplog.text
    with pytest.raises(varexp.InputError, match="how to get them"):
        varexp.reproduce("paper.yaml", mlflow=False, rerun=True)
    shutil.copytree(images, "test")
    varexp.reproduce("paper.yaml", mlflow=False, rerun=True)
    assert tables("results/paper") == before


def test_a_sweep_is_archived_as_an_experiment_file_unless_runs_are_stale(project, monkeypatch):
    np.savetxt("kernel.txt", np.ones((3, 3)))
    sweep = "dataset.size=16", "blur=file", f"blur.path={project}/kernel.txt", "model=cgls", "model.steps=1,2"
    runs = varexp.run(*sweep, name="paper", mlflow=False)
    np.savetxt("kernel.txt", np.eye(3))
    with pytest.raises(varexp.InputError, match="missing, failed or stale"):
        archive_experiment("paper", Path("paper.zip"), Options(), with_images=False)
    np.savetxt("kernel.txt", np.ones((3, 3)))
    unpack(project, monkeypatch, with_images=False)
    assert varexp.reproduce("paper.yaml", mlflow=False).seconds.tolist() == runs.seconds.tolist()


READERS = {
    "npy": np.load,
    "mat": lambda path: scipy.io.loadmat(path)[path.parent.name],
    "tiff": tifffile.imread,
    "png": varexp.read_image,
}


@pytest.mark.parametrize(
    ("format", "overrides", "beside"),
    [
        ("npy", ["blur=gaussian", "blur.sigma=0.7", "blur.boundary=free"], ["kernel"]),
        ("npy", ["dataset=piecewise_affine", "operator=radon", "operator.views=9"], ["angles"]),
        ("mat", ["dataset=chelsea", "dataset.colour=true"], []),
        ("mat", ["operator=fourier"], ["mask"]),
        ("tiff", ["dataset=chelsea", "dataset.colour=true", "operator=mask"], ["mask"]),
        ("png", ["noise.sigma=0.001", "dataset=brick", "operator=downsample"], []),
    ],
)
def test_another_program_gets_the_inputs_and_its_results_stand_in_the_table(project, format, overrides, beside):
    sweep = "dataset.size=[20,24]", "seed=0,1", "curves=[]", *overrides
    ours = varexp.run(*sweep, "model=cgls", "model.steps=1,3", name="first", mlflow=False)
    export_inputs("first", Path("in"), Options(), format=format, clean=True)
    assert {path.name for path in Path("in").iterdir()} == {"observed", "clean", "inputs.csv", *beside}
    Path("theirs").mkdir()
    for row in pd.read_csv("in/inputs.csv").itertuples():
        (observed,), (clean,) = (Path("in", kind).glob(f"{row.name}.*") for kind in ("observed", "clean"))
        np.save(f"theirs/{row.name}.npy", READERS[format](clean) + 10.0 ** -(1 + row.seed))
        if not any(word.startswith("operator") for word in overrides):
            record = varexp.load_record(ours[ours.seed == row.seed].iloc[0])
            assert READERS[format](observed) == pytest.approx(record.observed, abs=2e-5)
    theirs = varexp.run(*sweep, "model=precomputed", "model.path=theirs", name="second", mlflow=False)
    assert theirs.psnr.tolist() == pytest.approx([20, 40], abs=0.01)
    assert theirs.seconds.isna().all() and theirs.gap.isna().all()
    assert "| n/a | n/a |" in Path("results/sweeps/second/second.md").read_text("utf-8")


def test_exported_data_are_exact_and_a_changed_result_is_read_again(project):
    sweep = "dataset=test/a.png", "noise.sigma=0.3", "curves=[]", "model=precomputed", "model.path=theirs"
    with pytest.warns(UserWarning, match="1 run failed"):
        varexp.run(*sweep, name="first", mlflow=False)
    harness.varexp("export", "first", "in")
    (file,) = Path("in/observed").iterdir()
    clean = varexp.read_image("test/a.png")
    assert np.array_equal(
        np.load(file), varexp.build("noise", "gaussian", sigma=0.3).apply(clean, np.random.default_rng(0))
    )
    with pytest.warns(UserWarning, match="clipped"):
        export_inputs("first", Path("in"), Options(), format="png")
    Path("theirs").mkdir()
    result = Path(shutil.copy(file, "theirs"))
    (run,) = varexp.run(*sweep, mlflow=False).itertuples()
    assert run.psnr == pytest.approx(run.noisy_psnr)
    result.unlink()
    Image.open("test/a.png").convert("RGB").save(result.with_suffix(".bmp"))
    assert varexp.run(*sweep, mlflow=False).psnr.item() > 200


def test_an_export_and_an_archive_overwrite_nothing_but_their_own(project):
    varexp.run("dataset.size=16", "curves=[]", name="first", mlflow=False)
    varexp.run("dataset.size=16", "curves=[]", "seed=1", "blur=disk", "blur.radius=1", name="second", mlflow=False)
    for name in ("first", "second", "first"):
        export_inputs(name, Path("in"), Options())
    assert pd.read_csv("in/inputs.csv")[["seed", "blur"]].values.tolist() == [[0, "none"], [1, "disk"]]
    for _ in range(2):
        archive_experiment("first", Path("first.zip"), Options(), with_images=False)
    Path("inputs.csv").write_text("mine\n")
    with pytest.raises(varexp.InputError, match="csv exists"):
        export_inputs("first", Path(), Options())
    with pytest.raises(varexp.InputError, match="csv exists"):
        archive_experiment("first", Path("inputs.csv"), Options(), with_images=False)
    assert Path("inputs.csv").read_text() == "mine\n"


@pytest.mark.parametrize(
    ("array", "message"), [(np.ones((5, 4)), r"has the shape \(5, 4\)"), (np.full((4, 5), 200.0), "in the units")]
)
def test_a_result_that_cannot_be_meant_is_refused(tmp_path, array, message):
    np.save(tmp_path / "u.npy", array)
    with pytest.raises(varexp.InputError, match=message):
        varexp.restore(np.full((4, 5), 0.7), model="precomputed", path=str(tmp_path / "u.npy"))


def test_stale_runs_of_the_last_release_give_their_table_with_a_mark(project, capsys):
    release = Path(__file__).parents[1] / "release" / "195b836"
    shutil.copytree(release / "store", "results/store")
    store = Store("results")
    store.create()
    results, _ = stored_experiments(store, ["stored"], quick=False)
    publish(results, store)
    assert "report --stale" in capsys.readouterr().out and not Path("results/stored").exists()
    assert "x: a run is stale" in harness.varexp("report", "--stale")
    now, then = (pd.read_csv(path) for path in ("results/stored/stored.csv", release / "table.csv"))
    assert set(now.pop("marks")) == {"x"} and now.equals(then.drop(columns="marks"))
    assert "are stale, and are used all the same" in Path("results/report.html").read_text("utf-8")


APP = """
    import hydra

    import varexp


    @hydra.main(config_path=varexp.CONFIG_DIR, config_name="config", version_base=None)
    def main(cfg):
        return varexp.run(cfg, out="theirs", name="app", mlflow=False).psnr.mean()


    main()
"""


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="@hydra.main fails on Python 3.14")
def test_a_hydra_app_gets_the_rows_of_varexp_run(project):
    sweep = "dataset=coins", "dataset.size=16", "model=tv,cgls", "noise.sigma=0.05,0.1", "seed=1"
    done = subprocess.run([sys.executable, write(project / "app.py", APP), "--multirun", *sweep], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    ours, theirs = varexp.run(*sweep, mlflow=False), varexp.load_runs("theirs", experiment="app")
    columns = [name for name in ours if "seconds" not in name and name not in ("experiment", "finished")]
    pd.testing.assert_frame_equal(*(each.set_index("key", drop=False).sort_index()[columns] for each in (ours, theirs)))


def composed(*overrides):
    from hydra import compose, initialize_config_dir

    with initialize_config_dir(varexp.CONFIG_DIR, version_base=None):
        return compose("config", ["model=cgls", *overrides])


def test_a_composed_config_means_what_its_overrides_mean(project, caplog):
    measured = "dataset=file", "dataset.path=test/a.png", "dataset.noisy=true"
    config = composed(*measured, "+depth=2", "model.steps=${depth}")
    runs = varexp.run(config, "seed=0,1", dry_run=True)
    assert runs.equals(
        varexp.run(*measured, "model=cgls", "model.steps=2", "seed=0,1", dry_run=True).assign(
            experiment=runs.experiment
        )
    )
    assert "left to your app: depth" in caplog.text
    with pytest.warns(UserWarning, match="Did you mean 'seed'"):
        varexp.run(composed("+sead=1"), dry_run=True)
    with pytest.raises(varexp.InputError, match="seed"):
        varexp.run(OmegaConf.create({"seed": "???"}))


def test_an_archive_says_how_to_get_a_published_set_or_brings_it_along(project, monkeypatch, shared_data):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data / "classic"))
    sweep = "dataset=barbara", "dataset.size=16", "model=cgls"
    runs = varexp.run(*sweep, name="paper", mlflow=False)
    archive_experiment("paper", whole := project.parent / "whole.zip", Options(), with_images=True)
    with zipfile.ZipFile(whole) as archive:
        assert "data/barbara512.png" in archive.namelist()
    unpack(project, monkeypatch, with_images=False)
    monkeypatch.delenv("VAREXP_DATA")
    monkeypatch.setenv("VAREXP_CACHE", "empty")
    assert "`dataset=barbara`: varexp downloads it" in Path("README.md").read_text()
    assert varexp.reproduce("paper.yaml", mlflow=False).psnr.tolist() == runs.psnr.tolist()

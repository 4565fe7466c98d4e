"""The programs, plug-ins and stores of 195b836 still work. Each program has a process of its own."""

import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image

import varexp
from tests.release.test_programs import RUN_PAGES, python
from varexp.checks import sample_image
from varexp.runs.store import Store

HERE = Path(__file__).parent / "195b836"
PAGES = sorted((HERE / "manual").glob("*.txt"))
SWEEP = ("--no-mlflow", "--jobs", "1")


def save_images(folder):
    pixels = (255 * sample_image((64, 80)).clip(0, 1)).astype(np.uint8)
    folder.mkdir(exist_ok=True)
    tifffile.imwrite(folder / "noisy.tif", pixels)
    Image.fromarray(pixels).save(folder / "noisy.png")


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_of_the_manual_run(page, tmp_path):
    save_images(tmp_path), save_images(tmp_path / "scans")
    lines = page.read_text("utf-8").splitlines()
    for words in (shlex.split(line[4:], comments=True) for line in lines if line.startswith("# $ ")):
        python(tmp_path, "-m", *words, *SWEEP * (words[1] == "run"))
    python(tmp_path, "-c", RUN_PAGES, page)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["race", "denoising", "held_out", "outputs"])
def test_the_experiment_files_of_the_manual_are_accepted(name, tmp_path):
    save_images(tmp_path / "train"), save_images(tmp_path / "test")
    shutil.copy(HERE / "manual" / "extending.txt", tmp_path / "golden.py")
    experiment = shutil.copy(HERE / "manual" / f"{name}.yaml", tmp_path)
    python(tmp_path, "-m", "varexp", "reproduce", experiment, "--plugin", "golden.py", "--dry-run")


def test_plugins_work_in_python_and_keep_their_names(tmp_path):
    python(tmp_path, HERE / "plugin.py")


def test_plugins_work_in_a_sweep_and_keep_their_names(tmp_path):
    plugin = shutil.copy(HERE / "plugin.py", tmp_path)
    keys = ("dataset.size=24", "model=pnp,wavelet_l1", "solver=fista", "solver.step=0.9", "metrics=[psnr,worst_pixel]")
    python(tmp_path, "-m", "varexp", "run", "--plugin", plugin, *keys, *SWEEP)
    runs = varexp.load_runs(tmp_path / "results").set_index("model")
    assert runs["model.width"]["pnp"] == 8 and runs["solver.step"]["wavelet_l1"] == 0.9
    assert (runs.worst_pixel > 0).all() and (runs.status == "converged").all()


def test_its_store_opens_whole(tmp_path):
    shutil.copytree(HERE / "store", tmp_path / "store")
    then = pd.read_csv(HERE / "runs.csv").set_index("key")
    now = varexp.load_runs(tmp_path).set_index("key").loc[then.index]
    assert set(then.columns) - {"image_sum"} <= set(now.columns)
    assert sorted(Store(tmp_path).stored_keys()) == sorted(then.index)
    for column in ("psnr", "ssim", "noisy_psnr", "objective", "gap", "alpha", "seconds", "model.alpha", "seed"):
        assert now[column].to_numpy(float) == pytest.approx(then[column].to_numpy(float), nan_ok=True), column
    for column in ("model", "operator", "parameters", "method", "experiment", "status"):
        assert list(now[column]) == list(then[column]), column
    for key, row in then.iterrows():
        record = varexp.load_record(key, tmp_path)
        assert abs(record.image).sum(dtype=float) == pytest.approx(row.image_sum)
        assert bool(record.maps) == (row.parameters == "platv")
        assert row.model == "nl_means" or len(record.history["gap"])

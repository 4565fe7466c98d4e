"""Our runs on the standard test sets agree with the published values."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import varexp

EXPERIMENT = Path(__file__).parents[2] / "experiments" / "beyond" / "literature.yaml"


@pytest.mark.slow
def test_tv_on_bsd68_and_bicubic_set5_are_within_a_twentieth_of_a_decibel(shared_data, tmp_path, monkeypatch):
    monkeypatch.setenv("VAREXP_DATA", str(shared_data / "classic"))
    shutil.copy(EXPERIMENT.with_suffix(".csv"), tmp_path)
    # Our own methods on Set5 take minutes, and have no published value.
    text = EXPERIMENT.read_text("utf-8").replace("model=pnp", "model=cgls").replace("stop.tol=1e-2", "stop.max_iter=1")
    (file := tmp_path / "literature.yaml").write_text(text, encoding="utf-8")
    varexp.reproduce(file, out=tmp_path / "out", mlflow=False)
    cells = pd.read_csv(tmp_path / "out" / "verdicts.csv")
    assert cells.published.tolist() == [36.41, 29.90, 27.48, 33.64, 30.39, 28.42]
    assert cells.measured.tolist() == pytest.approx(cells.published.tolist(), abs=0.05)
    assert set(cells.verdict) == {"reproduced"}

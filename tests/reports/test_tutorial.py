"""The tutorial works as it is written, and the examples of the page on tables and figures are valid."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from varexp.reports.schema import parse_output

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.DOTALL | re.MULTILINE)


def test_the_tutorial_leads_from_images_to_a_page_of_a_paper(tmp_path, monkeypatch, compile_latex, capsys):
    pytest.importorskip("optuna")
    monkeypatch.chdir(tmp_path)
    make_images, look_at_runs = blocks("tutorial.md", "py")
    (experiment,), (paper,) = blocks("tutorial.md", "yaml"), blocks("tutorial.md", "latex")
    assert len(experiment.splitlines()) < 30
    exec(make_images, {})
    Path("denoising.yaml").write_text(experiment, encoding="utf-8")
    for line in "".join(blocks("tutorial.md", "bash")).splitlines():
        if line.startswith("varexp"):
            command = [sys.executable, "-m", *shlex.split(line), *["--no-mlflow"] * ("reproduce" in line)]
            done = subprocess.run(command, capture_output=True, encoding="utf-8")
            assert done.returncode == 0, done.stderr

    compile_latex(paper)
    log = compile_latex(paper)
    assert "Overfull" not in log and "Warning" not in log and "denoising-panels.pdf" in log.replace("\n", "")
    assert Path("results/denoising/tuned.csv").exists()

    namespace = {}
    exec(look_at_runs.replace('.yaml")', '.yaml", mlflow=False)'), namespace)
    runs = namespace["runs"]
    assert len(runs) == 45 and (runs.psnr > runs.noisy_psnr + 5).all() and " 0 computed" in capsys.readouterr().out
    means = runs.groupby(["method", "seed"]).psnr.mean().groupby("method")
    best = means.mean().idxmax()
    table = Path("results/denoising/denoising.tex").read_text("ascii")
    mean_row = next(line for line in table.splitlines() if line.startswith("Mean &"))
    assert rf"\textbf{{{means.mean()[best]:.2f}}}\,{{\scriptsize$\pm${means.std()[best]:.2f}}}" in mean_row


def test_the_examples_of_outputs_are_valid():
    whole, *parts = map(yaml.safe_load, blocks("experiments.md", "yaml"))
    kinds = {parse_output(output).kind for outputs in (whole["outputs"], *parts) for output in outputs}
    assert kinds == {"table", "best", "comparison", "heatmap", "plot", "curves", "images", "profile"}

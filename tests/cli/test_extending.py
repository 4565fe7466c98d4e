import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.runs.harness import TINY, varexp
from varexp import load_runs

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def test_the_tutorial(tmp_path):
    solver, checks, *_ = blocks("python")
    assert len(solver.splitlines()) < 30
    plugin = tmp_path / "golden.py"
    plugin.write_text(solver + checks, encoding="utf-8")
    subprocess.run([sys.executable, plugin], check=True)

    (tmp_path / "race.yaml").write_text(blocks("yaml")[0], encoding="utf-8")
    command = *blocks("sh")[0].split()[1:], "--no-mlflow"
    varexp(*command, cwd=tmp_path)
    assert (tmp_path / "results" / "race" / "race.png").stat().st_size > 10_000
    runs = load_runs(tmp_path / "results").query("not is_reference")
    assert dict(zip(runs.solver, runs.status, strict=True)) == dict.fromkeys(
        ("golden", "cp", "alg2", "pdrq"), "converged"
    )

    plugin.write_text(solver.replace("0.99", "0.9"), encoding="utf-8")
    assert list(load_runs(tmp_path / "results").query("stale").solver) == ["golden"]
    assert varexp("status", cwd=tmp_path).splitlines()[1].split() == ["race", "3", "0", "1", "0"]
    assert "1 computed, 4 already stored" in varexp(*command, cwd=tmp_path)


def test_the_proximal_gradient_solver(tmp_path):
    golden, _, ista, _ = blocks("python")
    assert len(ista.splitlines()) <= 15
    check = "from varexp.checks import check_minimum as check\n"
    check += 'blur = {"kernel": [[0.2, 0.7, 0.1]], "boundary": "mirror"}\n'
    check += 'assert check("ista", alpha=0.05, **blur).status == "converged"\n'
    (tmp_path / "ista.py").write_text(golden + ista + check, encoding="utf-8")
    subprocess.run([sys.executable, tmp_path / "ista.py"], check=True)


OTHER_KINDS = """
from dataclasses import dataclass

import varexp
from strength import STRENGTH
from varexp.imaging.noise import Gaussian
from varexp.models.tv import TV


@varexp.register("noise", "biased")
@dataclass(frozen=True)
class Biased(Gaussian):
    def apply(self, image, rng):
        return super().apply(image, rng) + STRENGTH


@varexp.register("model", "MyTV")
@dataclass(frozen=True)
class MyTV(TV):
    pass
"""


def test_an_entry_point_and_a_file_with_a_neighbour_on_workers(tmp_path):
    site = tmp_path / "site"
    (site / "mine-1.dist-info").mkdir(parents=True)
    (site / "mine-1.dist-info" / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (site / "mine-1.dist-info" / "entry_points.txt").write_text("[varexp.plugins]\nmine = mine\n")
    (site / "mine.py").write_text(blocks("python")[0] + blocks("python")[3], encoding="utf-8")
    (tmp_path / "others.py").write_text(OTHER_KINDS)
    (tmp_path / "strength.py").write_text("STRENGTH = 2")
    mine = "noise=biased", "model=mytv", "parameters=proportional", "parameters.factor=2", "metrics=[worst_pixel]"
    arguments = *TINY, *mine, "--plugin", tmp_path / "others.py", "--jobs", 2, "--no-mlflow", "--out", tmp_path
    varexp("run", *arguments, env={"PYTHONPATH": os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")])})
    run = load_runs(tmp_path).iloc[0]
    assert (run.model, run.alpha, run.stale) == ("MyTV", pytest.approx(0.2), False)
    assert run.worst_pixel > 1.9
    (table,) = tmp_path.glob("sweeps/*/*.md")
    assert "worst_pixel" in table.read_text(encoding="utf-8")
    for edited in (tmp_path / "strength.py", site / "mine.py"):
        original = edited.read_bytes()
        edited.write_bytes(original + b"\nMORE = 1")
        assert load_runs(tmp_path).stale.all()
        edited.write_bytes(original)


def test_a_broken_plug_in_is_named_with_its_line(tmp_path):
    (tmp_path / "broken.py").write_text("import varexp\nvarexp.register('solvr', 'x')")
    output = varexp("list", "--plugin", "broken.py", cwd=tmp_path, status=2)
    assert re.fullmatch(r".*broken.py, line 2: .*Did you mean 'solver'.*\n", output)

"""A failure says what it is."""

import os
from pathlib import Path

import pytest
from click.testing import CliRunner

import varexp
from tests.runs.harness import sweep, write
from tests.runs.test_own_code import plug_in
from varexp.cli.status import command as status
from varexp.errors import InputError
from varexp.runs.launchers import cluster


def test_failed_lines_tell_the_runs_apart_and_name_a_lack_of_memory(project, caplog):
    plug_in(project, "", "alpha = np.empty(2**58, np.uint8)")
    assert sweep("results", "parameters=mine", "solver.tau=0.1,0.2", plugins=[Path("mine.py")]).failed == 2
    for text in (caplog.text, CliRunner().invoke(status, []).output):
        lines = [line for line in text.splitlines() if "Failed:" in line]
        assert [line.split()[-1] for line in lines] == ["solver.tau=0.1", "solver.tau=0.2"]
        assert "There is not enough memory (Unable to allocate" in text


@pytest.fixture
def sbatch(project, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setenv("PATH", f"{project}{os.pathsep}{os.environ['PATH']}")

    def stand_in(script):
        for name, text in {"sbatch": script, "squeue": "echo 7 PENDING", "scancel": "true"}.items():
            write(project / name, f"#!/bin/sh\n{text}\n").chmod(0o755)
        return varexp.build("launcher", "slurm", host="127.0.0.1", jobs=2)

    return stand_in


@pytest.mark.parametrize("script", ["echo 'invalid partition' >&2; exit 1", "echo 'invalid partition'"])
def test_a_job_that_sbatch_rejects_ends_the_sweep(sbatch, caplog, capfd, script):
    with pytest.raises(InputError, match=r"(?s)sbatch refused the job: .*invalid partition"):
        sweep("results", launcher=sbatch(script))
    assert "Traceback" not in caplog.text + capfd.readouterr().err


def test_a_sweep_says_that_it_has_no_worker_yet(sbatch, monkeypatch):
    def interrupt(text, *values):
        raise TimeoutError(text % values)

    monkeypatch.setattr(cluster, "_FIRST_NOTICE_SECONDS", 0)
    monkeypatch.setattr(cluster._log, "warning", interrupt)
    with pytest.raises(TimeoutError, match=r"No worker has connected to tcp://127\.0\.0\.1.*squeue"):
        sweep("results", launcher=sbatch("echo 'Submitted batch job 7'"))

import numpy as np
import psutil
import pytest

import varexp
from tests.runs import harness
from tests.runs.harness import SCRIPTED, finish, start, wait_until
from varexp.errors import InputError
from varexp.runs.store import Store


def outcome(out):
    return {record.key: (record.metrics["psnr"], record.image.tobytes()) for record in Store(out).records()}


@pytest.mark.slow
def test_every_launcher_gives_the_same_runs_though_a_worker_is_killed(tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "psf.txt").write_text("1 2 4")
    sweep = (
        *("run", *SCRIPTED, "solver.act=die_once", f"solver.folder='{tmp_path}'", "seed=range(4)", "--no-mlflow"),
        *("blur=file", "blur.path=psf.txt", "stop=energy_error", "stop.reference_max_iter=50"),
    )
    cured = tmp_path / "cured"
    cured.touch()
    harness.varexp(*sweep, "--out", "serial", cwd=tmp_path)

    cured.unlink()
    assert "The worker died" in harness.varexp(*sweep, "--out", "joblib", "--jobs", 2, cwd=tmp_path, status=1)
    assert "already stored" in harness.varexp(*sweep, "--out", "joblib", "--jobs", 2, cwd=tmp_path)

    # These workers have neither the plug-in loaded nor the kernel's file in their folder.
    cured.unlink()
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        address = f"launcher.address={cluster.scheduler_address}"
        harness.varexp(*sweep, "--out", "dask", "launcher=dask", address, cwd=tmp_path)
    assert cured.exists()

    assert len(outcome(tmp_path / "serial")) == 8
    assert outcome(tmp_path / "serial") == outcome(tmp_path / "joblib") == outcome(tmp_path / "dask")


@pytest.mark.slow
def test_a_local_cluster_stays_on_loopback_and_times_runs_alone(tmp_path):
    pytest.importorskip("distributed")
    timed = "solver.pause=0.2", f"solver.folder='{tmp_path}'", "seed=range(4)", "--timed"
    process = start("run", *SCRIPTED, *timed, "launcher=dask", "--jobs", 2, "--no-mlflow", "--out", tmp_path)
    wait_until((tmp_path / "diary").exists, process)
    sockets = [each for member in harness.session_members(process) for each in member.net_connections()]
    finish(process)
    assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    spans = np.loadtxt(tmp_path / "diary")[:, 1:]
    assert (spans[1:, 0] >= spans[:-1, 1]).all()
    wait_until(lambda: not harness.session_members(process))


CHILDREN = """
import multiprocessing
from dataclasses import dataclass

import varexp


def square(number):
    return number**2


@varexp.register("metric", "squares")
@dataclass(frozen=True)
class Squares:
    def __call__(self, image, clean):
        with multiprocessing.Pool(1) as pool:
            return sum(pool.map_async(square, [3, 4]).get(60))
"""


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "dask"])
def test_a_plugin_can_use_multiprocessing(launcher, tmp_path):
    pytest.importorskip("distributed")
    plugin = harness.write(tmp_path / "children.py", CHILDREN)
    sweep = "--plugin", plugin, *harness.TINY, "metrics=[squares]", f"launcher={launcher}", "--jobs", 2
    harness.varexp("run", *sweep, "--no-mlflow", "--out", tmp_path)
    assert list(varexp.load_runs(tmp_path).squares) == [25]


@pytest.mark.parametrize("launcher", ["joblib", "dask", "slurm"])
def test_an_absurd_number_of_jobs_is_refused(launcher):
    with pytest.raises(InputError, match="number of jobs"):
        varexp.build("launcher", launcher, jobs=10**6)

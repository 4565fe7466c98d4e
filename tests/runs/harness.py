"""Plans in this process, and real commands in others."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

from varexp.runs.config.library import Library
from varexp.runs.config.resolver import Resolver
from varexp.runs.launchers.local import Joblib
from varexp.runs.planner import Planner
from varexp.runs.planning.command_line import sweep_experiment
from varexp.runs.planning.experiment import load_experiment
from varexp.runs.plugins import load_plugins
from varexp.runs.runner import Runner
from varexp.runs.store import Store
from varexp.runs.store.results import save_plan, stored_results

TINY = ("dataset=piecewise_affine", "dataset.size=16", "solver=cp", "stop.max_iter=20")
SCRIPTED = ("--plugin", Path(__file__).with_name("scripted.py"), *TINY, "solver=scripted")
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def planner(*config_dirs):
    return Planner(Resolver(Library(config_dirs)))


def plan(*overrides, config_dirs=(), **options):
    return planner(*config_dirs).plan(sweep_experiment(overrides, **options))


def plan_file(path, text=None, quick=False):
    if text is not None:
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return planner().plan(load_experiment(path), quick)


def labels(plan):
    return [tuple(point.values()) for point, _ in plan.points]


def keys(plan):
    return [run.key for _, run in plan.points]


def sweep(out, *overrides, launcher=None, mirror=None, plugins=(), rerun=False, base=TINY, **options):
    """Run a tiny sweep from this process, and return its tally."""
    load_plugins(plugins)
    plans, store = planner(), Store(out)
    made = plans.plan(sweep_experiment([*base, *overrides], **options))
    store.create()
    save_plan(store, made)
    mirror = mirror and mirror(store)
    with Runner(store, launcher or Joblib(), mirror, rerun=rerun) as runner:
        runner.execute(plans.runs.values())
    if mirror:
        mirror.finish()
    return runner.tally


def states(out):
    """What `varexp status` counts."""
    return [cell.state for results in stored_results(Store(out)) for cell in results.cells]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    return path


def start(*arguments, env=None, **options):
    """In a session of its own, by which its workers can be found."""
    # A shell makes its background jobs ignore Ctrl-C, and the tests may be one of them.
    options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    return subprocess.Popen(
        [sys.executable, "-m", "varexp", *map(str, arguments)],
        env=os.environ | ONE_THREAD | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def finish(process, status=0):
    """Standard output and standard error together."""
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == status, out + err
    return out + err


def varexp(*arguments, status=0, **options):
    return finish(start(*arguments, **options), status)


def wait_until(condition, process=None, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def session_members(process):
    import psutil

    members = []
    for each in psutil.process_iter():
        try:
            if os.getsid(each.pid) == process.pid and each.status() != psutil.STATUS_ZOMBIE:
                members.append(each)
        except (OSError, psutil.Error):
            continue
    return members


def record_files(out):
    return {path.name: path.read_bytes() for path in Path(out, "store", "runs").glob("*.npz")}


def mlflow_runs(uri):
    from mlflow import MlflowClient

    client = MlflowClient(uri)
    return client, client.search_runs([client.get_experiment_by_name("varexp").experiment_id])


def assert_mirrored(out, uri, count):
    """The store and MLflow each hold `count` finished runs, the same ones."""
    stored = {record.key: record.metrics["psnr"] for record in Store(out).records()}
    _, runs = mlflow_runs(uri)
    assert len(runs) == len(stored) == count
    assert {run.data.tags["varexp.key"]: run.data.metrics["psnr"] for run in runs} == stored
    assert {run.info.status for run in runs} == {"FINISHED"}

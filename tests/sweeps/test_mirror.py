"""MLflow holds each run once, and keeps whatever people add."""

import dataclasses
import io
import json
import os
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, unquote, urlparse

import numpy as np
import pytest
from PIL import Image

import varexp
from tests.runs.harness import SCRIPTED, TINY, assert_mirrored, finish, mlflow_runs, start, sweep, wait_until
from tests.sweeps.browser import free_port
from tests.sweeps.servers import team_server
from varexp.runs.config.values import flatten
from varexp.runs.store import Store
from varexp.runs.store.record import Record, packed
from varexp.runs.tracking.catalogue import Catalogue
from varexp.runs.tracking.client import create_database
from varexp.runs.tracking.database import database_uri, direct_writer
from varexp.runs.tracking.entries import picture_of
from varexp.runs.tracking.mirror import Mirror
from varexp.runs.tracking.schema import VERSION_TAG, known_revisions

NOTE = "mlflow.note.content"


@pytest.fixture(scope="module")
def empty_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("mlflow") / "empty.db"
    create_database(f"sqlite:///{path}")
    return path


@pytest.fixture
def out(project, empty_database):
    """A store whose database exists already, since making one takes seconds."""
    Store(project / "results").create()
    shutil.copy(empty_database, project / "results" / "store" / "mlflow.db")
    return project / "results"


@pytest.fixture
def server(project, empty_database):
    """To varexp, any database but the store's own is somebody else's."""
    return f"sqlite:///{shutil.copy(empty_database, project / 'team.db')}"


def own_runs(out):
    return mlflow_runs(database_uri(Store(out)))


def to(uri):
    return lambda store: Mirror(store, uri)


def annotate(client, run):
    run_id = run.info.run_id
    client.set_tag(run_id, NOTE, "for the paper")
    client.set_tag(run_id, "checked", "yes")
    client.update_run(run_id, name="my favourite")
    client.log_metric(run_id, "rating", 5)
    client.log_text(run_id, "by eye", "remarks/edges.txt")


def assert_annotated(out):
    _, runs = own_runs(out)
    (run,) = [each for each in runs if NOTE in each.data.tags]
    assert (run.info.run_name, run.data.tags["checked"], run.data.metrics["rating"]) == ("my favourite", "yes", 5)
    folder = Path(unquote(urlparse(run.info.artifact_uri).path))
    assert folder.is_relative_to(Path(out).resolve())
    assert (folder / "remarks" / "edges.txt").read_text() == "by eye"
    return run


def set_picture(level):
    Image.fromarray(level * np.eye(16, dtype=np.uint8)).save("own.png")


def test_a_run_is_named_and_labelled_by_its_sweep(out):
    sweep(out, "dataset=test/", "noise.sigma=0.05,0.1", "model=tv", name="first", mirror=Mirror)
    client, runs = own_runs(out)
    assert {run.info.run_name for run in runs} == {f"sigma={s} {n}.png" for s in (0.05, 0.1) for n in "ad"}
    assert sorted(run.inputs.dataset_inputs[0].dataset.name for run in runs) == ["a.png", "a.png", "d.png", "d.png"]
    gaps, logs = (client.get_metric_history(runs[0].info.run_id, f"curve.{name}") for name in ("gap", "log10_gap"))
    assert len(gaps) > 1
    assert {p.step: p.value for p in logs} == pytest.approx({p.step: np.log10(p.value) for p in gaps})

    sweep(out, "dataset=test/a.png", "seed=0,1", name="second", mirror=Mirror)
    found = client.search_runs([runs[0].info.experiment_id], "tags.`varexp.sweep.second` = 'True'")
    assert sorted(run.info.run_name for run in found) == ["seed=0", "seed=1"]
    assert sum("varexp.sweep.first" in run.data.tags for run in own_runs(out)[1]) == 4


def test_the_method_comes_first_and_an_unused_solver_is_not_shown(out):
    sweep(out, "seed=0,1", "noise.sigma=0.05,0.1", "model=tv,wavelet", name="methods", mirror=Mirror)
    runs = {run.info.run_name: run.data.params for run in own_runs(out)[1]}
    assert set(runs) == {f"{m} sigma={s} seed={n}" for m in ("tv", "wavelet") for s in (0.05, 0.1) for n in (0, 1)}
    assert not {"solver", "stop"} & runs["wavelet sigma=0.1 seed=0"].keys()
    state = json.loads(json.loads(Catalogue(Store(out)).views[-1].saved())["state"])
    assert state["selectedColumns"][0] == "params.`model`"
    scatters = [chart for chart in state["compareRunCharts"] if chart["type"] == "SCATTER"]
    assert [(each["xaxis"]["key"], each["yaxis"]["key"]) for each in scatters] == [
        ("seconds", "psnr"),
        ("noise.sigma", "psnr"),
    ]


def execute(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement, values).fetchall()


def make_older(path):
    """Takes back MLflow's last migration, as if an earlier version had written the database."""
    import mlflow
    from alembic.migration import MigrationContext
    from alembic.operations import Operations
    from alembic.script import ScriptDirectory
    from sqlalchemy import create_engine

    head, before = known_revisions()[:2]
    script = ScriptDirectory(str(Path(mlflow.__file__).parent / "store" / "db_migrations")).get_revision(head)
    engine = create_engine(f"sqlite:///{path}")
    with engine.begin() as connection, Operations.context(MigrationContext.configure(connection)):
        script.module.downgrade()
    engine.dispose()
    execute(path, "UPDATE alembic_version SET version_num = ?", before)
    return before


def test_the_migrations_of_mlflow_are_where_we_look_for_them(empty_database):
    assert execute(empty_database, "SELECT version_num FROM alembic_version") == [(known_revisions()[0],)]


@pytest.mark.slow
def test_a_database_of_an_earlier_mlflow_is_backed_up_and_upgraded(out):
    sweep(out, mirror=Mirror)
    client, (run,) = own_runs(out)
    annotate(client, run)
    before = make_older(out / "store" / "mlflow.db")
    sweep(out, "seed=1", mirror=Mirror)
    assert_mirrored(out, database_uri(Store(out)), 2)
    assert_annotated(out)
    assert execute(out / "store" / "mlflow.db", "SELECT version_num FROM alembic_version") == [(known_revisions()[0],)]
    (backup,) = (out / "store").glob("mlflow-backup-*.db")
    assert execute(backup, "SELECT version_num FROM alembic_version") == [(before,)]
    assert execute(backup, "SELECT value FROM tags WHERE key = ?", NOTE) == [("for the paper",)]


def test_a_database_of_a_later_mlflow_is_left_alone_and_names_its_version(out, caplog):
    sweep(out, mirror=Mirror)
    execute(path := out / "store" / "mlflow.db", "UPDATE alembic_version SET version_num = 'to come'")
    execute(path, "UPDATE experiment_tags SET value = '99.1' WHERE key = ?", VERSION_TAG)
    content = path.read_bytes()
    sweep(out, "seed=1", mirror=Mirror)
    assert "pip install mlflow==99.1" in caplog.text
    assert "away" not in caplog.text
    assert path.read_bytes() == content


def test_a_team_database_of_another_mlflow_is_not_migrated(project, server, caplog):
    make_older(project / "team.db")
    content = (project / "team.db").read_bytes()
    sweep("results", mirror=to(server))
    assert "an earlier MLflow" in caplog.text
    assert (project / "team.db").read_bytes() == content


def test_a_database_that_is_down_is_not_waited_for(project, empty_database, caplog):
    """MLflow would try to connect ten times, with growing pauses."""
    from sqlalchemy import Engine, event

    (project / "down.db").mkdir()
    uri, attempts = f"sqlite:///{project / 'down.db'}", []
    sweep("results")
    event.listen(Engine, "do_connect", count := lambda *_: attempts.append(1))
    try:
        assert not Mirror(Store("results"), uri).finish()
    finally:
        event.remove(Engine, "do_connect", count)
    assert len(attempts) == 1
    assert "MLflow can't be written" in caplog.text

    (project / "down.db").rmdir()
    shutil.copy(empty_database, project / "down.db")
    assert Mirror(Store("results"), uri).finish()
    assert_mirrored("results", uri, 1)


def test_a_database_that_does_not_answer_is_given_up(project, server, caplog):
    with closing(sqlite3.connect(project / "team.db")) as blocker:
        blocker.execute("BEGIN EXCLUSIVE")
        sweep("results")
        assert not Mirror(Store("results"), f"{server}?timeout=600").finish()
    assert "gave no answer" in caplog.text


def test_with_a_database_address_pictures_lie_beside_the_database(project, server, monkeypatch):
    monkeypatch.chdir("train")
    sweep("results", mirror=to(server))
    assert len(list(project.glob("mlflow-artifacts/*/artifacts/restored.png"))) == 1
    assert not list(project.glob("**/mlruns/*/*"))


def test_the_shortcut_writes_what_the_client_writes(out, server):
    def seen(uri):
        client, runs = mlflow_runs(uri)
        for run in sorted(runs, key=lambda run: run.info.run_name):
            run_id = run.info.run_id
            info = {key: value for key, value in run.info if key not in ("run_id", "run_uuid", "artifact_uri")}
            curves = {key: sorted(map(list, client.get_metric_history(run_id, key))) for key in run.data.metrics}
            picture = Path(client.download_artifacts(run_id, "restored.png", str(out))).read_bytes()
            yield info, run.data.to_dictionary(), run.inputs.to_dictionary(), curves, picture

    sweep(out, "seed=0,1", "stop.max_iter=200", mirror=Mirror)
    with direct_writer(Store(out), own_runs(out)[1][0].info.experiment_id) as writer:
        assert writer is not None, "this MLflow has other tables: compare them with `_COLUMNS` in database.py"
    assert Mirror(Store(out), server).finish()
    own = list(seen(database_uri(Store(out))))
    assert len(own) == 2
    assert own == list(seen(server))


def test_a_store_in_step_does_not_import_mlflow_and_a_sweep_leaves_the_environment(out):
    before = dict(os.environ), random.getstate()
    sweep(out, mirror=Mirror)
    assert (dict(os.environ), random.getstate()) == before
    program = "import sys, varexp.runs.tracking.mirror as m; assert m.Mirror(m.Store('results')).finish()"
    subprocess.run([sys.executable, "-c", program + "; assert 'mlflow' not in sys.modules"], check=True)


def test_notes_survive_other_spellings_moves_copies_and_a_lost_ledger(out, project, monkeypatch):
    sweep(out, "seed=0,1", mirror=Mirror)
    client, runs = own_runs(out)
    annotate(client, runs[0])

    (project / "link").symlink_to(out)
    monkeypatch.chdir("train")
    for spelling in ("../results", "../link"):
        sweep(spelling, "seed=0,1,2", mirror=Mirror)
        assert_annotated(out)

    moved = out.rename(project / "moved #2 é%20?")
    assert Mirror(Store(moved)).finish()
    assert_annotated(moved)
    copy = shutil.copytree(moved, project / "my results")
    (copy / "store" / "mlflow-own.log").unlink()
    sweep(copy, "seed=3", mirror=Mirror)
    assert assert_annotated(copy).info.run_id == assert_annotated(moved).info.run_id == runs[0].info.run_id
    assert_mirrored(copy, database_uri(Store(copy)), 4)
    made = {path.name for path in project.iterdir()} - {"mlruns"}  # Our own client of MLflow 2 makes that.
    assert made == {"train", "test", "link", moved.name, "my results"}


def test_the_address_of_the_database_means_the_same_to_every_sqlalchemy(project):
    for name in ("my results", "a%20b", "why?"):
        Store(name).create()
        path = database_uri(Store(name)).removeprefix("sqlite:///")
        assert unquote(path) == path.partition("?")[0]
        assert Path(path).parent.samefile(project / name / "store")


def test_a_replaced_run_hands_on_its_notes(out):
    sweep(out, mirror=Mirror)
    client, (run,) = own_runs(out)
    annotate(client, run)
    sweep(out, mirror=Mirror, timed=True)
    assert_mirrored(out, database_uri(Store(out)), 1)
    assert assert_annotated(out).data.tags["varexp.timed"] == "True"

    client.delete_experiment(run.info.experiment_id)
    sweep(out, "seed=1", mirror=Mirror)
    assert_mirrored(out, database_uri(Store(out)), 2)


def test_a_deleted_or_half_made_database_is_rebuilt_within_one_process(out):
    sweep(out, "seed=0,1", mirror=Mirror)
    (out / "store" / "mlflow.db").unlink()
    with closing(sqlite3.connect(out / "store" / "mlflow.db")) as database:
        database.execute("CREATE TABLE experiments (experiment_id INTEGER)")
    sweep(out, "seed=0", mirror=Mirror)
    assert_mirrored(out, database_uri(Store(out)), 2)


def test_a_store_of_the_first_release_keeps_its_notes(project, empty_database):
    """The database is written as 0.1.0 wrote it with SQLAlchemy 2.0: into a stray folder."""
    from mlflow import MlflowClient
    from mlflow.entities import Metric, Param

    out = project / "my results"
    shutil.copytree(Path(__file__).parents[1] / "runs" / "format1", out / "store")
    Store(out).create()
    client = MlflowClient(f"sqlite:///{shutil.copy(empty_database, project / 'old.db')}")
    experiment = client.create_experiment("varexp", (out / "store" / "mlflow-artifacts").as_uri())
    for record in Store(out).records():
        tags = {"varexp.key": record.key, "varexp.finished": repr(record.finished)}
        run = client.create_run(experiment, 0, tags, f"camera tv auto default {record.key[:6]}")
        metrics = [Metric("psnr", record.metrics["psnr"], round(record.finished * 1000), 0)]
        client.log_batch(run.info.run_id, metrics, [Param(k, str(v)) for k, v in flatten(record.config).items()])
        client.set_terminated(run.info.run_id)
        with (out / "store" / "mlflow-own-0123456789ab.log").open("a") as ledger:
            ledger.write(f"\n{record.key} begun\n{record.key} {record.finished!r}")
    annotate(client, run)
    (stray := Path(quote(str(out / "store")))).mkdir(parents=True)
    shutil.copy(project / "old.db", stray / "mlflow.db")

    assert Mirror(Store(out)).finish()
    assert_mirrored(out, database_uri(Store(out)), 2)
    assert assert_annotated(out).info.run_id == run.info.run_id
    (other,) = [each for each in own_runs(out)[1] if NOTE not in each.data.tags]
    assert other.info.run_name == other.data.params["model"]
    assert other.inputs.dataset_inputs
    assert not (project / "my%20results").exists()


def test_the_superseded_run_is_the_one_that_the_tables_leave_out(out):
    def superseded():
        return {run.data.tags["varexp.key"] for run in own_runs(out)[1] if "varexp.superseded" in run.data.tags}

    keys = []
    for level in (100, 200, 100):
        set_picture(level)
        sweep(out, "dataset=own.png", mirror=Mirror)
        keys += set(Store(out).stored_keys()) - set(keys)
        assert superseded() == set(keys) - {keys[level // 200]}
    assert_mirrored(out, database_uri(Store(out)), 2)


def test_a_failed_run_is_shown_until_it_succeeds(out, project):
    def run():
        act = "solver=scripted", "solver.act=raise", f"solver.folder='{project}'"
        return varexp.run(*TINY, *act, plugins=SCRIPTED[1])

    with pytest.warns(UserWarning, match="1 run failed"):
        assert run().empty
    client, (failed,) = own_runs(out)
    assert (failed.info.status, failed.data.tags["varexp.error"]) == ("FAILED", "ArithmeticError: as scripted")
    assert [file.path for file in client.list_artifacts(failed.info.run_id)] == ["traceback.txt"]
    (project / "cured").touch()
    run()
    assert_mirrored(out, database_uri(Store(out)), 1)


def test_a_record_that_cannot_be_sent_is_named_and_holds_up_nothing(out, caplog):
    sweep(out, "seed=range(3)")
    store = Store(out)
    first = min(store.records(), key=lambda record: record.finished)
    store.save(dataclasses.replace(first, arrays={**first.arrays, "history/mine": np.ones(1)}))
    assert Mirror(store).finish()
    assert {run.data.tags["varexp.key"] for run in own_runs(out)[1]} == set(store.stored_keys()) - {first.key}
    assert first.key in caplog.text
    assert "'mine'" in caplog.text


def test_on_a_server_only_our_own_runs_are_touched(project, server, caplog):
    sweep("results", mirror=to(server))
    client, (ours,) = mlflow_runs(server)
    experiment = ours.info.experiment_id
    theirs = client.create_run(experiment).info.run_id
    client.set_terminated(theirs, "KILLED")
    client.delete_experiment(experiment)

    sweep("results", "seed=1", mirror=to(server))
    assert client.get_experiment(experiment).lifecycle_stage == "deleted"
    assert "MLFLOW_EXPERIMENT_NAME" in caplog.text

    client.restore_experiment(experiment)
    client.delete_run(ours.info.run_id)
    sweep("results", "seed=0,1", mirror=to(server))
    seeds = {run.info.run_id: run.data.params.get("seed") for run in mlflow_runs(server)[1]}
    assert seeds.pop(theirs) is None
    assert list(seeds.values()) == ["1"]


def test_merged_stores_send_each_run_once(project, server):
    sweep("one", "seed=0,1", mirror=to(server))
    sweep("two", "seed=1,2", mirror=to(server))
    for section in ("runs", "images", "experiments"):
        for path in Path("two", "store", section).iterdir():
            if not (target := Path("one", "store", section, path.name)).exists():
                shutil.copy(path, target)
    assert Mirror(Store("one"), server).finish()
    assert_mirrored("one", server, 3)


def test_a_relative_address_of_the_own_database_is_no_server(out):
    sweep(out, "seed=0,1", mirror=Mirror)
    sweep(out, "seed=1,2", mirror=to("sqlite:///results/store/../store/mlflow.db"))
    assert_mirrored(out, database_uri(Store(out)), 3)
    assert [path.name for path in (out / "store").glob("*.log")] == ["mlflow-own.log"]


@pytest.mark.parametrize(
    ("shape", "axes"), [((40, 50), 2), ((40, 50, 3), 2), ((40, 50, 2), 2), ((12, 40, 50), 3), ((300,), 1), ((99, 3), 1)]
)
def test_the_picture_shows_clean_noisy_and_restored(shape, axes):
    arrays = {} if axes == 2 else {"spacing": np.ones(axes)}
    for name, level in (("clean", 0.4), ("observed", 0.6), ("image", 0.8)):
        image = np.full(shape, level)
        corner = (len(image) // 2,) * (axes == 3)
        image[corner][0], image[corner][-1] = 0, 1
        arrays |= packed(name, image)
    sheet = np.asarray(Image.open(io.BytesIO(picture_of(Record("key", {}, "converged", arrays=arrays)))).convert("L"))
    columns = sheet[20:, [sheet.shape[1] * sixth // 6 for sixth in (1, 3, 5)]]
    heights = 255 - columns.argmin(axis=0)
    assert (heights if axes == 1 else columns[40]).tolist() == pytest.approx([102, 153, 204], abs=2)


@pytest.mark.slow
def test_a_team_server_that_is_stopped_and_started_during_the_sweep(tmp_path):
    port, store = free_port(), Store(tmp_path)
    uri = f"http://127.0.0.1:{port}"
    arguments = *SCRIPTED, "solver.act=solve,wait", f"solver.folder='{tmp_path}'", "solver.pause=0.3", "seed=range(12)"
    with team_server(tmp_path, port):
        process = start("run", *arguments, "--out", tmp_path, env={"MLFLOW_TRACKING_URI": uri})
        wait_until(lambda: any(ledger.stat().st_size > 100 for ledger in store.folder.glob("mlflow-*.log")), process)
    wait_until(lambda: len(store.stored_keys()) == 12, process)
    with team_server(tmp_path, port):
        (tmp_path / "cured").touch()
        assert "MLflow can't be written" in finish(process)
        assert_mirrored(tmp_path, uri, 24)
    assert not (store.folder / "mlflow.db").exists()

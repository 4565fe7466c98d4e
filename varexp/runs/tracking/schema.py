"""Whether the installed MLflow can open a database, and the upgrade of the store's own one.

MLflow would migrate some databases by itself, without a backup, and wait 100 s for one that is down. So each database
is looked at here before MLflow's client gets its address.
"""

import sqlite3
import subprocess
import sys
import threading
import uuid
from concurrent.futures import Future
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from varexp.errors import InputError
from varexp.runs.store import Store
from varexp.runs.tracking.database import artifact_root, connect, database_path, database_uri

VERSION_TAG = "varexp.mlflow_version"
"""The experiment's tag for the version of MLflow that last opened the store's database."""

_PATIENCE_SECONDS = 5.0  # A database that is up answers in a fraction of this.


def known_revisions() -> list[str]:
    """The versions of the tables that the installed MLflow knows, its own first."""
    import mlflow
    from alembic.script import ScriptDirectory

    scripts = ScriptDirectory(str(Path(mlflow.__file__).parent / "store" / "db_migrations"))
    return [script.revision for script in scripts.walk_revisions()]


def upgrade_own(store: Store) -> Path | None:
    """Bring the store's database to the installed MLflow's tables. Returns the backup, if that took an upgrade."""
    path, installed, known = database_path(store), version("mlflow"), known_revisions()
    with closing(connect(store)) as database:
        (revision,) = database.execute("SELECT version_num FROM alembic_version").fetchone()
        if revision == known[0]:
            return None
        tag = database.execute("SELECT value FROM experiment_tags WHERE key = ?", [VERSION_TAG]).fetchone()
        if revision not in known:
            needed = f"MLflow {tag[0]}" if tag and tag[0] != installed else "a later MLflow"
            command = f"mlflow=={tag[0]}" if tag and tag[0] != installed else "--upgrade mlflow"
            raise InputError(
                f"{path} needs {needed}, and {installed} is installed. It is unchanged, with your notes. "
                f"Run `pip install {command}`."
            )
        backup = path.with_name(f"mlflow-backup-{revision}.db")
        # A migration is no transaction, so it runs on a copy.
        draft = f"tmp/{uuid.uuid4().hex}.db"
        try:
            with closing(sqlite3.connect(store.folder / draft)) as copy:
                database.backup(copy)
                upgrade = [sys.executable, "-m", "mlflow", "db", "upgrade", database_uri(store, draft)]
                done = subprocess.run(upgrade, capture_output=True, text=True, cwd=store.folder / "tmp", check=False)
                if done.returncode:
                    cause = next((line for line in reversed(done.stderr.splitlines()) if "Error" in line), "no reason")
                    needed = f"`pip install mlflow=={tag[0]}`" if tag else "The MLflow that wrote it"
                    raise InputError(
                        f"MLflow {installed} can't upgrade {path} ({cause[:200]}). It is unchanged, with your notes. "
                        f"{needed} still opens it."
                    )
                while backup.exists():
                    backup = backup.with_stem(backup.stem + "-again")
                with closing(sqlite3.connect(backup)) as kept:
                    database.backup(kept)
                copy.backup(database)
        finally:
            (store.folder / draft).unlink(missing_ok=True)
    return backup


def is_database(uri: str) -> bool:
    return uri.partition(":")[0].partition("+")[0] in ("sqlite", "postgresql", "mysql", "mssql")


def require_ready(uri: str) -> None:
    """Raise unless somebody else's database answers, and is either empty or has the installed MLflow's tables."""
    from alembic.migration import MigrationContext
    from mlflow.store.db.utils import create_sqlalchemy_engine

    if file := _sqlite_file(uri):
        with suppress(OSError):
            file.parent.mkdir(parents=True, exist_ok=True)
    engine = create_sqlalchemy_engine(uri)
    answer: Future[str | None] = Future()

    def ask() -> None:
        try:
            with engine.connect() as connection:
                answer.set_result(MigrationContext.configure(connection).get_current_revision())
        except Exception as error:
            answer.set_exception(error)
        finally:
            engine.dispose()

    # Each driver has its own setting for a time limit, if it has one.
    (thread := threading.Thread(target=ask, daemon=True)).start()
    thread.join(_PATIENCE_SECONDS)
    if not answer.done():
        raise ConnectionError(f"the database gave no answer within {_PATIENCE_SECONDS:g} s")
    if (revision := answer.result()) and revision != (known := known_revisions())[0]:
        is_earlier = revision in known
        raise InputError(
            f"The database in MLFLOW_TRACKING_URI was written by {'an earlier' if is_earlier else 'a later'} MLflow "
            f"than the installed {version('mlflow')}. Install the version that your team uses",
            ", or back it up and run `mlflow db upgrade`." if is_earlier else ".",
        )


def artifacts_for(uri: str, store: Store) -> str:
    """The place of a new experiment's files in somebody else's database. MLflow's own choice is `./mlruns`."""
    file = _sqlite_file(uri)
    return file.resolve().with_name("mlflow-artifacts").as_uri() if file else artifact_root(store)


def _sqlite_file(uri: str) -> Path | None:
    from sqlalchemy import make_url

    url = make_url(uri)
    return Path(url.database) if url.get_backend_name() == "sqlite" and url.database else None

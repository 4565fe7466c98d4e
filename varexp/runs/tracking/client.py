"""Every call that varexp makes to MLflow's client. It touches no run but those that carry one of our keys."""

import logging.config
import os
import random
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from varexp.runs.store.record import Record, planned_key
from varexp.runs.tracking.catalogue import GIVEN_NAME, Listing, View
from varexp.runs.tracking.entries import PICTURE, TRACEBACK, Entry, entry_of
from varexp.runs.tracking.schema import VERSION_TAG

_BATCH_METRICS, _BATCH_PARAMETERS = 800, 100  # A request may hold 1,000 entries, and 100 parameters among them.
_NAME = "mlflow.runName"


def create_database(uri: str) -> None:
    from mlflow import MlflowClient

    _disconnect(MlflowClient(uri))


class Tracker:
    """A connection to one MLflow experiment. A server chooses the `artifact_root` itself."""

    def __init__(self, uri: str, experiment: str, artifact_root: str | None, *, is_own: bool) -> None:
        from mlflow import MlflowClient

        self._client, self._is_own = MlflowClient(uri), is_own
        _disconnect(self._client)
        found = self._client.get_experiment_by_name(experiment)
        if found is None:
            kind = {"mlflow.experimentKind": "custom_model_development"}
            self.experiment_id = self._client.create_experiment(experiment, artifact_root, kind)
            return
        self.experiment_id = found.experiment_id
        if found.lifecycle_stage != "active":
            if not self._is_own:
                raise RuntimeError(
                    f"the experiment {experiment!r} was deleted. Restore it, or name another in MLFLOW_EXPERIMENT_NAME."
                )
            self._client.restore_experiment(self.experiment_id)  # Or it would block its name for good.
            replaced = "attributes.status = 'KILLED' AND tags.`varexp.key` LIKE '%'"
            while runs := self._client.search_runs([self.experiment_id], replaced):  # Restoring brought them back too.
                for run in runs:
                    self._client.delete_run(run.info.run_id)

    def note_version(self) -> None:
        """So that an earlier MLflow, which can't open the database, can be told which one does."""
        if self._client.get_experiment(self.experiment_id).tags.get(VERSION_TAG) != version("mlflow"):
            self._client.set_experiment_tag(self.experiment_id, VERSION_TAG, version("mlflow"))

    def save_view(self, view: View) -> None:
        self._client.set_experiment_tag(self.experiment_id, view.experiment_tag, view.saved())

    def send(self, record: Record, listing: Listing, changing_tags: set[str], *, sent_before: bool) -> None:
        """Make MLflow hold this record exactly once, whatever it holds of it now."""
        runs = self._runs_of(record)
        run = next((each for each in runs if self._stands_for(each, record, sent_before)), None)
        if run and run.info.lifecycle_stage != "active":  # Someone deleted it, and meant to.
            return
        if run is None:
            run = self._create(record, listing)
        else:
            # It was cut short, or it comes from varexp 0.1.0, which sent neither dataset nor logarithmic gap.
            if run.info.status == "RUNNING" or (GIVEN_NAME not in run.data.tags and _is_same(run, record)):
                self._fill(run, entry_of(record))
            self._relist(run, listing, changing_tags)
        for other in runs:
            if other is not run and other.info.lifecycle_stage == "active":
                self._retire(other, run.info.run_id)

    def is_out_of_order(self, error: Exception) -> bool:
        """Whether the error of one run would befall all others too."""
        if getattr(error, "error_code", None) in ("TEMPORARILY_UNAVAILABLE", "PERMISSION_DENIED"):
            return True
        try:
            return bool(self._client.get_experiment(self.experiment_id).lifecycle_stage != "active")
        except Exception:
            return True

    def _runs_of(self, record: Record) -> list[Any]:
        """The runs of this key, and the failed attempts at it. Those that weren't deleted come first."""
        from mlflow.entities import ViewType

        planned = re.sub(r"[^\w-]", "", planned_key(record.key))
        match = f"= '{planned}'" if planned == record.key else f"LIKE '{planned}%'"
        runs = self._client.search_runs([self.experiment_id], f"tags.`varexp.key` {match}", ViewType.ALL)
        ours = [run for run in runs if run.data.tags["varexp.key"] == record.key or run.info.status == "FAILED"]
        return sorted(ours, key=lambda run: (run.info.lifecycle_stage != "active", run.info.status != "FINISHED"))

    def _stands_for(self, run: Any, record: Record, sent_before: bool) -> bool:
        """On a server, the same run computed by another store will do, unless ours is timed and that one isn't."""
        if run.info.status == "KILLED" and run.info.lifecycle_stage != "active":  # We replaced it.
            return False
        if _is_same(run, record):
            return True
        if run.info.status != "FINISHED" or run.info.lifecycle_stage != "active":
            return False
        is_better = sent_before or self._is_own or (record.timed and run.data.tags.get("varexp.timed") != "True")
        return record.failed or not is_better

    def _create(self, record: Record, listing: Listing) -> Any:
        entry = entry_of(record)
        run = self._client.create_run(self.experiment_id, entry.start, entry.tags | listing.first_tags(), listing.name)
        self._fill(run, entry)
        return run

    def _fill(self, run: Any, entry: Entry) -> None:
        """Each step can be repeated. The status comes last, and so tells that nothing is missing."""
        from mlflow.entities import Dataset, DatasetInput, Metric, Param

        run_id = run.info.run_id
        self._client.log_inputs(run_id, [DatasetInput(Dataset(**entry.dataset))])
        with tempfile.TemporaryDirectory() as folder:
            for name, content in entry.files.items():
                (path := Path(folder, name)).write_bytes(content)
                self._client.log_artifact(run_id, str(path))
        is_cut_short = run.info.status == "RUNNING"
        metrics = [Metric(*each) for each in entry.metrics if is_cut_short or each[0] not in run.data.metrics]
        self._log(run_id, metrics, [Param(*each) for each in entry.parameters.items()])
        self._client.set_terminated(run_id, entry.status, entry.end)

    def _log(self, run_id: str, metrics: list[Any], parameters: list[Any]) -> None:
        while metrics or parameters:
            self._client.log_batch(run_id, metrics[:_BATCH_METRICS], parameters[:_BATCH_PARAMETERS], synchronous=True)
            metrics, parameters = metrics[_BATCH_METRICS:], parameters[_BATCH_PARAMETERS:]

    def _relist(self, run: Any, listing: Listing, changing_tags: set[str]) -> None:
        wanted = listing.tags | {GIVEN_NAME: listing.name} | ({} if _was_renamed(run) else {_NAME: listing.name})
        self._set_tags(run.info.run_id, {key: text for key, text in wanted.items() if run.data.tags.get(key) != text})
        for key in changing_tags & run.data.tags.keys() - wanted.keys():
            self._client.delete_tag(run.info.run_id, key)

    def _set_tags(self, run_id: str, tags: dict[str, str]) -> None:
        from mlflow.entities import RunTag

        if tags:
            self._client.log_batch(run_id, tags=[RunTag(*each) for each in tags.items()], synchronous=True)

    def _retire(self, old: Any, heir_id: str) -> None:
        """Delete a run that another has replaced, after handing on whatever people added to it."""
        from mlflow.entities import Metric, Param

        old_id, heir = old.info.run_id, self._client.get_run(heir_id)
        added = {
            key: text
            for key, text in old.data.tags.items()
            if key not in heir.data.tags and (key.startswith("varexp.sweep.") or not key.startswith("varexp."))
        }
        if _was_renamed(old) and not _was_renamed(heir):
            added[_NAME] = old.info.run_name
        self._set_tags(heir_id, added)
        metrics: list[Metric] = []
        for key in old.data.metrics.keys() - heir.data.metrics.keys():
            metrics += self._client.get_metric_history(old_id, key)
        self._log(
            heir_id, metrics, [Param(*each) for each in old.data.params.items() if each[0] not in heir.data.params]
        )
        if {file.path for file in self._client.list_artifacts(old_id)} - {PICTURE, TRACEBACK}:
            with tempfile.TemporaryDirectory() as folder:
                copy = self._client.download_artifacts(old_id, "", folder)
                for name in (PICTURE, TRACEBACK):
                    Path(copy, name).unlink(missing_ok=True)
                self._client.log_artifacts(heir_id, copy)
        self._client.set_terminated(old_id, "KILLED")
        self._client.delete_run(old_id)


def _is_same(run: Any, record: Record) -> bool:
    return bool(run.data.tags.get("varexp.finished") == repr(record.finished))


def _was_renamed(run: Any) -> bool:
    """Whether someone gave the run a name. Those that varexp 0.1.0 gave end with the start of the key."""
    name, tags = run.info.run_name or "", run.data.tags
    return name != tags[GIVEN_NAME] if GIVEN_NAME in tags else not name.endswith(f" {tags['varexp.key'][:6]}")


def _disconnect(client: Any) -> None:
    """MLflow keeps a database open for the life of the process, even after its file has been deleted or replaced."""
    with suppress(AttributeError):  # A client of a server has no engine.
        client._tracking_client.store.engine.dispose()


_QUIET_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    # A server that is down must not hold up the sweep. The mirror tries again later.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
}


def server_environment() -> dict[str, str]:
    """For a server that only shows runs: it fetches no model catalogue, and starts no job workers."""
    bare = {"MLFLOW_MODEL_CATALOG_URI": "", "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    return _QUIET_ENVIRONMENT | bare | dict(os.environ)


@contextmanager
def quiet_mlflow() -> Iterator[None]:
    """Imports MLflow, which takes seconds. Our settings end with the block, since the program may use MLflow too."""
    with ExitStack() as undo:
        for name in _QUIET_ENVIRONMENT.keys() - os.environ.keys():
            os.environ[name] = _QUIET_ENVIRONMENT[name]
            undo.callback(os.environ.pop, name, None)
        undo.callback(random.setstate, random.getstate())  # MLflow draws from the program's generator.
        undo.enter_context(warnings.catch_warnings(action="ignore"))
        # MLflow 2 replaces the program's logging while it makes a database, and leaves an empty folder behind.
        undo.callback(setattr, logging.config, "fileConfig", logging.config.fileConfig)
        logging.config.fileConfig = lambda *_, **__: None
        if not os.path.lexists("mlruns"):
            undo.callback(_remove_if_empty, os.path.abspath("mlruns"))

        import mlflow

        logger = logging.getLogger(mlflow.__name__)
        undo.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        yield


def _remove_if_empty(folder: str) -> None:
    with suppress(OSError):
        os.rmdir(folder)

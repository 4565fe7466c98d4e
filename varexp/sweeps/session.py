"""What every sweep goes through: its options, its store, its workers and its report."""

import logging
import os
import shlex
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from varexp.errors import InputError
from varexp.runs.config.library import Library
from varexp.runs.config.overrides import parse_override
from varexp.runs.config.resolver import Resolver
from varexp.runs.planner import MAX_RUNS, Plan, PlannedRun, Planner
from varexp.runs.planning.experiment import Experiment, load_experiment
from varexp.runs.plugins import load_plugins
from varexp.runs.runner import Runner, Tally, sharing_machine
from varexp.runs.store import Store
from varexp.runs.store.results import Results
from varexp.runs.tracking.mirror import Mirror

_log = logging.getLogger("varexp")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags that `run`, `reproduce` and `tune` share."""

    out: Path = Path("results")
    jobs: int | None = None
    plugins: Sequence[Path] = ()
    config_dirs: Sequence[Path] = ()
    time_limit: float | None = None
    max_runs: int = MAX_RUNS
    mlflow: bool = True
    rerun: bool = False
    cfg: bool = False
    dry_run: bool = False

    @property
    def only_plans(self) -> bool:
        return self.cfg or self.dry_run

    @property
    def extensions(self) -> list[tuple[str, Path]]:
        """The flags without which a command could not be repeated."""
        plugins = [("--plugin", path) for path in self.plugins]
        return plugins + [("--config-dir", folder) for folder in self.config_dirs]

    def completed(self, command: str) -> str:
        return " ".join([command, *(shlex.quote(str(word)) for flag in self.extensions for word in flag)])


@dataclass(frozen=True)
class Summary:
    """How a command ended."""

    results: Sequence[Results]
    failed_runs: int = 0
    failed_outputs: int = 0

    @property
    def exit_status(self) -> int:
        return 1 if self.failed_runs or self.failed_outputs else 0


class Session:
    """One command's planner, store and launcher, with the plug-ins and configs that its experiments list.

    Making it writes nothing. `launcher` is the config of one, which `launcher_overrides` change.
    """

    def __init__(
        self,
        options: Options,
        launcher_overrides: Sequence[str] = (),
        experiments: Sequence[Experiment] = (),
        launcher: Any = None,
    ) -> None:
        self.options, self.experiments = options, experiments
        for experiment in (each for each in experiments if each.plugins):
            names = ", ".join(map(_shortest, experiment.plugins))
            _log.info("Loading the plug-ins of %s, which runs their code: %s", experiment.name, names)
        load_plugins([*options.plugins, *(Path(path) for each in experiments for path in each.plugins)])
        folders = [*(Path(path) for each in experiments for path in each.config_dirs), *options.config_dirs]
        self.resolver = Resolver(Library(list({folder.resolve(): folder for folder in folders}.values())))
        jobs = [] if options.jobs is None else [f"launcher.jobs={options.jobs}"]
        self.launcher = self.resolver.launcher(
            [*[("launcher", launcher)] * bool(launcher), *map(_single_value, [*launcher_overrides, *jobs])]
        )
        self.planner = Planner(self.resolver, options.max_runs)
        self.store = Store(options.out)
        self._mirror: Mirror | None = None

    def with_extensions(self, plan: Plan) -> Plan:
        """`plan`, whose experiment also lists the plug-ins and configs of the flags. An archive needs them."""
        listed: dict[str, Any] = {
            key: [
                *getattr(plan.experiment, key),
                *(str(path.expanduser().absolute()) for path in getattr(self.options, key)),
            ]
            for key in ("plugins", "config_dirs")
        }
        return replace(plan, experiment=replace(plan.experiment, **listed))

    @contextmanager
    def running(self) -> Iterator[Runner]:
        """A runner whose workers last as long as the block."""
        self.store.create()
        if self.options.mlflow:
            self._mirror = Mirror(self.store, os.environ.get("MLFLOW_TRACKING_URI"))
        with warnings.catch_warnings():
            # joblib says this when it replaces a worker whose memory has grown, as compiling makes it. No run is lost.
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given to the executor")
            with Runner(self.store, self.launcher, self._mirror, self.options.time_limit, self.options.rerun) as runner:
                yield runner

    def conclude(self, results: Sequence[Results], tally: Tally, *, quick: bool = False, last: str = "") -> Summary:
        """Show the tables, the count of runs and the `last` words. Only then wait for MLflow."""
        from varexp.reports.publish import publish

        try:
            failed_outputs = publish(results, self.store, quick=quick)
        finally:
            say(str(tally))
            if tally.failed:
                say("`varexp status --tracebacks` shows why. The same command tries them again.")
            if last:
                say(last)
        if self._mirror:
            with sharing_machine(self.store, alone=False):
                self._mirror.finish()
        return Summary(results, tally.failed, failed_outputs)


def stored_session(name: str, options: Options, quick: bool) -> tuple[Session, Results]:
    """A session with the plug-ins and configs of the stored experiment `name`, and that experiment's runs."""
    from varexp.reports.publish import stored_experiments

    found, _ = stored_experiments(Store(options.out), [name], quick=quick)
    if len(found) > 1:
        some = ", ".join(each.experiment.name for each in found[:3])
        raise InputError(f"{name!r} stands for {len(found)} experiments. Name one of them, such as {some}.")
    stored = found[0].experiment
    current = load_experiment(stored.path, stored.name) if stored.path and stored.path.is_file() else stored
    extensions: dict[str, Any] = {}
    for key in ("plugins", "config_dirs"):
        listed = [*getattr(current, key), *(os.path.abspath(path.expanduser()) for path in getattr(options, key))]
        names = {Path(path).name for path in listed}  # The project may have been moved or copied since.
        flags = [path for path in getattr(stored, key) if Path(path).name not in names and os.path.exists(path)]
        extensions[key] = list(dict.fromkeys([*listed, *flags]))
    return Session(replace(options, plugins=(), config_dirs=()), (), [replace(current, **extensions)]), found[0]


def runs_of(plans: Sequence[Plan]) -> list[PlannedRun]:
    """The runs that the plans need, each once, with a reference solution before the runs that use it."""
    needed = (each for plan in plans for _, run in plan.points for each in (run.reference, run) if each)
    return list(dict.fromkeys(needed))


def say(text: str) -> None:
    print(text, flush=True)


def _shortest(path: str) -> str:
    return os.path.relpath(path) if Path(path).is_relative_to(Path.cwd()) else path


def _single_value(text: str) -> tuple[str, Any]:
    override = parse_override(text)
    if override.swept or not isinstance(override.values, list):
        raise InputError(f"{override.key} takes one value, since it says where the whole sweep runs.")
    return override.key, override.values[0]

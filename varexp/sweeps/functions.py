"""`varexp.run`, `varexp.reproduce` and `varexp.tune`: the commands, for a script or a notebook."""

import dataclasses
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from varexp.errors import InputError, require_between, require_choice
from varexp.messages import plural, printing_messages, warning_once
from varexp.runs.store import Store
from varexp.runs.store.frame import sweep_frame
from varexp.sweeps.commands import reproduce_experiments, run_sweep, tune_sweep
from varexp.sweeps.session import Options, Summary
from varexp.sweeps.tuning.best import Best
from varexp.sweeps.tuning.goal import Goal

PathLike = str | os.PathLike[str]


def run(
    *overrides: str,
    out: PathLike = "results",
    name: str | None = None,
    jobs: int | None = None,
    zip: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
    timed: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Run a sweep as `varexp run` does, and return one row for each of its finished runs.

    Each override is one word of the command line: `varexp.run("dataset=coins", "model=tv,tgv", "seed=range(3)")`.
    Runs that the folder `out` already holds are not computed again. The table and the figure go to
    `out`/sweeps/`name`, and `jobs` is the number of worker processes.

    `zip="noise.sigma,model.alpha"` sweeps those keys in step, `exclude="model=tv seed=0"` leaves out the runs that
    match, and `timed` gives each run the machine to itself. The other flags of the command are keywords too:
    `plugins`, `config_dirs`, `time_limit`, `max_runs`, `mlflow`, `rerun`, `cfg` and `dry_run`.
    """
    chosen = _options(out, jobs, options)
    with _speaking():
        summary = run_sweep(_words(overrides), chosen, pairs=_list(zip), exclude=_list(exclude), timed=timed, name=name)
        return _frame(summary, chosen)


def reproduce(
    *targets: PathLike, out: PathLike = "results", quick: bool = False, jobs: int | None = None, **options: Any
) -> pd.DataFrame:
    """Run experiments and write their tables and figures, as `varexp reproduce` does. Returns their finished runs.

    A target is your own YAML file or folder, or the name of a built-in experiment, such as "komander/table1".
    `quick` chooses the small version of each. The other keywords are those of `run`'s `options`.
    """
    chosen = _options(out, jobs, options)
    with _speaking():
        return _frame(reproduce_experiments(_words(targets), chosen, quick=quick), chosen)


def tune(
    *overrides: str,
    metric: str = Goal.metric,
    trials: int = Goal.trials,
    direction: Literal["max", "min"] | None = None,
    out: PathLike = "results",
    name: str | None = None,
    jobs: int | None = None,
    zip: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
    timed: bool = False,
    **options: Any,
) -> Best:
    """Search the fields that are given as `interval(low,high)` for the best mean of `metric`, as `varexp tune` does.

    Each of the `trials` runs the whole sweep with one choice of values. Trials are stored like any other run, so a
    second call computes nothing, and a call with more trials goes on where the first one ended. `direction` is needed
    only for a column of which varexp can't tell whether more is better. The other keywords are those of `run`.
    """
    chosen, goal = _options(out, jobs, options), Goal(metric, trials, direction)
    if chosen.only_plans:
        raise InputError("A search has no plan to return, since each trial depends on the results of the earlier ones.")
    with _speaking():
        summary, best = tune_sweep(
            _words(overrides), chosen, goal, pairs=_list(zip), exclude=_list(exclude), timed=timed, name=name
        )
        _warn_of_failures(summary)
    assert best is not None
    return best


def _options(out: PathLike, jobs: int | None, others: dict[str, Any]) -> Options:
    for keyword, value in others.items():
        if "." in keyword or keyword in ("dataset", "noise", "model", "solver", "parameters", "seed"):
            raise InputError(f'{keyword} is no option of a sweep. Write it as an override: "{keyword}={value}".')
        require_choice("option", keyword, (field.name for field in dataclasses.fields(Options)))
    require_between("time_limit", others.get("time_limit"), 0, 1e6)
    paths: dict[str, Any] = {key: list(map(Path, _list(others.get(key)))) for key in ("plugins", "config_dirs")}
    return Options(out=Path(out), jobs=jobs, **others | paths)


def _list(value: Any) -> list[Any]:
    return [value] if isinstance(value, str | os.PathLike) else list(value or ())


def _words(arguments: Sequence[Any]) -> list[str]:
    """A list among the arguments stands for its items, so that `best.overrides` works with or without a star."""
    words = [word for each in arguments for word in (each if isinstance(each, list | tuple) else [each])]
    for word in words:
        if not isinstance(word, str | os.PathLike):
            raise InputError(f'Overrides and targets are text, as in "model=tv,tgv", and not {word!r}.')
    return list(map(os.fspath, words))


@contextmanager
def _speaking() -> Iterator[None]:
    caller = sys._getframe(3)  # Above this generator lie `__enter__` and the public function.
    with printing_messages(), warning_once(caller.f_code.co_filename, caller.f_lineno):
        yield


def _frame(summary: Summary, options: Options) -> pd.DataFrame:
    _warn_of_failures(summary)
    return sweep_frame(Store(options.out), summary.results, planned=options.only_plans)


def _warn_of_failures(summary: Summary) -> None:
    """A program gets no exit status, and must not take a mean over fewer runs unawares."""
    if summary.failed_runs:
        text = f"{plural(summary.failed_runs, 'run')} failed, and a failed run has no row."
        warnings.warn(f"{text} `varexp status --tracebacks` shows why.", stacklevel=4)
    if summary.failed_outputs:
        warnings.warn(
            f"{plural(summary.failed_outputs, 'output')} could not be made. The report says why.", stacklevel=4
        )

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
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from varexp.errors import InputError, require_between, require_choice
from varexp.messages import plural, printing_messages, warning_once
from varexp.runs.config.yaml_files import shipped_folder
from varexp.runs.store import Store
from varexp.runs.store.frame import sweep_frame
from varexp.sweeps.commands import reproduce_experiments, run_sweep, tune_sweep
from varexp.sweeps.search import Best, Goal
from varexp.sweeps.session import Options, Summary

PathLike = str | os.PathLike[str]
CONFIG_DIR = str(shipped_folder("conf"))
"""The folder of varexp's configs, as the `config_path` of your own `@hydra.main` app."""


def run(
    *overrides: str | DictConfig,
    out: PathLike = "results",
    name: str | None = None,
    jobs: int | None = None,
    zip: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
    timed: bool = False,
    plugins: PathLike | Sequence[PathLike] = (),
    config_dirs: PathLike | Sequence[PathLike] = (),
    mlflow: bool = True,
    rerun: bool = False,
    time_limit: float | None = None,
    max_runs: int = Options.max_runs,
    dry_run: bool = False,
    cfg: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Degrade and restore images for every combination of some settings, and measure the results.

    This is `varexp run`. It prints a table, writes it with a figure to `out`/sweeps/`name`, and stores each run. A run
    that is already stored is not computed again.

    Args:
        *overrides: The settings, each as one word of the command line. A comma or a range sweeps: "dataset=coins",
            "model=tv,tgv", "model.alpha=logrange(0.01,1,7)", "seed=range(3)". `varexp list` shows what there is.
            The first may be a `DictConfig` that your own Hydra app has composed from `varexp.CONFIG_DIR`.
        out: The folder for the stored runs, the tables and the figures.
        name: The name of the sweep, by which `load_runs` finds it. By default it is made from the overrides.
        jobs: The number of worker processes. For a cluster, pass the override "launcher=slurm".
        zip: Keys that are swept in step, and not in every combination, as in "noise.sigma,model.alpha".
        exclude: Runs to leave out, as in "model=tv seed=0".
        timed: Give each run the machine to itself, so that its time can be reported.
        plugins: Python files that register components of your own. They are run.
        config_dirs: Folders of your own configs, laid out like varexp's `conf/`.
        mlflow: Copy the runs to MLflow now. False leaves that to a later sweep, or to `varexp ui`.
        rerun: Compute the runs again although they are stored.
        time_limit: The seconds after which a run fails.
        max_runs: The size of the largest sweep that is accepted.
        dry_run: Print the plan, and compute nothing.
        cfg: Print the config of each run, and compute nothing.
        **options: None are accepted. The error names the keyword or the override that was probably meant.

    Returns:
        A DataFrame with a row for each finished run: its config (`model`, `noise.sigma`, …), its metrics (`psnr`,
        `ssim`, …), and `status`, `iterations` and `seconds`. `load_record` leads from a row to its images and curves. A
        run that failed has no row, and causes a warning. With `dry_run` or `cfg`, every planned run has a row.

    Raises:
        InputError: If a setting is wrong. Nothing has been computed then.

    Example:
        >>> import tempfile, varexp
        >>> with tempfile.TemporaryDirectory() as out:
        ...     runs = varexp.run("dataset.size=16", "model.alpha=0.01,0.05", out=out, mlflow=False)
        Sweep over model.alpha...
        >>> runs["model.alpha"].tolist(), bool((runs.psnr > runs.noisy_psnr).all())
        ([0.01, 0.05], True)
    """
    chosen = _options(locals())
    composed = _composed(overrides[0]) if overrides and isinstance(overrides[0], DictConfig) else None
    words = _words(overrides[composed is not None :])
    with _speaking():
        summary = run_sweep(
            words, chosen, pairs=_list(zip), exclude=_list(exclude), timed=timed, name=name, composed=composed
        )
        return _frame(summary, chosen)


def reproduce(
    *targets: PathLike,
    out: PathLike = "results",
    quick: bool = False,
    jobs: int | None = None,
    plugins: PathLike | Sequence[PathLike] = (),
    config_dirs: PathLike | Sequence[PathLike] = (),
    mlflow: bool = True,
    rerun: bool = False,
    time_limit: float | None = None,
    max_runs: int = Options.max_runs,
    dry_run: bool = False,
    cfg: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Run the experiments that YAML files describe, and write their tables, their figures and `report.html`.

    This is `varexp reproduce`. A run that is already stored is not computed again.

    Args:
        *targets: Your own experiment files or folders of them, or the names of built-in ones: "komander/table1",
            "komander", or "paper" for all four papers. `varexp list experiments` shows them.
        out: The folder for the stored runs, the tables and the figures.
        quick: Run the small version of each experiment, and write to `out`/quick.
        jobs, plugins, config_dirs, mlflow, rerun, time_limit, max_runs, dry_run, cfg, **options: As for `run`.

    Returns:
        A DataFrame with a row for each finished run, as from `run`, and a column for each labelled axis.

    Example:
        >>> import pathlib, tempfile, varexp
        >>> with tempfile.TemporaryDirectory() as out:
        ...     file = pathlib.Path(out, "weights.yaml")
        ...     _ = file.write_text('''
        ...         base: [dataset.size=16]
        ...         sweep: {method: {weak: [model.alpha=0.01], strong: [model.alpha=0.05]}}
        ...         outputs: [{kind: table, rows: method, value: psnr}]
        ...     ''')
        ...     runs = varexp.reproduce(file, out=out, mlflow=False)
        weights...
        >>> runs.method.tolist()
        ['weak', 'strong']
    """
    chosen = _options(locals())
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
    plugins: PathLike | Sequence[PathLike] = (),
    config_dirs: PathLike | Sequence[PathLike] = (),
    mlflow: bool = True,
    rerun: bool = False,
    time_limit: float | None = None,
    max_runs: int = Options.max_runs,
    **options: Any,
) -> Best:
    """Search numeric fields, such as a model's weights, for the best mean of a metric over a sweep.

    This is `varexp tune`, and needs the extra `varexp[tune]`. A trial runs the whole sweep with one choice of values.
    Trials are stored like any other run, so a second call computes nothing, and one with more trials adds only those.

    Args:
        *overrides: As for `run`, with a range for each field to search: "model.alpha=interval(0.01,0.3)", or on a
            logarithmic scale "model.alpha=tag(log,interval(0.001,1))".
        metric: The column whose mean counts: a metric such as "ssim" or your own, a cost such as "iterations", or
            "left_out_error", which needs the override "leave_out=0.1" and no clean image.
        trials: How many choices of values to try.
        direction: "max" or "min". It is needed only for a column of which varexp can't tell whether more is better.
        out, name, jobs, zip, exclude, timed: As for `run`.
        plugins, config_dirs, mlflow, rerun, time_limit, max_runs, **options: As for `run`.

    Returns:
        The best trial, with its `values`, its `score`, the `overrides` that run it again, and the DataFrames `runs` and
        `trials`. A trial never wins if a run failed or diverged, and not on time or iterations unless all converged.

    Example:
        >>> import tempfile, varexp
        >>> with tempfile.TemporaryDirectory() as out:
        ...     alpha = "model.alpha=interval(0.001,0.2)"
        ...     best = varexp.tune("dataset.size=16", alpha, trials=12, out=out, mlflow=False)
        Search over model.alpha...
        >>> list(best.values), bool(best.score == best.trials.psnr.max())
        (['model.alpha'], True)
    """
    chosen, goal = _options(locals()), Goal(metric, trials, direction)
    if chosen.only_plans:
        raise InputError("A search has no plan to return, since each trial depends on the results of the earlier ones.")
    with _speaking():
        summary, best = tune_sweep(
            _words(overrides), chosen, goal, pairs=_list(zip), exclude=_list(exclude), timed=timed, name=name
        )
        _warn_of_failures(summary)
    assert best is not None
    return best


def _options(arguments: dict[str, Any]) -> Options:
    """The options among all `arguments` of one of the three functions."""
    names = [field.name for field in dataclasses.fields(Options)]
    others = arguments.pop("options")
    for keyword, value in others.items():
        if "." in keyword or keyword in ("dataset", "noise", "model", "solver", "parameters", "seed"):
            raise InputError(f'{keyword} is no option of a sweep. Write it as an override: "{keyword}={value}".')
        require_choice("option", keyword, names)
    given = {name: value for name, value in (arguments | others).items() if name in names}
    if isinstance(given.get("cfg"), DictConfig):
        raise InputError("cfg=True prints the configs. Pass your own config as the first argument: varexp.run(cfg).")
    require_between("time_limit", given["time_limit"], 0, 1e6)
    given |= {key: list(map(Path, _list(given[key]))) for key in ("plugins", "config_dirs")}
    given["out"] = Path(given["out"])
    return Options(**given)


def _composed(config: DictConfig) -> dict[str, Any]:
    try:
        plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
    return {key: value for key, value in plain.items() if key != "hydra"}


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

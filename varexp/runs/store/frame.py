"""The store as a table, and the way back from a row to its images and curves."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from varexp.errors import InputError, unknown
from varexp.runs.config.values import Config, flatten
from varexp.runs.planning.experiment import folder_name
from varexp.runs.store.current import Standing, standings
from varexp.runs.store.folder import Store
from varexp.runs.store.record import Record, solve_part
from varexp.runs.store.results import Membership, Results, StoredPlan, stored_plans

Row = dict[str, Any]

_ALWAYS = (
    *("dataset", "blur", "noise", "noise.sigma", "model", "solver", "parameters", "stop", "seed"),
    *("psnr", "ssim", "mae", "relative_error", "seconds", "iterations", "gap", "status", "stale", "key"),
    *("image", "experiment"),
)
_opened: list[Path] = []
"""The folders from which this process has made tables. A key names the same run in all of them."""


def load_runs(
    out: str | os.PathLike[str] = "results",
    *,
    superseded: bool = False,
    experiment: str | os.PathLike[str] | None = None,
    quick: bool | None = None,
) -> pd.DataFrame:
    """The finished runs in an output folder, as a table.

    A run made by other code or data than today's has `stale` set. Failed runs have no results: `varexp status` lists
    them.

    Args:
        out: The folder that the sweeps were given as `--out`.
        superseded: Whether to show a stale run also if its config has a current run, or a later stale one.
        experiment: Keeps one sweep, in the sweep's own order. It is the `name` of a sweep, an experiment's name or
            file, or a folder of experiments such as "komander". Without it the oldest run comes first, and a run that
            several sweeps share has the labels of the latest.
        quick: Which version of `experiment` to take if both its full and its quick one were run. None takes the later.

    Returns:
        One row for each run, with its flattened config, its weights, metrics and status, and its labelled axes.

    Example:
        >>> import tempfile, varexp
        >>> with tempfile.TemporaryDirectory() as out:  # doctest: +ELLIPSIS
        ...     _ = varexp.run("dataset.size=16", "model.alpha=0.05,0.1", out=out, mlflow=False)
        ...     print(varexp.load_runs(out)[["model", "alpha", "status"]].values.tolist())
        Sweep...
        [['tv', 0.05, 'converged'], ['tv', 0.1, 'converged']]
    """
    store = _open(out)
    everything, plans = standings(store), stored_plans(store)
    if experiment is None:
        return _frame(store, _all_rows(everything, plans, superseded))
    membership = Membership(everything)
    rows = []
    for plan in _chosen(plans, os.fspath(experiment), quick):
        own_axes = _labelled_axes(plan.description)
        for labels, config, _, members in membership.of(plan):
            place = _place(plan.name, labels, config, own_axes)
            rows += [_row(each.record, each.stale) | place for each in members if superseded or not each.superseded]
    return _frame(store, rows)


def load_record(row: Any, out: str | os.PathLike[str] | None = None) -> Record:
    """The images and curves of a run.

    Args:
        row: A row of a table of runs, or the value of its column `key`.
        out: The sweep's folder. It is needed only if the table was not made by this program, but read from a file.

    Returns:
        The run's `Record`. It has the arrays `image`, `observed` and `clean`, and the dictionaries of arrays `history`
        (the solver's curves), `search` (the parameter rule's) and `maps` (weights that vary over the image).

    Example:
        >>> import tempfile, varexp
        >>> with tempfile.TemporaryDirectory() as out:  # doctest: +ELLIPSIS
        ...     runs = varexp.run("dataset.size=16", "model.alpha=0.01,0.1", out=out, mlflow=False)
        ...     best = varexp.load_record(runs.loc[runs.psnr.idxmax()])
        ...     print(best.image.shape, "gap" in best.history)
        Sweep...
        (16, 16) True
    """
    key = _key_of(row)
    folders: list[str | os.PathLike[str]] = [out] if out is not None else [*reversed(_opened), "results"]
    for folder in folders:
        if record := _open(folder).load(key):
            return record
    raise InputError(f"{folders[0]} holds no run with the key {key!r}. Name the folder of its sweep with out=.")


def sweep_frame(store: Store, results: Iterable[Results], *, planned: bool = False) -> pd.DataFrame:
    """The table of sweeps that were planned just now. With `planned`, runs that aren't done have a row too."""
    rows = []
    for each in results:
        own_axes = _labelled_axes(vars(each.experiment))
        for outcome in each.cells:
            place = _place(each.experiment.name, outcome.labels, outcome.config, own_axes)
            if outcome.record and outcome.state == "done":
                rows.append(_row(outcome.record, stale=False) | place)
            elif planned:
                rows.append(flatten(outcome.config) | {"status": outcome.state} | place)
    return _frame(store, rows)


def _open(out: str | os.PathLike[str]) -> Store:
    store = Store(out)
    return Store(store.out.parent) if not store.folder.is_dir() and (store.out / "format.json").is_file() else store


def _key_of(row: Any) -> str:
    if isinstance(row, pd.DataFrame):
        if len(row) != 1:
            raise InputError(
                f"load_record takes one row, and this table has {len(row)}. Choose one, as in runs.iloc[0]."
            )
        row = row.iloc[0]
    key = row.get("key") if isinstance(row, Mapping | pd.Series) else getattr(row, "key", row)
    if not isinstance(key, str):
        raise InputError("load_record takes a row that has the column 'key', as in runs.iloc[0], or the key itself.")
    return key


def _chosen(plans: Sequence[StoredPlan], wanted: str, quick: bool | None) -> list[StoredPlan]:
    latest = {plan.name: plan for plan in plans if quick in (None, plan.quick)}
    is_file = Path(wanted).suffix.lower() in (".yaml", ".yml")
    spellings = [f"sweeps/{folder_name(wanted)}", wanted, folder_name(Path(wanted).stem if is_file else wanted)]
    if is_file:
        path = os.path.abspath(os.path.expanduser(wanted))
        spellings[:0] = [name for name, plan in latest.items() if plan.description["path"] == path]
    for name in spellings:
        if name in latest:
            return [latest[name]]
    if found := [plan for name, plan in sorted(latest.items()) if name.startswith(f"{wanted.rstrip('/')}/")]:
        return found
    raise unknown("experiment", wanted, (name.removeprefix("sweeps/") for name in latest))


def _all_rows(everything: Sequence[Standing], plans: Sequence[StoredPlan], superseded: bool) -> list[Row]:
    membership = Membership(everything)
    places: dict[str, Row] = defaultdict(dict)
    for plan in plans:
        own_axes = _labelled_axes(plan.description)
        for labels, config, _, members in membership.of(plan):
            # Over all sweeps, a column such as `model` must mean one thing, whatever one of them calls its labels.
            plain = {axis: label for axis, label in labels.items() if axis not in own_axes or axis not in config}
            for each in members:
                places[each.record.key] |= _place(plan.name, plain, config, set())
    rows, repeated = [], _scored_further([each.record for each in everything if not each.superseded])
    for each in everything:
        if superseded or not (each.superseded or each.record.key in repeated):
            record, row = each.record, _row(each.record, each.stale)
            rows.append(row | (places[record.key] or _place(record.experiment, {}, record.config, set())) | row)
    return rows


def _scored_further(records: Sequence[Record]) -> set[str]:
    """The keys of the runs whose row another one repeats, with further metrics."""
    alike = defaultdict(list)
    for record in (each for each in records if each.scores):
        alike[solve_part(record.key)].append((record.key, {each.get("hash") for each in record.scores.values()}))
    return {key for group in alike.values() for key, own in group if any(own < other for _, other in group)}


def _row(record: Record, stale: bool) -> Row:
    return record.row() | {"stale": stale, "finished": record.finished}


def _place(experiment: str, labels: Mapping[str, Any], config: Config, own_axes: set[str]) -> Row:
    """The columns that say where in a sweep a run lies. A swept config key is a column already."""
    dataset = config["dataset"]
    picture = labels.get("dataset") or Path(dataset.get("path") or dataset["name"]).name
    axes = {axis: label for axis, label in labels.items() if axis in own_axes or axis.partition(".")[0] not in config}
    return {"experiment": experiment.removeprefix("sweeps/"), "_picture": picture, **axes}


def _labelled_axes(experiment: Mapping[str, Any]) -> set[str]:
    sweep = experiment["sweep"]
    products = sweep if isinstance(sweep, list) else [sweep]
    return {str(axis).lower() for product in products for axis, values in product.items() if isinstance(values, dict)}


def _frame(store: Store, rows: list[Row]) -> pd.DataFrame:
    _opened[:] = [*(folder for folder in _opened if folder != store.out), store.out]
    _name_pictures(rows)
    frame = pd.DataFrame(rows)
    return frame.reindex(columns=list(dict.fromkeys([*_ALWAYS, *frame.columns])))


def _name_pictures(rows: list[Row]) -> None:
    """Sets `image`. Files that share a name get as much of their paths as tells them apart: `train/1.png`."""
    files = [Path(os.path.abspath(path)).parts if (path := row.get("dataset.path")) else None for row in rows]
    namesakes = defaultdict(set)
    for row, parts in zip(rows, files, strict=True):
        if parts:
            namesakes[row["_picture"]].add(parts)
    for row, parts in zip(rows, files, strict=True):
        name = row.pop("_picture")
        if parts and len(others := namesakes[name]) > 1:
            depth = 1
            while len({each[-depth:] for each in others}) < len(others):
                depth += 1
            name = Path(*parts[-depth:]).as_posix()
        row.setdefault("image", name)

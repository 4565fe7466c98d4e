"""A value, measured on groups of runs: its mean and spread over seeds, and what a reader must know about the runs."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varexp.errors import InputError
from varexp.reports.formula import evaluate
from varexp.reports.labels import format_number
from varexp.reports.schema import Selection, Spread, Value
from varexp.reports.selection import Group, ReportedRun, group, require_distinct, select

_MARKS = {
    "m": "a run hit max_iter",
    "s": "a run stalled",
    "d": "a run diverged",
    "e": "the best weight lies on the edge of the searched range",
    "i": "another image stood in",
    "b": "scored from the stored images, whose 16 bits may show in the last digit",
    "x": "a run is stale: its code or its data have changed since it was computed",
    "?": "runs are missing, failed or stale",
}
_STATUS_MARKS = {"max_iter": "m", "stalled": "s", "diverged": "d"}


@dataclass(frozen=True)
class Statistic:
    mean: float | None = None
    """None if there is no number, and then `text` stands in its place."""
    spread: float | None = None
    """The sample standard deviation."""
    count: int = 0
    marks: str = ""
    text: str = ""
    runs: tuple[ReportedRun, ...] = ()


def marks_of(runs: Iterable[ReportedRun]) -> str:
    found = set()
    for run in runs:
        if run.values is None:
            found.add("?")
        else:
            # Without a tolerance, the count of iterations was fixed on purpose. A rule that gave up says why.
            is_fixed = (
                run.keys.get("stop.tol") == 0 and run.values["status"] == "max_iter" and "reason" not in run.values
            )
            found.add("" if is_fixed else _STATUS_MARKS.get(run.values["status"], ""))
            found.add("e" if run.values.get("at_edge") else "")
            found.add("x" if run.cell.state == "stale" else "")
            found.add("i" if run.values.get("stand_in") else "")
    return "".join(mark for mark in _MARKS if mark in found)


def marks_in_words(marks: str) -> list[str]:
    return [f"{_MARKS[mark].capitalize()}." for mark in marks]


def explain_runs(runs: Sequence[ReportedRun]) -> list[str]:
    """The footnotes on how `runs` were scored, and one for each mark that they earn."""
    replaced = (run for run in runs if "i" in marks_of([run]))
    stand_ins = dict.fromkeys(f"{run.image_name} for {run.keys['dataset']}" for run in replaced)
    detail = {"i": f" ({'; '.join(stand_ins)})"}
    return _describe_score(runs) + [f"{mark}: {_MARKS[mark]}{detail.get(mark, '')}." for mark in marks_of(runs)]


def _describe_score(runs: Sequence[ReportedRun]) -> list[str]:
    """Nothing for the plain convention: all pixels and channels, unrounded."""
    scores = [run.cell.config.get("score", {}) for run in runs]
    words = {
        "bits": "after clipping and rounding to {} bits",
        "luma": "on the luma (Y of BT.601)",
        "border": "without a border of width {}",
        "shift": "at the best shift of up to {} pixels",
    }
    parts = []
    for name, text in words.items():
        settings = {score.get(name) or 0 for score in scores}
        if used := sorted(settings - {0}):
            parts.append(
                text.format(" or ".join(filter(None, [", ".join(map(str, used[:-1])), str(used[-1])])))
                + " for some runs" * (0 in settings)
            )
    return [f"Metrics are taken {', '.join(parts)}."] if parts else []


def explain_statistics(found: Collection[Statistic]) -> list[str]:
    """`explain_runs`, with the mark that only a printed number can earn."""
    rounded = [f"b: {_MARKS['b']}."] * any("b" in each.marks for each in found)
    return explain_runs([run for each in found for run in each.runs]) + rounded


def describe_spread(found: Collection[Statistic], over: Sequence[str], spread: Spread) -> list[str]:
    """The footnotes that say what was averaged, and what the spread spans."""
    by_seed = spread == "seeds" or not over
    has_seeds = not found or len({run.keys.get("seed") for each in found for run in each.runs}) > 1
    averaged = "Each seed's runs are averaged" if has_seeds else "Averaged"
    notes = [f"{averaged} across {', '.join(over)}."] * bool(by_seed and over)
    counts = sorted({each.count for each in found if each.count})
    if counts and counts[-1] > 1:
        number = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else str(counts[0])
        what = "seeds" if by_seed else f"runs, across {', '.join(over)}{' and seed' * has_seeds}"
        notes.append(f"Mean{' ± standard deviation' if spread else ''} over {number} {what}.")
    return notes


def value_of(run: ReportedRun, value: Value) -> Any:
    if run.values is None:
        return None
    published = {"published": run.best_published(value.published, run.keys)} if value.published else {}
    return evaluate(value.value, {**run.keys, **run.values, **published})


def measure(
    runs: Sequence[ReportedRun], selection: Selection, value: Value, by: Sequence[str], *, between_seeds: bool = False
) -> dict[Group, Statistic]:
    """`value` in each group. It also works on runs that are only planned, which is how outputs are checked.

    The spread is that of all runs of a group. With `between_seeds`, it is that of each seed's mean across `over`.
    """
    where = selection.where | value.where
    chosen = select(runs, where)
    require_distinct(chosen, [*by, *selection.over])
    partners = _partners(runs, chosen, selection, value, by) if value.baseline else {}
    measurements = {}
    for values, members in group(chosen, by).items():
        pairs = [
            (run, partners[run.identity]) if partners else (run,)
            for run in members
            if not value.baseline or run.identity in partners
        ]
        if pairs:
            cases = selection.over if between_seeds else ()
            found = _across_cases(pairs, value, cases) if cases else _summarise(pairs, value)
            measurements[values] = replace(found, marks=found.marks + "b") if _rounding_shows(found, value) else found
    return measurements


def _rounding_shows(found: Statistic, value: Value) -> bool:
    """Whether scoring the stored images may have moved the mean by half a unit of its last printed digit."""
    scores = (run.cell.record.scores for run in found.runs if run.cell.record)
    moves = [each[value.value].get("rounding") or 0.0 for each in scores if value.value in each]
    if not any(moves) or found.mean is None:
        return False
    printed = re.search(r"(\d*)(?:\.(\d*))?(?:e([-+]\d+))?(%?)$", format_number(found.mean, value))
    if not printed or not printed[1]:  # An infinite PSNR.
        return True
    unit = 10.0 ** (int(printed[3] or 0) - len(printed[2] or "") - 2 * bool(printed[4]))
    return sum(moves) / len(moves) >= unit / 2


def _partners(
    runs: Sequence[ReportedRun], chosen: Sequence[ReportedRun], selection: Selection, value: Value, by: Sequence[str]
) -> dict[str, ReportedRun]:
    """For each chosen run, the run of the same group and seed that it is compared with."""
    shared = [key for key in (*by, *selection.over, "seed") if key not in value.baseline]
    candidates = select(runs, selection.where | value.where | value.baseline)
    require_distinct(candidates, shared)
    baselines = group(candidates, shared)
    partners = {
        run.identity: baselines[values][0]
        for values, members in group(chosen, shared).items()
        if values in baselines
        for run in members
    }
    if chosen and candidates and not partners:
        raise InputError(f"No run with {value.baseline} agrees with the others in {', '.join(shared)}.")
    return partners


def _across_cases(pairs: Sequence[tuple[ReportedRun, ...]], value: Value, keys: Sequence[str]) -> Statistic:
    """The mean of the cases' means, where a case is a value of `keys`, such as one image. Each case counts once."""
    whole = _summarise(pairs, value)
    if whole.mean is None:
        return whole
    pair_of = {pair[0].identity: pair for pair in pairs}
    cases = [
        {
            run.keys["seed"]: mean
            for run in members
            if (mean := _summarise([pair_of[run.identity]], value).mean) is not None
        }
        for members in group((pair[0] for pair in pairs), keys).values()
    ]
    if not all(cases):  # A mean without one of its images would pass for the mean of all.
        return Statistic(marks=whole.marks, text="missing", runs=whole.runs)
    seeds = [seed for seed in cases[0] if all(seed in case for case in cases)]
    with np.errstate(all="ignore"):
        by_seed = [np.mean([case[seed] for case in cases]) for seed in seeds]
        spread = float(np.std(by_seed, ddof=1)) if len(seeds) > 1 and np.isfinite(by_seed).all() else None
        mean = float(np.mean([np.mean(list(case.values())) for case in cases]))
    return replace(whole, mean=mean, spread=spread, count=max(len(seeds), 1))


def _summarise(pairs: Sequence[tuple[ReportedRun, ...]], value: Value) -> Statistic:
    runs = tuple(run for pair in pairs for run in pair)
    marks = marks_of(runs)
    samples = [[value_of(run, value) for run in pair] for pair in pairs if all(run.values for run in pair)]
    flat = [sample for pair in samples for sample in pair]
    if not samples:
        return Statistic(marks=marks, text="missing", runs=runs)
    if any(isinstance(sample, str | list | tuple) for sample in flat):
        text = ", ".join(dict.fromkeys(str(sample) for sample in flat if sample is not None))
        return Statistic(count=len(samples), marks=marks, text=text, runs=runs)
    if any(sample is None for sample in flat):
        return Statistic(marks=marks, text="n/a", runs=runs)
    ours, *baseline = np.array(samples, dtype=float).T
    with np.errstate(all="ignore"):
        if baseline:
            ours = ours - baseline[0] if value.minus else ours / baseline[0]
        spread = float(ours.std(ddof=1)) if len(ours) > 1 and np.isfinite(ours).all() else None
        return Statistic(float(ours.mean()), spread, len(ours), marks, runs=runs)

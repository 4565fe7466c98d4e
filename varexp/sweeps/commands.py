"""`run`, `reproduce` and `tune`, as the command line and Python both call them."""

import dataclasses
import logging
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import yaml
from hydra.core.hydra_config import HydraConfig

from varexp import registry
from varexp.errors import InputError
from varexp.messages import plural, warn
from varexp.reports.check import check_outputs
from varexp.reports.formula import names_in
from varexp.reports.schema import parse_output
from varexp.runs.config.components import columns_of
from varexp.runs.config.resolver import Resolver
from varexp.runs.config.values import digest, run_name
from varexp.runs.planner import Plan
from varexp.runs.planning.command_line import split_launcher, sweep_experiment
from varexp.runs.planning.experiment import Experiment, find_all, folder_name
from varexp.runs.runner import Tally
from varexp.runs.store import Store
from varexp.runs.store.finding import finished_record
from varexp.runs.store.results import plan_results, save_plan, stored_results
from varexp.sweeps.held_out import HeldOut
from varexp.sweeps.search import (
    Best,
    FieldSearch,
    Goal,
    best_of,
    carry_out_searches,
    points_of,
    require_room,
    trials_plan,
)
from varexp.sweeps.session import Options, Session, Summary, runs_of, say

_log = logging.getLogger("varexp")


def run_sweep(
    overrides: Sequence[str],
    options: Options,
    *,
    pairs: Sequence[str] = (),
    exclude: Sequence[str] = (),
    timed: bool = False,
    name: str | None = None,
    composed: Mapping[str, Any] | None = None,
) -> Summary:
    """`composed` is a whole config from a user's Hydra app, which the overrides change."""
    launcher, own = split_launcher(overrides)
    experiment = sweep_experiment(own, pairs, exclude, timed, name, options.extensions)
    if composed is None:
        return _carry_out(Session(options, launcher, [experiment]))
    settings = dict(composed)
    session = Session(options, launcher, [experiment], settings.pop("launcher", None))
    base = [_settings_of(settings, session.resolver), *experiment.base]
    # Each job of Hydra's multirun is a sweep of its own, in the folder of all.
    place = f"{folder_name(name or 'hydra')}/run-{digest([base, experiment.command], 6)}"
    command = shlex.join(["python", *sys.argv])
    session.experiments = [dataclasses.replace(experiment, name=place, base=base, command=command)]
    return _carry_out(session)


def _settings_of(composed: dict[str, Any], resolver: Resolver) -> dict[str, Any]:
    """What a composed config changes. Its defaults don't count as given: measured data get no default noise."""
    known = resolver.resolve([])
    if others := [key for key in composed if key not in known]:
        for key in others:
            for meant in get_close_matches(str(key).lower(), known, n=1, cutoff=0.75):
                warn(f"varexp doesn't read the key {key!r}. Did you mean {meant!r}?")
        _log.info("These keys are not varexp's, and are left to your app: %s.", ", ".join(map(str, others)))
    settings = {key: value for key, value in composed.items() if key in known}
    config = resolver.resolve(list(settings.items()))
    typed = HydraConfig.get().overrides.task if HydraConfig.initialized() else []
    names_noise = any(re.match(r"\+*noise[.=]", word) for word in typed)
    for key in [key for key in settings if not (key == "noise" and names_noise)]:
        others_alone = {other: value for other, value in settings.items() if other != key}
        with suppress(InputError):
            if resolver.resolve(list(others_alone.items())) == config:
                settings = others_alone
    return settings


def reproduce_experiments(targets: Sequence[str], options: Options, *, quick: bool = False) -> Summary:
    launcher, names = split_launcher(targets)
    if not names:
        raise InputError("Name what to reproduce: paper, komander, komander/table1, or a YAML file of your own.")
    found = find_all(names, options.config_dirs)
    if any(each.absent_images() for each in found):
        return _report_archived(found, options, quick)
    experiments = [dataclasses.replace(each, command=options.completed(each.command)) for each in found]
    return _carry_out(Session(options, launcher, experiments), quick=quick)


def _report_archived(experiments: Sequence[Experiment], options: Options, quick: bool) -> Summary:
    """Without its images, an archived experiment can't be planned. Its stored runs still give its tables."""
    store, names = Store(options.out), [each.name for each in experiments]
    absent = ", ".join(dict.fromkeys(image for each in experiments for image in each.absent_images()))
    lack = f"The archive came without the images {absent}, and its README.md says how to get them."
    results = list(stored_results(store, quick=quick, names=names))
    if len(results) < len(names) or options.rerun or options.only_plans:
        raise InputError(f"{lack} Until then, only its stored runs can be shown, from the folder that holds results/.")
    _log.warning("%s Nothing is computed, and the tables are made of its stored runs.", lack)
    from varexp.reports.publish import publish

    store.create()
    return Summary(results, failed_outputs=publish(results, store, quick=quick))


def tune_sweep(
    overrides: Sequence[str],
    options: Options,
    goal: Goal,
    *,
    pairs: Sequence[str] = (),
    exclude: Sequence[str] = (),
    timed: bool = False,
    name: str | None = None,
) -> tuple[Summary, Best | None]:
    """There is no best setting if the options only ask for the plan."""
    launcher, own = split_launcher(overrides)
    # The number of trials is no part of the sweep's name, so that a longer search continues a shorter one.
    experiment = sweep_experiment(own, pairs, exclude, timed, name, [*options.extensions, *goal.flags])
    command = experiment.command.replace("varexp run", "varexp tune", 1) + f" --trials {goal.trials}"
    folder = experiment.name if name else "sweeps/tune-" + experiment.name.rpartition("-")[2]
    experiment = dataclasses.replace(experiment, name=folder, command=command)
    session = Session(options, launcher, [experiment])
    search = FieldSearch(session, experiment, points_of(session, experiment), goal)
    require_room(session, [search])
    experiment = dataclasses.replace(experiment, title=name or f"Search over {', '.join(search.intervals)}")
    if options.only_plans:
        _log.info("This is the first of %d trials. The others depend on its result.", goal.trials)
        return preview(session, [search.first_plan]), None
    with session.running() as runner:
        carry_out_searches(session, runner, [search], experiment)
    best = best_of(session, search, own)
    results = plan_results(session.store, trials_plan([search], experiment))
    return session.conclude([results], runner.tally, last=str(best)), best


def plan_experiment(session: Session, experiment: Experiment, quick: bool) -> Plan:
    """The plan as far as stored runs decide it. A field that is yet to be tuned is in the middle of its range."""
    if (experiment.plugins or experiment.config_dirs) and experiment not in session.experiments:
        session = Session(session.options, (), [experiment])
    if not experiment.tune:
        return session.planner.plan(experiment, quick)
    held_out = HeldOut(session, experiment, quick)
    if not held_out.replay():
        _log.info(
            "%s has not been tuned yet. Until then, its runs are shown in the middle of each range.", experiment.name
        )
    return held_out.plan()


def _carry_out(session: Session, *, quick: bool = False) -> Summary:
    store, experiments = session.store, session.experiments
    if session.options.only_plans:
        plans = [plan_experiment(session, experiment, quick) for experiment in experiments]
        _check(session, plans)
        return preview(session, plans)
    held_out = {each: HeldOut(session, each, quick) for each in experiments if each.tune}
    plans = [held_out[each].plan() if each in held_out else session.planner.plan(each, quick) for each in experiments]
    _check(session, plans)
    with session.running() as runner:
        for search in held_out.values():
            search.search(runner)
        plans = [
            held_out[each].plan() if each in held_out else plan for each, plan in zip(experiments, plans, strict=True)
        ]
        trials, runner.tally = runner.tally, Tally(0)
        if trials.total:
            say(f"The trials of the tuning, which the tables don't show, were {trials}")
        for plan in plans:
            _ask_for_curves(plan)
            save_plan(store, session.with_extensions(plan))
        runner.execute(runs_of(plans))
    summary = session.conclude([plan_results(store, plan) for plan in plans], runner.tally, quick=quick)
    return dataclasses.replace(summary, failed_runs=summary.failed_runs + trials.failed)


def _ask_for_curves(plan: Plan) -> None:
    """A run can be scored anew from its stored image, but the curves of its metrics need the solve."""
    outputs = (parse_output(each) for each in plan.experiment.outputs)
    drawn = {
        name for each in outputs if each.kind == "curves" for value in each.values for name in names_in(value.value)
    }
    for _, run in plan.points if drawn else ():
        run.needs_curves |= not drawn.isdisjoint(columns_of(run.config["curves"]))


def _check(session: Session, plans: Sequence[Plan]) -> None:
    for plan in plans:
        if plan.experiment.path:
            check_outputs(plan_results(session.store, plan))


def preview(session: Session, plans: Sequence[Plan]) -> Summary:
    (_print_configs if session.options.cfg else _print_plans)(session, plans)
    return Summary([plan_results(session.store, plan) for plan in plans])


def _print_configs(session: Session, plans: Sequence[Plan]) -> None:
    where = {"launcher": registry.describe(session.launcher)}
    configs = (run.config | where for run in runs_of(plans) if not run.is_reference)
    say(yaml.safe_dump_all(configs, sort_keys=False, allow_unicode=True).removesuffix("\n"))


def _print_plans(session: Session, plans: Sequence[Plan]) -> None:
    runs = runs_of(plans)
    stored = {run.key for run in runs if not session.options.rerun and finished_record(session.store, run)}
    for plan in plans:
        say(f"{plan.experiment.name}: {plural(len(plan.points), 'run')}{', timed' * plan.experiment.timed}")
        for labels, run in plan.points:
            point = " ".join(f"{axis}={label}" for axis, label in labels.items()) or run_name(run.config)
            say(f"  {'stored' if run.key in stored else 'to do '}  {run.key[:8]}  {point}")
    if hasattr(session.launcher, "job_script"):
        say(f"\nEach Slurm job:\n{session.launcher.job_script()}")
    references = sum(run.is_reference for run in runs)
    say(
        f"{plural(len(runs), 'run')}{f', with {references} for reference solutions' * bool(references)}: "
        f"{len(runs) - len(stored):,} to do, {len(stored):,} already stored."
    )

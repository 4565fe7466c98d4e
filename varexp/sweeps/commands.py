"""`run`, `reproduce` and `tune`, as the command line and Python both call them."""

import dataclasses
import logging
from collections.abc import Sequence

import yaml

from varexp import registry
from varexp.errors import InputError
from varexp.messages import plural
from varexp.reports.check import check_outputs
from varexp.runs.execution.progress import outline
from varexp.runs.planning.command_line import split_launcher, sweep_experiment
from varexp.runs.planning.experiment import Experiment, find_all
from varexp.runs.planning.plan import Plan
from varexp.runs.store.finding import finished_record
from varexp.runs.store.results import plan_results, save_plan
from varexp.sweeps.held_out import HeldOut
from varexp.sweeps.search import Best, Goal, Tuning, best_of, carry_out_searches, points_of, trials_plan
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
) -> Summary:
    launcher, own = split_launcher(overrides)
    experiment = sweep_experiment(own, pairs, exclude, timed, name, options.extensions)
    return _carry_out(Session(options, launcher), [experiment], quick=False)


def reproduce_experiments(targets: Sequence[str], options: Options, *, quick: bool = False) -> Summary:
    launcher, names = split_launcher(targets)
    if not names:
        raise InputError("Name what to reproduce: paper, komander, komander/table1, or a YAML file of your own.")
    found = find_all(names, options.config_dirs)
    experiments = [dataclasses.replace(each, command=options.completed(each.command)) for each in found]
    return _carry_out(Session(options, launcher), experiments, quick=quick)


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
    session = Session(options, launcher)
    search = Tuning(session, experiment, points_of(session, experiment), goal)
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
    if not experiment.tune:
        return session.planner.plan(experiment, quick)
    held_out = HeldOut(session, experiment, quick)
    if not held_out.replay():
        _log.info(
            "%s has not been tuned yet. Until then, its runs are shown in the middle of each range.", experiment.name
        )
    return held_out.plan()


def _carry_out(session: Session, experiments: Sequence[Experiment], *, quick: bool) -> Summary:
    store = session.store
    if session.options.only_plans:
        plans = [plan_experiment(session, experiment, quick) for experiment in experiments]
        _check(session, plans)
        return preview(session, plans)
    held_out = {each: HeldOut(session, each, quick) for each in experiments if each.tune}
    plans = [held_out[each].plan() if each in held_out else session.planner.plan(each, quick) for each in experiments]
    _check(session, plans)
    with session.running() as runner:
        plans = [held_out[plan.experiment].tuned(runner) if plan.experiment in held_out else plan for plan in plans]
        for plan in plans:
            save_plan(store, plan)
        runner.execute(runs_of(plans))
    return session.conclude([plan_results(store, plan) for plan in plans], runner.tally, quick=quick)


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
            point = " ".join(f"{axis}={label}" for axis, label in labels.items()) or outline(run.config)
            say(f"  {'stored' if run.key in stored else 'to do '}  {run.key[:8]}  {point}")
    if hasattr(session.launcher, "job_script"):
        say(f"\nEach Slurm job:\n{session.launcher.job_script()}")
    references = sum(run.is_reference for run in runs)
    say(
        f"{plural(len(runs), 'run')}{f', with {references} for reference solutions' * bool(references)}: "
        f"{len(runs) - len(stored):,} to do, {len(stored):,} already stored."
    )

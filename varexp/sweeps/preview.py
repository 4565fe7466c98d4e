"""What `--cfg` and `--dry-run` print in place of running a sweep."""

from collections.abc import Sequence

import yaml

from varexp import registry
from varexp.messages import plural
from varexp.runs.execution.progress import outline
from varexp.runs.planning.plan import Plan
from varexp.runs.store.finding import finished_record
from varexp.runs.store.results import plan_results
from varexp.sweeps.session import Session, Summary, runs_of, say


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

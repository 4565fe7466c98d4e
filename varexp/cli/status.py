"""varexp status"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click

from varexp.cli import options

_STATES = ("done", "failed", "stale", "missing")
_LISTED_FAILURES = 10


@click.command("status")
@click.argument("targets", nargs=-1)
@options.out
@options.quick
@click.option("--tracebacks", is_flag=True, help="Show every failed run, with its traceback.")
@options.extensions
def command(
    targets: Sequence[str],
    out: Path,
    quick: bool,
    tracebacks: bool,
    plugins: Sequence[Path],
    config_dirs: Sequence[Path],
) -> None:
    """Count the runs that are done, failed, stale and missing.

    Without TARGETS, this covers every sweep and experiment that was started on the store. With them, as for
    `reproduce`, it covers those experiments as their files are now.
    """
    from varexp.runs.config.values import run_name
    from varexp.runs.planning.experiment import find_all
    from varexp.runs.store import Store
    from varexp.runs.store.record import cause
    from varexp.runs.store.results import plan_results, stored_results

    store = Store(out, verify=True)
    if targets:
        from varexp.sweeps.commands import plan_experiment
        from varexp.sweeps.session import Options, Session

        session = Session(Options(out=out, plugins=plugins, config_dirs=config_dirs))
        found = [plan_results(store, plan_experiment(session, each, quick)) for each in find_all(targets, config_dirs)]
    else:
        found = list(stored_results(store, quick=quick or None))
    if not found:
        click.echo(f"Nothing has been run in {out}.")
        return
    names = [results.experiment.name + " (quick)" * results.quick for results in found]
    width = max(map(len, names))
    click.echo(" " * width + "".join(f"{state:>9}" for state in _STATES))
    for name, results in zip(names, found, strict=True):
        counts: Counter[str] = Counter(cell.state for cell in results.cells)
        ends = Counter(cell.record.status for cell in results.cells if cell.record and cell.state == "done")
        remarks = ", ".join(f"{count} {status}" for status, count in ends.items() if status != "converged")
        click.echo((f"{name:{width}}" + "".join(f"{counts[state]:>9}" for state in _STATES) + f"  {remarks}").rstrip())
    failed = {c.record.key: (c.record, c.labels) for each in found for c in each.cells if c.record and c.record.failed}
    for record, labels in list(failed.values())[: None if tracebacks else _LISTED_FAILURES]:
        reason = record.error if tracebacks else f"  {cause(record)}"
        click.echo(f"\nFailed: {run_name(record.config, labels)}\n{reason}")

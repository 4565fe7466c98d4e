"""varexp report"""

from pathlib import Path

import click

from varexp.cli import options


@click.command("report")
@click.argument("targets", nargs=-1)
@options.out
@options.quick
@click.option(
    "--stale", is_flag=True, help="Also use the runs of older code or data, as after an upgrade, and mark them."
)
def command(targets: tuple[str, ...], out: Path, quick: bool, stale: bool) -> int:
    """Write the tables, figures and the HTML page again, from stored runs alone.

    TARGETS are papers, experiments or sweeps. Without any, the report covers all that the store holds.
    """
    from varexp.reports.publish import publish, stored_experiments
    from varexp.runs.store import Store

    store = Store(out)
    results, not_started = stored_experiments(store, targets, quick=quick)
    store.create()
    return 1 if publish(results, store, quick=quick, stale=stale, not_started=not_started) else 0

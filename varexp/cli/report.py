"""varexp report"""

import sys
from pathlib import Path

import click


@click.command("report")
@click.argument("targets", nargs=-1)
@click.option("--out", type=click.Path(path_type=Path), default="results", show_default=True, help="Results folder.")
@click.option("--quick", is_flag=True, help="Report the runs of reproduce --quick, under quick/.")
def command(targets: tuple[str, ...], out: Path, quick: bool) -> None:
    """Write the tables, figures and the HTML page again, from stored runs alone.

    TARGETS are papers, experiments or sweeps. Without any, the report covers all that the store holds.
    """
    from varexp.reports.gather import gather
    from varexp.reports.publish import publish
    from varexp.runs.store import Store

    store = Store(out)
    results, not_started = gather(store, targets, quick=quick)
    store.create()
    if publish(results, store, quick=quick, not_started=not_started):
        sys.exit(1)

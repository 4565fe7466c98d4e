"""varexp tune"""

from typing import Any, Literal

import click

from varexp.cli import options


@click.command("tune")
@click.argument("overrides", nargs=-1)
@click.option("--metric", default="psnr", show_default=True, help="The column whose mean over the sweep counts.")
@click.option("--trials", type=click.IntRange(1), default=40, show_default=True, help="How many settings to try.")
@click.option("--direction", type=click.Choice(["max", "min"]), help="Needed only for a column that is no metric.")
@options.sweep
@options.execution
def command(
    overrides: tuple[str, ...],
    metric: str,
    trials: int,
    direction: Literal["max", "min"] | None,
    pairs: tuple[str, ...],
    exclude: tuple[str, ...],
    timed: bool,
    name: str | None,
    **rest: Any,
) -> int:
    """Search the fields that are given as interval(LOW,HIGH) for the best mean of a metric over the sweep.

    Trials are stored like any other run, so the same command goes on where it stopped.

    \b
    varexp tune dataset=train/ 'model.alpha=interval(0.01,0.3)' --trials 15
    varexp tune dataset=train/ model=tgv 'model.alpha1=tag(log,interval(0.01,1))' \\
        'model.alpha0=tag(log,interval(0.01,1))' --metric ssim
    """
    from varexp.sweeps.commands import tune_sweep
    from varexp.sweeps.search import Goal
    from varexp.sweeps.session import Options

    goal = Goal(metric, trials, direction)
    summary, _ = tune_sweep(overrides, Options(**rest), goal, pairs=pairs, exclude=exclude, timed=timed, name=name)
    return summary.exit_status

"""varexp run"""

from typing import Any

import click

from varexp.cli import options


@click.command("run")
@click.argument("overrides", nargs=-1)
@options.sweep
@options.execution
def command(
    overrides: tuple[str, ...], pairs: tuple[str, ...], exclude: tuple[str, ...], timed: bool, name: str, **rest: Any
) -> int:
    """Run a config, or a sweep over configs. OVERRIDES are Hydra's, and stored runs are skipped.

    \b
    varexp run dataset=coins noise.sigma=0.04,0.13 model=tv,mtgv seed=3
    varexp run 'model.alpha=logrange(0.01,1,7)' 'seed=range(3)' --jobs 2
    """
    from varexp.sweeps.commands import run_sweep
    from varexp.sweeps.session import Options

    return run_sweep(overrides, Options(**rest), pairs=pairs, exclude=exclude, timed=timed, name=name).exit_status

"""varexp archive"""

from pathlib import Path
from typing import Any

import click

from varexp.cli import options


@click.command("archive")
@click.argument("name")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--with-images", is_flag=True, help="Also pack images that aren't known to be free, such as your own.")
@options.out
@options.quick
@options.extensions
def command(name: str, file: Path, with_images: bool, quick: bool, **rest: Any) -> None:
    """Pack the stored experiment NAME into the zip FILE, with its plug-ins, configs, runs and versions.

    Unpacked anywhere, `varexp reproduce NAME.yaml` gives the same tables. Images that varexp doesn't know to be free
    to publish are left out, with all pictures made of them, and the archive's README.md says how to get them.
    """
    from varexp.sweeps.archive import archive_experiment
    from varexp.sweeps.session import Options

    archive_experiment(name, file, Options(**rest), with_images=with_images, quick=quick)

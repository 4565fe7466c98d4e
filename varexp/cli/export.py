"""varexp export"""

from pathlib import Path
from typing import Any

import click

from varexp.cli import options


@click.command("export")
@click.argument("name")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--format",
    type=click.Choice(["npy", "mat", "tiff", "tif", "png"], case_sensitive=False),
    default="npy",
    show_default=True,
    help="PNG is clipped and rounded to 16 bits. The others are exact.",
)
@click.option("--clean", is_flag=True, help="Also write the clean images, to FOLDER/clean.")
@options.out
@options.quick
@options.extensions
def command(name: str, folder: Path, format: str, clean: bool, quick: bool, **rest: Any) -> None:
    """Write each distinct input of the stored sweep or experiment NAME to FOLDER/observed, for another program.

    Kernels, masks and angles go into folders beside it, and the settings into FOLDER/inputs.csv. Save the other
    program's results under the same names, and `model=precomputed model.path=THEIR_FOLDER` puts them into the table.
    """
    from varexp.sweeps.export import export_inputs
    from varexp.sweeps.session import Options

    export_inputs(name, folder, Options(**rest), format=format, clean=clean, quick=quick)

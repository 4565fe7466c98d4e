"""`varexp restore`."""

from typing import Any

import click

_EXAMPLES = """\b
Examples:
  varexp restore noisy.tif clean.tif --picture compare.png
  varexp restore scans/ restored/
  varexp restore speckled.png clean.png --noise salt_and_pepper
  varexp restore shaken.png sharp.png --blur motion:length=15,angle=30
  varexp restore noisy.png flat.png --model tv --alpha 0.1
"""


@click.command("restore", epilog=_EXAMPLES)
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@click.option("--picture", metavar="PATH", help="Save before, after, residual and weight map. A folder if IN is one.")
@click.option("--force", is_flag=True, help="Overwrite files that exist.")
@click.option("--sigma", type=float, help="Standard deviation of Gaussian noise, with white = 1.  [default: estimated]")
@click.option(
    "--noise", metavar="KIND", help="salt_and_pepper or random_impulse. Rates that aren't given are measured."
)
@click.option("--estimator", metavar="NAME", help="How sigma is estimated: liu or wavelet.")
@click.option("--blur", metavar="KIND", help="gaussian:sigma=S, motion:length=L,angle=A or disk:radius=R, in pixels.")
@click.option("--kernel", metavar="FILE", help="A blur kernel as an image, .npy, .txt or .csv.")
@click.option(
    "--boundary",
    type=click.Choice(["mirror", "periodic"]),
    default="mirror",
    show_default=True,
    help="How a blurred image goes on beyond its border.",
)
@click.option("--model", metavar="NAME", help="tv, tgv, mtgv, ...  [default: the blind method]")
@click.option("--alpha", type=float, help="The weight of tv, mtgv or dgtgv.")
@click.option("--alpha1", type=float, help="The first-order weight of tgv.")
@click.option("--alpha0", type=float, help="The second-order weight of tgv.")
@click.option("--fidelity", type=click.Choice(["l2", "l1"], case_sensitive=False), help="The data term.")
@click.option("--parameters", metavar="RULE", help="The rule that chooses the weights: sure, paps, platv, ...")
@click.option("--solver", metavar="NAME", help="[default: auto]")
@click.option("--tol", type=float, help="The relative gap at which a solve stops.")
@click.option("--max-iter", type=int, help="The most iterations of one solve.")
@click.option("--threads", type=click.IntRange(min=1), help="[default: every core]")
@click.option("--channel-axis", type=click.IntRange(-3, 2), metavar="AXIS", help="For a file that leaves it open.")
@click.option("--no-pixel-limit", is_flag=True, help="Also read files of more than 250 megapixels.")
def command(**options: Any) -> None:
    """Restore your own image, or a folder of them, with nothing to tune.

    IN is a PNG, TIFF, JPEG, BMP, PGM/PPM or .npy file, or a folder. OUT keeps its bit depth, range, alpha,
    resolution and pages. Any NAME, KIND or RULE takes fields, as in NAME:key=value,key=value. `varexp list` shows them.
    """
    from varexp.photos.batch import restore_path

    if restore_path(**options):
        raise SystemExit(1)

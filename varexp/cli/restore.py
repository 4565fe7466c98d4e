"""`varexp restore`."""

from typing import Any

import click
from click.core import ParameterSource

_EXAMPLES = """\b
Examples:
  varexp restore noisy.tif clean.tif --picture compare.png
  varexp restore scans/ restored/
  varexp restore speckled.png clean.png --noise salt_and_pepper
  varexp restore shaken.png sharp.png --blur motion:length=15,angle=30
  varexp restore scratched.png whole.png --missing scratches.png
  varexp restore stack.tif clean.tif --volume
  varexp restore scan.npz:sinogram slice.tif --operator radon:angles=scan.npz:degrees,centre=estimate
  varexp restore kspace.mat image.npy --operator fourier:sensitivities=estimate
  varexp restore noisy.png flat.png --model tv --alpha 0.1
"""


@click.command("restore", epilog=_EXAMPLES)
@click.argument("source", metavar="IN")
@click.argument("target", metavar="OUT")
@click.option("--picture", metavar="PATH", help="Save before, after, residual and weight map. A folder if IN is one.")
@click.option("--force", is_flag=True, help="Overwrite files that exist.")
@click.option("--sigma", type=float, help="Standard deviation of Gaussian noise, with white = 1.  [default: estimated]")
@click.option(
    "--noise",
    metavar="KIND",
    help="salt_and_pepper or random_impulse, whose rates are measured, or poisson:peak=P.  [default: estimated]",
)
@click.option("--keep-hot-pixels", is_flag=True, help="Don't replace single pixels that are far too bright or dark.")
@click.option("--estimator", metavar="NAME", help="How sigma is estimated: liu or wavelet.")
@click.option("--blur", metavar="KIND", help="gaussian:sigma=S, motion:length=L,angle=A or disk:radius=R, in pixels.")
@click.option(
    "--kernel", metavar="FILE", help="A blur kernel as an image, an array or a text table. It is divided by its sum."
)
@click.option(
    "--boundary",
    type=click.Choice(["mirror", "periodic", "free"]),
    default="mirror",
    help="How a blurred image goes on beyond its border.  "
    "[default: found from the image, or mirror if you name a model, solver, rule or weight]",
)
@click.option(
    "--operator",
    metavar="KIND",
    help="How IN was measured: radon:angles=FILE,centre=estimate, fourier:sensitivities=estimate, downsample:factor=2.",
)
@click.option("--shape", metavar="ROWS,COLUMNS", help="The image's shape, if the operator doesn't imply it.")
@click.option("--missing", metavar="FILE", help="Fill in the pixels at which this mask is not 0.")
@click.option("--no-data", type=float, metavar="VALUE", help="Fill in the pixels that hold this value: -9999, nan, ...")
@click.option("--volume/--no-volume", default=None, help="Restore a stack as one volume.  [default: only for NIfTI]")
@click.option("--spacing", metavar="A,B,C", help="A volume's voxel size along each axis.  [default: from the file]")
@click.option(
    "--memory", type=float, metavar="GB", help="A larger volume is restored in slabs.  [default: what is free]"
)
@click.option("--model", metavar="NAME", help="tv, tgv, huber_tv, patches, ...  [default: the blind method]")
@click.option("--alpha", type=float, help="The weight of a model that has one, such as tv.")
@click.option("--alpha1", type=float, help="The first-order weight of tgv or ictv.")
@click.option("--alpha0", type=float, help="The second-order weight of tgv or ictv.")
@click.option("--epsilon", type=float, help="The gradient up to which huber_tv is quadratic.")
@click.option(
    "--fidelity",
    type=click.Choice(["l2", "l1", "kl", "huber"], case_sensitive=False),
    help="The data term: l2 for Gaussian noise, l1 for impulses, kl for photon counts, huber for a mix.",
)
@click.option("--background", type=float, help="For kl: the light that is there without the image.")
@click.option("--delta", type=float, help="For huber: the residual up to which the data term is quadratic.")
@click.option(
    "--bounds", metavar="LOW,HIGH", help="Keep the result in this range, with white = 1. Either may be empty."
)
@click.option("--parameters", metavar="RULE", help="The rule that chooses the weights: sure, paps, platv, ...")
@click.option("--solver", metavar="NAME", help="[default: auto]")
@click.option("--tol", type=float, help="The relative gap at which a solve stops.")
@click.option("--max-iter", type=int, help="The most iterations of one solve.")
@click.option("--threads", type=click.IntRange(min=1), help="[default: every core]")
@click.option(
    "--channel-axis",
    type=click.IntRange(-4, 3),
    metavar="AXIS",
    help="The axis of a TIFF or .npy array that holds channels, none of them alpha.",
)
@click.option("--no-pixel-limit", is_flag=True, help="Also read files of more than 250 megapixels.")
@click.option("--weight", hidden=True)
def command(weight: str | None, **options: Any) -> None:
    """Restore your own image, or a folder of them, with nothing to tune.

    IN is a PNG, TIFF, JPEG, BMP, PGM/PPM, NIfTI or .npy file, or a folder. Wherever a file is read, FILE:NAME is one
    array of a .npz, .mat or .h5 file. Without --operator, OUT keeps the bit depth, range, alpha, metadata and pages.
    Any NAME, KIND or RULE takes fields, as in NAME:key=value,key=value. `varexp list` shows them.
    """
    if weight is not None:
        raise click.UsageError("No such option: --weight. What scikit-image calls weight is --alpha here.")
    from varexp.batch import restore_path

    if click.get_current_context().get_parameter_source("boundary") is ParameterSource.DEFAULT:
        options["boundary"] = None
    if restore_path(**options):
        raise SystemExit(1)

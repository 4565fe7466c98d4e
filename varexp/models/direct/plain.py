"""The reconstruction without a model, as a row of a table."""

from dataclasses import dataclass

from varexp.models.direct.forward_model import ForwardModel
from varexp.models.direct.reconstructor import Reconstructor
from varexp.registry import register
from varexp.result import Array


@register("model", "plain")
@dataclass(frozen=True)
class PlainReconstruction(Reconstructor):
    """What the data give without a model: filtered back-projection, zero filling, or enlargement by interpolation.

    Under a blur, or with noise alone, it is the data themselves. It is `varexp.plain_reconstruction` as a model.

    Example:
        >>> import numpy as np, varexp
        >>> varexp.restore(np.ones((8, 8)), model="plain", operator="downsample").image.shape
        (16, 16)
    """

    needs_sigma = False

    def reconstruct(self, f: Array, A: ForwardModel, sigma: float) -> Array:
        return A.plain(f)

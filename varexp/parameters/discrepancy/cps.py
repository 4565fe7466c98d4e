"""Chambolle's rule for one weight."""

from dataclasses import dataclass
from typing import ClassVar

from varexp.parameters.discrepancy.aps import Aps
from varexp.registry import register


@register("parameters", "cps")
@dataclass(frozen=True)
class Cps(Aps):
    """One weight from the noise level, by Chambolle's update α ← α·√(B/H) (Langer 2017, §3.2).

    For "l2" the factor is σ√N / ‖k∗u − f‖₂. Convergence is proved for "l2" without blur.

    Example:
        >>> import varexp
        >>> from varexp.checks import sample_image
        >>> result = varexp.restore(sample_image(), model="tv", sigma=0.1, parameters="cps")
        >>> round(result.parameters["alpha"], 2)
        0.12

    Source:
        Chambolle, J. Math. Imaging Vis. 20 (2004), as in Langer, J. Math. Imaging Vis. 57 (2017).
    """

    _power: ClassVar[float] = 0.5

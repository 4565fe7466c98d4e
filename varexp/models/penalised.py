"""The fields that `tv` and `tgv` share: the data term and the blur."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from varexp.imaging.blur import check_kernel
from varexp.imaging.noise import Noise
from varexp.models.model import Model, Traits, fitted, standard_deviation
from varexp.operators.convolution import Boundary, Convolution
from varexp.operators.functionals import Absolute, Quadratic
from varexp.registry import PYTHON_ONLY
from varexp.result import Array, Weight


@dataclass(frozen=True, kw_only=True)
class Penalised(Model):
    """D(u) + a weighted regulariser, where D(u) is ½‖k∗u − f‖₂² or ‖k∗u − f‖₁."""

    fidelity: Literal["l2", "l1"] = "l2"
    coupled: bool = True
    """Whether the regulariser takes one length over all channels of a colour image."""
    data_weight: Weight | None = field(default=None, metadata=PYTHON_ONLY)
    """A map that weights each pixel's term inside D."""
    kernel: Array | None = field(default=None, metadata=PYTHON_ONLY)
    boundary: Boundary = field(default="periodic", metadata=PYTHON_ONLY)

    def __post_init__(self) -> None:
        self._check_weights("data_weight")
        if self.kernel is not None:
            object.__setattr__(self, "kernel", check_kernel(self.kernel))

    def _traits(self, name: str, *weights: Weight | None) -> Traits:
        blur, weight_map = self.kernel is not None, any(isinstance(weight, np.ndarray) for weight in weights)
        mirrored = blur and self.boundary == "mirror"
        return Traits(name, self.fidelity, blur, mirrored, weight_map, self.data_weight is not None)

    def _data_fit(self, f: Array) -> dict[str, Any]:
        """The arguments of a `DataFitProblem`."""
        weight = 1.0 if self.data_weight is None else fitted("data_weight", self.data_weight, f)
        data = Quadratic(f, weight) if self.fidelity == "l2" else Absolute(f, weight)
        blur = None
        if self.kernel is not None:
            kernel = np.asarray(check_kernel(self.kernel, f.shape[-2:]), np.float64)
            blur = _convolution(kernel.tobytes(), kernel.shape, f.shape[-2:], self.boundary)
        return {"data": data, "blur": blur, "coupled": self.coupled}

    def _default_weight(self, f: Array, noise: Callable[[], Noise]) -> float:
        """0.75σ for L2. For L1, 0.55 plus the noise's mean size as a share of the range of f.

        A blur lowers the weight by ‖k‖₂, as it does the noise in L*f. Coupling C channels lengthens vectors by √C.
        """
        if self.fidelity == "l2":
            weight = 0.75 * standard_deviation(noise())
        else:
            weight = 0.55 + min(float(np.mean(noise().moment(1, f))) / (float(np.ptp(f)) or 1.0), 0.5)
        channels = len(f) if f.ndim == 3 and self.coupled else 1
        return float(weight * channels**0.5 * (1.0 if self.kernel is None else np.linalg.norm(self.kernel)))


@lru_cache(maxsize=1)
def _convolution(kernel: bytes, size: tuple[int, ...], shape: tuple[int, ...], boundary: Boundary) -> Convolution:
    """A parameter rule solves with one blur hundreds of times, and its spectrum is computed once."""
    return Convolution(np.frombuffer(kernel).reshape(size), shape, boundary)

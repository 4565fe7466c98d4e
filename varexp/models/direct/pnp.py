"""Plug-and-play: ADMM with a denoiser in place of the regulariser's proximal map."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from varexp.errors import InputError, require_positive
from varexp.imaging.noise import Gaussian
from varexp.messages import Setting, tracked
from varexp.models.direct.base import DirectResult, Restore
from varexp.models.direct.denoiser import Denoiser
from varexp.models.direct.forward_model import ForwardModel
from varexp.models.direct.patches import Pass, Patches, denoise_with_pilot
from varexp.models.direct.reconstructor import Reconstructor
from varexp.models.model import Case, Model
from varexp.models.on_grid import WithForwardModel
from varexp.models.tv import TV
from varexp.operators.convolution import ValidConvolution
from varexp.operators.measurements.noise_floor import errors_under_blur
from varexp.registry import PYTHON_ONLY, name_of, nested, register
from varexp.result import Array

_FIT_TOLERANCE = 0.2
"""Each fit goes on from the last one, so a rough one will do. A tighter one gains nothing."""
_LEAST_NOISE = 0.02
"""Exact data count as having this share of the image's contrast as noise, so that ρ > 0."""


class Fitted(NamedTuple):
    """The numbers that benchmarks/fit_pnp.py fits. None of them has a unit."""

    level: float = 0.15
    """The denoiser's last level, as a share of the image's contrast, if there is no noise."""
    noise_share: float = 1.0
    """The share of the noise that adds to that level."""
    fall: float = 3.0
    """The first level over the last."""
    penalty: float = 0.6
    """ρ·s²/σ², unless the noise calls for a larger ρ."""
    side: int = 6
    members: int = 32
    window: int = 32
    ridge: float = 1.3
    """These four are those of the one `Pass` that `patches` takes in each step."""
    pilot_share: float = 0.25
    """Its pilot is the last result, with this share of the noisy image, which lets lost detail come back."""


@register("model", "pnp")
@dataclass(frozen=True)
class PlugAndPlay(Reconstructor):
    """Plug-and-play ADMM, with any denoiser D as the prior (Venkatakrishnan, Bouman and Wohlberg 2013).

    It starts from z = the result of `tv` and w = 0, and repeats, while the denoiser's level s falls geometrically:

        x ← argmin ½‖Ax − f‖² + ½ρ‖x − (z − w)‖²,  with ρ ∝ σ²/s²
        z ← D(x + w, s)
        w ← w + x − z

    The levels follow the image's contrast and noise, so the data may have any units. A volume is denoised in slices,
    across each of its axes in turn.

    Attributes:
        prior: The denoiser: a model such as `patches`, `nl_means` or your own `Denoiser`. In Python it may also be a
            function of a grey image and its noise level.
        strength: Multiplies the denoiser's levels. More smooths more. The rule `oracle` chooses it.
        steps: The number of iterations, over which the level falls.
        restore: Runs the models that this one calls on. varexp sets it.

    Example:
        >>> import numpy as np, varexp
        >>> clean = np.tile(np.kron(np.eye(2), np.ones((3, 3))), (6, 6))
        >>> known = np.random.default_rng(0).random(clean.shape) < 0.7
        >>> result = varexp.restore(clean * known, model="pnp", operator={"name": "mask", "mask": known}, sigma=0)
        >>> print(np.abs(result.image - clean).mean() < 0.01)
        True
    """

    prior: Any = field(default=Patches(), metadata=nested("model"))
    strength: float = 1.0
    steps: int = 20
    restore: Restore | None = field(default=None, metadata=PYTHON_ONLY, repr=False)

    constants: ClassVar[Fitted] = Fitted()

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("strength", self.strength)
        if not (isinstance(self.prior, Model) or callable(self.prior)):
            raise InputError(f"The prior of 'pnp' must be a denoiser, such as 'patches', and not {self.prior!r}.")
        if getattr(self.prior, "sigma", None) is not None:
            raise InputError(
                "'pnp' sets its prior's sigma in each step. To smooth more, raise ", Setting("strength"), "."
            )

    def declines(self, case: Case) -> str | None:
        if case.traits.axes == 1:
            return "its denoisers are for images, and this is a signal"
        if isinstance(self.prior, Model) and (
            reason := Case(model=self.prior, traits=self.prior.traits()).declined_by(self.prior)
        ):
            return f"its prior {name_of(self.prior)!r} can't run, since {reason}"
        return super().declines(case)

    def iterates(self, f: Array, restore: Restore) -> Iterator[DirectResult]:
        return Reconstructor.iterates(replace(self, restore=restore), f, restore)

    def reconstruct(self, f: Array, A: ForwardModel, sigma: float) -> Iterator[Array]:
        x = z = self.start(f / np.where(A.scale, A.scale, 1).astype(f.dtype), sigma)
        contrast, fitted = _contrast(z, A), self.constants
        sigma = math.hypot(self._with_kernel_error(f, sigma, A.grid.axes), _LEAST_NOISE * contrast * A.noise_gain)
        last = math.hypot(fitted.level * contrast, fitted.noise_share * sigma / A.norm)
        if not last:  # A flat image without noise.
            yield z
            return
        levels = np.geomspace(last, fitted.fall * last, self.steps)[::-1].tolist()
        w, rho = np.zeros_like(z), 1.0
        for step, s in zip(tracked(range(self.steps)), levels, strict=True):
            # w collects noise of the size σ·noise_gain/ρ. Beyond the level s, the denoiser would keep that as detail.
            before, rho = rho, max(fitted.penalty * (sigma / s) ** 2, sigma * A.noise_gain / s)
            w = w * (before / rho)  # The multiplier ρw stays as it is.
            x = A.fit(f, z - w, rho, start=x, tol=_FIT_TOLERANCE)
            z = self._denoised(x + w, self.strength * s, z, step, A)
            w = w + x - z
            yield z

    def start(self, f: Array, sigma: float) -> Array:
        """What total variation makes of the data, at its default weight."""
        assert self.restore is not None
        tv = TV(**{each.name: getattr(self, each.name) for each in fields(WithForwardModel)})
        u = self.restore(
            tv.with_defaults(f, lambda: self.noise if self.noise and self.noise.std() else Gaussian(sigma)), f
        )
        return blur.extended(u) if isinstance(blur := self.convolution_for(f), ValidConvolution) else u

    def _with_kernel_error(self, f: Array, sigma: float, axes: int) -> float:
        """A measured kernel is never exact. Its error acts as noise, and shows in the spectrum of the data."""
        if self.kernel is None or self.measurement is not None or self.data_weight is not None:
            return sigma
        level, error = errors_under_blur(f, self.kernel, axes, self.boundary == "periodic")
        sigma = min(sigma, level) if getattr(self.noise, "estimated", False) else sigma
        return max(sigma, error)

    def _denoised(self, noisy: Array, level: float, last: Array, step: int, A: ForwardModel) -> Array:
        """The prior's result for each plane of `noisy`. The parts of a complex image are no colours to other priors."""
        colour = A.grid.channels is not None and (not A.grid.complex or type(self.prior) is Patches)
        result = np.empty_like(noisy)
        views = [result, noisy, last]
        if A.grid.axes == 3:
            views = [np.moveaxis(each, step % 3 - 3, 0) for each in views]
        out, planes, pilots = views
        for index in np.ndindex(planes.shape[: -3 if colour else -2]):
            out[index] = self._denoised_plane(np.ascontiguousarray(planes[index]), level, pilots[index], step)
        return result

    def _denoised_plane(self, noisy: Array, level: float, last: Array, step: int) -> Array:
        if type(self.prior) is Patches:  # The last result is as good a pilot as two more passes would make.
            fitted, level = self.constants, self.prior.strength * level
            settings = Pass(fitted.side, fitted.members, fitted.window, fitted.ridge, sharpenings=1, shift=step % 4)
            pilot = last + fitted.pilot_share * (noisy - last)
            return level * denoise_with_pilot(noisy / level, pilot / level, settings)
        assert self.restore is not None
        prior = self.prior if isinstance(self.prior, Model) else _FunctionPrior(self.prior)
        return self.restore(prior.with_defaults(noisy, lambda: Gaussian(level)), noisy)


@dataclass(frozen=True)
class _FunctionPrior(Denoiser):
    function: Callable[[Array, float], Array]

    def apply(self, image: Array, sigma: float) -> Array:
        return self.function(image, sigma)


def _contrast(u: Array, A: ForwardModel) -> float:
    """The geometric mean of the image's standard deviation and its typical step between neighbours."""
    axes = A.grid.pixel_axes
    variance = float(u.var(axis=axes, dtype=np.float64).mean())
    steps = [np.mean(np.square(np.diff(u, axis=axis), dtype=np.float64)) for axis in axes if u.shape[axis] > 1]
    return float(variance * 2 * np.mean(steps or 0)) ** 0.25

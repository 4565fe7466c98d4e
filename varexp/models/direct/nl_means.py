"""Non-local means, from scikit-image."""

from dataclasses import dataclass

from varexp.errors import require_positive
from varexp.models.direct.denoiser import Denoiser
from varexp.registry import register
from varexp.result import Array


@register("model", "nl_means")
@dataclass(frozen=True)
class NlMeans(Denoiser):
    """Non-local means (Buades, Coll and Morel 2005): each pixel becomes a mean of those with similar surroundings.

    This is scikit-image's `denoise_nl_means` in its fast mode, told σ, with the cut-off h = 0.6·`strength`·σ.

    Attributes:
        patch_size: The side of the patches that are compared.
        patch_distance: How many pixels away similar patches are looked for.

    Example:
        >>> import numpy as np, varexp
        >>> f = np.random.default_rng(0).normal(0.5, 0.1, (32, 32))
        >>> print(varexp.restore(f, model="nl_means", sigma=0.1).image.std() < 0.05)
        True
    """

    patch_size: int = 5
    patch_distance: int = 6

    takes_colour = True
    needs_unit_range = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("patch_size", self.patch_size)
        require_positive("patch_distance", self.patch_distance)

    def apply(self, image: Array, sigma: float) -> Array:
        from skimage.restoration import denoise_nl_means

        if sigma == 0:
            return image
        restored = denoise_nl_means(
            image,
            self.patch_size,
            self.patch_distance,
            h=0.6 * sigma,
            sigma=sigma / self.strength,
            channel_axis=-1 if image.ndim == 3 else None,
        )
        return restored.reshape(image.shape)  # scikit-image drops axes of length 1.

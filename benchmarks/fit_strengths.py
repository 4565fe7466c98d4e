"""Finds `strength`, a model's default weight as a multiple of total variation's. It takes about a minute.

For each model it prints the mean PSNR of colour photographs, noisy and blurred, at several multiples of that weight.
"""

import numpy as np
from scipy import ndimage
from skimage import data

import varexp
from varexp.imaging.metrics import psnr

MODELS = {"nuclear_tv": (0.5, 0.6, 0.7, 0.85, 1.0), "wavelet_l1": (0.9, 1.2, 1.5, 1.8, 2.2)}
BLUR = np.outer(*[np.exp(-(np.arange(-3, 4) ** 2) / 4.5)] * 2)
PROBLEMS = {"σ = 0.04": (0.04, None), "σ = 0.1": (0.1, None), "blur, σ = 0.02": (0.02, BLUR / BLUR.sum())}


def scores(model: str, clean: np.ndarray, sigma: float, kernel: np.ndarray | None) -> list[float]:
    blur = {} if kernel is None else {"kernel": kernel, "boundary": "mirror"}
    f = clean if kernel is None else ndimage.convolve(clean, kernel[..., None], mode="reflect")
    f = f + sigma * np.random.default_rng(0).standard_normal(f.shape)
    options = {"model": model, "channel_axis": -1, "tol": 1e-2, **blur}
    like_tv = {**options, "model": "tv", "coupled": varexp.build("model", model).coupled}
    unit = varexp.restore(f, sigma=sigma, **like_tv).parameters["alpha"]
    return [psnr(varexp.restore(f, alpha=strength * unit, **options).image, clean) for strength in MODELS[model]]


if __name__ == "__main__":
    images = [load()[50:242:2, 150:342:2] / 255 for load in (data.astronaut, data.chelsea, data.coffee)]
    for model, strengths in MODELS.items():
        print(f"{model:16}", *(f"{strength:6.2f}" for strength in strengths))
        for name, problem in PROBLEMS.items():
            means = np.mean([scores(model, image, *problem) for image in images], axis=0)
            print(f"{name:16}", *(f"{mean:6.2f}" for mean in means))

"""Finds the default dual step of `condat_vu`, as a fraction of the one that the problem suggests for Chambolle–Pock.

It prints the iterations to an energy error of 1e-4, at most 2,500, for each fraction.
"""

import numpy as np
from scipy import ndimage
from skimage import data

import varexp
from varexp.checks import problems_of

DIVISORS = (1, 3, 10, 30)
CASES = [
    ({"model": "tv", "alpha": 0.08}, False),
    ({"model": "wavelet_l1", "alpha": 0.1}, False),
    ({"model": "tv", "alpha": 0.002}, True),
    ({"model": "tv", "alpha": 0.02}, True),
    ({"model": "wavelet_l1", "alpha": 0.002}, True),
    ({"model": "tgv", "alpha1": 0.002}, True),
]

if __name__ == "__main__":
    clean, rng = data.camera()[60:252:3, 160:370:3] / 255, np.random.default_rng(0)
    kernel = np.outer(*[np.exp(-(np.arange(-3, 4) ** 2) / 4.5)] * 2)
    kernel[0, 1] *= 3
    kernel /= kernel.sum()
    noisy = clean + 0.1 * rng.standard_normal(clean.shape)
    blurred = ndimage.convolve(clean, kernel, mode="wrap") + 0.01 * rng.standard_normal(clean.shape)
    print("σ divided by", DIVISORS)
    for model, blur in CASES:
        f, options = (blurred, {**model, "kernel": kernel, "boundary": "periodic"}) if blur else (noisy, model)
        (problem,) = problems_of(f=f, **options)
        sigma = 1 / (problem.balanced_tau() * problem.without_data_term().norm_squared)
        stop = {"name": "energy_error", "max_iter": 2500, "reference_tol": 1e-5}
        solvers = [{"name": "condat_vu", "sigma": sigma / divisor} for divisor in DIVISORS]
        print(model, blur, [varexp.restore(f, solver=each, stop=stop, **options).iterations for each in solvers])

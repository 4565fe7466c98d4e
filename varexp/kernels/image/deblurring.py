"""The data term's dual step, r ← r + ρ(prox(r + σAū) − r), where NumPy would take many passes. Arrays are flat."""

import numpy as np

from varexp.kernels.jit import kernel
from varexp.result import Array


@kernel
def poisson_ascent(r: Array, predicted: Array, counts: Array, weight: Array, steps: Array, numbers: Array) -> None:
    """For `kl`, the new dual is the lower root of (y − w)(y − s) = σwf, with s = r + σ(Aū + background).

    `numbers` are the factor that makes `steps` the σ of each datum, ρ and the background.
    `weight` has an entry for each datum, or one for all.
    """
    factor, rho, background, zero = numbers[0], numbers[1], numbers[2], r.dtype.type(0)
    half, each = r.dtype.type(0.5), len(weight) > 1
    for j in range(len(r)):
        w, mean = weight[j] if each else weight[0], predicted[j] + background
        sigma = factor * steps[j]
        s = r[j] + sigma * mean
        middle, root = half * (w + s), np.sqrt(half * (s - w) * half * (s - w) + sigma * w * counts[j])
        # Of the two forms of the root, the one that doesn't cancel.
        new = w * (r[j] + sigma * (mean - counts[j])) / (middle + root) if middle > zero else middle - root
        r[j] += rho * ((new if w > zero else zero) - r[j])


@kernel
def spectral_ascent(r: Array, image: Array, data: Array, transfer: Array, numbers: Array) -> None:
    """For least squares under a blur K, on the coefficients of r, ū and f, with σ = 1/(T|K|²) at each frequency.

    `numbers` are T, ρ and 1/weight. `image` is replaced by the coefficients of A*r. All channels share `transfer`.
    """
    step, rho, slack, count = numbers[0], numbers[1], numbers[2], len(transfer)
    for first in range(0, len(r), count):
        own, u, f = r[first : first + count], image[first : first + count], data[first : first + count]
        for j in range(count):
            k = transfer[j]
            share = rho / (step * (k.real * k.real + k.imag * k.imag) + slack)
            own[j] += share * (k * u[j] - f[j] - slack * own[j])
            u[j] = k.conjugate() * own[j]

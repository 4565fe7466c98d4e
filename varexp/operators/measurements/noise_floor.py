"""The level of white noise in the data of any operator, and in a blurred image.

A fit of the data by a smooth image, min ‖Au − f‖² + λ(‖∇u‖² + ε‖u‖²), leaves a residual Pf. Noise of level σ alone
would leave σ‖Pz‖, where z is a random vector of signs. So ‖Pf‖/‖Pz‖ is σ plus what the fit misses of the image, and the
least ratio over all λ is the estimate. It errs upwards, most of all where there are far fewer data than pixels.

One bidiagonalisation for f and one for z give both norms for every λ (Golub and von Matt 1997).
"""

import math
from dataclasses import replace
from functools import reduce

import numpy as np

from varexp.operators.measurements.mask import Mask
from varexp.operators.operator import Grid, Operator
from varexp.operators.transforms import cosine_filter, laplacian_eigenvalues
from varexp.result import Array

_STEPS = 60
_EPSILON = 0.01
_LEAST_SHARE = 0.02
"""A fit must leave this share of the noise, or else too few numbers decide the ratio."""

_MOST_PIXELS, _FEWEST_FREQUENCIES = 2**18, 500
_LOWEST_EIGENVALUE = 0.1
"""Of ∇*∇, that of waves 20 pixels long. Longer ones are too few to follow a power law."""
_SCATTER = 0.02
"""The variance by which the logarithm of an image's spectrum strays from a power law, however many waves are pooled."""
_APPARENT_ERROR = 0.035
"""That scatter makes a right kernel seem wrong by up to this much. Measured camera shake has 0.05 to 0.1."""
_SHARE_AS_NOISE = 0.55
"""The share of the kernel's error that acts like white noise. It gives the best weights on measured camera shake."""


def noise_floor(operator: Operator, data: Array, valid: Array | None = None) -> float:
    """Only the entries of the data at which `valid` is true count."""
    if valid is not None:
        counted = Mask(grid=Grid(data.shape), mask=valid)
        operator, data = counted.after(operator), counted.forward(data)
    flat = operator.forward(np.ones(operator.input_shape))
    varying = data - flat * (np.vdot(flat, data) / (np.vdot(flat, flat) or 1.0))
    if not varying.any():
        return 0.0
    signs = np.random.default_rng(0).choice([-1.0, 1.0], data.shape)
    for_data, for_signs = _bidiagonal(operator, varying), _bidiagonal(operator, signs)
    weights = np.linalg.norm(for_signs, 2) ** 2 * np.logspace(-9, 1, 101)
    # The whole matrix gives an upper bound on a residual, and its square part a lower one.
    left_of_data, left_of_noise = _share_left(for_data, weights), _share_left(for_signs[:-1], weights)
    usable = left_of_noise >= min(max(_LEAST_SHARE, 10 / data.size), left_of_noise[-1])
    return float(np.sqrt(np.mean(varying**2) * np.min(left_of_data[usable] / left_of_noise[usable])))


def _bidiagonal(operator: Operator, start: Array) -> Array:
    """Golub and Kahan's matrix for A(∇*∇ + ε)^(−½), with one more row than columns."""
    grid = operator.grid
    in_pixels = replace(grid, spacing=tuple(step / min(grid.spacing) for step in grid.spacing))
    smoothing = (laplacian_eigenvalues(in_pixels) + _EPSILON) ** -0.5
    left, right, matrix = start / np.linalg.norm(start), np.zeros(grid.array_shape), np.zeros((_STEPS + 1, _STEPS))
    for k in range(_STEPS):
        right = cosine_filter(operator.adjoint(left), smoothing, grid.axes) - matrix[k, k - 1] * right
        matrix[k, k] = np.linalg.norm(right)
        if matrix[k, k] > 1e-10 * matrix[0, 0]:
            right /= matrix[k, k]
            left = operator.forward(cosine_filter(right, smoothing, grid.axes)) - matrix[k, k] * left
            matrix[k + 1, k] = np.linalg.norm(left)
        if matrix[k + 1, k] <= 1e-10 * matrix[0, 0]:
            return matrix[: k + 2, : k + 1]
        left /= matrix[k + 1, k]
    return matrix


def _share_left(matrix: Array, weights: Array) -> Array:
    """For each λ in `weights`, the squared residual of the fit, as a share of the squared data."""
    powers, vectors = np.linalg.eigh(matrix @ matrix.T)
    return np.asarray((weights[:, None] / (weights[:, None] + np.maximum(powers, 0))) ** 2 @ vectors[0] ** 2)


def errors_under_blur(f: Array, kernel: Array, axes: int, periodic: bool) -> tuple[float, float]:
    """The noise level of a blurred image, and the level of noise that would do as much harm as the kernel's error.

    An image's power falls like a power of the frequency, so that of f is σ² + (|K|² + ε²)·c/|ω|ᵖ, where K is the
    kernel's transform. Where K vanishes, only noise is left, however rough the image is. If power that falls with the
    frequency is left there too, the kernel is wrong by ε. Too small an image gives (∞, 0).
    """
    from scipy.optimize import least_squares

    count, transfer, laplacian, power = _pooled_spectrum(f, kernel, axes, periodic)
    if count.sum() < _FEWEST_FREQUENCIES or len(count) < 8:
        return math.inf, 0.0
    lowest = float(power.min())

    def misfit(logarithms: Array) -> Array:
        noise, scale, slope, *error = logarithms
        signal = (np.exp(transfer) + np.exp(error).sum()) * np.exp(scale - slope * laplacian)
        # The logarithm of one wave's power has the variance π²/6.
        return np.asarray((np.log(np.exp(noise) + signal) - (power - lowest)) / np.sqrt(1.64 / count + _SCATTER))

    low, high = [-4, -20, 0.5, -20], [10, 60, 3, 0]
    start = [0, min(float(np.ptp(power)) / 2, 50), 1.3]
    exact = least_squares(misfit, start, bounds=(low[:3], high[:3]))
    # Where the image hides the noise at all frequencies, the fit errs downwards. So 1.5 standard errors are added.
    noise = exact.x[0] + min(1.5 * np.linalg.pinv(exact.jac.T @ exact.jac)[0, 0] ** 0.5, 2)
    _, scale, slope, error = least_squares(misfit, [*exact.x, -8], bounds=(low, high)).x
    image_power = np.average(np.exp(lowest + scale - slope * laplacian), weights=count)
    excess = max(math.exp(error) - _APPARENT_ERROR**2, 0)
    return math.exp((lowest + noise) / 2), _SHARE_AS_NOISE * math.sqrt(excess * image_power)


def _pooled_spectrum(f: Array, kernel: Array, axes: int, periodic: bool) -> list[Array]:
    """For groups of like frequencies: their number, and the mean logarithms of |K|², of |ω|² and of the power of f."""
    from scipy import fft

    last, kernel = tuple(range(-axes, 0)), kernel.reshape((1,) * (axes - kernel.ndim) + kernel.shape)
    if math.prod(sides := f.shape[-axes:]) > 2 * _MOST_PIXELS:  # The middle will do.
        kept = np.minimum(sides, np.maximum(round(_MOST_PIXELS ** (1 / axes)), 4 * np.array(kernel.shape)))
        middle = [slice((n - k) // 2, (n + k) // 2) for n, k in zip(sides, kept, strict=True)]
        f, periodic = f[(slice(None),) * (f.ndim - axes) + tuple(middle)], False
    shape, f = f.shape[-axes:], f - f.mean(axis=last, keepdims=True, dtype=np.float64)
    transfer = abs(fft.rfftn(kernel / kernel.sum(), shape)) ** 2
    if not periodic:
        # A window hides the jump at the border. It smears the spectrum of f, and so |K|² is smeared alike.
        windows = [window / np.sqrt(np.mean(window**2)) for window in (np.hanning(n + 2)[1:-1] for n in shape)]
        overlaps = [fft.irfft(abs(fft.rfft(window)) ** 2, len(window)) / len(window) for window in windows]
        f = f * reduce(np.multiply.outer, windows)
        transfer = fft.rfftn(fft.irfftn(transfer, shape) * reduce(np.multiply.outer, overlaps)).real
    laplacian = laplacian_eigenvalues(Grid(shape), "fourier")
    used = laplacian > _LOWEST_EIGENVALUE
    power = abs(fft.rfftn(f, axes=last, norm="ortho")[..., used]).reshape(-1, np.count_nonzero(used) or 1) ** 2
    if not power.any():
        return [np.zeros(0)] * 4
    # The logarithm of one wave's power falls short of that of the mean power by Euler's constant.
    power = np.log(np.maximum(power, 1e-16 * power.mean())).mean(axis=0) + np.euler_gamma
    transfer, laplacian = np.log(np.clip(transfer[used], 1e-12, 1e4)), np.log(laplacian[used])
    groups = (32 * np.floor(2 * (transfer + 28)) + np.floor(4 * (laplacian + 2.5))).astype(int)
    count = np.bincount(groups)
    means = [np.bincount(groups, each)[count > 0] / count[count > 0] for each in (transfer, laplacian, power)]
    return [count[count > 0], *means]

"""Minima by CVXPY with Clarabel, from matrices that share no code with varexp's operators."""

import math
from functools import reduce
from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from scipy import ndimage, sparse

from varexp.checks import sample_image
from varexp.registry import build, name_of

ASYMMETRIC_KERNEL = np.array([[0.05, 0.1, 0.0], [0.2, 0.4, 0.05], [0.0, 0.05, 0.15]])


small_image = sample_image


def _difference(shape, axis, step):
    matrix = (np.eye(shape[axis], k=1) - np.eye(shape[axis])) / step
    matrix[-1] = 0
    factors = [sparse.csr_array(matrix) if other == axis else sparse.eye_array(n) for other, n in enumerate(shape)]
    return sparse.csr_array(reduce(sparse.kron, factors))


def minimum(f, model, gradient=None, *, spacing=(1, 1), matrix=None, shape=None, **fields):
    """The minimum of `model` (a name or an instance, with all weights set) for f, whose channels come first.

    `spacing` has one entry for each axis. With `matrix`, f is its product with a grey image of `shape`.
    For `dgtv` and `dgtgv` this is the first stage's minimum. Their second stage is `ctv` with `gradient`.
    """
    model = build("model", model, **fields)
    name, shape = name_of(model), shape or f.shape[-len(spacing) :]
    data = np.asarray(f, float).reshape(-1, math.prod(shape) if matrix is None else f.size).T
    along = [_difference(shape, axis, step) for axis, step in enumerate(spacing)]
    u, w, *v = (cp.Variable((math.prod(shape), data.shape[1])) for _ in range(2 + len(along)))

    def flat(weight):
        return np.broadcast_to(weight, shape).ravel()

    def lengths(parts):
        if getattr(model, "coupled", True):
            return [cp.norm(cp.hstack(parts), 2, axis=1)]
        return [cp.norm(cp.vstack([part[:, c] for part in parts]), 2, axis=0) for c in range(data.shape[1])]

    def mixed_norm(parts, weight=1.0):
        return sum(flat(weight) @ each for each in lengths(parts))

    def nabla(image):
        return [d @ image for d in along]

    def e(field):
        return [
            (a @ vb + b @ va) / 2
            for a, va in zip(along, field, strict=True)
            for b, vb in zip(along, field, strict=True)
        ]

    def less(first, second):
        return [a - b for a, b in zip(first, second, strict=True)]

    constraints = []
    if hasattr(model, "fidelity"):
        cost = _data_term(model, u, data, shape, matrix, constraints)
        alpha0 = getattr(model, "alpha0", None)
        alpha0 = 2 * getattr(model, "alpha1", 0) if alpha0 is None else alpha0
        if name == "tgv":
            cost += mixed_norm(less(nabla(u), v), model.alpha1) + mixed_norm(e(v), alpha0)
        elif name == "ictv":
            cost += mixed_norm(nabla(u - w), model.alpha1) + mixed_norm(e(nabla(w)), alpha0)
            constraints.append(w[0] == 0)
        elif name == "anisotropic_tv":
            cost += sum(cp.sum(flat(model.alpha) @ cp.abs(part)) for part in nabla(u))
        elif name == "wavelet_l1":
            details = wavelet_details(shape, model.wavelet, model.levels) @ u
            cost += model.alpha * cp.sum(cp.norm(details, 2, axis=1) if model.coupled else cp.abs(details))
        elif name == "nuclear_tv":
            cost += flat(model.alpha) @ _nuclear_norms(nabla(u))
        elif name == "huber_tv":
            cost += sum(flat(model.alpha) @ _huber(each, model.epsilon) for each in lengths(nabla(u)))
        else:
            cost += mixed_norm({"tv": nabla(u), "hessian": e(nabla(u))}[name], model.alpha)
    elif name in ("dgtv", "dgtgv"):
        slope = nabla(data)
        distance = mixed_norm(less(slope, v))
        cost = mixed_norm(e(v)) if name == "dgtv" else distance + model.alpha * mixed_norm(e(v))
        if name == "dgtv":
            constraints = [distance <= model.c * np.linalg.norm(np.hstack(slope), axis=1).sum()]
    else:
        constraints = [cp.norm(u - data, "fro") <= model.sigma * np.sqrt(data.size)]
        if name == "ctv":
            given = model.gradient if gradient is None else gradient
            target = [0] * len(along) if given is None else [part.reshape(-1, len(data)).T for part in given]
            cost = mixed_norm(less(nabla(u), target))
        elif name == "mtgv":
            cost = mixed_norm(less(nabla(u), v)) + model.alpha * mixed_norm(e(v))
        else:
            cost = mixed_norm(e(v))
            constraints.append(mixed_norm(less(nabla(u), v)) <= model.delta2)
    cp.Problem(cp.Minimize(cost), constraints).solve(solver=cp.CLARABEL)
    if getattr(model, "fidelity", None) == "kl":  # A pixel that is a rounding error below 0 would cost infinity.
        u.value = np.maximum(u.value, 0)
    return float(cost.value)


def wavelet_details(shape, wavelet, levels):
    """The rows of the transform that give details, from PyWavelets. An odd last sample joins the approximation."""
    pywt = pytest.importorskip("pywt")

    def halves(size):
        even, identity = size - size % 2, np.eye(size)
        low, high = pywt.dwt(identity[:even], wavelet, "periodization", axis=0) if even else (identity[:0],) * 2
        return np.vstack([low, identity[even:]]), high

    approximation, details = np.eye(math.prod(shape)), []
    for _ in range(levels):
        bands = [reduce(np.kron, choice) @ approximation for choice in product(*map(halves, shape))]
        approximation, shape = bands[0], [(size + 1) // 2 for size in shape]
        details += bands[1:]
    return sparse.csr_array(np.vstack(details))


def _nuclear_norms(rows):
    """At each pixel. For a 2×2 matrix [[a, b], [c, d]] it is the larger of |(a + d, b − c)| and |(a − d, b + c)|."""
    if (len(rows), rows[0].shape[1]) != (2, 2):
        return cp.hstack([cp.normNuc(cp.vstack([row[i] for row in rows])) for i in range(rows[0].shape[0])])
    (a, b), (c, d) = ((row[:, 0], row[:, 1]) for row in rows)
    return cp.maximum(*(cp.norm(cp.vstack([a + sign * d, b - sign * c]), 2, axis=0) for sign in (1, -1)))


def _huber(t, width):
    return cp.huber(t, width) / (2 * width)


def _data_term(model, u, data, shape, matrix, constraints):
    predicted = u if model.kernel is None else _blur_matrix(model, shape) @ u
    predicted = predicted if matrix is None else matrix @ predicted
    low, high = model.bounds or (None, None)
    constraints += [u >= low] if low is not None else []
    constraints += [u <= high] if high is not None else []
    if model.fidelity == "kl":
        constraints.append(u >= 0)
        errors = cp.kl_div(data, predicted + model.background)
    elif model.fidelity == "huber":
        errors = _huber(predicted - data, model.delta)
    else:
        errors = cp.square(predicted - data) / 2 if model.fidelity == "l2" else cp.abs(predicted - data)
    return cp.sum(errors if model.data_weight is None else np.ravel(model.data_weight * np.ones(shape)) @ errors)


def _blur_matrix(model, shape):
    mode = "wrap" if model.boundary == "periodic" else "reflect"
    impulses = np.eye(math.prod(shape)).reshape(-1, *shape)
    return sparse.csr_array(np.array([ndimage.convolve(one, model.kernel, mode=mode).ravel() for one in impulses]).T)

"""Minima by CVXPY with Clarabel, from matrices that share no code with varexp's operators."""

import cvxpy as cp
import numpy as np
from scipy import ndimage, sparse

from varexp.checks import sample_image
from varexp.registry import build, name_of

ASYMMETRIC_KERNEL = np.array([[0.05, 0.1, 0.0], [0.2, 0.4, 0.05], [0.0, 0.05, 0.15]])


small_image = sample_image


def _difference(size):
    matrix = np.eye(size, k=1) - np.eye(size)
    matrix[-1] = 0
    return sparse.csr_array(matrix)


def minimum(f, model, gradient=None, **fields):
    """The minimum of `model` (a name or an instance, with all weights set) for f of shape (H, W) or (C, H, W).

    For `dgtv` and `dgtgv` this is the first stage's. Their second stage is `ctv` with `gradient`.
    """
    model = build("model", model, **fields)
    name, (rows, columns) = name_of(model), f.shape[-2:]
    data = np.asarray(f, float).reshape(-1, rows * columns).T
    down = sparse.kron(_difference(rows), sparse.eye_array(columns))
    right = sparse.kron(sparse.eye_array(rows), _difference(columns))
    u, v1, v2 = (cp.Variable(data.shape) for _ in range(3))

    def flat(weight):
        return np.broadcast_to(weight, (rows, columns)).ravel()

    def mixed_norm(parts, weight=1.0):
        if getattr(model, "coupled", True):
            return flat(weight) @ cp.norm(cp.hstack(parts), 2, axis=1)
        channels = range(data.shape[1])
        return sum(flat(weight) @ cp.norm(cp.vstack([part[:, c] for part in parts]), 2, axis=0) for c in channels)

    off_diagonal = (right @ v1 + down @ v2) / 2
    ev = [down @ v1, right @ v2, off_diagonal, off_diagonal]
    residual = [down @ u - v1, right @ u - v2]
    constraints = []
    if name in ("tv", "tgv"):
        misfit = (u if model.kernel is None else _blur_matrix(model, rows, columns) @ u) - data
        weight = flat(1.0 if getattr(model, "data_weight", None) is None else model.data_weight)
        cost = cp.sum(weight @ (cp.square(misfit) / 2 if model.fidelity == "l2" else cp.abs(misfit)))
        if name == "tv":
            cost += mixed_norm([down @ u, right @ u], model.alpha)
        else:
            alpha0 = 2 * model.alpha1 if model.alpha0 is None else model.alpha0
            cost += mixed_norm(residual, model.alpha1) + mixed_norm(ev, alpha0)
    elif name in ("dgtv", "dgtgv"):
        slope = [down @ data, right @ data]
        distance = mixed_norm([slope[0] - v1, slope[1] - v2])
        cost = mixed_norm(ev) if name == "dgtv" else distance + model.alpha * mixed_norm(ev)
        if name == "dgtv":
            constraints = [distance <= model.c * np.linalg.norm(np.hstack(slope), axis=1).sum()]
    else:
        constraints = [cp.norm(u - data, "fro") <= model.sigma * np.sqrt(data.size)]
        if name == "ctv":
            given = model.gradient if gradient is None else gradient
            g1, g2 = (0, 0) if given is None else (part.reshape(-1, rows * columns).T for part in given)
            cost = mixed_norm([down @ u - g1, right @ u - g2])
        elif name == "mtgv":
            cost = mixed_norm(residual) + model.alpha * mixed_norm(ev)
        else:
            cost = mixed_norm(ev)
            constraints.append(mixed_norm(residual) <= model.delta2)
    return cp.Problem(cp.Minimize(cost), constraints).solve(solver=cp.CLARABEL)


def _blur_matrix(model, rows, columns):
    mode = "wrap" if model.boundary == "periodic" else "reflect"
    impulses = np.eye(rows * columns).reshape(-1, rows, columns)
    return sparse.csr_array(np.array([ndimage.convolve(one, model.kernel, mode=mode).ravel() for one in impulses]).T)

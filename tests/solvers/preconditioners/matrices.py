"""Small linear systems, and dense matrices of whatever acts on them."""

import numpy as np

from tests.oracle import ASYMMETRIC_KERNEL, small_image
from varexp.checks import problems_of
from varexp.operators.convolution import Convolution
from varexp.operators.gradient import gradient
from varexp.operators.operator import Grid
from varexp.operators.symmetrised import symmetrised
from varexp.solvers.preconditioners.system import LinearSystem


def system_of(kind, shape=(5, 6), mu=2.5, dtype=float):
    f = small_image(shape).astype(dtype)
    tv, tgv = problems_of("tv", f, alpha=0.1)[0], problems_of("tgv", f, alpha1=0.1)[0]
    if kind == "blur":
        return LinearSystem(tv, (0.7,), mu, Convolution(ASYMMETRIC_KERNEL, shape))
    problem, shifts = {
        "tv": (tv, (0.7,)),
        "tgv": (tgv, (1.0, 1.0, 1.0)),
        "quadratic tgv": (tgv, (1.0, 0.0, 0.0)),
        "residual": (problems_of("mtgv", f, form="uw")[0], (1.0, 1.0, 1.0)),
        "gradient": (problems_of("dgtgv", f)[0], (1.0, 1.0)),
    }[kind]
    return LinearSystem(problem, shifts, mu)


def dense(operator, shape):
    return np.array([operator(unit.reshape(shape)).ravel() for unit in np.eye(np.prod(shape))]).T


def matrix_of(preconditioner, system):
    """M, from what the preconditioner does to each unit vector."""
    return np.linalg.inv(dense(preconditioner.inverse(system), system.shape))


def gradient_matrix(shape):
    return gradient.on(Grid(shape)).matrix()


def symmetrised_matrix(shape):
    return symmetrised.on(Grid(shape)).matrix()

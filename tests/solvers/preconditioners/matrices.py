"""Small linear systems, and dense matrices of whatever acts on them."""

import numpy as np

from tests.oracle import ASYMMETRIC_KERNEL, small_image
from varexp.models.gradient_problem import GradientProblem
from varexp.models.tgv_problem import ResidualProblem, TgvProblem
from varexp.models.tv_problem import TvProblem
from varexp.operators.convolution import Convolution
from varexp.operators.functionals import Quadratic
from varexp.solvers.preconditioners.system import LinearSystem


def system_of(kind, shape=(5, 6), mu=2.5, dtype=float):
    f = small_image(shape).astype(dtype)
    tv, tgv = TvProblem(data=Quadratic(f), alpha=0.1), TgvProblem(data=Quadratic(f), alpha1=0.1, alpha0=0.2)
    if kind == "blur":
        return LinearSystem(tv, (0.7,), mu, Convolution(ASYMMETRIC_KERNEL, shape))
    problem, shifts = {
        "tv": (tv, (0.7,)),
        "tgv": (tgv, (1.0, 1.0, 1.0)),
        "quadratic tgv": (tgv, (1.0, 0.0, 0.0)),
        "residual": (ResidualProblem(tgv), (1.0, 1.0, 1.0)),
        "gradient": (GradientProblem(observed=f), (1.0, 1.0)),
    }[kind]
    return LinearSystem(problem, shifts, mu)


def dense(operator, shape):
    return np.array([operator(unit.reshape(shape)).ravel() for unit in np.eye(np.prod(shape))]).T


def matrix_of(preconditioner, system):
    """M, from what the preconditioner does to each unit vector."""
    return np.linalg.inv(dense(preconditioner.inverse(system), system.shape))

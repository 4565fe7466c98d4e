"""`check_functional` tells what is wrong, and in which layout."""

from dataclasses import dataclass

import numpy as np
import pytest

from varexp.checks import check_functional
from varexp.terms import Absolute, Functional, Huber, HuberLengths, KullbackLeibler, Quadratic

SOFT_THRESHOLD = Absolute().prox


def functional(value, prox=SOFT_THRESHOLD):
    methods = {"value": lambda _, z: float(np.sum(value(z))), "prox": lambda _, z, step: prox(z, step)}
    return type("Mine", (Functional,), methods)()


@pytest.mark.parametrize(
    "penalty",
    [
        lambda z: np.log1p(abs(z) / 0.1),
        lambda z: abs(z) ** 0.9,
        lambda z: np.minimum(z**2, 400),
        lambda z: np.log1p((z / 0.002) ** 2),
        lambda z: z != 0,
        lambda z: z**2 + 3 * np.exp(-(z**2)),
    ],
    ids=["log", "power", "truncated", "cauchy", "count", "bump"],
)
def test_a_function_that_is_not_convex(penalty):
    with pytest.raises(AssertionError, match="not convex"):
        check_functional(functional(penalty))


def test_a_wrong_prox_of_a_convex_function():
    with pytest.raises(AssertionError, match=r"^prox is wrong"):
        check_functional(functional(np.square))


def test_each_layout_is_tried():
    def shrink(z, step):
        return z * np.maximum(1 - step / np.linalg.norm(z, axis=0), 0)

    coupled_value = functional(lambda z: np.linalg.norm(z.reshape(-1, *z.shape[-2:]), axis=0), shrink)
    with pytest.raises(AssertionError, match=r"prox is wrong.*'colour', \(2, 3, 5, 6\)"):
        check_functional(coupled_value)
    two_axes = functional(lambda z: np.hypot(z[0], z[1]), shrink)
    with pytest.raises(AssertionError, match=r"'volume'.*layouts="):
        check_functional(two_axes)
    check_functional(two_axes, layouts=["grey", "colour"])


@pytest.mark.parametrize("data_term", [Quadratic(2.0), Huber(), HuberLengths(), KullbackLeibler(counts=2.0)])
def test_data_terms(data_term):
    check_functional(data_term, data_term=True)


def test_a_lipschitz_constant_that_is_too_small():
    @dataclass(frozen=True)
    class Bold(Quadratic):
        lipschitz = 0.5

    with pytest.raises(AssertionError, match="lipschitz"):
        check_functional(Bold())

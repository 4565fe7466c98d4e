import pytest

import varexp
from tests.oracle import ASYMMETRIC_KERNEL, minimum, small_image
from varexp.errors import InputError

F = small_image((20, 25))
MODEL = {"model": "tv", "alpha": 0.03, "kernel": 2 * ASYMMETRIC_KERNEL}


def test_it_reaches_the_minimum_with_a_blur_of_norm_2():
    result, best = varexp.restore(F, solver="surrogate", **MODEL), minimum(F, **MODEL)
    assert result.status == "converged"
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert result.objective - result.gap <= best * (1 + 1e-7)


def test_a_delta_below_the_squared_norm_is_refused():
    with pytest.raises(InputError, match="must exceed ‖L‖² = 4"):
        varexp.restore(F, solver={"name": "surrogate", "delta": 2}, **MODEL)

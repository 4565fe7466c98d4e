import numpy as np
import pytest

import varexp
from tests.oracle import small_image
from varexp.errors import InputError

F = small_image((30, 37))


def search(f=F, sigma=0.1, **fields):
    return varexp.restore(f, model="tv", sigma=sigma, parameters={"name": "algorithm3", **fields}, tol=1e-6)


@pytest.mark.parametrize("lambda0", [100, 0.01])
def test_the_right_target_gives_the_constrained_model(lambda0):
    result = search(sigma=0.09, lambda0=lambda0)
    assert result.status == "converged"
    assert np.std(result.image - F) == pytest.approx(0.09, rel=2e-3)
    assert np.abs(result.image - varexp.restore(F, model="ctv", sigma=0.09, tol=1e-6).image).max() < 5e-3
    assert result.parameters["alpha"] == pytest.approx(1 / (255 * result.parameters["lambda255"]))


def test_only_the_loose_tolerance_saves_the_printed_target():
    loose, tight = search(target="spread"), search(target="spread", tol=1e-6)
    assert np.all(np.diff(tight.search["lambda255"]) < 0)
    assert loose.image.std() > 0.5 * F.std()
    assert tight.image.std() < 0.05 * F.std()
    assert loose.details["next_lambda255"] == pytest.approx(
        loose.parameters["lambda255"] * loose.search["residual_ratio"][-1]
    )


def test_a_search_that_is_cut_short_says_so():
    result = search(max_outer=2)
    assert (result.status, len(result.search["alpha"])) == ("max_iter", 2)


def test_unreachable_targets_are_refused():
    with pytest.raises(InputError, match="No weight can reach"):
        search(sigma=5)
    with pytest.raises(InputError, match="flat image"):
        search(np.ones((4, 4)), target="spread")

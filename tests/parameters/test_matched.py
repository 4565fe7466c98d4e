import pytest
from numpy.testing import assert_allclose

import varexp
from tests.oracle import small_image
from varexp.errors import InputError


@pytest.mark.parametrize("form", ["uv", "uw"])
def test_mtgv_with_the_matched_level_has_the_solution_of_tgv(form):
    f, rule = small_image(), {"name": "matched", "alpha1": 0.07}
    tgv = varexp.restore(f, model="tgv", alpha1=0.07, alpha0=0.105, tol=1e-7)
    mtgv = varexp.restore(f, model="mtgv", alpha=1.5, form=form, parameters=rule, solver="dr", tol=1e-5)
    assert_allclose(mtgv.image, tgv.image, atol=5e-4)
    assert mtgv.details["distance_to_tgv"] < 2e-4


def test_other_models_are_refused():
    with pytest.raises(InputError, match="'matched' can't take the model 'tv'"):
        varexp.restore(small_image(), model="tv", parameters="matched")

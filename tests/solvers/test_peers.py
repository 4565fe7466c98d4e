import pytest
from numpy.testing import assert_array_equal
from skimage.restoration import denoise_tv_chambolle

from tests.cases import first_minimum, image_of, solve


def test_a_fixed_count_is_one_call_of_scikit_image():
    result = solve("tv", solver={"name": "skimage", "eps": 0}, tol=0, max_iter=600)
    assert result.history["iteration"].tolist() == [600]
    assert_array_equal(result.image, denoise_tv_chambolle(image_of("tv"), 0.1, eps=0, max_num_iter=600))


@pytest.mark.parametrize("solver", [{"name": "skimage", "eps": 0}, "pyproximal", "numpy"])
def test_the_peers_minimise_the_same_objective(solver):
    assert solve("tv", solver=solver, tol=0, max_iter=3000).objective == pytest.approx(first_minimum("tv"), rel=1e-4)

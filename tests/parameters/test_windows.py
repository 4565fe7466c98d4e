import numpy as np
import pytest
from scipy import ndimage

from varexp.parameters.discrepancy.windows import window_mean


@pytest.mark.parametrize("size", [1, 3, 11])
@pytest.mark.parametrize("shape", [(13, 18), (1, 7), (4, 3)])
def test_both_windows_agree_with_scipy(shape, size):
    values = np.random.default_rng(0).random(shape)
    mirrored = ndimage.uniform_filter(values, size, mode="reflect")
    truncated = ndimage.generic_filter(values, np.nanmean, size, mode="constant", cval=np.nan)
    np.testing.assert_allclose(window_mean(values, size, "mirrored"), mirrored)
    np.testing.assert_allclose(window_mean(values, size, "truncated"), truncated)


def test_a_large_value_leaves_no_trace_outside_its_windows():
    values = np.full((9, 30), 1e-12)
    values[4, 2] = 1e12
    np.testing.assert_allclose(window_mean(values, 3, "truncated")[:, 4:], 1e-12)

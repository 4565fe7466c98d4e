import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy.ndimage import gaussian_filter

from varexp import InputError, build
from varexp.imaging.blur import check_kernel


def kernel(name, **fields):
    return build("blur", name, **fields).kernel()


@pytest.mark.parametrize(
    ("name", "fields"),
    [("gaussian", {}), ("gaussian", {"sigma": 10, "size": 5}), ("disk", {}), ("disk", {"radius": 0.2})]
    + [("motion", {"length": length, "angle": angle}) for length in (0.5, 9, 40) for angle in (0, 30, 45, 90, -100)],
)
def test_kernels_are_centred_averages(name, fields):
    values = kernel(name, **fields)
    assert values.sum() == pytest.approx(1)
    assert values.min() >= 0
    assert all(side % 2 for side in values.shape)
    np.testing.assert_allclose(values, values[::-1, ::-1], atol=1e-12)


def test_the_gaussian_is_scipys():
    spike = np.pad([[1.0]], 6)
    np.testing.assert_allclose(kernel("gaussian", sigma=2), gaussian_filter(spike, 2, truncate=3, mode="constant"))


def test_motion_follows_its_length_and_angle():
    np.testing.assert_allclose(kernel("motion", length=4), np.array([[1, 2, 2, 2, 1]]) / 8)
    np.testing.assert_allclose(kernel("motion", length=3, angle=90), np.ones((3, 1)) / 3)
    np.testing.assert_allclose(kernel("motion", length=3 * 2**0.5, angle=45), np.eye(3)[::-1] / 3, atol=1e-12)
    np.testing.assert_allclose(kernel("motion", length=3 * 2**0.5, angle=135), np.eye(3) / 3, atol=1e-12)


def test_a_kernel_comes_from_any_kind_of_file(tmp_path):
    values = np.array([[1, 2, 0], [0, 4, 1]], np.uint8)
    Image.fromarray(values).save(tmp_path / "k.png")
    np.save(tmp_path / "k.npy", values * 1.0)
    (tmp_path / "k.csv").write_text("1,2,0\n0,4,1\n")
    for path in tmp_path.iterdir():
        np.testing.assert_allclose(kernel("file", path=str(path)), values / 8)
    np.testing.assert_allclose(kernel("file", path=str(tmp_path / "k.csv"), normalise=False), values)


def test_a_stack_is_not_taken_for_an_images_kernel_without_a_word(tmp_path, recwarn):
    tifffile.imwrite(tmp_path / "k.tif", np.ones((5, 7, 7), np.uint8))
    blur = build("blur", "file", path=str(tmp_path / "k.tif"))
    assert (blur.kernel(3).shape, len(recwarn)) == ((5, 7, 7), 0)
    with pytest.warns(UserWarning, match="only the first"):
        assert blur.kernel(2).shape == (7, 7)


@pytest.mark.parametrize(("text", "cause"), [("1 -1", "sums to zero"), ("1 2\n3", "one length"), ("", "2-D array")])
def test_a_bad_kernel_file_is_named(tmp_path, text, cause):
    (tmp_path / "k.txt").write_text(text)
    with pytest.raises(InputError, match=rf"k\.txt.*{cause}"):
        kernel("file", path=str(tmp_path / "k.txt"))


@pytest.mark.parametrize(
    ("values", "cause"),
    [([[0.1, 0.2, -0.3]], "sums to zero"), ([[np.nan]], "NaN"), (np.ones((3, 9)), "larger"), ([1, 2], "2-D")],
)
def test_bad_kernels_are_refused_with_the_cause(values, cause):
    with pytest.raises(InputError, match=cause):
        check_kernel(values, (8, 8))


@pytest.mark.parametrize("fields", [{"size": 4}, {"sigma": 0}, {"sigma": 1e6}, {"boundary": "zero"}])
def test_bad_fields_are_named(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        kernel("gaussian", **fields)


@pytest.mark.parametrize("axes", [1, 3])
def test_signals_and_volumes_get_kernels_with_their_axes(axes):
    for name in ("gaussian", "disk", "motion"):
        values = build("blur", name).kernel(axes)
        assert values.ndim == axes and values.sum() == pytest.approx(1)
        np.testing.assert_allclose(values, np.flip(values), atol=1e-12)
    expected = gaussian_filter(np.pad(np.ones((1,) * axes), 6), 2, truncate=3, mode="constant")
    np.testing.assert_allclose(build("blur", "gaussian", sigma=2).kernel(axes), expected)

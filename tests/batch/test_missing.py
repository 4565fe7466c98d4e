import numpy as np
import pytest
import tifffile
from PIL import Image

from varexp import InputError, read_image
from varexp.batch import restore_path

CLEAN = np.pad(np.full((24, 30), 0.8), 8, constant_values=0.3)
NOISY = CLEAN + 0.02 * np.random.default_rng(0).standard_normal(CLEAN.shape)
HOLE = np.zeros(CLEAN.shape, bool)
HOLE[16:22, 20:26] = HOLE[3, 5:40] = True


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(HOLE).save("mask.png")


@pytest.mark.parametrize(
    ("dtype", "white", "stored", "typed"),
    [
        (np.float32, 1, -9999, -9999),
        (np.float32, 1, np.nan, np.nan),
        (np.float32, 1, np.finfo(np.float32).min, -3.4e38),
        (np.float32, 1, 1e20, 1e20),
        (np.float32, 1, -999.9, -999.9),
        (np.int16, 1000, -32768, -32768),
        (np.uint8, 255, 0, 0),
    ],
)
def test_a_no_data_value_and_a_mask_fill_the_same_pixels_in(dtype, white, stored, typed, capsys):
    tifffile.imwrite("a.tif", np.where(HOLE, stored, white * NOISY).astype(dtype))
    restore_path("a.tif", "value.tif", no_data=float(typed))
    restore_path("a.tif", "mask.tif", missing="mask.png")
    filled = tifffile.imread("value.tif")
    np.testing.assert_array_equal(filled, tifffile.imread("mask.tif"))
    np.testing.assert_allclose(filled[HOLE] / white, CLEAN[HOLE], atol=0.025)
    printed = capsys.readouterr()
    assert f"{HOLE.sum()} of {HOLE.size} pixels filled in" in printed.out and "Warning" not in printed.err


def test_in_a_photograph_only_pixels_with_the_value_in_every_channel_are_missing():
    red = np.dstack([255 * NOISY * ~HOLE, 0 * NOISY, 0 * NOISY]).astype(np.uint8)
    Image.fromarray(red).save("a.png")
    restore_path("a.png", "b.png", no_data=0.0, picture="picture.png")
    np.testing.assert_allclose(read_image("b.png")[HOLE, 0], CLEAN[HOLE], atol=0.025)


def test_one_mask_serves_every_page_and_another_format():
    tifffile.imwrite("a.tif", np.where(HOLE, np.nan, [NOISY, 1 - NOISY]).astype(np.float32))
    restore_path("a.tif", "b.npy", missing="mask.png")
    np.testing.assert_allclose(np.load("b.npy")[:, HOLE], [CLEAN[HOLE], 1 - CLEAN[HOLE]], atol=0.025)


def test_undeclared_and_absent_values_are_pointed_out(capsys):
    tifffile.imwrite("a.tif", np.where(HOLE, -9999, NOISY), extratags=[(42113, 2, 0, "-9999")])
    restore_path("a.tif", "b.tif", alpha=0.01)
    assert "--no-data=-9999" in capsys.readouterr().err
    restore_path("a.tif", "c.tif", alpha=0.01, no_data=-999.0)
    assert "No pixel is marked" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "NaN.*--no-data nan"),
        ({"no_data": 0.0}, "NaN.*--no-data nan"),
        ({"missing": "small.npy"}, r"shape \(3, 3\)"),
        ({"missing": "all.npy"}, "All of its pixels"),
        ({"missing": "mask.png", "model": "mtgv"}, "can't fill in"),
    ],
)
def test_mistakes_are_named(options, cause):
    for name, array in {"a": np.where(HOLE, np.nan, NOISY), "small": np.eye(3), "all": 1 + CLEAN}.items():
        np.save(name, array)
    with pytest.raises(InputError, match=cause):
        restore_path("a.npy", "b.npy", **options)


@pytest.mark.parametrize("painted", [0, 1, np.nan])
def test_a_mask_of_the_known_pixels_is_turned_round(painted, capsys):
    np.save("a.npy", np.where(HOLE, painted, NOISY))
    Image.fromarray(~HOLE).save("known.png")
    restore_path("a.npy", "b.npy", missing="known.png")
    assert "varexp has inverted it" in capsys.readouterr().err
    np.testing.assert_allclose(np.load("b.npy")[HOLE], CLEAN[HOLE], atol=0.025)
    if not np.isnan(painted):
        restore_path("a.npy", "c.npy", missing="known.png", alpha=0.01, max_iter=5)
        assert "If so, invert it" in capsys.readouterr().err


def test_a_mask_of_most_pixels_may_be_meant(capsys):
    most = np.random.default_rng(1).random(CLEAN.shape) < 0.7
    np.savez("a.npz", zeros=NOISY * ~most, whole=NOISY, mask=most)
    for name in ("zeros", "whole"):
        restore_path(f"a.npz:{name}", f"{name}.npy", missing="a.npz:mask")
    assert "mask" not in capsys.readouterr().err

import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter, shift
from skimage.transform import iradon

import varexp
from varexp.imaging.files import read_array
from varexp.imaging.metrics import psnr


def restore(folder, *arguments):
    command = [sys.executable, "-m", "varexp", "restore", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def test_a_folder_with_a_bad_file_ends_with_status_1(tmp_path):
    (tmp_path / "my scans").mkdir()
    noisy = np.random.default_rng(0).integers(100, 156, (40, 50), np.uint8)
    Image.fromarray(noisy).save(tmp_path / "my scans" / "é (1).png")
    (tmp_path / "my scans" / "bad.tif").write_text("no image")
    done = restore(tmp_path, "my scans", "out", "--model", "tv", "--alpha", "0.05", "--threads", "1")
    assert done.returncode == 1
    assert "bad.tif: It is not an image" in done.stderr and "Traceback" not in done.stderr
    assert "alpha 0.05" in done.stdout
    expected = varexp.restore(noisy, model="tv", alpha=0.05).image
    np.testing.assert_allclose(varexp.read_image(tmp_path / "out" / "é (1).png"), expected, atol=1 / 255)


def test_the_pixel_limit_is_one_line_and_a_flag_lifts_it(tmp_path):
    (tmp_path / "huge.pgm").write_text("P5 20000 20000 255\n")
    refused = restore(tmp_path, "huge.pgm", "out.pgm")
    assert refused.returncode == 2
    assert len(refused.stderr.splitlines()) == 1 and "--no-pixel-limit" in refused.stderr
    assert "truncated" in restore(tmp_path, "huge.pgm", "out.pgm", "--no-pixel-limit").stderr


def test_the_border_counts_only_if_it_is_typed_and_python_agrees(shared_data, tmp_path):
    shake = shared_data / "real" / "shake"
    photograph, kernel = shake / "blurred" / "im2_kernel5_img.png", f"{shake}/kernels.npz:kernel5"
    done = restore(tmp_path, photograph, "a.png", "--kernel", kernel)
    assert "a free border" in done.stdout and "Warning" not in done.stderr
    expected = varexp.restore(varexp.read_image(photograph), kernel=read_array(kernel)).image.clip(0, 1)
    # The result has about 35 dB, which a difference of this size moves by less than 0.1 dB.
    assert psnr(varexp.read_image(tmp_path / "a.png"), expected) > 52
    typed = restore(tmp_path, photograph, "b.png", "--kernel", kernel, "--boundary", "mirror", "--max-iter", "2")
    assert typed.returncode == 0 and "free border" not in typed.stdout


@pytest.mark.slow
def test_one_command_reconstructs_the_tooth_with_its_axis_moved(shared_data, tmp_path):
    tooth = np.load(shared_data / "real" / "tooth.npz")
    sinogram, degrees = tooth["sinogram"], tooth["degrees"]
    moved = shift(sinogram, (2.5, 0), mode="nearest")
    # Every fourth view keeps the test short. The reference has them all.
    np.savez(tmp_path / "tooth.npz", sinogram=moved[:, ::4], degrees=degrees[::4])
    operator = "radon:angles=tooth.npz:degrees,centre=estimate"
    done = restore(tmp_path, "tooth.npz:sinogram", "tooth.tif", "--operator", operator)
    assert (done.returncode, "Warning" in done.stderr) == (0, False)
    assert float(re.search(r"at bin ([\d.]+)", done.stdout)[1]) == pytest.approx(223.5 + 2.5, abs=0.15)
    reference = gaussian_filter(iradon(shift(sinogram, (0.5, 0), mode="nearest"), degrees), 1)
    error = gaussian_filter(varexp.read_image(tmp_path / "tooth.tif"), 1) - reference
    assert np.linalg.norm(error) < 0.08 * np.linalg.norm(reference)

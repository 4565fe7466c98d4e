import subprocess
import sys

import numpy as np
from PIL import Image

import varexp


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

"""The first compilation announces itself, is off the clock, and needs no writable folder."""

import os
import subprocess
import sys

PROGRAM = """
import time
from concurrent.futures import ThreadPoolExecutor
import numpy as np
from varexp.kernels import fields, jit

began, wall = jit.clock(), time.perf_counter()
with ThreadPoolExecutor(3) as pool:
    print(*pool.map(lambda _: fields.inner(np.ones(3), np.ones(3)), range(3)))
assert 0 <= jit.clock() - began < time.perf_counter() - wall
"""


def run(**environment):
    command = [sys.executable, "-c", PROGRAM]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, "3.0 3.0 3.0\n"), done.stderr
    return done.stderr


def test_only_the_first_call_compiles(tmp_path):
    assert run(NUMBA_CACHE_DIR=str(tmp_path)).count("compiling") == 1
    assert run(NUMBA_CACHE_DIR=str(tmp_path)) == ""


def test_works_without_any_place_for_the_cache(tmp_path):
    (tmp_path / "file").touch()
    nowhere = {
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    assert "compiling" in run(**nowhere)

"""Compiled code is kept, never stale, off the clock, and only made where it is needed."""

import gc
import importlib
import inspect
import os
import pkgutil
import shutil
import subprocess
import sys

import numba
import pytest
from numba.core import config

PRIVATE_PARTS_OF_NUMBA = {
    "caching:NullCache.load_overload": "self sig target_context",
    "caching:NullCache.save_overload": "self sig cres",
    "caching:CompileResultCacheImpl.locator": None,
    "caching:CompileResultCacheImpl._locator_classes": None,
    "codegen:JITCodeLibrary.__init__": "self codegen name",
    "codegen:JITCodeLibrary._finalize_final_module": "self",
    "codegen:JITCodeLibrary.get_pointer_to_function": "self name",
    "codegen:JITCodeLibrary.has_dynamic_globals": None,
    "codegen:JITCodeLibrary.codegen": None,
    "codegen:JITCPUCodegen.set_env": "self env_name env",
    "codegen:JITCPUCodegen.magic_tuple": "self",
    "compiler:Compiler.compile_extra": "self func",
    "compiler:Compiler.define_pipelines": "self",
    "compiler:CompileResult._reduce": "self",
    "compiler:CompileResult._rebuild": None,
    "compiler_machinery:PassManager.add_pass_after": "self pass_cls location",
    "ir_utils:build_definitions": "blocks definitions",
    "registry:CPUDispatcher._numba_type_": None,
    "serialize:dumps": "obj",
    "untyped_passes:IRProcessing": None,
}


@pytest.mark.parametrize(("part", "parameters"), PRIVATE_PARTS_OF_NUMBA.items())
def test_numba_has_the_private_parts_that_we_use(part, parameters):
    advice = f"numba {numba.__version__} has changed {part}. Adapt kernels/jit.py or kernels/cache.py."
    try:
        found = pkgutil.resolve_name(f"numba.core.{part}")
    except (ImportError, AttributeError):
        pytest.fail(advice)
    assert parameters is None or list(inspect.signature(found).parameters) == parameters.split(), advice


def test_numba_looks_for_its_cache_where_we_expect():
    first, second = numba.core.caching.CompileResultCacheImpl._locator_classes[:2]
    assert "UserProvided" in first.__name__ and "InTree" in second.__name__, "Adapt KernelCache._folders."
    assert isinstance(numba.njit(lambda: 0)._cache, numba.core.caching.NullCache), "Adapt jit._Kernel."


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Write modules, and import `main` afresh, as a new process would. Their cache is `tmp_path / "cache"`."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    config.reload_config()

    def forget():
        for path in tmp_path.glob("*.py"):
            sys.modules.pop(path.stem, None)

    def load(**modules):
        for name, text in modules.items():
            header = "import numba, numpy as np\nfrom varexp.kernels.jit import inline, kernel\n"
            (tmp_path / f"{name}.py").write_text(header + text)
        forget()
        importlib.invalidate_caches()
        return importlib.import_module("main")

    yield load
    forget()
    monkeypatch.undo()
    config.reload_config()


DOUBLING = "@kernel\ndef f(x): return 2 * x"


def was_loaded(function):
    return bool(function.stats.cache_hits) and not function.stats.cache_misses


EDITS = {
    "imported constant": ("from other import C\n@kernel\ndef f(x): return C * x", "C = {}"),
    "module's member": ("import other\n@kernel\ndef f(x): return other.C * x", "C = {}"),
    "array": ("from other import C\n@kernel\ndef f(x): return C[1500] * x", "C = np.zeros(3000); C[1500] = {}"),
    "tuple": ("from other import C\n@kernel\ndef f(x): return C[1] * x", "C = (0, {})"),
    "derived constant": ("import other\nC = other.C + 0\n@kernel\ndef f(x): return C * x", "C = {}"),
    "closure": ("import other\ndef make(c): return kernel(lambda x: c * x)\nf = make(other.C)", "C = {}"),
    "piece": ("from other import g\n@kernel\ndef f(x): return g(x)", "@inline\ndef g(x): return {} * x"),
    "kernel": ("import other\n@kernel\ndef f(x): return other.g(x)", "@kernel\ndef g(x): return {} * x"),
    "piece's constant": ("from other import C\ng = inline(lambda x: C * x)\n@kernel\ndef f(x): return g(x)", "C = {}"),
    "class behind an intrinsic": (
        "from other import Writer\n@numba.extending.intrinsic\ndef g(typing):\n"
        "    return numba.int64(), lambda context, *_: context.get_constant(numba.int64, Writer().number)\n"
        "@kernel\ndef f(x): return g() * x",
        "class Writer:\n    @property\n    def number(self): return {}",
    ),
    "numba's own": ("from other import g\n@kernel\ndef f(x): return g(x)", "@numba.njit\ndef g(x): return {} * x"),
}


@pytest.mark.parametrize(("main", "other"), EDITS.values(), ids=EDITS)
def test_an_edit_in_another_file_makes_a_new_kernel(project, main, other):
    assert project(main=main, other=other.format(2)).f(1) == 2
    assert project(other=other.format(3)).f(1) == 3
    f = project(other=other.format(2)).f
    assert f(1) == 2
    assert was_loaded(f)


def test_the_order_of_a_named_tuples_fields_counts(project):
    main = "from other import Pair\n@kernel\ndef f(pair): return pair.a"
    for names, a in (("a b", 1), ("b a", 2)):
        module = project(main=main, other=f"import collections\nPair = collections.namedtuple('Pair', '{names}')")
        assert module.f(module.Pair(1, 2)) == a


def test_an_edit_between_import_and_first_call_leaves_no_old_code(project, tmp_path):
    old = project(main=DOUBLING).f
    (tmp_path / "main.py").write_text((tmp_path / "main.py").read_text().replace("2 * x", "3 * x"))
    assert old(1) == 2
    assert project().f(1) == 3


@pytest.mark.parametrize("damage", [lambda _: b"", lambda b: b[:-40], lambda b: b[:999] + bytes(200) + b[1199:]])
def test_a_damaged_file_is_replaced(project, tmp_path, damage):
    project(main=DOUBLING).f(1)
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    for loaded in (False, True):
        f = project().f
        assert (f(2), was_loaded(f)) == (4, loaded)


def test_a_failed_write_costs_nothing_and_leaves_no_old_code(project, tmp_path):
    resource = pytest.importorskip("resource")
    project(main=DOUBLING).f(1)
    f, limits = project(main=DOUBLING.replace("2", "3")).f, resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))  # As on a disk that is nearly full.
    try:
        result = f(1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result == 3
    assert len([path for path in (tmp_path / "cache").rglob("*") if path.is_file()]) == 1
    assert project().f(1) == 3


def test_two_writers_keep_each_others_kernels(project, tmp_path):
    """Each began with an empty folder, and their files are then merged, as if they had written at the same moment."""
    for name, x in (("first", 1), ("second", 1.5)):
        project(main=DOUBLING).f(x)
        (tmp_path / "cache").rename(tmp_path / name)
    for name in ("first", "second"):
        shutil.copytree(tmp_path / name, tmp_path / "cache", dirs_exist_ok=True)
    f = project().f
    assert (f(1), f(1.5), was_loaded(f)) == (2, 3.0, True)


@pytest.mark.parametrize("named", [True, False], ids=["NUMBA_CACHE_DIR", "beside the source"])
def test_a_prepared_folder_serves_when_it_is_read_only(project, tmp_path, monkeypatch, named):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    if not named:
        monkeypatch.delenv("NUMBA_CACHE_DIR")
        config.reload_config()
    project(main=DOUBLING).f(1)
    (path,) = tmp_path.rglob("*.nbc")
    path.parent.chmod(0o555)
    if os.access(path.parent, os.W_OK):
        pytest.skip("This user can write to any folder.")
    f = project().f
    assert (f(1), was_loaded(f)) == (2, True)
    assert f(1.5) == 3  # This one is kept elsewhere.
    f = project().f
    assert (f(1), f(1.5), was_loaded(f)) == (2, 3, True)


def test_a_constant_argument_spares_the_other_branch(project):
    pieces = "needed, spared = inline(lambda x: x + 1), inline(lambda x: x - 1)\n"
    choice = "@inline\ndef choose(x, mode): return needed(x) if mode == 0 else spared(x)\n"
    module = project(main=pieces + choice + "@kernel\ndef f(x): return choose(x, 0)")
    assert module.f(1) == 2
    assert module.needed.signatures and not module.spared.signatures


def test_a_constant_argument_may_be_assigned_to(project):
    piece = "@inline\ndef g(x, n):\n    while n < x: n += 2\n    return 1 if n == 0 else n\n"
    f = project(main=piece + "@kernel\ndef f(x): return g(x, 0)").f
    assert (f(0), f(5)) == (1, 6)


def test_collecting_garbage_goes_on_after_a_failed_compilation(project):
    with pytest.raises(numba.TypingError):
        project(main=DOUBLING).f(None)
    assert gc.isenabled()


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


def run(program=PROGRAM, prints="3.0 3.0 3.0\n", **environment):
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (0, prints), done.stderr
    return done.stderr


def test_only_the_first_call_compiles(tmp_path):
    assert run(NUMBA_CACHE_DIR=str(tmp_path)).count("varexp is compiling") == 1
    assert run(NUMBA_CACHE_DIR=str(tmp_path)) == ""


def test_works_without_any_place_for_the_cache_and_says_so():
    no_place = "from numba.core.caching import CacheImpl\ndel CacheImpl._locator_classes[2:]\n"
    no_place += "CacheImpl._locator_classes[1] = CacheImpl._locator_classes[0]\n"
    nowhere = {"NUMBA_CACHE_DIR": f"{__file__}/cache", "NUMBA_CACHE_LOCATOR_CLASSES": ""}
    assert "can't be kept" in run(no_place + PROGRAM, **nowhere)


LATE_THREAD = """
import threading
import numpy as np
import varexp

def solve():
    return varexp.restore(np.random.default_rng(0).random((512, 512)), alpha=0.1, max_iter=20, threads=2).iterations

def late():
    threading.main_thread().join()
    print(solve())

threading.Thread(target=late).start()
"""


@pytest.mark.parametrize("before", ["", "solve()"], ids=["first call", "second call"])
def test_restore_works_in_a_thread_that_outlives_the_main_one(before):
    run(LATE_THREAD + before, prints="20\n")


AFTER_COMPILE = """
import importlib, pkgutil, warnings
import numpy as np
from scipy import ndimage
from skimage import data
import varexp, varexp.kernels
from varexp.cli.compile import command
from varexp.kernels.cache import KernelCache

command.main([], standalone_mode=False)
modules = [importlib.import_module(m.name) for m in pkgutil.walk_packages(varexp.kernels.__path__, "varexp.kernels.")]
compiled = {value for module in modules for value in vars(module).values() if hasattr(value, "py_func")}
called = {name for each in compiled for name in each.py_func.__code__.co_names}
for each in compiled:
    if isinstance(each._cache, KernelCache) and not each.signatures and each.__name__ not in called:
        print("No call reaches", each.__module__, each.__name__)

def load(self, *arguments, load=KernelCache.load_overload):
    print("Not prepared:", call, self._qualname, arguments[0])
    return load(self, *arguments)

KernelCache.load_overload = load
warnings.simplefilter("ignore")
rng, kernel = np.random.default_rng(1), np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]) / 256
u, colour = data.camera()[::2, ::2] / 255, data.astronaut()[::8, ::8]
f, blurred = u + rng.normal(0, 0.05, u.shape), ndimage.convolve(u, kernel) + rng.normal(0, 0.01, u.shape)
sinogram = varexp.simulate(u[::4, ::4], "radon")
for call, (image, keywords) in enumerate([
    (f, {}),
    (f.astype(np.float32).T, {"alpha": 0.1}),
    (f, {"alpha1": 0.1, "tol": 1e-7, "max_iter": 500}),
    (f[:64, :64], {"model": "patches"}),
    (colour, {"channel_axis": -1}),
    (blurred, {"kernel": kernel}),
    (blurred.astype(np.float32), {"kernel": kernel, "boundary": "free"}),
    (sinogram + rng.normal(0, 0.1, sinogram.shape), {"operator": "radon"}),
    (f.reshape(16, 64, 64), {"spacing": (2, 1, 1), "alpha": 0.1}),
]):
    varexp.restore(image, **keywords)
"""


@pytest.mark.slow
def test_the_command_reaches_every_kernel_and_leaves_nothing_to_compile():
    assert "compiling" not in run(AFTER_COMPILE, prints="The compiled loops are ready.\n")

"""No key is accepted and ignored: each field of each component changes a run's key, or is refused."""

import contextlib
import dataclasses
import typing

import numpy as np
import pytest

import varexp
from tests.runs.harness import keys, plan, sweep, write
from varexp import registry
from varexp.errors import InputError
from varexp.imaging.metrics import Score
from varexp.runs.config.components import RunOptions
from varexp.runs.config.identity import component_defaults, config_hash, top_defaults
from varexp.runs.config.library import Library
from varexp.runs.config.resolver import Resolver
from varexp.runs.execution.degradation import input_name, load_sample
from varexp.runs.launchers.local import Pool
from varexp.runs.store import Store

GROUPS = ["dataset", "blur", "operator", "noise", "model", "solver", "parameters", "stop"]
VALUES = [3, 0.37, True, False, "other", [3, 5], [[1, 0], [1, 1]]]
SMALL = ("dataset=phantom", "dataset.size=16", "stop.max_iter=20")


def other_values(cls, field):
    """Values of every type, of which the field's default is left out."""
    hint = typing.get_type_hints(cls)[field.name]
    words = [word for each in (hint, *typing.get_args(hint)) for word in typing.get_args(each) if isinstance(word, str)]
    names = registry.names(kind) if (kind := field.metadata.get("kind")) else []
    default = registry.plain(field.default if field.default_factory is dataclasses.MISSING else field.default_factory())
    default = default.get("name") if isinstance(default, dict) else default
    return [each for each in (*VALUES, *words, *names[:3]) if each != default]


def identities(resolver, settings, place, cls):
    """Each field, each value that it takes, and whether that changes the first part of the key."""

    def identity(*more):
        config = resolver.resolve([*settings, *more])
        defaults = dict(top_defaults())
        for group in GROUPS:
            defaults |= component_defaults(group, group, config[group])
        return config_hash(config, defaults)

    usual = identity()
    for field in dataclasses.fields(cls):
        for value in other_values(cls, field):
            try:
                found = identity((f"{place}{field.name}", value))
            except InputError:
                continue
            yield field.name, value, found != usual


@pytest.mark.parametrize("kind", [*GROUPS, "preconditioner"])
def test_each_field_changes_the_key_or_is_refused(kind):
    resolver, taken = Resolver(Library()), 0
    place = "solver.preconditioner.inner" if kind == "preconditioner" else kind
    for name in (each for each in registry.names(kind) if dataclasses.fields(registry.lookup(kind, each))):
        settings = [(place, name)]
        if kind == "preconditioner":  # Inside `symmetrised`, any of them is allowed.
            settings += [("solver", "dr"), ("solver.preconditioner", "symmetrised")]
        for field, value, changed in identities(resolver, settings, f"{place}.", registry.lookup(kind, name)):
            assert changed, f"{place}={name} ignores {field}={value}"
            taken += 1
    assert taken >= 10


@pytest.mark.parametrize(("place", "cls"), [("", RunOptions), ("score.", Score)])
def test_each_plain_key_changes_the_key_or_is_refused(place, cls):
    found = list(identities(Resolver(Library()), [("score.border", 4)], place, cls))
    assert len(found) >= 4
    assert [(field, value) for field, value, changed in found if not changed] in ([], [("noise_level", True)])  # Known.


@pytest.mark.parametrize(
    ("overrides", "pointer"),
    [
        ("model.kernel=[[1,1]]", "blur=file"),
        ("model.boundary=mirror", "blur.boundary"),
        ("model.boundary=periodic", "blur.boundary"),
        ("model=cgls model.kernel=[[1,1]]", "blur=file"),
        ("model.data_weight=0.5", "leave_out"),
        ("noise.estimated=true", "Only Python"),
        ("operator=own operator.linear=[[1]]", "operator.path"),
        ("operator=radon operator.angles=[0,30] operator.views=5", "views"),
        ("model=auto model.alpha=0.1", "Name a model"),
    ],
)
def test_a_key_that_belongs_elsewhere_is_refused_with_a_pointer(overrides, pointer):
    with pytest.raises(InputError, match=pointer):
        plan(*SMALL, *overrides.split())


@pytest.mark.parametrize(
    ("operator", "field", "arrays"),
    [
        ("radon", "angles", ([0.0, 30, 60], [0.0, 60, 120, 150])),
        ("mask", "mask", (np.eye(16), 1 - np.eye(16))),
        ("fourier", "mask", (np.tri(16), np.ones((16, 16)))),
        ("fourier", "sensitivities", (np.full((2, 16, 16), 0.1j), np.full((2, 16, 16), 0.7))),
    ],
)
def test_an_array_comes_from_a_file_whose_content_counts(project, operator, field, arrays):
    for array in arrays:
        np.savez("my arrays.npz", wanted=array, other=0)
        tally = sweep("results", f"operator={operator}", f"operator.{field}=my arrays.npz:wanted", base=SMALL)
        assert (tally.computed, tally.failed) == (1, 0)
    worse, better = sorted(Store("results").records(), key=lambda record: record.finished)
    assert better.metrics["psnr"] > worse.metrics["psnr"] + 0.3


def test_a_list_and_a_file_give_the_same_scan(project):
    (project / "angles.txt").write_text("0\n30\n60\n")
    sweep("results", "operator=radon", "operator.angles=angles.txt,[0,30,60],null", "operator.bins=25", base=SMALL)
    from_file, listed, default = varexp.load_runs("results").psnr
    assert from_file == listed < default - 2
    assert varexp.load_runs("results")["operator.views"].isna().tolist() == [True, True, False]


def test_a_kernel_inside_an_archive_counts(project):
    found = set()
    for width in (2, 3):
        np.savez("psf.npz", k=np.ones((width, width)), other=0)
        found |= set(keys(plan(*SMALL, "blur=file", "blur.path=psf.npz:k")))
    assert len(found) == 2


READER = """
from dataclasses import dataclass, field
import numpy as np, varexp

@varexp.register("model", "reader")
@dataclass(frozen=True)
class Reader(varexp.Reconstructor):
    path: str = ""
    input_name: str = field(default="", metadata={"python_only": True})
    timed = False

    def reconstruct(self, f, A, sigma):
        return np.load(f"{self.path}/{self.input_name}.npy")
"""


class Remote(Pool):
    """Works in another folder, where no relative path leads to the sweep's files."""

    is_remote = True

    def start(self, *, isolated):
        return self

    def submit(self, order):
        with contextlib.chdir(".."):
            return super().submit(order)


@pytest.mark.parametrize("launcher", [None, Remote()])
def test_a_run_gets_its_arrays_and_the_file_of_its_input(project, launcher):
    write(project / "reader.py", READER)
    np.savez("scan.npz", angles=[0, 40, 80], other=0)
    scan = "dataset=phantom", "dataset.size=16", "operator=radon", "operator.angles=scan.npz:angles", "seed=0,1"
    names = [input_name(run.config, load_sample(run.config)) for _, run in plan(*scan).points]
    (project / "theirs").mkdir()

    def run(index, level):
        np.save(f"theirs/{names[index]}.npy", np.full((16, 16), level))
        options = {"launcher": launcher, "plugins": [project / "reader.py"], "timed": True}
        tally = sweep("results", "model=reader", "model.path=theirs", "repeats=1", base=scan, **options)
        return tally.computed, tally.failed

    assert [run(0, 0.1), run(1, 0.1), run(1, 0.1), run(0, 0.2)] == [(1, 1), (1, 0), (0, 0), (1, 0)]
    runs = varexp.load_runs("results")
    assert runs.filter(like="seconds").isna().all(axis=None)
    assert [varexp.load_record(row).image.max() for row in runs.sort_values("seed").itertuples()] == [0.2, 0.1]

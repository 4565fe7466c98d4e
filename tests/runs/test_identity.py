"""A config stays the same one when fields and groups are added."""

import dataclasses
import shutil
from pathlib import Path

import pytest

import varexp
from tests.runs.harness import keys, plan, sweep
from varexp import registry
from varexp.runs.store import Store
from varexp.runs.store.current import standings

RELEASED = Path(__file__).with_name("format1")


def shown(out):
    return [each for each in standings(Store(out)) if not each.superseded]


def test_a_sweep_on_a_released_store_leaves_one_row_for_each_config(tmp_path):
    shutil.copytree(RELEASED, tmp_path / "store")
    old = list(Store(tmp_path).records())
    sweep(tmp_path, "model=tv,mtgv", f"dataset.size={old[0].config['dataset']['size']}")
    assert len(Store(tmp_path).stored_keys()) == 4
    assert [each.stale for each in shown(tmp_path)] == [False, False]
    assert {each.record.key[:20] for each in shown(tmp_path)} == {record.key[:20] for record in old}


@pytest.mark.parametrize(
    ("overrides", "released"),
    [
        ("model=patches", "527a1b5b093a1d0bc1e8"),
        ("model=nl_means parameters=oracle", "7add307531c008b42f32"),
        ("model=tgv solver=pdr", "bd9eace6a4058e855896"),
        ("operator=radon operator.views=9", "0d950ed1c9fa883038b3"),
        ("operator=downsample", "b2a0351dcb11b7624886"),
        ("operator=fourier", "41a005134d16d5d99ea9"),
        ("blur=motion blur.boundary=mirror noise=poisson_gaussian", "7d464a7de1e3f360a2da"),
        ("metrics=[psnr] curves=[] seed=3", "02989bb552eee352ce56"),
        ("stop=distance", "43a486b7e12a58a1a029"),
    ],
)
def test_a_config_has_the_hash_that_195b836_gave_it(overrides, released):
    assert keys(plan("dataset.size=32", *overrides.split()))[0][:20] == released


@pytest.fixture
def define():
    def solver(**defaults):
        def iterate(self, problem, start):
            return varexp.build("solver", "cp").iterate(problem, start)

        fields = [(name, float, value) for name, value in defaults.items()]
        cls = dataclasses.make_dataclass("Growing", fields, namespace={"iterate": iterate}, frozen=True)
        cls.__module__ = __name__
        varexp.register("solver", "growing")(cls)

    yield solver
    registry.withdraw("solver", "growing")


def test_a_new_field_at_its_default_is_the_same_config(tmp_path, define):
    def config_part(*overrides):
        return keys(plan("solver=growing", *overrides))[0][:20]

    define(first=1.0)
    before = config_part()
    sweep(tmp_path, "solver=growing")
    define(first=1.0, second=2.0)
    assert config_part() == config_part("solver.second=2") == before != config_part("solver.second=3")
    sweep(tmp_path, "solver=growing", "solver.second=2,3")
    assert len(shown(tmp_path)) == 2


def test_a_changed_default_is_another_config(tmp_path, define):
    define(weight=1.0)
    sweep(tmp_path, "solver=growing")
    define(weight=2.0)
    assert sweep(tmp_path, "solver=growing").computed == 1
    sweep(tmp_path, "solver=growing", "solver.weight=1")
    assert sorted(each.record.config["solver"]["weight"] for each in shown(tmp_path)) == [1, 2]

"""Configs mean what they mean in Hydra, which composes the same files here for comparison."""

import json
import os
import random
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner
from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import ConfigCompositionException
from omegaconf import OmegaConf
from omegaconf.errors import MissingMandatoryValue

from tests.runs.harness import TINY, labels, plan, write
from varexp import registry
from varexp.cli.run import command
from varexp.errors import InputError
from varexp.runs.config.library import RUN_GROUPS, Library
from varexp.runs.config.overrides import Interval, Progression, parse_override
from varexp.runs.config.resolver import Resolver
from varexp.runs.config.yaml_files import read_yaml, shipped_folder

GLOBAL = "# @package _global_\n"
FILES = {
    "solver/slow": "defaults: [cp]\ntau: 0.01\nrelaxation: 1.5",
    "solver/self_first": "defaults: [_self_, slow]\ntau: 0.5",
    "solver/self_last": "defaults: [slow, _self_]\ntau: 0.5",
    "solver/no_self": "defaults: [slow.yaml]\ntau: 0.5",
    "solver/small": "tau: 0.002",
    "solver/between": "defaults: [slow, _self_, small]\ntau: 0.5\nrelaxation: 1.1",
    "solver/kept": "defaults: [slow]\ntau: ???",
    "solver/needy": "name: cp\ntau: ???",
    "solver/copying": "defaults: [cp]\ntau: ${noise.sigma}",
    "solver/seeded": GLOBAL + "seed: 7\nsolver: {name: cp}\nnoise: {sigma: 0.3}",
    "experiment/second": GLOBAL
    + "defaults:\n- override /model: tgv\n- override /solver: slow\nseed: 3\nstop: {tol: 1e-2}",
    "experiment/longer": GLOBAL + "defaults: [second]\nstop: {max_iter: 7}\nsolver: {tau: 0.1}",
    "debug/on": GLOBAL + "curves: []",
    "debug/other": GLOBAL + "defaults:\n- override /model: ictv",
    "debug/named": GLOBAL + "solver: {name: cp, relaxation: 1.2}",
    "debug/steps": "# @package solver\ntau: 0.03",
    "experiment/paper/fig1": GLOBAL + "defaults: [second, paper/base]\nseed: 8",
    "experiment/paper/base": GLOBAL + "defaults: [common]",
    "experiment/paper/common": GLOBAL + "dtype: float32",
    "solver/remark": "defaults: [cp]\n# @package _global_\ntau: 0.3",
    "model/boxed": "defaults: [tv]\nbounds: [0, 1]",
}
ROOTS = {
    "shipped": None,
    "self first": ({"solver": "slow"}, 0, {"seed": 5, "solver": {"tau": 0.25}}),
    "self last": ({"solver": "slow"}, 99, {"seed": 5, "solver": {"tau": 0.25}}),
    "no solver": ({"solver": "???"}, 0, {}),
}
CASES = [
    *(("shipped", f"solver={name}") for name in ("self_first", "self_last", "no_self", "between", "kept", "copying")),
    ("shipped", "solver=needy"),
    ("shipped", "solver.tau=0.2 solver=needy"),
    ("shipped", "solver=seeded"),
    ("shipped", "solver=seeded seed=1 noise.sigma=0.2"),
    ("shipped", "solver=cp solver.tau=???"),
    ("shipped", "noise.sigma=0.05 model.alpha=3 model=mtgv ++stop.tol=1e-3 metrics=[psnr]"),
    ("shipped", "+experiment=second"),
    ("shipped", "+experiment=second model=tv seed=9"),
    ("shipped", "+experiment=longer +debug=on"),
    ("shipped", 'seed="${oc.decode:${oc.env:N}}" model.alpha=${noise.sigma}'),
    ("shipped", "+experiment=second +debug=other"),
    ("shipped", "+debug=other +experiment=second"),
    ("shipped", "solver=slow +debug=named"),
    ("shipped", "solver=slow +debug=steps"),
    ("shipped", "solver=slow solver.name=cp"),
    ("shipped", "solver=remark"),
    ("shipped", "+experiment=paper/fig1"),
    ("shipped", "+experiment/paper=base"),
    ("shipped", "model=boxed model.bounds.1=0.5 metrics.0=mae"),
    ("shipped", "model=boxed model={alpha:0.2} score={border:2}"),
    ("self first", ""),
    ("self first", "solver=seeded ++solver.tau=0.1"),
    ("self last", ""),
    ("self last", "solver=cp"),
    ("self last", "solver=seeded"),
    ("self last", "+experiment=longer"),
    ("no solver", ""),
    ("no solver", "solver=cp"),
]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """For each root, a user's folder for varexp, and a whole one for Hydra."""
    made = {}
    for name, root in ROOTS.items():
        own = tmp_path_factory.mktemp("own")
        for file, text in FILES.items():
            write(own / f"{file}.yaml", text)
        if root:
            choices, place, values = root
            content = read_yaml(shipped_folder("conf") / "config.yaml")
            defaults = [{key: choices.get(key, each[key])} for each in content["defaults"][1:] for key in each]
            defaults.insert(place, "_self_")
            write(own / "config.yaml", OmegaConf.to_yaml(content | values | {"defaults": defaults}))
        whole = shutil.copytree(shipped_folder("conf"), tmp_path_factory.mktemp("hydra") / "conf")
        made[name] = own, shutil.copytree(own, whole, dirs_exist_ok=True)
    return made


def resolved(overrides, *config_dirs):
    settings = [(each.key, each.values[0]) for each in map(parse_override, overrides.split())]
    return Resolver(Library(config_dirs)).resolve(settings)


def by_hydra(folder, overrides):
    with initialize_config_dir(str(folder), version_base="1.3"):
        config = OmegaConf.to_container(compose("config", overrides.split()), resolve=True, throw_on_missing=True)
    del config["launcher"]
    return config | {group: registry.describe(registry.build(group, config[group])) for group in RUN_GROUPS}


@pytest.mark.parametrize(("root", "overrides"), CASES)
def test_hydra_and_varexp_compose_the_same_config(folders, monkeypatch, root, overrides):
    monkeypatch.setenv("N", "4")
    own, whole = folders[root]
    try:
        theirs = by_hydra(whole, overrides)
    except (MissingMandatoryValue, ConfigCompositionException) as error:
        assert "solver" in str(error)
        with pytest.raises(InputError, match=r"solver.* has to be given"):
            resolved(overrides, own)
    else:
        assert resolved(overrides, own) == theirs


def random_files(rng, folder):
    """Writes a config folder, and returns overrides for it.

    It avoids the two documented differences: no `???` stands over a null, and no `_global_` file comes before the own
    file of a group that it sets.
    """

    def some(items, share=0.4):
        return [each for each in rng.sample(items, len(items)) if rng.random() < share]

    def number():
        return rng.randrange(1, 100) / 100

    def solver():
        fields = {"name": "cp", "tau": number(), "sigma": number(), "relaxation": rng.choice([1 + number() / 2, "???"])}
        return dict(some(list(fields.items())))

    def top():
        values = {"seed": rng.randrange(99), "solver": solver(), "model": {"alpha": number()}}
        return dict(some([*values.items(), ("score", {"border": rng.randrange(3)})], 0.6))

    def save(name, header, includes, overrides, content):
        entries = list(includes)
        if rng.random() < 0.6:
            entries.insert(rng.randint(0, len(entries)), "_self_")
        elif not includes and overrides:
            entries = ["_self_"]
        text = OmegaConf.to_yaml({"defaults": [*entries, *overrides]} | content)
        write(folder / f"{name}.yaml", header + text + rng.choice(["", "# @package noise\n"]))

    options = {"solver": ["cp", "s0", "s1", "s2"], "model": ["tv", "m0", "m1"]}
    for index in range(3):
        parents = [rng.choice(options["solver"][: index + 1])]
        if index == 2 and rng.random() < 0.5:
            content = {"solver": solver() | {"name": "cp", "tau": 0.5, "sigma": 0.5, "relaxation": 1.0}}
            save("solver/s2", GLOBAL, [], [], top() | content)
        else:
            save(f"solver/s{index}", rng.choice(["", "# @package solver\n"]), parents, [], solver())
    for index in range(2):
        save(f"model/m{index}", "", [options["model"][index]], [], {"alpha": number(), "coupled": bool(index)})
    presets = {"experiment": ["e0", "e1", "paper/e2"], "debug": ["d0", "d1"], "site": ["x0", "x1"]}
    for group, names in presets.items():
        for index, name in enumerate(names):
            overrides = [{f"override /{each}": rng.choice(options[each])} for each in some(list(options))]
            includes = some(names[:index], 0.6)
            if name == "d1" and rng.random() < 0.5:
                includes.append({"/site": rng.choice(presets["site"])})
            if name == "e1" and rng.random() < 0.3:
                save("experiment/e1", "\n# @package solver\n", [], [], solver())
            else:
                save(f"{group}/{name}", GLOBAL, includes, overrides, top())

    root = read_yaml(shipped_folder("conf") / "config.yaml")
    defaults = [{key: rng.choice(options.get(key, [each[key]]))} for each in root.pop("defaults")[1:] for key in each]
    listed = some(["experiment", "debug"])
    defaults += [{group: rng.choice([None, *presets[group]])} for group in listed]
    defaults.insert(rng.choice([0, 5, len(defaults) - 1, len(defaults)]), "_self_")
    write(folder / "config.yaml", OmegaConf.to_yaml(OmegaConf.merge(root, top(), {"defaults": defaults})))
    words = [
        f"{'+' * (group not in listed)}{group}={rng.choice(presets[group])}"
        for group in some(["experiment", "debug"], 0.8)
    ]
    words += [f"{group}={rng.choice(options[group])}" for group in some(list(options), 0.3)]
    values = [f"solver.tau={number()}", f"solver={{tau:{number()}}}", "solver.name=cp", "seed=100", "curves.1=mae"]
    words += some(values, 0.2)
    return " ".join(rng.sample(words, len(words)))


RESOLVE_ALL = """
import json, sys
from pathlib import Path
from varexp.runs.config.library import Library
from varexp.runs.config.overrides import parse_override
from varexp.runs.config.resolver import Resolver
for folder, words in json.load(sys.stdin):
    settings = [(each.key, each.values[0]) for each in map(parse_override, words.split())]
    print(json.dumps(Resolver(Library([Path(folder)])).resolve(settings)))
"""


def test_random_files_mean_the_same_to_hydra_under_any_hash_seed(tmp_path):
    cases, expected = [], []
    for seed in range(20):
        own = tmp_path / str(seed)
        cases.append((str(own), random_files(random.Random(seed), own)))
        whole = shutil.copytree(shipped_folder("conf"), tmp_path / f"{seed}-whole", copy_function=shutil.copyfile)
        expected.append(by_hydra(shutil.copytree(own, whole, dirs_exist_ok=True), cases[-1][1]))
    for hash_seed in "012":
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        lines = subprocess.check_output(
            [sys.executable, "-c", RESOLVE_ALL], input=json.dumps(cases), env=environment, text=True
        )
        for case, line, theirs in zip(cases, lines.splitlines(), expected, strict=True):
            assert json.loads(line) == theirs, case


def test_a_global_file_wins_over_a_later_group_and_may_choose_in_it(tmp_path):
    write(
        tmp_path / "model/mine.yaml",
        GLOBAL + "defaults:\n- override /solver: cp\nmodel: {name: tv}\nsolver: {tau: 0.2}",
    )
    assert resolved("model=mine", tmp_path) == resolved("solver=cp solver.tau=0.2")


def test_another_name_drops_the_fields_that_its_component_lacks(folders):
    own, _ = folders["shipped"]
    assert resolved("solver=pdrq +debug=named", own) == resolved("solver=cp solver.relaxation=1.2")
    assert resolved("solver.name=pdrq +debug=on solver.tau=0.1", own) == resolved(
        "solver=pdrq solver.tau=0.1 curves=[]"
    )


def test_a_package_line_under_a_comment_is_named(tmp_path):
    write(tmp_path / "debug/late.yaml", "# Quick runs\n" + GLOBAL + "seed: 1")
    with pytest.raises(InputError, match="above any other comment"):
        resolved("+debug=late", tmp_path)


def test_yes_and_no_are_switches_or_text_as_the_field_needs(tmp_path):
    write(tmp_path / "debug/words.yaml", GLOBAL + "dataset: {colour: yes}\nmodel: {coupled: Off}\nscore: {luma: on}")
    assert resolved("+debug=words", tmp_path) == resolved("dataset.colour=true model.coupled=false score.luma=true")
    write(tmp_path / "launcher/mine.yaml", "defaults: [slurm]\nwalltime: 12:00:00\naccount: no")
    launcher = Resolver(Library([tmp_path])).launcher([("launcher", "mine")])
    assert (launcher.walltime, launcher.account) == ("12:00:00", "no")


def test_a_mapping_and_a_list_item_on_the_command_line():
    ((_, run),) = plan(*TINY, "model=tgv", "model={alpha1:0.2}").points
    assert (run.config["model"]["name"], run.config["model"]["alpha1"]) == ("tgv", 0.2)
    assert labels(plan(*TINY, "model.bounds=[0,1]", "model.bounds.1=0.5,0.8")) == [(0.5,), (0.8,)]


@pytest.mark.parametrize("key", ["dataset", "dataset.path"])
def test_quotes_are_no_part_of_a_path(key):
    assert parse_override(f"{key}='my data/a.png',\"my data/b.png\"").values == ["my data/a.png", "my data/b.png"]


def test_an_index_beyond_a_list_is_named():
    with pytest.raises(InputError, match=r"model\.bounds is a list of length 2"):
        resolved("model.bounds=[0,1] model.bounds.2=3")


def test_the_private_parser_of_hydra_is_as_we_use_it():
    """If this fails after an update of Hydra, adapt `overrides.py` and the `Glob` of `planning/sweep.py`."""
    assert parse_override("x='a b',[1,'c'],{d:2}").values == ["a b", [1, "c"], {"d": 2}]
    assert parse_override("x=range(1,7,2)").values == Progression(1, 2, 3)
    assert parse_override("x=tag(log,interval(0.1,2))").values == [Interval(0.1, 2, log=True)]
    assert parse_override("x=glob(t*,exclude=tgv)").values.filter(["tv", "tgv", "ictv"]) == ["tv"]
    with pytest.raises(InputError, match="Unknown function"):
        parse_override("x=rnage(3)")
    with pytest.raises(InputError, match="needs two positive ends"):
        parse_override("x=logrange(0,1,3)")


@pytest.mark.parametrize(
    "text",
    ["range(2,9,3)", "range(0,1,0.25)", "float(range(3))", "int(1.5,2.5)", "sort(3,1,2)", "sort(range(5,0,-2))"],
)
def test_hydra_and_varexp_sweep_the_same_values(text):
    assert list(parse_override(f"x={text}").values) == list(
        OverridesParser.create().parse_override(f"x={text}").sweep_iterator()
    )


@pytest.mark.parametrize(
    ("override", "values"),
    [
        ("stop.max_iter=int(logrange(10,1000,3))", [10, 100, 1000]),
        ("model.alpha=float(logrange(0.01,1,3))", [0.01, 0.1, 1]),
        ("model.alpha=sort(logrange(0.01,1,3),reverse=true)", [1, 0.1, 0.01]),
        ("model.alpha=tag(log,logrange(0.01,1,3))", [0.01, 0.1, 1]),
    ],
)
def test_functions_act_on_the_values_of_a_logrange(override, values):
    assert labels(plan(*TINY, override)) == [(value,) for value in values]


def test_a_value_that_has_to_be_given_hides_an_inherited_null(tmp_path):
    write(tmp_path / "solver/mine.yaml", "defaults: [cp]\ntau: ???")
    with pytest.raises(InputError, match=r"Add solver\.tau=VALUE"):
        resolved("solver=mine", tmp_path)
    assert resolved("solver=mine solver.tau=0.1", tmp_path)["solver"]["tau"] == 0.1


def test_an_environment_variable_takes_the_type_of_its_field(monkeypatch):
    for name, value in {"N": "3", "X": "1e-2", "B": "true", "M": "tgv"}.items():
        monkeypatch.setenv(name, value)
    fields = "seed={N} model={M} stop.milestones=[{X}] dataset.colour={B} blur=file blur.path={N} solver=pdrq "
    fields += "solver.preconditioner=red_black solver.preconditioner.sweeps={N}"
    assert resolved(fields.replace("{", "${oc.env:")) == resolved(fields.format(N=3, X=0.01, B="true", M="tgv"))


def test_presets_are_swept_and_experiments_take_overrides(folders, tmp_path):
    own, _ = folders["shipped"]
    swept = plan(*TINY, "+experiment=second,longer", config_dirs=[own], other_flags=[("--config-dir", own)])
    assert labels(swept) == [("second",), ("longer",)]
    path = write(tmp_path / "mine.yaml", "base: [dataset.size=16]\nsweep: {model: [tv, tgv], seed: [0, 1]}")
    assert plan(f"+experiment={path}").experiment.name == "mine"
    assert labels(plan(f"+experiment={path}", "seed=5")) == [("tv", 5), ("tgv", 5)]
    with pytest.raises(InputError, match="Did you mean 'quickstart'"):
        plan("+experiment=quickstrat")


@pytest.mark.parametrize(
    "words", ["--cfg job model=tgv", "--cfg model=tgv", "model=tgv --cfg=job --resolve", "-c job model=tgv"]
)
def test_cfg_with_and_without_job(words):
    result = CliRunner().invoke(command, ["dataset.size=16", *words.split()], catch_exceptions=False)
    assert OmegaConf.create(result.stdout).model.name == "tgv"


@pytest.mark.parametrize(
    ("override", "advice"),
    [
        ("hydra/launcher=joblib", "--jobs.*launcher=slurm"),
        ("hydra.launcher.n_jobs=4", "--jobs"),
        ("hydra/sweeper=optuna", "varexp tune"),
        ("hydra.run.dir=out", "--out"),
    ],
)
def test_hydras_own_settings_name_the_way_here(override, advice):
    with pytest.raises(InputError, match=advice):
        plan(override)

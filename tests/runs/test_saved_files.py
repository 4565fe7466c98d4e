"""Config and experiment files as people save them."""

import codecs

import pytest

from tests.runs.harness import keys, plan, plan_file
from varexp.errors import InputError

EXPERIMENT = """# Größe
title: Steps
base: [dataset.size=16, solver=cp]
sweep:
  model: [tv, tgv]
  stop.tol: [0.001]
"""
OPTION = """# @package _global_
# Größe
solver:
  name: cp
  tau: 0.001
seed: 7
"""
FORMS = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "exponent": lambda text: text.replace("0.001", "1e-3").encode(),
    "upper case": lambda text: text.upper().encode(),
}


def option(folder, name, content):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.mark.parametrize("form", FORMS)
def test_an_experiment_gives_the_same_plan(tmp_path, form):
    expected = keys(plan("dataset.size=16", "solver=cp", "model=tv,tgv", "stop.tol=0.001"))
    assert keys(plan_file(tmp_path / "mine.yml", FORMS[form](EXPERIMENT))) == expected


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["solver/mine.yaml", "Solver/Mine.YML"])
def test_a_config_gives_the_same_plan(tmp_path, form, name):
    option(tmp_path, name, FORMS[form](OPTION))
    assert keys(plan("solver=mine", config_dirs=[tmp_path])) == keys(plan("solver=cp", "solver.tau=0.001", "seed=7"))


BOMB = "notes: &a0 [x, x]\n" + "".join(f"k{i}: &a{i + 1} [*a{i}, *a{i}, *a{i}, *a{i}]\n" for i in range(25))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title:\xa0A\nbase: []", "no-break space"),
        ("sweep:\n\tseed: [1]", "line 2: a tab"),
        ("sweep:\n  seed: [1]\n  seed: [2]", "line 3: duplicate key 'seed'"),
        ("sweep:\n  seed: [1]\n  Seed: [2]", "duplicate key 'Seed'"),
        ("sweep:\n  noise.sigma: [0,05]", "line 2.*decimal comma"),
        ("sweep:\n  noise.sigma: 0,05", "decimal comma"),
        ("sweep:\n  noise.sigma:\n    - 0,05", "decimal comma"),
        ("base:\n  - noise.sigma=0,05", "decimal comma"),
        ("base: [+typo=1]", "Unknown key 'typo'"),
        ("title: Größe\nbase: []".encode("cp1252"), "line 1.*code page"),
        ("swep: {seed: [1]}", "Did you mean 'sweep'"),
        ("sweep: {seed: []}", "no values"),
        ("sweep: 3", "must be a mapping"),
        ("", "no runs"),
        ("- a", "key: value"),
        (b"\x89PNG\x00\x01", "not a YAML text"),
        ("base: !!python/object/apply:os.getcwd []", "not allowed"),
        ("base: [{solver: {_target_: os.getcwd, name: cp}}]", "_target_"),
        ("base: " + "[" * 5000, "nested more than"),
        ("base: &a [*a]", "without end"),
        (BOMB, "expands to more than"),
        ("base: [{noise_level: '" + "${dtype}" * 100 + "'}]", "at most"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_a_faulty_file_gets_a_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as caught:
        plan_file(tmp_path / "mine.yaml", text)
    assert "mine" in str(caught.value)
    assert "\n" not in str(caught.value)


def test_own_files_win_and_inherit(tmp_path):
    option(tmp_path, "solver/cp.yaml", "tau: 0.5")
    option(tmp_path, "solver/careful.yml", "defaults: [cp]\nbackend: numpy".encode("utf-16"))
    option(tmp_path, "config.yaml", "defaults:\n  - dataset: coins\nnoise: {sigma: 0.2}\nseed: 5")
    expected = plan("dataset=coins", "noise.sigma=0.2", "seed=5", "solver=cp", "solver.tau=0.5", "solver.backend=numpy")
    assert keys(plan("solver=careful", config_dirs=[tmp_path])) == keys(expected)
    assert plan("noise=snr", config_dirs=[tmp_path]).points[0][1].config["noise"] == {"name": "snr", "snr": 5.0}


@pytest.mark.parametrize(
    ("text", "message"),
    [("defaults: [mine]", "without end"), ("tau: 1", "name"), ("defaults: [pc]", "Unknown solver")],
)
def test_a_faulty_option_gets_a_message(tmp_path, text, message):
    option(tmp_path, "solver/mine.yaml", text)
    with pytest.raises(InputError, match=message):
        plan("solver=mine", config_dirs=[tmp_path])

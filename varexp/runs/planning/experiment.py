"""Experiments: sweeps with their tables and figures, and where their files are found."""

import logging
import os
import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from varexp import registry
from varexp.errors import InputError, unknown
from varexp.runs.config.yaml_files import SUFFIXES, fold_keys, read_yaml, shipped_folder, yaml_files

PAPERS = ("komander", "bredies", "langer", "bentbib")

FILE_KEYS: dict[str, tuple[type, ...]] = {
    "title": (str,),
    "source": (dict,),
    "notes": (str,),
    "timed": (bool,),
    "requires": (list,),
    "plugins": (list, str),
    "config_dirs": (list, str),
    "left_out": (list,),
    "base": (list, dict),
    "sweep": (dict, list),
    "exclude": (list,),
    "tune": (dict,),
    "quick": (dict,),
    "outputs": (list,),
    "published": (list, dict),
    "claims": (list, dict),
}
_WORDS = {str: "text", dict: "a mapping", list: "a list", bool: "true or false"}


@dataclass(frozen=True, eq=False)
class Experiment:
    """The content of an experiment file, or a sweep from the command line."""

    name: str
    """Such as `komander/table1`, `my_experiment` or `sweeps/model-1a2b3c`."""
    title: str = ""
    source: dict[str, Any] = field(default_factory=dict)
    notes: str = ""
    timed: bool = False
    requires: Sequence[str] = ()
    """Optional packages that it needs, and datasets that a user has to provide, as in `dataset=cameras`."""
    base: Any = ()
    sweep: Any = field(default_factory=dict)
    exclude: Sequence[Any] = ()
    tune: dict[str, Any] = field(default_factory=dict)
    quick: dict[str, Any] = field(default_factory=dict)
    outputs: Sequence[Any] = ()
    published: Any = ()
    claims: Any = ()
    path: Path | None = None
    command: str = ""
    """The command that runs it."""
    plugins: Sequence[str] = ()
    """Absolute paths, as are `config_dirs`."""
    config_dirs: Sequence[str] = ()
    left_out: Sequence[str] = ()
    """The images that an archive came without: paths relative to the file, or as in `dataset=set12`."""
    tuned: dict[str, Any] = field(default_factory=dict)
    """What its searches found, for the table of tuned values."""

    def missing(self) -> list[str]:
        """What it requires and is not there, in words."""
        if self.left_out:  # Its stored runs can be shown all the same.
            return []
        return [lack for lack in map(_lack_of, self.requires) if lack]

    def absent_images(self) -> list[str]:
        """Those of `left_out` that have not been provided since."""
        return [each for each in self.left_out if _is_absent(each, self.path.parent if self.path else Path())]


def _is_absent(image: str, folder: Path) -> bool:
    if not image.startswith("dataset="):
        return not (folder / image).exists()
    if _lack_of(image):
        return True
    with suppress(InputError):  # A stand-in would give other tables than the archive's.
        return bool(registry.build("dataset", image.removeprefix("dataset=")).load().stand_in)
    return False


def _lack_of(requirement: str) -> str | None:
    if requirement.startswith("dataset="):
        if (name := requirement.removeprefix("dataset=").lower()) not in registry.names("dataset"):
            return None  # A plug-in may yet bring it. Otherwise the plan says that it is unknown.
        dataset = registry.build("dataset", name)
        return dataset.missing() if hasattr(dataset, "missing") else None
    return None if find_spec(requirement) else f"{requirement}, which is not installed"


def load_experiment(path: Path, name: str | None = None) -> Experiment:
    """The experiment in a file. Without a `name`, it is the user's own, and is named after the file."""
    content = {key: value for key, value in fold_keys(read_yaml(path), path).items() if value is not None}
    for key, value in content.items():
        if key not in FILE_KEYS:
            raise InputError(f"{path}: {unknown('key', key, FILE_KEYS)}")
        if not isinstance(value, FILE_KEYS[key]):
            raise InputError(f"{path}: {key} must be {' or '.join(map(_WORDS.__getitem__, FILE_KEYS[key]))}.")
    if not content.keys() & {"base", "sweep"}:
        raise InputError(f"{path} has neither 'base' nor 'sweep', so it describes no runs.")
    requires = content.get("requires", ())
    # Looking for a dotted name would import its parents.
    if not all(isinstance(each, str) and each.removeprefix("dataset=").isidentifier() for each in requires):
        raise InputError(f"{path}: requires must list top-level packages or datasets, as in [bm3d, dataset=set12].")
    for key in content.keys() & {"plugins", "config_dirs", "left_out"}:
        names = [content[key]] if isinstance(content[key], str) else content[key]
        if not all(isinstance(each, str) and each for each in names):
            raise InputError(f"{path}: {key} must list paths, relative to this file.")
        if key != "left_out":
            content[key] = [os.path.abspath(path.parent / os.path.expanduser(each)) for each in names]
    content.setdefault("title", path.stem)
    content["source"] = fold_keys(content.get("source", {}), path)
    command = f"varexp reproduce {shlex.quote(name or str(path))}"
    return Experiment(name or folder_name(path.stem), path=path.absolute(), command=command, **content)


def experiment_files(config_dirs: Sequence[Path] = ()) -> dict[str, Path]:
    """Every experiment that has a name: the built-in ones, and those in `experiments/` of the user's config folders."""
    found: dict[str, Path] = {}
    for root in (shipped_folder("experiments"), *(folder / "experiments" for folder in config_dirs)):
        for folder in (root, *sorted(root.glob("*/"))):
            found |= {path.relative_to(root).with_suffix("").as_posix(): path for path in yaml_files(folder)}
    return {name: found[name] for name in sorted(found, key=_natural_order)}


def find_experiments(target: str, config_dirs: Sequence[Path] = ()) -> list[Experiment]:
    """The experiments that `target` stands for: a name, a folder of names, `paper`, a file, or a folder of files."""
    known = experiment_files(config_dirs)
    wanted = PAPERS if target.lower() == "paper" else (target.lower().rstrip("/"),)
    names = [name for each in wanted for name in known if each in (name.lower(), name.lower().partition("/")[0])]
    if names:
        return _runnable([load_experiment(known[name], name) for name in names])
    path = Path(target).expanduser()
    if paths := [path] if path.is_file() else yaml_files(path):
        names_by_path = {file.resolve(): name for name, file in known.items()}
        return _runnable([load_experiment(file, names_by_path.get(file.resolve())) for file in paths])
    if "=" in target:
        raise InputError(f"{target!r}: an experiment takes no overrides but launcher=…. Edit a copy of its file.")
    if path.suffix.lower() in SUFFIXES:
        raise unknown("experiment file", target, map(str, yaml_files(path.parent)))
    folders = {"paper", *(name.partition("/")[0] for name in known)}
    raise unknown("experiment", target, known if "/" in target else folders)


def _runnable(experiments: list[Experiment]) -> list[Experiment]:
    """Those whose packages and data are there. It is an error if none is left."""
    runnable = [each for each in experiments if not each.missing()]
    for experiment in (each for each in experiments if each not in runnable):
        needs = f"{experiment.name} needs {' and '.join(experiment.missing())}"
        if not runnable:
            raise InputError(f"{needs}.")
        logging.getLogger("varexp").warning("%s, and is left out.", needs)
    return runnable


def find_all(targets: Sequence[str], config_dirs: Sequence[Path] = ()) -> list[Experiment]:
    """The experiments of several targets, each once."""
    found: dict[str, Experiment] = {}
    for experiment in (each for target in targets for each in find_experiments(target, config_dirs)):
        if (other := found.setdefault(experiment.name, experiment)).path != experiment.path:
            raise InputError(f"{other.path} and {experiment.path} would write to one folder. Rename one of them.")
    return list(found.values())


def folder_name(text: str) -> str:
    """`text` as the name of one folder under `--out`, and none of those that varexp keeps for itself."""
    name = re.sub(r"[^\w.+ -]+", "_", text).strip(". ")[:80] or "experiment"
    return f"{name}_" if name.lower() in ("store", "quick") else name


def _natural_order(name: str) -> list[str]:
    return [part.zfill(8) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]

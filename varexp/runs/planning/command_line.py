"""A sweep from the command line, as an experiment like any other."""

import dataclasses
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from varexp.errors import InputError, unknown
from varexp.runs.config.library import Library
from varexp.runs.config.overrides import Override, normal_key, parse_override
from varexp.runs.config.values import digest
from varexp.runs.planning.experiment import Experiment, experiment_files, find_experiments, folder_name


def split_launcher(overrides: Sequence[str]) -> tuple[list[str], list[str]]:
    """The overrides that say where to run, and those that say what."""
    launcher = [text for text in overrides if re.match(r"\+*launcher(\.\w+)?=", text, re.IGNORECASE)]
    return launcher, [text for text in overrides if text not in launcher]


def sweep_experiment(
    overrides: Sequence[str],
    pairs: Sequence[str] = (),
    exclude: Sequence[str] = (),
    timed: bool = False,
    name: str | None = None,
    other_flags: Sequence[tuple[str, Any]] = (),
) -> Experiment:
    """Each of `pairs` names keys, with commas between them, whose sweeps go in step."""
    parsed = {text: parse_override(text) for text in overrides}
    last = {text if _adds_fields(override) else override.key: text for text, override in parsed.items()}
    swept = [key for key, text in last.items() if parsed[text].swept]
    paired = {}
    for pair in pairs:
        keys = [normal_key(key) for key in pair.split(",")]
        for key in keys:
            if key not in last:
                raise unknown("key for --zip:", key, last)
        paired[",".join(keys)] = [last.pop(key).partition("=")[2] for key in keys]
    flags = [*(("--zip", pair) for pair in pairs), *(("--exclude", entry) for entry in exclude), *other_flags]
    words = [*overrides, *(str(word) for flag in flags for word in flag), *["--timed"] * timed]
    made = Experiment(
        name="sweeps/" + folder_name(name or f"{'_'.join(swept[:3]) or 'run'}-{digest(words, 6)}"),
        title=name or (f"Sweep over {', '.join(swept)}" if swept else "Results"),
        timed=timed,
        base=list(last.values()),
        sweep=paired,
        exclude=list(exclude),
        command=shlex.join(["varexp", "run", *words, *(["--name", name] if name else [])]),
    )
    config_dirs = [Path(folder) for flag, folder in other_flags if flag == "--config-dir"]
    if "experiment" not in last or "experiment" in swept or not (found := _named_experiment(last, config_dirs)):
        return made
    if words == [last["experiment"], *(str(word) for flag in other_flags for word in flag)] and not name:
        return dataclasses.replace(found, command=made.command)
    # The overrides become the last axes. The file's own tables may no longer fit, so the sweep gets the usual one.
    axes = {key: text.partition("=")[2] for key, text in last.items() if key != "experiment"} | paired
    products = found.sweep if isinstance(found.sweep, list) else [found.sweep]
    sweep = [{key: each for key, each in product.items() if key not in axes} | axes for product in products]
    excluded = [*found.exclude, *exclude]
    changed = {"base": found.base, "sweep": sweep, "exclude": excluded, "tune": found.tune}
    changed |= {"plugins": found.plugins, "config_dirs": found.config_dirs}
    return dataclasses.replace(made, timed=timed or found.timed, title=name or found.title, **changed)


def _adds_fields(override: Override) -> bool:
    """Unlike other overrides, `model={alpha:0.2}` doesn't replace an earlier one of its key."""
    return not override.swept and isinstance(override.values, list) and isinstance(override.values[0], dict)


def _named_experiment(last: dict[str, str], config_dirs: Sequence[Path]) -> Experiment | None:
    """The experiment file that `+experiment=NAME` means, unless NAME is in a config group `experiment`, as in Hydra."""
    target, library = last["experiment"].partition("=")[2].strip(), Library(config_dirs)
    if "experiment" in library.presets:
        known = experiment_files(config_dirs)
        if target.lower() in library.options("experiment") or target not in known:
            return None
    found = find_experiments(target, config_dirs)
    if len(found) > 1:
        raise InputError(f"{target!r} stands for {len(found)} experiments. Use `varexp reproduce {target}`.")
    return found[0]

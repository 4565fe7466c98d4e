"""`varexp archive`: an experiment with all that others need to repeat it, as a paper's supplement.

The archive is a project folder with the experiment file at its top. Wherever the files were, they get places inside it,
and the experiment file, the configs of the stored runs and so their keys are changed to match.
"""

import hashlib
import os
import re
import shlex
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import chdir
from dataclasses import replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import yaml

from varexp.errors import InputError
from varexp.imaging.files.paths import locate
from varexp.imaging.files.writing import replacing
from varexp.messages import plural
from varexp.reports.escaping import prose_for_markdown
from varexp.reports.section import Section, build_section
from varexp.runs.config.yaml_files import fold_keys, read_yaml, yaml_files
from varexp.runs.execution.degradation import load_sample
from varexp.runs.planner import Plan, PlannedRun, Planner
from varexp.runs.planning.experiment import FILE_KEYS, Experiment, folder_name, load_experiment
from varexp.runs.plugins import ENTRY_POINTS
from varexp.runs.provenance import DEFINITIONS
from varexp.runs.store import Store
from varexp.runs.store.finding import finished_record
from varexp.runs.store.record import Record
from varexp.runs.store.results import plan_results, save_plan
from varexp.sweeps.held_out import HeldOut
from varexp.sweeps.session import Options, Session, runs_of, say, stored_session

_CURVES = ("history/", "search/", "spacing")
"""The arrays of a record that show nothing of its image."""
_MOST_LISTED = 20


def archive_experiment(name: str, file: Path, options: Options, *, with_images: bool, quick: bool = False) -> None:
    if file.exists() and not _is_archive(file):
        raise InputError(f"{file} exists, and is not an archive that varexp wrote. Name another file, or delete it.")
    session, _ = stored_session(name, options, quick)
    (experiment,) = session.experiments
    plans, records = _finished(session, experiment, quick)
    section = build_section(plan_results(session.store, plans[0]))
    images = _Images(records.values())
    code = _other_files(section, records.values()) - images.own
    places = _Places(experiment, code | images.own)
    stem = folder_name(experiment.path.stem if experiment.path else experiment.name.rpartition("/")[2])
    with tempfile.TemporaryDirectory() as folder:
        top = Path(folder)
        _copy(((path, places.of(path)) for path in sorted(code | images.own)), top)
        runs = _moved_runs(session, plans, places, top)
        for path in () if with_images else images.own:
            (top / places.of(path)).unlink()
        _copy(((path, f"data/{place}") for place, path in images.published.items() if with_images), top)
        left_out = [] if with_images else images.left_out(places)
        copy = _write_experiment(experiment, top / f"{stem}.yaml", places, left_out)
        _write_store(Store(top / "results"), plans, runs, records, copy, places, with_images)
        for output, content in section.files():
            if with_images or "local" not in output.parts:
                _write(top / "expected" / output.name, content)
        command = f"{'VAREXP_DATA=data ' * bool(with_images and images.published)}{copy.command}{' --quick' * quick}"
        _write(top / "requirements.txt", _requirements(records.values()).encode())
        _write(top / "README.md", _readme(copy, command, [] if with_images else images.sources(places)).encode())
        with replacing(file) as target, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(each for each in top.rglob("*") if each.is_file()):
                archive.write(path, path.relative_to(top))
    say(f"Wrote {file}, with {plural(len(records), 'run')} and {file.stat().st_size / 1e6:.1f} MB. Inside: {command}")
    if packed := sorted(map(places.of, code)):  # A plug-in may have read a file that is not meant for others.
        say(f"Your files in it: {', '.join(packed[:_MOST_LISTED])}{', …' * (len(packed) > _MOST_LISTED)}")
    if left_out:
        say(
            f"Left out, since they aren't known to be free to publish: {', '.join(left_out)}, and all pictures made of "
            "them. Its README.md says how to get them. --with-images packs them too."
        )


def _is_archive(file: Path) -> bool:
    if not zipfile.is_zipfile(file):
        return False
    with zipfile.ZipFile(file) as archive:
        return "results/store/format.json" in archive.namelist()


def _finished(session: Session, experiment: Experiment, quick: bool) -> tuple[list[Plan], dict[str, Record]]:
    """The plans of the experiment and of its trials, and their records by the planned keys."""
    if experiment.outputs and not experiment.path:
        raise InputError(f"{experiment.name} holds the trials of a search. Archive an experiment file with `tune:`.")
    if experiment.tune:
        held_out = HeldOut(session, experiment, quick)
        is_tuned, plans = held_out.replay(), [held_out.plan(), held_out.trials()]
    else:
        is_tuned, plans = True, [session.planner.plan(experiment, quick)]
    found = {run.key: finished_record(session.store, run) for run in runs_of(plans)}
    records = {key: record for key, record in found.items() if record}
    if len(records) < len(found) or not is_tuned:
        raise InputError(
            f"{experiment.name} has runs that are missing, failed or stale, so an archive wouldn't give its tables. "
            f"First run: {experiment.command}{' --quick' * quick}"
        )
    return plans, records


class _Images:
    """The images of some runs that aren't known to be free to publish. The free ones come with varexp."""

    def __init__(self, records: Iterable[Record]) -> None:
        self.own: set[Path] = set()
        """A user's files, and what another program has made of any of the images."""
        self.published: dict[str, Path] = {}
        """The files of built-in datasets, by their places under VAREXP_DATA."""
        self._origins: dict[str, str] = {}
        restricted = [record for record in records if not record.redistributable]
        for config in {repr(each.config["dataset"]): each.config for each in restricted}.values():
            if paths := set(_named_paths(config["dataset"])):
                self.own |= paths
            elif (sample := load_sample(config)).origin:
                self.published |= dict(sample.files)
                self._origins[f"dataset={config['dataset']['name']}"] = sample.origin
        for record in (each for each in restricted if each.config["model"]["name"] == "precomputed"):
            folder = _absolute(record.config["model"]["path"])
            self.own |= {path for path in map(Path, record.files) if path.parent == folder}

    def left_out(self, places: "_Places") -> list[str]:
        """As for `Experiment.left_out`. The images of one folder go by its name."""
        files = [Path(places.of(path)) for path in sorted(self.own)]
        folders = [path.parent for path in files]
        shared = (
            folder if folder.name and folders.count(folder) > 1 else path
            for path, folder in zip(files, folders, strict=True)
        )
        return [*dict.fromkeys(path.as_posix() for path in shared), *self._origins]

    def sources(self, places: "_Places") -> list[str]:
        digests = {places.of(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in sorted(self.own)}
        own = [
            f"`{place}`: ask the authors for it, and put it there. Its SHA-256 is {each}."
            for place, each in digests.items()
        ]
        return [*own, *(f"`{name}`: {origin}" for name, origin in self._origins.items())]


def _other_files(section: Section, records: Iterable[Record]) -> set[Path]:
    """Plug-ins with what they import and read, configs, kernels, styles and published values."""
    experiment = section.experiment
    files = set(map(Path, experiment.plugins))
    for record in records:
        files |= {Path(path.partition(DEFINITIONS)[0]) for path in record.files}
        files |= set(_named_paths(record.config))
    for folder in map(Path, experiment.config_dirs):
        groups = (each for each in folder.iterdir() if each.name.lower() != "experiments")
        files |= {path for each in (folder, *groups) for path in yaml_files(each)}
    if section.folder:
        styles = [
            style for output in section.outputs for style in getattr(output, "mplstyle", ()) if isinstance(style, str)
        ]
        files |= {path for style in styles for path in (_absolute(style), _absolute(section.folder / style))}
        if (section.published or experiment.source.get("values")) and not section.paper.is_shipped:
            files |= {_absolute(section.paper.file), section.folder / "own_images.csv"}
    installed = (path for path in files if path.is_relative_to(sys.prefix) and "site-packages" in path.parts)
    return {path for path in files - set(installed) if path.is_file()} - {experiment.path}


def _named_paths(node: Any) -> Iterator[Path]:
    if isinstance(node, dict | list):
        for value in (each for key, each in node.items() if key != "name") if isinstance(node, dict) else node:
            yield from _named_paths(value)
    elif isinstance(node, str) and os.path.isfile(path := locate(node)[0]):
        yield _absolute(path)


def _absolute(path: str | Path) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))


class _Places:
    """Where files go in the archive: as they lie in the experiment's folder, or in the current one, or in external/."""

    def __init__(self, experiment: Experiment, files: set[Path]) -> None:
        self._bases = [Path.cwd(), *([_absolute(experiment.path.parent)] if experiment.path else [])]
        outside = [path.parent for path in files if not any(map(path.is_relative_to, self._bases))]
        self._outside = Path(os.path.commonpath(outside)).parent if outside else None
        self._known = files | {folder for path in files for folder in path.parents if self._is_placed(folder)}

    def _is_placed(self, path: Path) -> bool:
        return any(map(path.is_relative_to, self._bases)) or self._outside in path.parents

    def of(self, path: Path) -> str:
        for base in reversed(self._bases):
            if path.is_relative_to(base):
                return path.relative_to(base).as_posix()
        return f"external/{path.relative_to(self._outside or path.parent).as_posix()}"

    def respelled(self, text: str) -> str:
        """`text` as the archive has to spell it, if it names one of the files or a folder that holds some."""
        for base in self._bases if text.strip(". ") else ():
            file, array = locate(os.path.join(base, os.path.expanduser(text)))
            if (path := _absolute(file)) in self._known:
                place = self.of(path) + f":{array}" * bool(array)
                return text if os.path.normpath(text) == os.path.normpath(place) else place
        return text

    def in_overrides(self, text: str) -> str:
        """The same for each value of an override such as `dataset=a.png,'b c.png'`."""
        if (whole := self.respelled(text)) != text:
            return whole
        key, equals, values = text.partition("=") if re.match(r"[+\w.]+=", text) else ("", "", text)
        return key + equals + re.sub(r"""[^,\[\]'"]+""", lambda match: self.respelled(match[0]), values)

    def moved(self, text: str, top: Path) -> str:
        """Where an absolute path of a record is, once the archive is unpacked at `top`."""
        path, mark, rest = text.partition(DEFINITIONS)
        return str(top / self.of(Path(path))) + mark + rest if Path(path) in self._known else text


def _mapped(node: Any, change: Callable[[str], str], *, keys: bool = False) -> Any:
    """Nested plain data, with `change` applied to each text."""
    if isinstance(node, dict):
        return {change(key) if keys else key: _mapped(value, change, keys=keys) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_mapped(each, change, keys=keys) for each in node]
    return change(node) if isinstance(node, str) else node


def _copy(files: Iterable[tuple[Path, str]], top: Path) -> None:
    for path, place in files:
        _write(top / place, path.read_bytes())


def _write(path: Path, content: bytes) -> None:
    if path.exists() and path.read_bytes() != content:
        raise InputError(f"Two different files would be {path.name} in one folder of the archive. Rename one of them.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def _write_experiment(experiment: Experiment, path: Path, places: _Places, left_out: list[str]) -> Experiment:
    """The file keeps its comments, unless something in it has to change."""
    source = experiment.path if experiment.path and experiment.path.is_file() else None
    if source:
        before = fold_keys(read_yaml(source), source)
    else:
        keys = (key for key in FILE_KEYS if key not in ("plugins", "config_dirs"))
        before = {"base": []} | {key: value for key in keys if (value := getattr(experiment, key))}
    content = {key: _mapped(value, places.in_overrides) for key, value in before.items()}
    content |= {key: before[key] for key in ("title", "notes") if key in before}
    for key in ("plugins", "config_dirs"):
        listed, written = [places.of(Path(each)) for each in getattr(experiment, key)], before.get(key) or []
        if listed != list(map(os.path.normpath, [written] if isinstance(written, str) else written)):
            content[key] = listed
        elif written:
            content[key] = written
    content = {key: value for key, value in (content | {"left_out": left_out}).items() if value or key != "left_out"}

    def dumped(keys: Iterable[str]) -> bytes:
        part = {key: content[key] for key in keys}
        return yaml.safe_dump(part, sort_keys=False, allow_unicode=True, width=110).encode() if part else b""

    _write(
        path,
        source.read_bytes().rstrip() + b"\n" + dumped(key for key in content if key not in before) if source else b"",
    )
    try:
        is_same = fold_keys(read_yaml(path), path) == content
    except InputError:
        is_same = False
    if not is_same:
        path.write_bytes(dumped(content))
    return replace(load_experiment(path), command=f"varexp reproduce {shlex.quote(path.name)}")


def _moved_runs(session: Session, plans: Sequence[Plan], places: _Places, top: Path) -> dict[str, PlannedRun]:
    """By their present keys, the runs as they will be planned in the archive. Another path makes another key."""
    configs = {run: _mapped(run.config, places.respelled) for run in runs_of(plans)}
    with chdir(top):
        planner = Planner(session.resolver)
        return {
            run.key: run if config == run.config else planner.planned_run(config, run.experiment, run.is_reference)
            for run, config in configs.items()
        }


def _write_store(
    store: Store,
    plans: Sequence[Plan],
    runs: dict[str, PlannedRun],
    records: dict[str, Record],
    copy: Experiment,
    places: _Places,
    with_images: bool,
) -> None:
    store.create()
    top = store.out.parent
    for key, run in runs.items():
        record = records[key]
        files, trace = _mapped([record.files, record.trace], lambda text: places.moved(text, top), keys=True)
        moved_key = run.key + record.key.removeprefix(key)
        record = replace(record, key=moved_key, config=run.config, files=files, trace=trace, home=store.home)
        if not (with_images or record.redistributable):
            curves = {name: record.arrays[name] for name in record.arrays if name.startswith(_CURVES)}
            record = replace(record, arrays=curves, observation="")
        store.save(record)
    main, *trials = plans
    experiments = [replace(copy, tuned=main.experiment.tuned)]
    experiments += [replace(each.experiment, name=f"{copy.name}-tuning", command=copy.command) for each in trials]
    for plan, experiment in reversed(list(zip(plans, experiments, strict=True))):
        points = [(_mapped(labels, places.respelled), runs[run.key]) for labels, run in plan.points]
        save_plan(store, replace(plan, experiment=experiment, points=points))


def _requirements(records: Iterable[Record]) -> str:
    """The versions that computed the latest run, and those of the installed plug-ins."""
    versions = dict(max(records, key=lambda record: record.finished).versions)
    lines = [f"# Python {versions.pop('python', '')} on {versions.pop('machine', '')}"]
    versions |= {entry.dist.name: entry.dist.version for entry in entry_points(group=ENTRY_POINTS) if entry.dist}
    return "\n".join([*lines, *(f"{name}=={version}" for name, version in versions.items())]) + "\n"


def _readme(experiment: Experiment, command: str, sources: Sequence[str]) -> str:
    parts = [
        f"# {prose_for_markdown(experiment.title)}",
        "This is an experiment for varexp, with its code and its stored runs. `requirements.txt` has the versions that "
        "computed them. Install those, and run this in this folder:",
        f"```sh\n{command}\n```",
        "It writes the tables and the figures to `results/`. With `--rerun` it computes every run again. "
        "`expected/` has the authors' own tables and figures.",
    ]
    if experiment.plugins:
        parts.append("The command runs the Python files that the experiment lists under `plugins`. Read them first.")
    if sources:
        parts += [
            "## Images that were left out",
            "These aren't known to be free to publish. Without them, the command makes the tables of the stored runs, "
            "and can compute nothing. Once they are there, `--rerun` also brings back the pictures.",
            "\n".join(f"- {source}" for source in sources),
        ]
    return "\n\n".join(parts) + "\n"

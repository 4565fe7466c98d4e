"""varexp list"""

import dataclasses
import inspect
import json
from collections.abc import Mapping, Sequence
from dataclasses import MISSING
from pathlib import Path

import click

from varexp import registry
from varexp.cli import options
from varexp.errors import InputError, unknown

_HELP = f"""Show components with their parameters, and experiments.

KIND is one of {", ".join(registry.KINDS)} and experiments.
"""


@click.command("list", help=_HELP)
@click.argument("kind", required=False)
@options.extensions
def command(kind: str | None, plugins: Sequence[Path], config_dirs: Sequence[Path]) -> None:
    from varexp.runs.plugins import load_plugins

    load_plugins(plugins)
    kinds = [*registry.KINDS, "experiments"]
    chosen = [each for each in kinds if kind is None or each.rstrip("s") == kind.lower().rstrip("s")]
    if not chosen:
        raise unknown("kind", kind, kinds)
    for each in chosen:
        click.secho(each, bold=True)
        entries = _experiments(config_dirs) if each == "experiments" else _components(each, config_dirs)
        width = max(map(len, entries), default=0)
        for name, lines in entries.items():
            click.echo(f"  {name:{width}}  " + f"\n  {'':{width}}  ".join(filter(None, lines)))


def _components(kind: str, config_dirs: Sequence[Path]) -> dict[str, list[str]]:
    from varexp.runs.config.components import OPERATOR_EXTRAS, is_automatic
    from varexp.runs.config.library import GROUPS, Library
    from varexp.runs.config.values import as_label

    def spelled(fields: Mapping[str, object]) -> str:
        words = {key: json.dumps(v) if isinstance(v, bool | None) else as_label(v) for key, v in fields.items()}
        return " ".join(f"{key}={word}" for key, word in words.items() if key != "name")

    entries = {}
    for name in registry.names(kind):
        cls = registry.lookup(kind, name)
        try:
            fields = registry.describe(cls())
        except (TypeError, InputError):  # A field has no default.
            fields = {each.name: "???" if each.default is MISSING else each.default for each in registry.schema(cls)}
        fields |= {
            each.name: None for each in dataclasses.fields(cls) if kind == "operator" and each.name in OPERATOR_EXTRAS
        }
        entries[name] = [(inspect.getdoc(cls) or "").partition("\n")[0], spelled(fields)]
    if kind == "model" and is_automatic("auto"):
        entries["auto"] = ["In a sweep, the method that varexp would choose for the data."]
    library = Library(config_dirs)
    for name in library.options(kind) if kind in GROUPS else ():
        if name not in map(str.lower, entries):
            fields = library.option(kind, name).tree[kind]
            entries[name] = [f"A config of {fields['name']}.", spelled(fields)]
    return entries


def _experiments(config_dirs: Sequence[Path]) -> dict[str, list[str]]:
    from varexp.runs.planning.experiment import experiment_files, load_experiment

    return {name: [load_experiment(path, name).title] for name, path in experiment_files(config_dirs).items()}

"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])
_PATH = click.Path(path_type=Path)


class _CfgFlag(click.Option):
    """Also takes Hydra's spellings `--cfg job` and `-c job`. An option with a value would swallow `--cfg model=tgv`."""

    def add_to_parser(self, parser: Any, ctx: click.Context) -> None:
        super().add_to_parser(parser, ctx)
        parse = parser.parse_args
        parser.parse_args = lambda args: parse(_with_plain_cfg(args))


def _with_plain_cfg(arguments: list[str]) -> list[str]:
    words: list[str] = []
    for word in (part for each in arguments for part in (each.split("=", 1) if each.startswith("--cfg=") else [each])):
        if words[-1:] != ["--cfg"] or word not in ("job", "all", "hydra"):
            words.append("--cfg" if word == "-c" else word)
        elif word == "hydra":
            raise click.UsageError("varexp has no Hydra settings to print. --cfg job prints the runs' configs.")
    return words


def _together(*options: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


out = click.option("--out", type=_PATH, default="results", show_default=True, help="The folder of store and results.")
quick = click.option("--quick", is_flag=True, help="The small version of each experiment, under OUT/quick.")
extensions = _together(
    click.option("--plugin", "plugins", type=_PATH, multiple=True, help="A Python file that registers components."),
    click.option("--config-dir", "config_dirs", type=_PATH, multiple=True, help="Your own folder like conf/."),
)
sweep = _together(
    click.option("--zip", "pairs", metavar="KEY,KEY", multiple=True, help="Sweep these keys in step."),
    click.option("--exclude", metavar="'KEY=VALUE …'", multiple=True, help="Leave out the runs that match all these."),
    click.option("--timed", is_flag=True, help="Give each run the machine to itself, so that its time counts."),
    click.option("--name", help="The folder under OUT/sweeps for the table and the figures."),
)
execution = _together(
    out,
    click.option("-j", "--jobs", type=click.IntRange(1), help="Worker processes, which share the cores."),
    extensions,
    click.option("--time-limit", type=click.FloatRange(0, 1e6, min_open=True), help="Seconds after which a run fails."),
    click.option("--max-runs", type=click.IntRange(1), default=1_000_000, show_default=True, help="The largest plan."),
    click.option("--mlflow/--no-mlflow", default=True, help="Mirror the runs to MLflow now, or leave that for later."),
    click.option("--rerun", is_flag=True, help="Compute the runs again although they are stored."),
    click.option("--cfg", cls=_CfgFlag, is_flag=True, help="Print the resolved configs, and run nothing."),
    click.option("--resolve", is_flag=True, hidden=True, expose_value=False),
    click.option("--dry-run", is_flag=True, help="Print the plan, and run nothing."),
    click.option("-m", "--multirun", is_flag=True, hidden=True, expose_value=False),
)

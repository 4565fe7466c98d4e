"""The `varexp` command. Each subcommand is a module with a `command`, imported only when it is called."""

import os
import signal
import sys
from importlib import import_module
from typing import NoReturn

import click

import varexp
from varexp.errors import InputError, unknown
from varexp.messages import Interface, printing_messages, showing_warnings, worded

_COMMANDS = {
    "run": "Run a config, or a sweep over configs.",
    "reproduce": "Run experiments, and make their tables and figures.",
    "tune": "Search numeric fields for the best mean of a metric.",
    "report": "Make the tables, figures and HTML page again, from stored runs.",
    "export": "Write the inputs of a stored sweep, for another program.",
    "archive": "Pack an experiment, its code and its runs into one zip file.",
    "restore": "Restore your own image files.",
    "list": "Show components with their parameters, and experiments.",
    "status": "Count the runs that are done, failed, stale and missing.",
    "compile": "Compile all loops ahead of time, for a container or a cluster.",
    "ui": "Open the stored runs in the MLflow UI.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_COMMANDS]  # Here `list` is the command's module, once that is imported.

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in _COMMANDS:
            raise unknown("command", cmd_name, _COMMANDS)
        command: click.Command = import_module(f"varexp.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([*_COMMANDS.items()])


@click.group(cls=_LazyGroup, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(varexp.__version__, prog_name="varexp")
@click.pass_context
def _group(context: click.Context) -> None:
    """Experiments in variational image restoration."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main() -> NoReturn:
    """Exit with 0, with 1 if a run failed, with 2 after a user's mistake, or with 128 plus the signal that ended it."""
    received = signal.SIGINT

    def terminate(*_: object) -> None:
        nonlocal received
        received = signal.SIGTERM
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, terminate)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # Help and messages hold Greek letters.
    interface: Interface = "command" if sys.argv[1:2] == ["restore"] else "config"
    try:
        with printing_messages(always=True), showing_warnings(_print_warning, interface):
            sys.exit(_group.main(prog_name="varexp", standalone_mode=False))
    except InputError as error:
        _fail(f"Error: {worded(error, interface)}", 2)
    except click.ClickException as error:
        _fail(f"Error: {error.format_message()}", error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail("Stopped. The same command goes on from here.", 128 + received)
    except MemoryError as error:
        _fail(f"Error: There is not enough memory{f' ({error})' if str(error) else ''}. Try a smaller image.", 1)
    except OSError as error:
        _fail(f"Error: {error.strerror or error}" + (f": {os.fsdecode(error.filename)}" if error.filename else "."), 1)


def _print_warning(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr, flush=True)


def _fail(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)

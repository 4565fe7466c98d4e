"""A MkDocs hook that writes the reference from the code, where a page says `<!-- generated: NAME -->`."""

import ast
import dataclasses
import inspect
import json
import re
import textwrap
import typing
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import click

import varexp
import varexp.checks
import varexp.terms
from varexp import registry
from varexp.cli import _group
from varexp.reports.escaping import prose_for_markdown
from varexp.reports.tables.formats import markdown_grid

_KINDS = {
    "dataset": "Datasets",
    "blur": "Blurs",
    "operator": "Operators",
    "noise": "Noises",
    "estimator": "Noise estimators",
    "metric": "Metrics",
    "model": "Models",
    "functional": "Functionals",
    "solver": "Solvers",
    "preconditioner": "Preconditioners",
    "stop": "Stopping rules",
    "parameters": "Parameter rules",
    "launcher": "Launchers",
}
_LONGEST_SIGNATURE = 76


def on_page_markdown(markdown: str, **_: Any) -> str:
    writers = {"functions": _functions, "components": _components, "commands": _commands}
    return re.sub(r"<!-- generated: (\w+) -->", lambda match: "\n\n".join(writers[match[1]]()), markdown)


def _functions() -> Iterator[str]:
    classes = [name for name in varexp.__all__ if inspect.isclass(getattr(varexp, name))]
    sections = {
        "Functions": (varexp, [name for name in varexp.__all__ if name not in classes]),
        "Classes": (varexp, classes),
        "Parts for your own models": (varexp.terms, varexp.terms.__all__),
        "Checks for your own components": (varexp.checks, varexp.checks.__all__),
    }
    for heading, (module, names) in sections.items():
        yield f"## {heading}"
        for name in names:
            member, path = getattr(module, name), f"{module.__name__}.{name}"
            yield f"### `{path}`"
            if inspect.isclass(member):
                yield from _class(member)
            elif inspect.isroutine(member):
                yield from (_signature(path, member), _prose(member))
            elif options := typing.get_args(member):
                yield f"The type `{' | '.join(option.__name__ for option in options)}`."
            else:  # An instance, such as `gradient`.
                yield _prose(type(member))


def _signature(name: str, function: Any) -> str:
    signature = inspect.signature(function)
    # Without its annotations, a signature reads as the call that a user would write.
    parameters = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    text = name + str(inspect.Signature(parameters))
    return "```python\n" + textwrap.fill(text, _LONGEST_SIGNATURE, subsequent_indent="    ") + "\n```"


def _class(cls: type) -> Iterator[str]:
    yield _prose(cls)
    notes = _attribute_notes(cls)
    rows = [[f"`{name}`", note] for name, note in notes.items() if not name.startswith("_")]
    for base in (each for each in cls.__mro__ if each.__module__.startswith("varexp")):
        for name, member in vars(base).items():
            if name.startswith("_") or inspect.getattr_static(cls, name) is not member:
                continue
            if inspect.isfunction(member):
                arguments = ", ".join(list(inspect.signature(member).parameters)[1:])
                rows.append([f"`{name}({arguments})`", prose_for_markdown(inspect.getdoc(member) or "")])
            elif (
                hasattr(member, "__get__")
                and name not in notes
                and callable(getattr(member, "fget", None) or getattr(member, "func", None))
            ):
                rows.append([f"`{name}`", prose_for_markdown(inspect.getdoc(member) or "")])
    if rows:
        yield markdown_grid(["Member", "Meaning"], rows, 2)


def _components() -> Iterator[str]:
    for kind in registry.KINDS:
        yield f"## {_KINDS.get(kind, kind.title())}"
        # Components with the same fields, such as the built-in images, share one table.
        by_table: dict[str, list[str]] = {}
        for name in registry.names(kind):
            by_table.setdefault(_field_table(registry.lookup(kind, name)), []).append(name)
        for table, names in by_table.items():
            if len(names) > 3:
                rows = [[f"`{name}`", prose_for_markdown(_docstring(registry.lookup(kind, name)))] for name in names]
                yield f"### `{names[0]}`, `{names[1]}` and others"
                yield markdown_grid(["Name", "What it is"], rows, 2)
                yield f"Each has these fields:\n\n{table}" if table else ""
            else:
                for name in names:
                    yield from (f"### `{name}` {{#{kind}-{name}}}", _prose(registry.lookup(kind, name)), table)


def _field_table(cls: type) -> str:
    notes, rows = _attribute_notes(cls), []
    for field in (each for each in dataclasses.fields(cls) if each.init):
        choices = re.findall(r"'([^']*)'", str(field.type)) if "Literal" in str(field.type) else []
        extras = [f"One of {', '.join(f'`{each}`' for each in choices)}."] * bool(choices)
        extras += ["Only from Python."] * bool(field.metadata.get("python_only"))
        rows.append([f"`{field.name}`", _default(field), " ".join([notes.get(field.name, ""), *extras])])
    return markdown_grid(["Field", "Default", "Meaning"], rows, 3) if rows else ""


def _default(field: dataclasses.Field[Any]) -> str:
    value = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
    if value is dataclasses.MISSING:
        return "required"
    return f"`{json.dumps(value, default=registry.name_of).replace(chr(34), '')}`"


def _attribute_notes(cls: type) -> dict[str, str]:
    """Each annotated attribute of the class and its bases, with the string that stands below it in the source."""
    notes: dict[str, str] = {}
    for base in reversed(cls.__mro__):
        try:
            (definition,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        except (OSError, TypeError):  # It is built in, or was made by a function.
            continue
        for statement, following in pairwise([*definition.body, None]):
            match statement, following:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(note))):
                    notes[name] = prose_for_markdown(note)
                case ast.AnnAssign(target=ast.Name(id=name)), _:
                    notes.setdefault(name, "")
    return notes


def _docstring(member: Any) -> str:
    text = inspect.getdoc(member) or ""
    return "" if text.startswith(f"{member.__name__}(") else text  # A dataclass without one gets its signature.


def _prose(member: Any) -> str:
    """A docstring's paragraphs as text, but for indented ones, which are code, and for lists."""
    paragraphs = []
    for paragraph in _docstring(member).split("\n\n"):
        if paragraph.startswith(("    ", ">>>")):
            paragraphs.append(f"```text\n{textwrap.dedent(paragraph)}\n```")
        else:
            lead, *items = re.split(r"(?m)^- ", paragraph)
            paragraphs += [prose_for_markdown(lead), "\n".join(f"- {prose_for_markdown(item)}" for item in items)]
    return "\n\n".join(filter(None, paragraphs))


def _commands() -> Iterator[str]:
    top = click.Context(_group, info_name="varexp", terminal_width=100)
    for name in _group.list_commands(top):
        command = _group.get_command(top, name)
        yield f"## `varexp {name}`"
        yield f"```text\n{command.get_help(click.Context(command, top, name))}\n```"

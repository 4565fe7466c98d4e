"""Everything that one experiment yields: its tables, figures, verdicts and claims, and what is missing."""

import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

from varexp.errors import InputError
from varexp.reports.defaults import default_outputs
from varexp.reports.escaping import for_file_name
from varexp.reports.figures.picture import Picture, make_pictures
from varexp.reports.labels import default_labels
from varexp.reports.papers.claims import Claim, check_claim
from varexp.reports.papers.differences import Difference, compare_differences
from varexp.reports.papers.published import Publication, PublishedCell
from varexp.reports.papers.schema import ClaimSpec, PublishedSpec
from varexp.reports.papers.tables import cells_table, differences_table
from varexp.reports.papers.verdicts import CellVerdict, judge, mismatches
from varexp.reports.schema import ComparisonSpec, FigureSpec, Output, Selection, TableSpec, Value, parse, parse_output
from varexp.reports.selection import ReportedRun, as_text, select
from varexp.reports.tables.build import build_table, tuned_table
from varexp.reports.tables.comparison import comparison_table
from varexp.reports.tables.formats import Table, csv_text, markdown_text
from varexp.reports.tables.latex import latex_text
from varexp.runs.execution.scoring import metrics_of
from varexp.runs.planning.experiment import Experiment
from varexp.runs.store.results import Results

_log = logging.getLogger("varexp")


class Section:
    """An experiment's runs, what its file asks to make of them, and, after `build_section`, all that was made."""

    def __init__(self, results: Results, stale: bool = False) -> None:
        self.experiment = results.experiment
        self.quick = results.quick
        self.axes = results.axes
        self.paper = Publication(self.experiment)
        self.runs = [ReportedRun(cell, self.paper.best, stale) for cell in results.cells]
        self.folder = self.experiment.path.parent if self.experiment.path else None
        self.tables: dict[PurePosixPath, Table] = {}
        self.published_tables: dict[PurePosixPath, Table] = {}
        self.pictures: dict[PurePosixPath, Picture] = {}
        self.verdicts: list[CellVerdict] = []
        self.unmatched: dict[PublishedCell, str] = {}
        """The cells of a user's file that match no run, and why."""
        self.differences: list[Difference] = []
        self.claims: list[Claim] = []
        self.errors: list[str] = []

    @cached_property
    def metrics(self) -> dict[str, dict[str, Any]]:
        """What the metric behind each column says of itself: its `label`, its `format`, and which way is `better`.

        A report loads no plug-in, so it relies on what the records have kept.
        """
        stated = {
            column: each for run in self.runs if run.cell.record for column, each in run.cell.record.scores.items()
        }
        for config in {repr(run.cell.config.get("metrics")): run.cell.config for run in self.runs}.values():
            with suppress(InputError, KeyError):
                stated |= {
                    column: {name: getattr(metric, name, None) for name in ("label", "digits", "higher_is_better")}
                    for column, metric in metrics_of(config).items()
                }
        return {
            column: {
                "label": each["label"],
                "format": None if each["digits"] is None else f".{each['digits']}f",
                "better": {True: "higher", False: "lower"}.get(each["higher_is_better"]),
            }
            for column, each in stated.items()
        }

    @property
    def metric_labels(self) -> dict[str, str]:
        return {column: each["label"] for column, each in self.metrics.items() if each["label"]}

    @cached_property
    def outputs(self) -> list[Output]:
        entries = self.experiment.outputs or default_outputs(self.runs, self.axes)
        outputs: list[Output] = self._parsed("outputs", entries, lambda entry: parse_output(entry, self.metrics))
        # The first table and the first figure without a name take the experiment's. One of another kind adds its kind.
        first_kinds: dict[bool, str] = {}
        for index, output in enumerate(outputs):
            if not output.name and first_kinds.setdefault(isinstance(output, FigureSpec), output.kind) != output.kind:
                outputs[index] = output.model_copy(update={"name": output.kind})
        return outputs

    @cached_property
    def published(self) -> list[PublishedSpec]:
        default = {"table": self.experiment.source.get("table")}

        def parse_entry(entry: Any) -> PublishedSpec:
            return parse(PublishedSpec, default | dict(entry) if isinstance(entry, Mapping) else entry)

        return self._parsed("published", self.experiment.published, parse_entry)

    @cached_property
    def claim_specs(self) -> list[ClaimSpec]:
        return self._parsed("claims", self.experiment.claims, lambda entry: parse(ClaimSpec, entry, self.metrics))

    @property
    def has_runs(self) -> bool:
        return any(run.values for run in self.runs)

    @property
    def absent(self) -> list[str]:
        """A line for each run that can't be used."""
        return [_describe(run) for run in self.runs if run.values is None]

    def files(self) -> Iterator[tuple[PurePosixPath, bytes]]:
        for stem, table in (self.tables | self.published_tables).items():
            table = replace(table, label=table.label or _latex_label("tab", stem.name))
            texts = {".csv": csv_text(table.records), ".md": markdown_text(table), ".tex": latex_text(table)}
            for ending, text in texts.items():
                yield stem.with_name(stem.name + ending), text.encode()
        for stem, picture in self.pictures.items():
            for ending, content in picture.files.items():
                yield stem.with_name(stem.name + ending), content

    def covers(self, selection: Selection, values: list[Value]) -> bool:
        """Whether the sweep has runs for one of `values`. A quick sweep need not."""
        return any(
            select(self.runs, selection.where | value.where)
            and select(self.runs, selection.where | value.where | value.baseline)
            for value in values
        )

    @contextmanager
    def at(self, section: str, index: int) -> Iterator[None]:
        """Makes an error say where in the experiment's file it is."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.experiment.name}, entry {index + 1} of {section}: ", *error.args) from None

    def _parsed(self, section: str, entries: Any, parser: Any) -> list[Any]:
        parsed = []
        for index, entry in enumerate([entries] if isinstance(entries, Mapping) else entries):
            with self.at(section, index):
                parsed.append(parser(entry))
        return parsed


def output_stem(experiment: Experiment, name: str) -> PurePosixPath:
    """Where an output goes below `--out`, without its ending. The experiments of one paper share a folder."""
    path = PurePosixPath(experiment.name)
    folder = path if len(path.parts) == 1 or path.parts[0] == "sweeps" else path.parent
    return folder / for_file_name(f"{path.name}-{name}" if name else path.name)


def build_section(results: Results, *, stale: bool = False) -> Section:
    """With `stale`, runs of older code or data are used too, and marked."""
    section = Section(results, stale)
    with _noting_errors(section, "outputs"):
        for index, output in enumerate(section.outputs):
            if section.has_runs and section.covers(output, output.values):
                with _noting_errors(section, f"output {index + 1}"):
                    _add_output(section, output)
    with _noting_errors(section, "tune"):
        _add_tuned_values(section)
    with _noting_errors(section, "published"):
        _add_verdicts(section)
    with _noting_errors(section, "claims"):
        for claim in section.claim_specs:
            if section.covers(claim, [claim.value]):
                found = check_claim(section.runs, claim, section.experiment.name, section.paper, quick=section.quick)
                section.claims.append(found)
    # Several experiments share the four papers' tables.
    if section.verdicts and not section.paper.is_shipped:
        unmatched = mismatches(section.runs, section.published, section.paper)
        section.unmatched = {cell: why for cell, why in unmatched.items() if cell not in section.paper.quoted}
    return section


@contextmanager
def _noting_errors(section: Section, what: str) -> Iterator[None]:
    """After hours of runs, one bad figure must not cost the others."""
    try:
        yield
    except Exception as error:
        section.errors.append(f"{section.experiment.name}, {what}: {error}")
        _log.error("%s", section.errors[-1], exc_info=not isinstance(error, InputError))


def _add_output(section: Section, output: Output) -> None:
    runs, experiment = section.runs, section.experiment
    title, stem = output.title or experiment.title or experiment.name, output_stem(experiment, output.name)
    keys = [*output.keys, *getattr(output, "settings", [])]
    labels = default_labels(select(runs, output.where), keys) | section.metric_labels | output.labels
    output = output.model_copy(update={"labels": labels})
    if isinstance(output, TableSpec):
        section.tables[stem] = build_table(runs, output, title)
    elif isinstance(output, ComparisonSpec):
        section.tables[stem] = comparison_table(runs, output, title)
    elif isinstance(output, FigureSpec):
        output = output.model_copy(update={"label": output.label or _latex_label("fig", stem.name)})
        for picture in make_pictures(runs, output, title, stem.name, section.folder):
            section.pictures[stem.parent / "local" / stem.name if picture.local else stem] = picture


def _add_tuned_values(section: Section) -> None:
    if (experiment := section.experiment).tuned and section.has_runs:
        labels = section.metric_labels | {key: name for each in section.outputs for key, name in each.labels.items()}
        score = parse(Value, experiment.tuned["metric"], section.metrics)
        table = tuned_table(experiment.tuned, score, f"{experiment.title}: the tuned values", labels)
        section.tables.setdefault(output_stem(experiment, "tuned"), table)


def _latex_label(prefix: str, name: str) -> str:
    return f"{prefix}:" + re.sub(r"[^\w.-]", lambda match: f"u{ord(match[0]):x}", name, flags=re.ASCII)


def _add_verdicts(section: Section) -> None:
    section.verdicts = judge(section.runs, section.published, section.paper, quick=section.quick)
    section.differences = compare_differences(section.verdicts)
    tables = dict.fromkeys(verdict.cell.table for verdict in section.verdicts)
    for table in tables if section.has_runs else ():
        name = f"published-{table}" if len(tables) > 1 else "published"
        verdicts = [each for each in section.verdicts if each.cell.table == table]
        section.published_tables[output_stem(section.experiment, name)] = cells_table(verdicts)
        if differences := [each for each in section.differences if each.cell.table == table]:
            section.published_tables[output_stem(section.experiment, f"{name}-differences")] = differences_table(
                differences
            )


def _describe(run: ReportedRun) -> str:
    point = ", ".join(f"{key}={as_text(value)}" for key, value in run.cell.labels.items()) or "its only run"
    error = run.cell.record.error if run.cell.record else None
    return f"{run.cell.state}: {point}" + (f" ({error.strip().splitlines()[-1]})" if error else "")

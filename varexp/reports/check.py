"""Finds the mistakes in an experiment's outputs, published cells and claims before any run starts."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from varexp import registry
from varexp.errors import InputError, require_choice, unknown
from varexp.reports.formula import names_in
from varexp.reports.papers.published import PublishedCell
from varexp.reports.papers.verdicts import map_cells, mismatches
from varexp.reports.ranking import require_sign, sign_of
from varexp.reports.schema import (
    BestSpec,
    ComparisonSpec,
    FigureSpec,
    HeatmapSpec,
    PlotSpec,
    Selection,
    TableSpec,
    Value,
)
from varexp.reports.section import Section
from varexp.reports.selection import require_distinct, select, template_keys
from varexp.reports.statistics import measure
from varexp.reports.tables.comparison import differences_by_image
from varexp.runs.store.results import Results

_RESULT_COLUMNS = ("noisy_psnr", "objective", "gap", "iterations", "seconds", "status", "alpha", "left_out_error")
_CURVES = ("iteration", "stage", "step", "error", "weight")


def check_outputs(results: Results) -> None:
    """Raises InputError. The runs need only be planned."""
    section = Section(results)
    names: set[tuple[str, bool]] = set()
    for index, output in enumerate(section.outputs):
        with section.at("outputs", index):
            # A table and a figure have different endings, and so may share a name.
            if (name := (output.name.lower(), isinstance(output, FigureSpec))) in names:
                raise InputError("It would overwrite an earlier output. Give it a `name` of its own.")
            names.add(name)
            if isinstance(output, FigureSpec) and output.mplstyle:
                from varexp.reports.figures.style import read_styles  # Matplotlib is slow to import.

                read_styles(output.mplstyle, section.folder)
            if isinstance(output, ComparisonSpec):
                if _check_selection(section, output, output.values, output.keys):
                    for value in output.values:
                        require_sign(value)
                        differences_by_image(section.runs, output, value)
            elif isinstance(output, TableSpec | PlotSpec | HeatmapSpec):
                settings = output.settings if isinstance(output, BestSpec) else []
                _check_values(section, output, output.values, [*output.keys, *settings])
                highlights = isinstance(output, TableSpec) and output.highlight and not any(map(sign_of, output.value))
                if highlights or isinstance(output, BestSpec | HeatmapSpec):
                    require_sign(output.values[0])
            elif _check_selection(section, output, output.values, output.keys):
                for value in output.values:
                    require_distinct(select(section.runs, output.where | value.where), [*output.keys, *output.over])
    mapped: set[PublishedCell] = set()
    for index, entry in enumerate(section.published):
        with section.at("published", index):
            keys = template_keys(entry.image + entry.setting + entry.method)
            _check_selection(section, entry, list(entry.metrics.values()), keys)
            cells = map_cells(section.runs, entry, section.paper).keys()
            if not cells and not section.quick:
                cell, why = next(iter(mismatches(section.runs, [entry], section.paper).items()), ((), ""))
                raise InputError(
                    f"No run matches a cell of the table in {section.paper.file}. "
                    f"The first is {', '.join(filter(None, cell[2:6]))}. {why}"
                )
            if twice := cells & mapped:
                raise InputError(f"An earlier entry maps the cell {', '.join(min(twice)[1:6])} already.")
            mapped |= cells
    for index, claim in enumerate(section.claim_specs):
        with section.at("claims", index):
            for value in (claim.value, *claim.also, *claim.evidence):
                _check_values(section, claim, [value], [*claim.by, *claim.across])


def _check_values(section: Section, selection: Selection, values: list[Value], keys: Sequence[str]) -> None:
    if _check_selection(section, selection, values, keys):
        for value in values:
            measure(section.runs, selection, value, keys)


def _check_selection(section: Section, selection: Selection, values: list[Value], keys: Sequence[str]) -> bool:
    """False if a quick sweep has no runs for it."""
    known = {key: None for run in section.runs for key in run.keys}
    for value in values:
        _check_columns(names_in(value.value), known, section.metrics)
    if section.quick and not section.covers(selection, values):
        return False
    for key in (*keys, *selection.over):
        require_choice("key", key, known)
    for value in () if section.quick else values:
        for where in (selection.where | value.where, selection.where | value.where | value.baseline):
            for key, wanted in where.items():
                require_choice("key", key, known)
                for item in wanted:
                    if not select(section.runs, {key: [item]}):
                        raise unknown(key, item, {str(run.keys[key]) for run in section.runs if key in run.keys})
            if not select(section.runs, where):
                raise InputError(f"No run of the sweep matches {where}.")
    return True


def _check_columns(names: Iterable[str], keys: Iterable[str], metrics: Iterable[str]) -> None:
    """Solvers and rules add columns of their own, so only a near miss of a known one is sure to be a mistake."""
    common = [*registry.names("metric"), *metrics, *_RESULT_COLUMNS, *_CURVES]
    for name in set(names) - {*common, *keys}:
        if "[" in name:
            raise unknown("metric's column", name, metrics)
        if "." in name and "_to_" not in name:
            raise unknown("key", name, keys)
        nearest = get_close_matches(name.lower(), common, n=1, cutoff=0.75)
        if nearest and nearest[0] not in name:
            raise InputError(f"Unknown column {name!r}. Did you mean {nearest[0]!r}?")

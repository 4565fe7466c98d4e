"""Writes all that stored runs yield, and tells the user about it."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from rich.console import Console

from varexp.errors import InputError, unknown
from varexp.reports.findings import merged_findings, summary_lines
from varexp.reports.page import all_chapters, page_text
from varexp.reports.readme import SIGNATURE, readme_text
from varexp.reports.section import Section, build_section
from varexp.reports.tables.formats import csv_text, terminal_table
from varexp.runs.planning.experiment import Experiment, experiment_files, find_experiments
from varexp.runs.store import Store
from varexp.runs.store.results import Results, stored_results

_MOST_ROWS = 40
_MOST_ABSENT = 5
_log = logging.getLogger("varexp")


def publish(
    results: Sequence[Results],
    store: Store,
    *,
    quick: bool = False,
    stale: bool = False,
    not_started: Sequence[Experiment] = (),
    console: Console | None = None,
) -> int:
    """Write the tables, figures, verdicts, claims and the HTML page. Returns the number of outputs that failed."""
    out = store.out / "quick" if quick else store.out
    console = console or Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    sections = []
    for each in results:
        sections.append(section := build_section(each, stale=stale))
        for path, content in section.files():
            _write(store, out / path, content)
        _print_section(console, section, out)
    chapters = all_chapters(store, sections, quick=quick)
    _write(store, out / "report.html", page_text(chapters, not_started, quick=quick).encode())
    # An experiment without one usable run has nothing to put in the place of earlier results.
    _write_findings(store, out, [section for section in sections if section.has_runs])
    _warn_of_boxes(sections)
    _print_summary(console, sections, not_started)
    console.print(f"Report: {out / 'report.html'}", soft_wrap=True)
    return sum(len(section.errors) for section in sections)


def _write_findings(store: Store, out: Path, sections: Sequence[Section]) -> None:
    indexed = experiment_files().keys() - {"quickstart"}
    if not any(part.verdicts or part.claims or part.experiment.name in indexed for part in sections):
        return
    findings = merged_findings(out, sections)
    for name, rows in findings.files().items():
        if findings.differences or name != "differences.csv" or (out / name).exists():
            _write(store, out / name, csv_text(rows).encode())
    readme = out / "README.md"
    if readme.exists() and not readme.read_bytes().startswith(SIGNATURE.encode()):
        _log.warning("%s was not written by varexp, and is left as it is.", readme)
    else:
        _write(store, readme, readme_text(out, findings).encode())


def _write(store: Store, path: Path, content: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Can't make the folder {path.parent}: {error.strerror}. The runs are stored.") from None
    with store.writing(path) as file:
        file.write(content)


def _warn_of_boxes(sections: Sequence[Section]) -> None:
    pictures = (picture for section in sections for picture in section.pictures.values())
    if lacking := sorted({character for picture in pictures for character in picture.lacking}):
        _log.warning(
            "No installed font has the characters %s, so figures show boxes for them. Install a font that has them, "
            "such as Noto Sans CJK, and run varexp report. Or give other names under `labels`.",
            "".join(lacking[:20]) + "…" * (len(lacking) > 20),
        )


def _print_section(console: Console, section: Section, out: Path) -> None:
    for table in section.tables.values():
        more = [f"{len(table.rows) - _MOST_ROWS} more rows are in the file."] * (len(table.rows) > _MOST_ROWS)
        short = replace(table, rows=dict(islice(table.rows.items(), _MOST_ROWS)), notes=more + table.notes)
        console.print(terminal_table(short), "", sep="\n")
    for stems, word, ending in ((section.tables, "Table", ".md"), (section.pictures, "Figure", ".png")):
        for stem in stems:
            console.print(f"{word}: {out / stem}{ending}", soft_wrap=True)
    if absent := section.absent:
        experiment = section.experiment
        lines = [f"{experiment.name} lacks {len(absent)} of {len(section.runs)} runs:", *absent[:_MOST_ABSENT]]
        lines += ["The report lists the others."] * (len(absent) > _MOST_ABSENT)
        if any(run.values is None and run.cell.state == "stale" for run in section.runs):
            lines.append("`varexp report --stale` uses the stale runs as they are, and marks them.")
        console.print("\n  ".join(lines), style="yellow", soft_wrap=True)


def _print_summary(console: Console, sections: Sequence[Section], not_started: Sequence[Experiment]) -> None:
    for line in summary_lines(sections):
        console.print(line, soft_wrap=True)
    if not_started:
        console.print(f"Not run: {', '.join(each.name for each in not_started)}.", style="yellow", soft_wrap=True)


def stored_experiments(store: Store, targets: Sequence[str], *, quick: bool) -> tuple[list[Results], list[Experiment]]:
    """The stored experiments among `targets`, or all of them, and those that were never started."""
    stored = {results.experiment.name: results for results in stored_results(store, quick=quick)}
    wanted: dict[str, Experiment] = {}
    for target in targets if stored else ():
        wanted |= {experiment.name: experiment for experiment in _find(target, stored)}
    if not targets:
        papers = find_experiments("paper")
        if any(experiment.name in stored for experiment in papers):
            wanted = {experiment.name: experiment for experiment in papers}
        wanted |= {name: results.experiment for name, results in stored.items()}
    if not wanted.keys() & stored.keys():
        what = f"{'quick ' * quick}runs{' of ' + ', '.join(targets) if targets else ''}"
        raise InputError(f"{store.folder} holds no {what}. Start with varexp run or varexp reproduce, or set --out.")
    return [stored[name] for name in wanted if name in stored], [wanted[name] for name in wanted if name not in stored]


def _find(target: str, stored: dict[str, Results]) -> list[Experiment]:
    """What the store holds under this name comes first, since a user's file may be called `paper.yaml`."""
    own = [results.experiment for name, results in stored.items() if name.lower() == target.lower()]
    own = own or [results.experiment for name, results in stored.items() if name == f"sweeps/{target}"]
    try:
        return own + [each for each in find_experiments(target) if not own or each.name in stored]
    except InputError:
        if found := own or [results.experiment for name, results in stored.items() if target in name.split("/")]:
            return found
        folders = {name.partition("/")[0] for name in experiment_files()}
        raise unknown("experiment", target, {"paper", *folders, *stored}) from None

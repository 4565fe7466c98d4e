"""The short form of the report, for readers of the repository: what was found, the details, and an index."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from varexp.messages import plural
from varexp.reports.escaping import for_markdown, prose_for_markdown
from varexp.reports.findings import Findings, Row, count_verdicts
from varexp.reports.labels import format_number, key_label
from varexp.reports.papers import claims, differences, verdicts
from varexp.reports.papers.claims import Claim
from varexp.reports.papers.tables import paper_name, table_name
from varexp.reports.papers.verdicts import UNEXPLAINED, split_spread
from varexp.reports.schema import FigureSpec, Value, parse_output
from varexp.reports.section import output_stem
from varexp.reports.tables.formats import markdown_grid
from varexp.runs.planning.experiment import PAPERS, Experiment, experiment_files, load_experiment

SIGNATURE = "<!-- Written by varexp report. -->"

_PICTURES = {
    "bredies/fig12-curves.png": "Bredies and Sun's PDR against Chambolle–Pock (ALG1), on TGV denoising of impulses.",
    "bentbib/equal_accuracy-gaps.png": "Bentbib's CGTV, as printed and with the exact vertex, beside three other "
    "solvers. The relative gap bounds how far the objective is above its minimum.",
    "bentbib/corrected-search.png": "The λ of Bentbib's Algorithm 3, with the printed and with the corrected target.",
}
_CLAIM_HEADINGS = {
    "fails": "Claims that fail",
    "not reproduced": "Claims that we did not reproduce",
    "disagrees on a stand-in": "Claims with which a stand-in image disagrees",
    "not comparable": "Claims that our runs can't decide",
    "holds": "Claims that hold",
    "agrees on a stand-in": "Claims with which a stand-in image agrees",
    "missing": "Claims that lack runs",
}


def readme_text(out: Path, findings: Findings) -> str:
    quoted = [each for each in findings.claims if each.quote]
    parts = [SIGNATURE, "# Results\n", *_overview(out, findings, quoted), *_quoted_claims(quoted)]
    parts += [*_cells(findings.cells), *_differences(findings.differences)]
    if others := [each for each in findings.claims if not each.quote]:
        rows = [[each.experiment, *each[1:6], f"{each.reason} {each.note}"] for each in others]
        parts.append("## Other checks\n\nThese quote no paper. [claims.csv](claims.csv) has them too.\n")
        parts.append(_grid(["Experiment", "Check", "Measure", "Measured", "Required", "Verdict", "Note"], rows))
    return "\n".join([*parts, *_index_parts(out)])


def _overview(out: Path, findings: Findings, quoted: Sequence[Claim]) -> list[str]:
    found = [_about_claims(quoted), _about_cells(findings.cells), _about_differences(findings.differences)]
    found += [f"![]({name})\n\n*{caption}*" for name, caption in _PICTURES.items() if (out / name).exists()]
    origin = (
        "`varexp reproduce` made the runs, and `varexp report` writes this page again from them, with all tables and "
        "figures in `report.html`. A *draw* is one sample of the random noise, and every ± on this page is "
        "the standard deviation between draws."
    )
    return [f"{each}\n" for each in ("## What we found" * any(found), *found, origin) if each]


def _about_claims(quoted: Sequence[Claim]) -> str:
    if not quoted:
        return ""
    sentences = {
        "holds": "On the papers' own images, our runs agree with {}.",
        "not reproduced": "We did not reproduce {} on those images, which alone doesn't make them wrong.",
        "agrees on a stand-in": "Where another image had to stand in, our runs agree with {}.",
        "disagrees on a stand-in": "They disagree with {} on such a stand-in.",
        "not comparable": "They can't decide {}, because our timings or a method that we rebuilt would.",
        "missing": "The runs for {} are missing.",
        "fails": "They contradict {}, for [these reasons](#claims-that-fail):",
    }
    opening = f"**Claims.** We tested {plural(len(quoted), 'statement')} in the authors' own words."
    text = " ".join([opening, *_tallied((each.verdict for each in quoted), sentences)])
    failed = [f"- {_source(each)}: {prose_for_markdown(each.claim)}" for each in quoted if each.verdict == "fails"]
    return "\n".join([text, "", *failed]).strip()


def _about_cells(rows: Sequence[Row]) -> str:
    if not rows:
        return ""
    tally = Counter(row["verdict"] for row in rows)
    text = (
        f"**Published values.** Of {plural(len(rows), 'cell')} in the published tables, "
        f"{tally['reproduced'] + tally['differs']} can be compared with ours. We reproduce {tally['reproduced']} "
        f"within the tolerance, and miss {tally['differs'] or 'none'}."
    )
    if unexplained := sum(row["verdict"] == "differs" and UNEXPLAINED in row["note"] for row in rows):
        text += f" We can't explain {unexplained} of the misses."
    return text + " A miss alone doesn't show that a published value is wrong." * bool(tally["differs"])


def _about_differences(rows: Sequence[Row]) -> str:
    if not rows:
        return ""
    opening = (
        "**Differences between methods.** A stricter test asks whether one method leads another by as much as the "
        f"paper says. We compared {plural(len(rows), 'such difference')}."
    )
    sentences = {
        "reproduced": "We reproduce {}.",
        "too small": "We agree on {} that can't be told from no difference at all.",
        "differs": "We miss {}.",
    }
    return " ".join([opening, *_tallied((row["verdict"] for row in rows), sentences)])


def _tallied(found: Iterable[str], sentences: Mapping[str, str]) -> list[str]:
    """The sentence of each verdict that occurs, with its count."""
    tally = Counter(found)
    return [sentence.format(tally[verdict]) for verdict, sentence in sentences.items() if tally[verdict]]


def _quoted_claims(quoted: Sequence[Claim]) -> list[str]:
    if not quoted:
        return []
    counts = count_verdicts(((_paper_of(each), each.verdict) for each in quoted), claims.VERDICTS)
    parts = ["## Claims\n\n[claims.csv](claims.csv) has the same in one table.\n"]
    parts += _counts(counts, "claims", claims.VERDICTS)
    for verdict, heading in _CLAIM_HEADINGS.items():
        if members := [each for each in quoted if each.verdict == verdict]:
            parts += [f"### {heading}\n", *map(_claim, members)]
    return parts


def _claim(claim: Claim) -> str:
    said = f"**{_source(claim)}: {prose_for_markdown(claim.claim)}** The paper says “{for_markdown(claim.quote)}”."
    figure = prose_for_markdown(f"{claim.measure}: {claim.measured or 'not measured'} (required: {claim.required}).")
    details = f"{prose_for_markdown(claim.note)} The experiment is {prose_for_markdown(f'`{claim.experiment}`')}."
    return f"{said} {prose_for_markdown(claim.reason)}".strip() + f"\n\n- {figure}\n- {details.strip()}\n"


def _cells(rows: Sequence[Row]) -> list[str]:
    if not rows:
        return []
    counts = count_verdicts(((row["paper"], row["verdict"]) for row in rows), verdicts.VERDICTS)
    parts = [
        "## Published cells\n\n[verdicts.csv](verdicts.csv) sets every cell beside ours. So do the tables whose names "
        "contain `published`, which state the tolerances.\n",
        *_counts(counts, "cells", verdicts.VERDICTS),
    ]
    differing = [row for row in rows if row["verdict"] == "differs"]
    for heading, unexplained in (("Cells that differ, with a likely cause", False), ("Unexplained cells", True)):
        if members := [row for row in differing if (UNEXPLAINED in row["note"]) == unexplained]:
            parts += [f"### {heading}\n", *_by_note(members)]
    if missing := Counter((_place(row), row["note"]) for row in rows if row["verdict"] == "missing"):
        listed = [[place, str(count), note] for (place, note), count in missing.items()]
        parts += ["### Missing cells\n", _grid(["Place", "Cells", "Note"], listed)]
    return parts


def _by_note(rows: Sequence[Row]) -> list[str]:
    """The cells of one paper that share a note, in a table below it."""
    groups: dict[tuple[str, str], list[list[str]]] = {}
    for row in rows:
        spread, note = split_spread(row["note"])
        groups.setdefault((row["paper"], note), []).append([*_names(row), row["published"], _ours(row, spread)])
    headings = ["Place", "Image", "Setting", "Method", "Metric", "Published", "Ours"]
    return [
        f"**{for_markdown(paper_name(paper))}.** {prose_for_markdown(note)}\n\n{_grid(headings, cells, 5)}"
        for (paper, note), cells in groups.items()
    ]


def _differences(rows: Sequence[Row]) -> list[str]:
    if not rows:
        return []
    counts = count_verdicts(((row["paper"], row["verdict"]) for row in rows), differences.VERDICTS)
    parts = [
        "## Differences between methods\n\nEach is a method's value minus that of a baseline method, on the same noisy "
        "image. The *margin* is half the published difference, two standard deviations of ours, or a tenth of a cell's "
        "tolerance, whichever is largest. [differences.csv](differences.csv) lists them all.\n",
        *_counts(counts, "differences", differences.VERDICTS),
    ]
    if missed := [row for row in rows if row["verdict"] == "differs"]:
        listed = [
            [*_names(row), row["baseline"], _number(row, "published"), _ours(row, row["spread"])] for row in missed
        ]
        parts.append("### Differences that we miss\n\nThese are unexplained, beyond the notes on their cells.\n")
        parts.append(_grid(["Place", "Image", "Setting", "Method", "Metric", "Minus", "Published", "Ours"], listed, 6))
    return parts


def _counts(counts: Mapping[str, Mapping[str, int]], total: str, meanings: Mapping[str, str]) -> list[str]:
    names = list(next(iter(counts.values())))
    rows = [[paper, *map(str, row.values()), str(sum(row.values()))] for paper, row in counts.items()]
    return [_grid(["Paper", *names, total], rows, 1), "".join(f"- `{name}`: {meanings[name]}\n" for name in names)]


def _grid(headings: list[str], rows: Iterable[Sequence[str]], left_aligned: int | None = None) -> str:
    return markdown_grid(headings, ([*map(prose_for_markdown, row)] for row in rows), left_aligned or len(headings))


def _paper_of(claim: Claim) -> str:
    return claim.experiment.partition("/")[0]


def _source(claim: Claim) -> str:
    return for_markdown(", ".join(filter(None, [paper_name(_paper_of(claim)), claim.place])))


def _place(row: Row) -> str:
    return f"{paper_name(row['paper'])}, {table_name(row['table'])}"


def _names(row: Row) -> list[str]:
    return [_place(row), row["image"], row["setting"].replace(";", "; "), row["method"], key_label(row["metric"], {})]


def _number(row: Row, column: str) -> str:
    return format_number(float(row[column]), Value(value=row["metric"]))


def _ours(row: Row, spread: str) -> str:
    like = float(row["measured"])
    return _number(row, "measured") + (
        spread and f" ± {format_number(float(spread), Value(value=row['metric']), like)}"
    )


def _index_parts(out: Path) -> list[str]:
    """In Markdown. It is empty if `out` holds nothing of the experiments that come with varexp."""
    experiments = [load_experiment(path, name) for name, path in experiment_files().items() if name != "quickstart"]
    if not any((out / output_stem(each, "")).parent.is_dir() for each in experiments):
        return []
    parts = ["## Index\n\nPanels of images that may not be redistributed are left out. They go to `local/`.\n"]
    for paper in (*PAPERS, None):
        members = [each for each in experiments if _paper_folder(each) == paper]
        if rows := sorted((row for each in members for row in _index_rows(out, each)), key=_paper_order):
            heading = paper.title() if paper else "Beyond the papers"
            parts += [f"### {heading}\n", markdown_grid(["Shows", "Experiment", "Title", "Files"], rows, 4)]
    return parts


def shown_items(experiment: Experiment) -> list[str]:
    """The paper's tables and figures that an experiment makes again, such as `Table 1a` and `Fig. 4`."""
    items = []
    for key, word in (("table", "Table"), ("figure", "Fig.")):
        given = experiment.source.get(key, [])
        items += [f"{word} {number}" for number in (given if isinstance(given, list) else [given])]
    return items


def _paper_folder(experiment: Experiment) -> str | None:
    folder = experiment.name.partition("/")[0]
    return folder if folder in PAPERS else None


def _index_rows(out: Path, experiment: Experiment) -> Iterator[list[str]]:
    whole = ", ".join(shown_items(experiment)) or "Extra"
    stems: dict[str, list[Path]] = {}
    for output in map(parse_output, experiment.outputs):
        stem = out / output_stem(experiment, output.name)
        ending = ".png" if isinstance(output, FigureSpec) else ".md"
        stems.setdefault(output.shows or whole, []).append(stem.with_name(stem.name + ending))
    published = out / output_stem(experiment, "published")
    for path in sorted(published.parent.glob(f"{published.name}*.md")):
        table = path.stem.removeprefix(published.name).removesuffix("-differences").removeprefix("-")
        stems.get(f"Table {table}", next(iter(stems.values()), [])).append(path)
    for item, paths in (stems or {whole: []}).items():
        links = [f"[{path.name}]({quote(path.relative_to(out).as_posix())})" for path in paths if path.exists()]
        yield [
            for_markdown(item),
            f"`{experiment.name}`",
            prose_for_markdown(experiment.title),
            ", ".join(links) or "not run",
        ]


def _paper_order(row: list[str]) -> tuple[int, list[int], str]:
    kind = next((index for index, word in enumerate(("Table", "Fig")) if row[0].startswith(word)), 2)
    return kind, [int(number) for number in re.findall(r"\d+", row[0])], row[0]

import csv
import io

import pytest

from varexp.reports.escaping import for_latex
from varexp.reports.tables.formats import csv_text, markdown_text
from varexp.reports.tables.latex import latex_text

SWEEP = {"dataset": ["camera", "coins"], "model": ["tv", "tgv"], "seed": [0, 1, 2]}
TABLE = {"kind": "table", "rows": "dataset", "columns": "model", "value": "psnr"}
AWKWARD = ["<b>a&b_%</b>", "=1+1", "[x] *y* | $z$ \\input{a} ^~#", "é σ₁ ≤ λ² Hᵖ 30° 雪"]


def psnr(labels):
    return {"psnr": 30.0 + labels.get("seed", 0) + 2 * (labels.get("model") == "tgv")}


def only_table(section):
    (table,) = section.tables.values()
    return table


def texts(table):
    return {row: [cell.text for cell in cells] for row, cells in table.rows.items()}


def test_cells_are_mean_and_spread_over_seeds(make_section):
    table = only_table(make_section(SWEEP, psnr, outputs=[TABLE]))
    assert table.columns == [("TV",), ("TGV",)]
    assert texts(table)["coins",] == ["31.00 ± 1.00", "33.00 ± 1.00"]
    assert "over 3 seeds" in markdown_text(table)
    assert table.records[1] == ["camera", "tv", "PSNR (dB)", 31.0, 1.0, 3, ""]


def test_comparisons_pair_the_runs_of_one_seed(make_section):
    value = [{"value": "psnr", "minus": {"model": "tv"}}, {"value": "psnr - 29", "divided_by": {"model": "tv"}}]
    table = only_table(make_section(SWEEP, psnr, outputs=[TABLE | {"where": {"model": "tgv"}, "value": value}]))
    assert texts(table)["camera",][0] == "2.00 ± 0.00"
    assert table.records[2][3] == pytest.approx((3 / 1 + 4 / 2 + 5 / 3) / 3)


def test_the_best_published_value_comes_from_the_papers_own_images(make_section):
    lookup = {"image": "{dataset}", "setting": "sigma={noise.sigma}", "metric": "psnr"}
    output = {"kind": "table", "rows": "dataset", "value": {"value": "published", "published": lookup, "format": ".2f"}}
    table = only_table(make_section({"dataset": ["barbara", "coins"], "noise.sigma": [0.1]}, outputs=[output]))
    assert texts(table) == {("barbara",): ["25.14"], ("coins",): ["n/a"]}


@pytest.mark.parametrize(
    ("outcome", "mark", "words"),
    [
        ({"status": "max_iter"}, "m", "hit max"),
        ({"status": "stalled"}, "s", "stalled"),
        ({"status": "diverged"}, "d", "diverged"),
        ({"at_edge": True}, "e", "edge"),
        ({"stand_in": "gravel"}, "i", "gravel for coins"),
        (None, "?", "missing"),
    ],
)
def test_one_odd_run_marks_its_cell_in_every_format(make_section, outcome, mark, words):
    def run(labels):
        odd = labels == {"dataset": "coins", "model": "tv", "seed": 1}
        return (outcome and psnr(labels) | outcome) if odd else psnr(labels)

    table = only_table(make_section(SWEEP, run, outputs=[TABLE]))
    assert [cell.marks for cells in table.rows.values() for cell in cells] == ["", "", mark, ""]
    assert f"<sup>{mark}</sup>" in markdown_text(table) and words in markdown_text(table)
    assert rf"\textsuperscript{{{mark}}}" in latex_text(table) and words in latex_text(table)
    assert table.records[3][-1] == mark


def test_a_hole_is_never_filled(make_section):
    def run(labels):
        return None if labels["model"] == "tv" else {"psnr": 1.0} if labels["seed"] else {"ssim": 1.0}

    assert texts(only_table(make_section(SWEEP, run, outputs=[TABLE])))["coins",] == ["missing", "n/a"]


def test_a_sweep_without_outputs_gets_a_table_and_a_figure(make_section):
    section = make_section({"noise.sigma": [0.1, 0.2], "model": ["tv", "tgv"]}, psnr, name="sweeps/mine")
    assert len(only_table(section).rows) == 4
    assert {str(path) for path, _ in section.files()} >= {"sweeps/mine/mine.tex", "sweeps/mine/mine-plot.pdf"}


def test_names_stay_text_in_csv_and_markdown(make_section):
    table = only_table(make_section({"dataset": AWKWARD}, lambda labels: {"psnr": -1.5}, outputs=[TABLE]))
    rows = list(csv.reader(io.StringIO(csv_text(table.records))))
    assert [row[0] for row in rows[1:3]] == ["<b>a&b_%</b>", "'=1+1"]
    assert rows[1][3] == "-1.5"
    markdown_it = pytest.importorskip("markdown_it")
    html = markdown_it.MarkdownIt("js-default", {"html": True}).render(markdown_text(table))
    assert "&lt;b&gt;a&amp;b_%&lt;/b&gt;" in html and "[x] *y* | $z$ \\input{a} ^~#" in html


def test_latex_compiles_and_keeps_names_as_text(make_section, compile_latex):
    assert for_latex(AWKWARD[0]) == r"\textless{}b\textgreater{}a\&b\_\%\textless{}/b\textgreater{}"
    outputs = [
        TABLE | {"title": AWKWARD[2], "note": AWKWARD[3], "value": ["psnr", "status"]},
        {"kind": "table", "name": "wide", "columns": ["dataset", "model"], "value": "psnr"},
    ]
    section = make_section(SWEEP | {"dataset": AWKWARD}, psnr, outputs=outputs)
    body = "".join(map(latex_text, section.tables.values()))
    assert "Overfull" not in compile_latex(r"\documentclass{article}\usepackage{booktabs}", body)


@pytest.mark.parametrize("lacking", [False, True])
def test_a_comparison_marks_a_row_that_leaves_out_an_image(make_section, lacking):
    def outcome(labels):
        is_hard = lacking and (labels["dataset"], labels["model"]) == ("coins", "tgv")
        return {} if is_hard else {"iterations_to_1e-03": 10.0 + (labels["model"] == "tv")}

    output = {"kind": "comparison", "rows": "model", "against": {"model": "tv"}, "over": "dataset"}
    table = only_table(make_section(SWEEP, outcome, outputs=[output | {"value": "iterations_to_1e-03"}]))
    assert table.rows["TGV",][0].marks == "n" * lacking
    assert any(note.startswith("n: ") for note in table.notes) == lacking
    assert "over its seeds first" in table.notes[0]

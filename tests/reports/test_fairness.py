"""No table or figure gives a wrong impression: of who wins, of what a spread spans, or of how sure a lead is."""

import math

import numpy as np
import pytest
from scipy import stats

from varexp.errors import InputError
from varexp.reports.figures.heatmap import draw_heatmap
from varexp.reports.figures.lines import draw_plot
from varexp.reports.section import Section
from varexp.reports.tables.formats import markdown_text

GRID = {"model.alpha": [0.1, 0.2, 0.3], "model.beta": [1.0], "seed": [0, 1]}
BEST_AT_FIRST = {"psnr": [33.0, 32.0, 31.0], "iterations": [5.0, 50.0, 90.0], "seconds": [0.1, 0.2, 0.3]}
SCALED = {"value": "1000 * seconds", "better": "lower"}
PER_ITERATION = {"value": "seconds / iterations", "better": "higher"}


def only_table(section):
    (table,) = section.tables.values()
    return table


def first_ends_as(status):
    """The first weight has the best figures, and one of its two runs has this status."""

    def outcome(labels):
        index = GRID["model.alpha"].index(labels["model.alpha"])
        figures = {name: values[index] for name, values in BEST_AT_FIRST.items()}
        return figures | {"status": status if (index, labels["seed"]) == (0, 1) else "converged"}

    return outcome


def highlighted(make_results, make_section, sweep, outcome, value):
    output = {"kind": "table", "rows": "model.alpha", "value": value, "highlight": True}
    rows = only_table(make_section(sweep, outcome, outputs=[output])).rows
    return next((float(row[0]) for row, cells in rows.items() if cells[0].rank == 1), None)


def best_setting(make_results, make_section, sweep, outcome, value):
    output = {"kind": "best", "settings": "model.alpha", "value": value}
    (cells,) = only_table(make_section(sweep, outcome, outputs=[output])).rows.values()
    return None if cells[0].text == "none" else float(cells[1].text)


def framed(make_results, make_section, sweep, outcome, value):
    output = {"kind": "heatmap", "x": "model.alpha", "y": "model.beta", "value": value}
    section = Section(make_results(sweep, outcome, outputs=[output]))
    frames = draw_heatmap(section.runs, section.outputs[0]).figure.axes[0].patches
    return GRID["model.alpha"][round(frames[0].get_x() + 0.5)] if frames else None


@pytest.mark.parametrize("winner_of", [highlighted, best_setting, framed])
@pytest.mark.parametrize(
    ("status", "value", "winner"),
    [
        ("converged", "iterations", 0.1),
        ("diverged", "psnr", 0.2),
        ("diverged", "iterations", 0.2),
        ("diverged", PER_ITERATION, 0.2),
        ("max_iter", "psnr", 0.1),
        ("max_iter", "seconds", 0.2),
        ("max_iter", SCALED, 0.2),
        ("max_iter", PER_ITERATION, 0.1),
        ("stalled", "iterations", 0.2),
    ],
)
def test_a_run_that_went_wrong_does_not_win(make_results, make_section, winner_of, status, value, winner):
    assert winner_of(make_results, make_section, GRID, first_ends_as(status), value) == winner


@pytest.mark.parametrize("winner_of", [highlighted, best_setting, framed])
@pytest.mark.parametrize(
    ("status", "tol", "winner"), [("diverged", 0, None), ("max_iter", 1e-4, None), ("max_iter", 0, 0.1)]
)
def test_if_none_converges_only_a_count_fixed_on_purpose_wins(
    make_results, make_section, winner_of, status, tol, winner
):
    def outcome(labels):
        return {"seconds": labels["model.alpha"], "status": status}

    assert winner_of(make_results, make_section, GRID | {"stop.tol": [tol]}, outcome, "seconds") == winner


def test_a_mean_with_a_diverged_image_does_not_win_and_the_table_says_why(make_section):
    def outcome(labels):
        failed = (labels["dataset"], labels["model"]) == ("a", "tv")
        return {
            "iterations": 10.0 if labels["model"] == "tv" else 99.0,
            "status": "diverged" if failed else "converged",
        }

    output = {"kind": "table", "rows": "dataset", "columns": "model", "value": "iterations"}
    sweep = {"dataset": ["a", "b"], "model": ["tv", "tgv"]}
    table = only_table(make_section(sweep, outcome, outputs=[output | {"highlight": True, "mean": True}]))
    assert [[cell.rank for cell in cells] for cells in table.rows.values()] == [[0, 1], [1, 0], [0, 1]]
    assert "never best" in markdown_text(table)
    sound = make_section(sweep, lambda labels: {"iterations": 1.0}, outputs=[output | {"highlight": True}])
    assert "never best" not in markdown_text(only_table(sound))


IMAGES = {"dataset": ["a", "b", "c", "d"], "model": ["tv", "tgv", "mtgv"], "seed": [0, 1, 2]}
FIGURES = np.random.default_rng(0).normal([[[0], [0.2], [-0.1]]], 0.1, (4, 3, 3)) + 3 * np.arange(4)[:, None, None]
COMPARISON = {"kind": "comparison", "rows": "model", "against": {"model": "tv"}}


def drawn(labels):
    figure = 25 + FIGURES[tuple(IMAGES[key].index(labels[key]) for key in IMAGES)]
    return {"psnr": figure, "mae": figure, "iterations": figure}


@pytest.mark.parametrize(
    ("fields", "expected", "words"),
    [
        ({}, FIGURES[:, 0].std(ddof=1), "Bars: mean ± standard deviation over 12 runs, across dataset and seed."),
        ({"spread": "seeds"}, FIGURES[:, 0].mean(0).std(ddof=1), "Bars: mean ± standard deviation over 3 seeds."),
        ({"spread": "seeds", "bands": True}, FIGURES[:, 0].mean(0).std(ddof=1), "Bands: mean ± standard deviation"),
        ({"spread": False}, None, ""),
    ],
)
def test_a_plot_has_the_spread_of_its_table_and_says_what_it_spans(make_results, make_section, fields, expected, words):
    shared = {"over": "dataset", "where": {"model": "tv"}}
    section = Section(
        make_results(IMAGES, drawn, outputs=[{"kind": "plot", "x": "model", "y": "psnr"} | shared | fields])
    )
    drawing = draw_plot(section.runs, section.outputs[0])
    spans = [np.ptp(each.get_paths()[0].vertices[:, 1]) / 2 for each in drawing.figure.axes[0].collections]
    assert spans == ([] if expected is None else [pytest.approx(expected)])
    assert words in " ".join(drawing.remarks) and bool(words) == bool(drawing.remarks)
    output = {"kind": "table", "rows": "model", "value": "psnr", "spread": fields.get("spread", True)} | shared
    table = only_table(make_section(IMAGES, drawn, outputs=[output]))
    if expected is not None:
        assert table.records[1][3] == pytest.approx(expected) and words.partition(": m")[2] in " ".join(table.notes)


def test_the_spread_beside_a_published_mean_is_between_draws(make_section, tmp_path):
    (tmp_path / "demo.csv").write_text("image,method,metric,value\nall,tv,psnr,28\n")
    entry = {"image": "all", "over": "dataset", "metrics": "psnr", "spread": True}
    outputs = [{"kind": "table", "rows": "model", "over": "dataset", "value": "psnr"}]
    section = make_section(IMAGES, drawn, path=tmp_path / "demo.yaml", published=entry, outputs=outputs)
    assert section.verdicts[0].measurement.spread == pytest.approx(FIGURES[:, 0].mean(0).std(ddof=1))
    assert "averaged across dataset. Mean ± standard deviation over 3 seeds" in " ".join(
        next(iter(section.published_tables.values())).notes
    )


@pytest.mark.parametrize(("value", "sign"), [("psnr", 1), ("mae", -1)])
def test_a_comparison_agrees_with_scipy(make_section, value, sign):
    header, *records = only_table(make_section(IMAGES, drawn, outputs=[COMPARISON | {"value": value}])).records
    assert [record[0] for record in records] == ["tgv", "mtgv"]
    for index, record in enumerate(records, 1):
        ours, theirs = FIGURES[:, index].mean(1), FIGURES[:, 0].mean(1)
        test, found = stats.ttest_rel(ours, theirs), dict(zip(header, record, strict=True))
        expected = [(ours - theirs).mean(), *test.confidence_interval(0.95), test.pvalue]
        assert [found[name] for name in ("difference", "low", "high", "p")] == pytest.approx(expected)
        assert (found["wins"], found["images"]) == ((sign * (ours - theirs) > 0).sum(), 4)


def test_a_comparison_counts_images_and_not_their_sizes_or_noise_levels(make_section):
    sweep = IMAGES | {"dataset.size": [8, 16], "noise.sigma": [0.1, 0.2]}
    with pytest.raises(InputError, match="would be mixed"):
        make_section(sweep, drawn, outputs=[COMPARISON])
    output = COMPARISON | {"rows": ["noise.sigma", "model"], "over": "dataset.size"}
    table = only_table(make_section(sweep, drawn, outputs=[output]))
    assert [cells[2].text[-4:] for cells in table.rows.values()] == ["of 4"] * 4


def test_a_comparison_of_one_image_or_of_failed_runs_claims_nothing(make_section):
    one = only_table(make_section(IMAGES, drawn, outputs=[COMPARISON | {"where": {"dataset": "a"}}]))
    assert [cell.text for cell in one.rows["TGV",][1::2]] == ["n/a", "n/a"]

    def outcome(labels):
        if labels["model"] == "mtgv" and labels["dataset"] == "a":
            return None
        return drawn(labels) | ({"iterations": 1.0, "status": "diverged"} if labels["model"] == "tgv" else {})

    table = only_table(make_section(IMAGES, outcome, outputs=[COMPARISON | {"value": "iterations"}]))
    assert (table.rows["TGV",][0].marks, table.rows["TGV",][2].text) == ("d", "0 of 4")
    assert (table.rows["MTGV",][0].marks, table.rows["MTGV",][2].text[-4:]) == ("?", "of 3")


@pytest.mark.parametrize(
    ("score", "note"),
    [
        ({}, None),
        ({"score.border": [0], "score.luma": [False], "score.bits": [None]}, None),
        (
            {"score.luma": [True], "score.bits": [8]},
            "after clipping and rounding to 8 bits, on the luma (Y of BT.601).",
        ),
        ({"score.border": [2, 3]}, "without a border of width 2 or 3."),
    ],
)
def test_a_table_names_the_convention_of_its_scores(make_section, score, note):
    table = only_table(
        make_section({"model": ["tv"]} | score, outputs=[{"kind": "table", "rows": [*score], "value": "psnr"}])
    )
    assert table.notes == ([f"Metrics are taken {note}"] if note else [])


@pytest.mark.parametrize(("rounding", "digits", "mark"), [(0.0, 2, ""), (0.001, 2, ""), (0.001, 3, "b"), (0.2, 2, "b")])
def test_a_table_says_where_the_stored_bits_could_show(make_section, rounding, digits, mark):
    scores = {"own": {"higher_is_better": True, "label": "Own (dB)", "digits": digits, "rounding": rounding}}
    outputs = [{"kind": "table", "rows": "model", "value": "own"}]
    table = only_table(
        make_section({"model": ["tv"]}, lambda labels: {"own": math.pi, "scores": scores}, outputs=outputs)
    )
    assert table.columns == [("Own (dB)",)] and table.rows["TV",][0][:2] == (f"{math.pi:.{digits}f}", mark)
    assert ("16 bits" in markdown_text(table)) == bool(mark)


@pytest.mark.parametrize(("status", "verdict"), [("converged", "holds"), ("diverged", "not comparable")])
def test_a_claim_does_not_hold_by_a_diverged_run(make_section, status, verdict):
    claim = {"text": "It is quick.", "value": "iterations", "at_most": 10}
    outputs = [{"kind": "table", "value": "iterations"}]
    section = make_section(
        {"seed": [0]}, lambda _: {"iterations": 3.0, "status": status}, claims=claim, outputs=outputs
    )
    assert section.claims[0].verdict == verdict

import pytest

from varexp.reports.papers.published import Publication, published_cells
from varexp.reports.papers.schema import tolerance_of
from varexp.reports.schema import CellFilter
from varexp.runs.planning.experiment import Experiment

KOMANDER = {"paper": "komander", "table": "1b"}
CELLS = {"setting": "sigma={noise.sigma}", "method": "{model}", "metrics": ["psnr"]}
SWEEP = {"dataset": ["cameraman"], "noise.sigma": [0.1], "model": ["mtgv"], "seed": [0, 1]}  # Published: 27.32 dB.


def test_all_published_cells_are_carried_once():
    assert len({cell[:-1] for cell in published_cells()}) == len(published_cells()) == 1022


@pytest.mark.parametrize(
    ("metric", "published", "inside", "outside"),
    [
        ("psnr", 30, 29.7, 30.31),
        ("ssim", 0.8, 0.82, 0.779),
        ("mae", 0.1, 0.11, 0.089),
        ("relative_error", 0.1, 0.1035, 0.096),
        ("iterations", 100, 125, 74),
        ("outer_iterations", 8, 6, 10.1),
        ("lambda", 0.04, 0.03, 0.051),
    ],
)
def test_tolerances(metric, published, inside, outside):
    tolerance = tolerance_of(metric, {})
    assert tolerance.admits(inside, published) and not tolerance.admits(outside, published)


@pytest.mark.parametrize(
    ("sweep", "outcome", "verdict", "note"),
    [
        ({}, lambda labels: {"psnr": 26.9 + labels["seed"]}, "reproduced", ""),
        ({}, lambda labels: {"psnr": 28.0}, "differs", "The cause is unknown."),
        ({}, lambda labels: {"psnr": 27.3, "status": "max_iter"}, "reproduced", "A run hit max_iter."),
        ({}, lambda labels: {"psnr": 27.3, "stand_in": "camera"}, "stand-in", "Measured on camera."),
        ({"dataset.size": [64]}, lambda labels: {"psnr": 27.3}, "stand-in", "Measured on cameraman (size=64)."),
        (
            {"dataset": ["eye"]},
            lambda labels: {"psnr": 29.28},
            "stand-in",
            "Measured on our eye, which is not the paper's.",
        ),
        (
            {},
            lambda labels: {"psnr": 27.3} if labels["seed"] else None,
            "missing",
            "Runs are missing, failed or stale.",
        ),
    ],
)
def test_verdict_and_note(make_section, sweep, outcome, verdict, note):
    table = {"kind": "table", "value": "psnr"}
    (found,) = make_section(SWEEP | sweep, outcome, source=KOMANDER, published=CELLS, outputs=[table]).verdicts
    assert (found.verdict, found.note) == (verdict, note)
    assert (found.record()[7] == "") == (verdict == "missing")


def test_notes_reach_only_their_cells_and_settings_compare_as_numbers(make_section):
    cells = {
        "table": 2,
        "setting": "alpha0=0.01;sigma=0.10",
        "method": "{model}",
        "rename": {"tv": "latv", "tgv": "platv"},
        "metrics": {"psnr": "2 * psnr"},
        "notes": [{"method": "latv", "setting": "alpha0=1e-2", "verdict": "differs", "text": "A cause."}],
    }
    sweep = {"dataset": ["cameraman"], "model": ["tv", "tgv"]}
    section = make_section(sweep, source={"paper": "langer"}, published=[cells])
    assert [(each.cell.setting, each.measurement.mean, each.note) for each in section.verdicts] == [
        ("sigma=0.1;alpha0=1e-2", 60, "A cause."),
        ("sigma=0.1;alpha0=1e-2", 60, "The cause is unknown."),
    ]


def test_timings_compare_only_ratios(make_section):
    def seconds(labels):
        return {"seconds": 300.0 if labels["model"] == "mtgv" else 100.0}

    cells = CELLS | {"table": "1d", "metrics": ["seconds"]}
    first, second = make_section(
        SWEEP | {"model": ["dgtgv", "mtgv"]}, seconds, source=KOMANDER, published=cells
    ).verdicts
    assert first.verdict == second.verdict == "timing"
    assert second.note == "Ratio to dgtgv: 3.00, published 1.50."


RATIO = {"value": "psnr", "where": {"model": "tgv"}, "divided_by": {"model": "tv"}, "format": ".2f"}
HALF = {"value": "psnr", "where": {"model": "tv"}, "divided_by": {"model": "tgv"}}


@pytest.mark.parametrize(
    ("claim", "measured", "verdict"),
    [
        ({"value": RATIO, "by": "noise.sigma", "reduce": "min", "at_least": 1.5}, "1.50", "holds"),
        ({"value": RATIO, "by": "noise.sigma", "at_least": 1, "at_most": 1.7}, "1.75", "fails"),
        ({"value": "psnr", "by": "model", "across": "noise.sigma", "reduce": "max", "at_most": 5}, "10.00", "fails"),
        ({"value": RATIO, "by": "noise.sigma", "share": 1, "at_least": 1.6, "at_most": 3}, "1.50 to 2.00", "fails"),
        ({"value": RATIO, "by": "noise.sigma", "share": 0.5, "at_least": 1.6}, "1.50 to 2.00", "holds"),
        ({"value": RATIO, "also": HALF, "by": "noise.sigma", "share": 1, "at_least": 1}, "0.50 to 2.00", "fails"),
        ({"value": "ssim", "by": ["model", "noise.sigma"], "at_most": 1}, "", "missing"),
    ],
)
def test_claims(make_section, claim, measured, verdict):
    def psnr(labels):
        return {"psnr": 100 * labels["noise.sigma"] + 10 * (labels["model"] == "tgv")}

    sweep = {"noise.sigma": [0.1, 0.2], "model": ["tv", "tgv"]}
    table = {"kind": "table", "rows": list(sweep), "value": "psnr"}
    (found,) = make_section(sweep, psnr, claims=[claim | {"text": "It is so."}], outputs=[table]).claims
    assert (found.measured, found.verdict) == (measured, verdict)


def draws(*values):
    return lambda labels: {"psnr": values[labels["seed"]]}


@pytest.mark.parametrize(
    ("fields", "outcome", "verdict", "note"),
    [
        ({"tolerances": {"psnr": 0.1}}, draws(27.5, 27.5, 27.5), "differs", "The cause is unknown."),
        ({"tolerances": {"psnr": "5%"}}, draws(28, 28, 28), "reproduced", ""),
        ({"spread": True}, draws(27.2, 27.7, 28.2), "differs", "deviation of 0.5. The published value is within two"),
        ({"spread": True}, draws(27.6, 27.7, 27.8), "differs", "deviation of 0.1. The cause is unknown."),
        ({"notes": [{"text": "Aside.", "explains": False}]}, draws(9, 9, 9), "differs", "Aside. The cause is unknown."),
        ({"notes": [{"text": "Ours.", "becomes": "reconstruction"}]}, draws(9, 9, 9), "reconstruction", "outside"),
        ({"notes": [{"text": "Twice.", "becomes": "not counted"}]}, draws(27.3, 27.3, 27.3), "not counted", "within"),
    ],
)
def test_what_an_entry_may_ask_for(make_section, fields, outcome, verdict, note):
    (found,) = make_section(SWEEP | {"seed": [0, 1, 2]}, outcome, source=KOMANDER, published=CELLS | fields).verdicts
    assert found.verdict == verdict and note in found.note


@pytest.mark.parametrize(
    ("sigma", "lead", "verdict"), [(0.1, 0.2, "reproduced"), (0.1, 0.0, "differs"), (0.25, 0.1, "too small")]
)
def test_a_method_cannot_pass_for_its_neighbour(make_section, sigma, lead, verdict):
    """MTGV leads by 0.23 dB at σ = 0.1, and by 0.11 dB at 0.25. A draw moves both methods, and the lead a little."""

    def psnr(labels):
        wobble = (-1) ** labels["seed"]
        return {"psnr": {0.1: 27.1, 0.25: 23.15}[sigma] + wobble + (labels["model"] == "mtgv") * (lead + wobble / 25)}

    sweep = SWEEP | {"noise.sigma": [sigma], "model": ["dgtgv", "mtgv"]}
    section = make_section(sweep, psnr, source=KOMANDER, published=CELLS | {"differences": {"baseline": "dgtgv"}})
    assert [each.verdict for each in section.verdicts] == ["reproduced", "reproduced"]
    (found,) = section.differences
    assert (found.verdict, found.measured, found.spread) == (verdict, pytest.approx(lead), pytest.approx(2**0.5 / 25))


FAILS = {"otherwise": "fails", "reason": "Why."}


@pytest.mark.parametrize(
    ("fields", "sweep", "outcome", "verdict", "reason"),
    [
        (FAILS, {}, draws(31, 32), "holds", ""),
        (FAILS, {}, draws(20, 21), "fails", "Why."),
        (FAILS, {}, draws(28, 30), "not reproduced", "two standard deviations"),
        (FAILS, {"seed": [0]}, draws(20), "not reproduced", "one draw"),
        (FAILS, {"dataset": ["eye"]}, draws(20, 21), "disagrees on a stand-in", "Why."),
        (FAILS, {"dataset": ["eye"]}, draws(31, 32), "agrees on a stand-in", ""),
        (FAILS, {}, lambda labels: {"psnr": 31.0, "status": "diverged"}, "not comparable", "diverged"),
        ({"otherwise": "not comparable", "reason": "Why."}, {}, draws(31, 32), "not comparable", "Why."),
        ({"otherwise": "not comparable", "reason": "Why."}, {}, draws(20, 21), "not comparable", "Why."),
        (FAILS, {}, lambda labels: {"psnr": 31.0, "stand_in": "camera"}, "not comparable", "wasn't available"),
        ({"otherwise": "not reproduced"}, {}, draws(20, 21), "not reproduced", "unknown"),
        ({"comparable": False, "reason": "Why."}, {}, draws(31, 32), "not comparable", "Why."),
        ({"quote": "Unguarded."}, {"dataset": ["eye"], "seed": [0]}, draws(29.9), "fails", ""),
    ],
)
def test_a_guarded_claim_fails_only_on_firm_ground(make_section, fields, sweep, outcome, verdict, reason):
    claim = {"text": "It is so.", "value": "psnr", "at_least": 30} | fields
    (found,) = make_section(SWEEP | sweep, outcome, source=KOMANDER, claims=[claim]).claims
    assert found.verdict == verdict and reason in found.reason and bool(reason) == bool(found.reason)


@pytest.mark.parametrize(("slow", "verdict"), [("tgv", "fails"), ("tv", "missing")])
def test_an_accuracy_that_was_never_reached_counts_only_against_a_claim(make_section, slow, verdict):
    def counts(labels):
        return {"psnr": 30.0} | ({"status": "max_iter"} if labels["model"] == slow else {"iterations_to_1e-04": 50})

    claim = {"text": "TGV is faster.", "value": RATIO | {"value": "iterations_to_1e-04"}, "at_most": 1}
    (found,) = make_section({"model": ["tv", "tgv"]}, counts, claims=[claim]).claims
    assert found.verdict == verdict


def test_evidence_is_measured_and_leaves_the_verdict_alone(make_section):
    evidence = [{"value": "2 * psnr", "label": "Twice"}, {"value": "ssim", "label": "Absent"}]
    claim = {"text": "It is so.", "value": "psnr", "at_least": 30, "evidence": evidence}
    (found,) = make_section(SWEEP, draws(31, 33), claims=[claim]).claims
    assert (found.verdict, found.note) == ("holds", "Twice: 64. Absent: not measured.")


def test_a_lookup_takes_no_other_picture_of_the_same_name():
    wanted = CellFilter(image="{dataset}", setting="sigma=0.05", metric="psnr")
    best_published = Publication(Experiment("demo")).best
    assert best_published(wanted, {"dataset": "barbara"}) == 28.66
    assert best_published(wanted, {"dataset": "barbara_langer"}) == 29.94

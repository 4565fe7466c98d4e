import pytest

from varexp.errors import InputError
from varexp.reports.check import check_outputs

SWEEP = {"dataset": ["cameraman", "coins"], "model": ["dgtgv", "mtgv"], "seed": [0, 1]}
TABLE = {"kind": "table", "rows": "dataset", "columns": "model", "value": "psnr"}
COMPARISON = {"kind": "comparison", "rows": "model", "against": {"model": "mtgv"}}
CELLS = {"table": "1b", "setting": "sigma={noise.sigma}", "method": "{model}", "metrics": ["psnr"]}


@pytest.mark.parametrize(
    ("section", "entries", "message"),
    [
        ("outputs", [{"kind": "tabel"}], "Did you mean 'table'"),
        ("outputs", ["table"], "mapping with a `kind`"),
        ("outputs", [TABLE | {"colums": "model"}], "Did you mean 'columns'"),
        ("outputs", [TABLE | {"rows": "datset"}], "Did you mean 'dataset'"),
        ("outputs", [TABLE | {"value": "psrn"}], "Did you mean 'psnr'"),
        ("outputs", [TABLE | {"value": "noise.sgma"}], "Did you mean 'noise.sigma'"),
        ("outputs", [TABLE | {"value": {"value": "psnr", "format": "two"}}], "no number format"),
        ("outputs", [TABLE | {"where": {"model": "mtvg"}}], "Did you mean 'mtgv'"),
        ("outputs", [TABLE | {"columns": []}], "differ in model"),
        ("outputs", [TABLE | {"name": "../up"}], "must consist of"),
        ("outputs", [TABLE, TABLE], "overwrite"),
        ("outputs", [{"kind": "curves", "x": "iteration", "y": "gap", "lines": "model"}], "differ in dataset"),
        ("outputs", [{"kind": "curves", "x": "iteration"}], "y: Field required"),
        ("outputs", [{"kind": "images", "show": "nosy"}], "'noisy'"),
        ("outputs", [TABLE | {"value": {"value": "psnr", "format": ".1000000000f"}}], "no number format"),
        ("outputs", [{"kind": "plot", "x": "model", "y": "psnr", "style": "bars", "bands": True}], "style: lines"),
        ("outputs", [{"kind": "comparison", "rows": "model"}], "against: Field required"),
        ("outputs", [{"kind": "comparison", "rows": "model", "against": {"model": "mtvg"}}], "Did you mean 'mtgv'"),
        ("outputs", [COMPARISON | {"where": {"model": "mtgv"}}], "nothing to compare"),
        ("outputs", [COMPARISON | {"value": "alpha"}], "which way"),
        ("published", [CELLS | {"table": "1e"}], "Unknown table"),
        ("published", [CELLS | {"metrics": ["ssim"]}], "Unknown metric"),
        ("published", [CELLS | {"setting": "sigma=7"}], "No run matches"),
        ("published", [CELLS, CELLS], "already"),
        ("claims", [{"text": "Good.", "value": "psnr"}], "at_least"),
        ("claims", [{"text": "Good.", "value": "psnr", "by": "model", "at_least": 1}], "differ in dataset"),
    ],
)
def test_mistakes_are_found_before_any_run(make_results, section, entries, message):
    planned = make_results(SWEEP, lambda labels: None, source={"paper": "komander"}, **{section: entries})
    with pytest.raises(InputError, match=message) as caught:
        check_outputs(planned)
    assert f"demo, entry {len(entries)} of {section}" in str(caught.value) and "\n" not in str(caught.value)


def test_a_quick_sweep_may_lack_the_runs_of_an_output(make_section):
    section = make_section(SWEEP, quick=True, outputs=[TABLE | {"where": {"dataset": "barbara"}}])
    assert not section.tables

"""Published values that a user has typed into a CSV file."""

import csv

import pytest

from varexp import InputError
from varexp.reports.check import check_outputs
from varexp.reports.publish import publish

VALUES = "image,setting,method,metric,value\ncamera,sigma=0.1,tv,psnr,30.1\ncamera,sigma=0.1,tgv,psnr,31\n"
SWEEP = {"dataset": ["camera"], "dataset.size": [64], "model": ["tv", "tgv"]}
ENTRY = {"setting": "sigma={noise.sigma}", "metrics": ["psnr"]}


@pytest.fixture
def with_values(make_results, tmp_path):
    def make(text=VALUES, file="mine.csv", encoding="utf-8", entry=ENTRY, **fields):
        (tmp_path / file).write_text(text, encoding=encoding)
        outputs = [{"kind": "table", "rows": "model", "value": "psnr"}]
        results = make_results(
            SWEEP, name="mine", path=tmp_path / "mine.yaml", published=entry, outputs=outputs, **fields
        )
        check_outputs(results)
        return results

    return make


def verdicts(store):
    with (store.out / "verdicts.csv").open(newline="", encoding="utf-8") as file:
        return [(row["published"], row["verdict"]) for row in csv.DictReader(file)]


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"file": "published.csv", "source": {"paper": "smith", "table": 3}},
        {"file": "other.csv", "source": {"values": "other.csv"}},
        {
            "text": VALUES.replace(",", ";").replace("\n", "\r\n").upper().replace("SIGMA", "sigma"),
            "encoding": "utf-8-sig",
        },
        {"text": VALUES.replace(",", "\t") + "\n\ncoins\t\ttv\tpsnr\t-\n", "encoding": "utf-16"},
        {"text": "sep=;\nSmith, Table 2;;;;\n\n" + VALUES.replace(",", ";").replace(".", ","), "encoding": "cp1252"},
        {"text": "Table 2\n# typed in\n" + VALUES.replace("30.1", '"30,1"') + ",,,,\n"},
        {"text": "paper,table," + VALUES.replace("\ncamera", "\nsmith,2,camera").replace(",", ", ")},
    ],
)
def test_they_get_verdicts(with_values, store, form):
    assert publish([with_values(**form)], store) == 0
    assert verdicts(store) == [("30.1", "reproduced"), ("31", "differs")]
    readme = (store.out / "README.md").read_text(encoding="utf-8")
    assert "We reproduce 1 within the tolerance, and miss 1." in readme and "omander" not in readme
    assert "**30.00**" in (store.out / "mine/mine-published.md").read_text(encoding="utf-8")


def test_a_formula_can_look_them_up(make_section, tmp_path):
    (tmp_path / "theirs.csv").write_text(VALUES)
    lead = {"value": "psnr - published", "published": {"image": "{dataset}", "method": "{model}"}}
    claim = {"text": "We lead.", "value": lead, "by": "model", "reduce": "min", "at_least": 0}
    section = make_section(SWEEP, path=tmp_path / "mine.yaml", source={"values": "theirs.csv"}, claims=claim)
    assert float(section.claims[0].measured) == -1


def test_an_edited_file_leaves_no_old_rows(with_values, store):
    publish([with_values()], store)
    publish([with_values(VALUES.replace("30.1", "29").replace("tgv", "bm3d"))], store)
    assert verdicts(store) == [("29", "differs"), ("31", "missing")]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("lena,sigma=0.1,tv,psnr", "its image is 'lena', and the nearest runs have 'camera'."),
        ("camera,sigma=25,tv,psnr", "its setting is 'sigma=25', and the nearest runs have 'sigma=0.1'."),
        ("camera,sigma=0.1,ROF,psnr", "its method is 'ROF', and the nearest runs have 'tv', 'tgv'."),
        ("camera,sigma=0.1,tv,ssim", "its metric is 'ssim', and the nearest runs have 'psnr'."),
        ("lena,s=0.1,tv,psnr", "'camera'; its setting is 's=0.1'"),
    ],
)
def test_a_row_without_a_run_says_what_does_not_match(with_values, store, capsys, row, words):
    publish([with_values(f"{VALUES}{row},1\n")], store)
    with (store.out / "verdicts.csv").open(newline="", encoding="utf-8") as file:
        *_, last = csv.DictReader(file)
    assert last["verdict"] == "missing" and words in last["note"]
    assert words in capsys.readouterr().out
    assert "without a run: 1" in (store.out / "report.html").read_text(encoding="utf-8")


def test_a_row_that_a_table_only_quotes_needs_no_run(make_results, store, tmp_path):
    (tmp_path / "mine.csv").write_text(VALUES + "camera,sigma=0.1,net,psnr,35\n")
    outputs = [{"kind": "table", "rows": "model", "value": {"value": "published", "published": {"method": "net"}}}]
    fields = {"path": tmp_path / "mine.yaml", "source": {"values": "mine.csv"}, "published": ENTRY, "outputs": outputs}
    publish([make_results(SWEEP, **fields)], store)
    assert verdicts(store) == [("30.1", "reproduced"), ("31", "differs")]


def test_a_list_of_own_images_makes_the_others_stand_ins(with_values, store, tmp_path):
    (tmp_path / "own_images.csv").write_text("image,dataset\ncamera,cameraman\n")
    publish([with_values()], store)
    assert {verdict for _, verdict in verdicts(store)} == {"stand-in"}


@pytest.mark.parametrize(
    ("form", "message"),
    [
        ({"file": "elsewhere.csv"}, "mine.csv or published.csv"),
        ({"text": VALUES.replace("value", "number")}, "It lacks value"),
        ({"text": VALUES.replace("30.1", "30.1 dB")}, "line 2: the value '30.1 dB' is no number"),
        ({"text": VALUES.replace("30.1", "30,1")}, "Line 2 has more cells"),
        ({"text": VALUES.replace("0.1,tgv", "1e-1,TV")}, "line 3: an earlier line"),
        ({"text": VALUES.partition("\n")[0]}, "holds no values"),
        ({"text": VALUES.replace("camera", "lena")}, "its image is 'lena', and the nearest runs have 'camera'"),
        ({"text": VALUES.replace("31", '"1,234"')}, "comma for thousands"),
        ({"source": {"paper": "langer", "values": "mine.csv"}}, "another name"),
        (
            {"text": VALUES.replace("psnr", "snr"), "entry": ENTRY | {"metrics": {"snr": "psnr"}}},
            "no default tolerance",
        ),
        ({"entry": ENTRY | {"tolerances": {"psnr": "wide"}}}, "no tolerance"),
        ({"entry": ENTRY | {"tolerances": {"psrn": 1}}}, "Did you mean 'psnr'"),
        ({"entry": ENTRY | {"differences": {"baseline": "rof"}}}, "baseline"),
    ],
)
def test_mistakes_are_named_before_any_run(with_values, form, message):
    with pytest.raises(InputError, match=message):
        with_values(**form)


def test_claims_written_without_the_later_columns_are_kept(with_values, store):
    old = "experiment,claim,measure,measured,required,verdict,note\nother,It is so.,PSNR,+3,at least 2,holds,\n"
    (store.out / "claims.csv").write_text(old)
    publish([with_values()], store)
    assert "other,It is so.,PSNR,+3,at least 2,holds,,,,\n" in (store.out / "claims.csv").read_text()

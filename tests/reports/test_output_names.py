def test_an_unnamed_output_of_another_kind_is_named_after_it(make_section):
    table = {"kind": "table", "rows": "model", "value": "psnr"}
    comparison = {"kind": "comparison", "rows": "model", "against": {"model": "tv"}}
    section = make_section({"model": ["tv", "tgv"], "seed": [0, 1]}, outputs=[table, comparison])
    assert [stem.name for stem in section.tables] == ["demo", "demo-comparison"]

import io

import numpy as np
import pytest
from PIL import Image

from varexp import InputError
from varexp.reports.check import check_outputs
from varexp.reports.figures.lines import draw_curves, draw_plot
from varexp.reports.figures.panels import draw_images
from varexp.reports.publish import publish
from varexp.reports.section import Section

SWEEP = {"dataset": ["camera", r"$\nope$ _x"], "model": ["tv", "tgv"], "seed": [0, 1]}
LINES = {"lines": "model", "panels": "dataset"}
PANELS = ["clean", "noisy", "kernel", "noise_map", "result", "residual", "error", "weight"]
FIGURES = [
    {"kind": "curves", "x": [{"value": "iteration", "log": True}, "seconds"], "y": "gap", "mark": "min", **LINES},
    {"kind": "plot", "x": "dataset", "y": "psnr", "lines": "model", "style": "bars"},
    {"kind": "plot", "x": "seconds", "y": {"value": "psnr", "log": True}, "points": "dataset", "lines": "model"},
    {"kind": "profile", **LINES},
    {"kind": "images", "rows": "dataset", "columns": "model", "show": PANELS, "zoom": [0.5, 0.5, 0.5, 0.5]},
]


def troubled(labels):
    if labels["dataset"] == "camera" and labels["model"] == "tv":
        return None
    diverged = labels["model"] == "tv"
    return {"psnr": np.nan if diverged else 30.0, "seconds": 1.0, "status": "diverged" if diverged else "converged"}


@pytest.mark.parametrize("output", FIGURES, ids=lambda output: output["kind"])
def test_figures_are_drawn_with_missing_and_diverged_runs_and_say_so(make_section, output):
    (picture,) = make_section(SWEEP, troubled, outputs=[output]).pictures.values()
    assert "diverged" in " ".join(picture.notes) and "missing" in " ".join(picture.notes)
    assert np.asarray(Image.open(io.BytesIO(picture.files[".png"])).convert("L")).std() > 5


def test_files_are_small_and_the_same_every_time(make_section):
    output = {"kind": "curves", "x": "iteration", "y": "gap", "lines": "model"}
    first, second = (dict(make_section({"model": ["tv", "tgv"]}, outputs=[output]).files()) for _ in range(2))
    assert first == second and {path.suffix for path in first} == {".png", ".pdf", ".tex"}
    assert all(len(content) < 50_000 and b"CreationDate" not in content for content in first.values())


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        ({"rows": "dataset"}, {"demo/demo.png", "demo/local/demo.png"}),
        ({"columns": "dataset"}, {"demo/local/demo.png"}),
    ],
)
def test_pictures_of_unlicensed_images_go_to_the_local_folder(make_section, layout, expected):
    def licence(labels):
        return {"psnr": 30.0, "redistributable": labels["dataset"] == "camera"}

    section = make_section({"dataset": ["camera", "barbara"]}, licence, outputs=[{"kind": "images", **layout}])
    assert {str(path) for path, _ in section.files() if path.suffix == ".png"} == expected


def pixels_of(section):
    (picture,) = section.pictures.values()
    return np.asarray(Image.open(io.BytesIO(picture.files[".png"])).convert("RGB")).astype(int)


def drawn(results, draw):
    section = Section(results)
    return draw(section.runs, section.outputs[0])


def test_grid_lines_are_grey(make_section):
    output = {"kind": "curves", "x": "iteration", "y": "gap", "lines": "model"}
    pixels = pixels_of(make_section({"model": list("abcdefg")}, outputs=[output])).reshape(-1, 3)
    colours, counts = np.unique(pixels[pixels.min(axis=1) > 200], axis=0, return_counts=True)
    assert not np.ptp(colours[counts > 300], axis=1).any() and (counts > 300).sum() > 1


def test_equal_lines_stay_thin_and_take_turns_with_their_markers(make_results):
    def outcome(labels):
        return {"psnr": labels["noise.sigma"] + (labels["model"] == "apart")}

    output = {"kind": "plot", "x": "noise.sigma", "y": "psnr", "lines": "model"}
    sweep = {"model": ["low", "apart", "middle", "top"], "noise.sigma": [1, 2, 3]}
    lines = drawn(make_results(sweep, outcome, outputs=[output]), draw_plot).figure.axes[0].lines
    assert [line.get_markevery() for line in lines] == [(0, 3), (0, 1), (1, 3), (2, 3)]
    assert len({line.get_linewidth() for line in lines}) == 1 and len({line.get_linestyle() for line in lines}) == 4
    curves = {"kind": "curves", "x": "iteration", "y": "gap", "lines": "model", "where": {"noise.sigma": 1}}
    lines = drawn(make_results(sweep, outputs=[curves]), draw_curves).figure.axes[0].lines
    assert len({line.get_markevery()[0] for line in lines}) == 4


@pytest.mark.parametrize(("tol", "count"), [(1e-4, 6), (0, 0)])
def test_marks_hide_neither_data_nor_each_other_and_a_fixed_count_has_none(make_results, tol, count):
    output = {"kind": "plot", "x": "noise.sigma", "y": "psnr", "lines": "model"}
    sweep = {"model": ["tv", "tgv"], "noise.sigma": [1, 1.01, 3], "stop.tol": [tol]}
    drawing = drawn(
        make_results(sweep, lambda labels: {"psnr": 1.0, "status": "max_iter"}, outputs=[output]), draw_plot
    )
    drawing.figure.draw_without_rendering()
    (axes,) = drawing.figure.axes
    boxes = [text.get_window_extent().padded(-2) for text in axes.texts]
    assert len(boxes) == count and bool(drawing.remarks) == bool(count)
    assert all(box.y0 > axes.bbox.y1 and box.count_overlaps(boxes) == 1 for box in boxes)


def test_panels_share_their_scales_and_show_the_end_of_a_curve_below_its_peak(make_results):
    def outcome(labels):
        return {"arrays": {"history/gap": labels["noise.sigma"] * np.arange(40.0).clip(37)}}

    output = {"kind": "curves", "x": "iteration", "y": "gap - peak(gap)", "panels": "noise.sigma", "skip_flat": True}
    for share in ([], ["y"]):
        results = make_results({"noise.sigma": [1, 10]}, outcome, outputs=[output | {"share": share}])
        first, second = drawn(results, draw_curves).figure.axes
        assert (first.get_ylim() == second.get_ylim()) == bool(share) and second.get_ylim()[0] < -20
    assert first.lines[0].get_xydata().tolist() == [[36, -2], [37, -2], [38, -2], [39, -1], [40, 0]]


def test_a_bar_that_reaches_below_zero_is_drawn_on_a_logarithmic_axis(make_results):
    output = {"kind": "plot", "x": "model", "y": {"value": "alpha", "log": True}}
    results = make_results({"seed": [0, 1]}, lambda labels: {"alpha": 1.0 + 18 * labels["seed"]}, outputs=[output])
    (bar,) = drawn(results, draw_plot).figure.axes[0].collections[0].get_segments()
    assert 0 < bar[0, 1] < 10 < bar[1, 1]


def test_the_errors_of_a_row_have_one_colour_bar(make_results):
    output = {"kind": "images", "columns": "model", "show": ["error", "weight"]}
    (drawing,) = drawn(make_results({"model": ["tv", "tgv", "mtgv"]}, outputs=[output]), draw_images)
    assert sum(not axes.images for axes in drawing.figure.axes) == 1 + 3


def test_the_page_shows_a_narrow_figure_narrow(make_results, store):
    publish([make_results({"seed": [0]}, outputs=[{"kind": "plot", "x": "seed", "y": "psnr", "width": "3in"}])], store)
    assert ' width="360" ' in (store.out / "report.html").read_text("utf-8")


def test_a_denoiser_without_a_gap_has_no_line(make_section):
    def outcome(labels):
        return {"arrays": {"history/gap": np.full(40, np.nan)}} if labels["model"] == "nl_means" else {}

    output = {"kind": "curves", "x": "iteration", "y": {"value": "gap", "log": True}, "lines": "model"}
    (picture,) = make_section({"model": ["tv", "nl_means"]}, outcome, outputs=[output]).pictures.values()
    assert picture.notes == ["NL-means has no curve of gap."]


def test_width_style_and_remarks_can_be_set(make_section):
    output = {"kind": "plot", "x": "seed", "y": "psnr", "width": "7.62cm", "remarks": "caption"}
    output |= {"font": "serif", "mplstyle": ["ggplot", {"figure.facecolor": "red"}]}
    section = make_section({"seed": [0, 1]}, lambda labels: {"psnr": 1.0, "status": "max_iter"}, outputs=[output])
    assert pixels_of(section).shape[1] == 900 and pixels_of(section)[0, 0].tolist() == [255, 0, 0]
    (picture,) = section.pictures.values()
    assert b"DejaVuSerif" in picture.files[".pdf"] and b"DejaVuSans" not in picture.files[".pdf"]
    assert rb"\caption{Demo. m: a run hit max\_iter.}\label{fig:demo}" in picture.files[".fig.tex"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"width": 8}, "8.5cm"), ({"mplstyle": "ggplott"}, "ggplot'"), ({"mplstyle": {"nope": 1}}, "nope")],
)
def test_a_wrong_look_is_refused_before_any_run(make_results, fields, words):
    with pytest.raises(InputError, match=words):
        check_outputs(make_results({"seed": [0]}, lambda labels: None, outputs=[{"kind": "images", **fields}]))


def test_a_rare_character_gets_a_font_or_one_warning(make_results, store, caplog, recwarn):
    outputs = [{"kind": "plot", "name": name, "x": "dataset", "y": "psnr"} for name in "ab"]
    # Matplotlib's STIX fonts have the first, which its default font lacks. No font has the second.
    publish([make_results({"dataset": ["の", "\U0010fff0"]}, outputs=outputs)], store)
    (message,) = caplog.messages
    assert "\U0010fff0" in message and "の" not in message and not recwarn


def test_an_inset_enlarges_its_region_below_the_image(make_results):
    image = np.arange(400.0).reshape(20, 20) / 400
    output = {"kind": "images", "show": "result", "inset": [0.1, 0.7, 0.2, 0.2]}
    results = make_results({"seed": [0]}, lambda labels: {"arrays": {"image": image}}, outputs=[output])
    _, inset = drawn(results, draw_images)[0].figure.axes[0].images
    assert np.allclose(inset.get_array(), image[2:6, 14:18]) and np.allclose(inset.get_extent(), [3, 17, 34.6, 20.6])


def panels_of(make_results, array, spacing, **sweep):
    arrays = {"image": array, "clean": array, "observed": array, "spacing": np.array(spacing)}
    results = make_results({"seed": [0], **sweep}, lambda labels: {"arrays": arrays}, outputs=[{"kind": "images"}])
    return drawn(results, draw_images)[0].figure


def test_a_volume_is_three_slices_in_its_own_proportions_and_units(make_results):
    volume = 1000 * np.random.default_rng(0).random((5, 7, 3))
    across, below, beside = panels_of(make_results, volume, [2.0, 1, 1]).axes[0].images
    for shown, expected in ((across, volume[2]), (below, volume[:, 3]), (beside, volume[:, :, 1].T)):
        assert np.allclose(shown.get_array(), expected) and shown.get_clim()[1] > 900
    assert np.ptp(below.get_extent()[2:]) == pytest.approx(10)


def test_a_signal_is_a_line_and_a_complex_image_its_magnitude(make_results):
    line = panels_of(make_results, np.arange(5.0), [0.5]).axes[2].lines[-1]
    assert line.get_xydata().tolist() == [[index / 2, index] for index in range(5)]
    figure = panels_of(make_results, np.full((4, 6), 0.3 - 0.4j), [1, 1], operator=["fourier"])
    assert np.allclose(figure.axes[2].images[0].get_array(), 0.5)
    assert [text.get_text() for text in figure.texts] == ["clean", "zero-filled", "result"]

import io

import numpy as np
import pytest
from PIL import Image

from varexp import InputError
from varexp.reports.check import check_outputs
from varexp.reports.figures.lines import draw_plot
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


def test_a_line_below_an_equal_one_is_wider(make_results):
    def outcome(labels):
        return {"psnr": labels["noise.sigma"] + (labels["model"] == "apart")}

    output = {"kind": "plot", "x": "noise.sigma", "y": "psnr", "lines": "model"}
    results = make_results(
        {"model": ["low", "apart", "middle", "top"], "noise.sigma": [1, 2]}, outcome, outputs=[output]
    )
    low, apart, middle, top = (line.get_linewidth() for line in drawn(results, draw_plot).figure.axes[0].lines)
    assert low > middle > top == apart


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


def test_an_inset_enlarges_its_region_in_the_far_corner(make_results):
    image = np.arange(400.0).reshape(20, 20) / 400
    output = {"kind": "images", "show": "result", "inset": [0.1, 0.7, 0.2, 0.2]}
    results = make_results({"seed": [0]}, lambda labels: {"arrays": {"image": image}}, outputs=[output])
    _, inset = drawn(results, draw_images)[0].figure.axes[0].images
    assert np.allclose(inset.get_array(), image[2:6, 14:18]) and np.allclose(inset.get_extent(), [0, 9.6, 20, 10.4])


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

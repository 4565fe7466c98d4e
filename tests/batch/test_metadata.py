"""A restored file says what its source said, or the command says what was dropped."""

import re

import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin

from varexp import InputError, read_image, read_volume, restore
from varexp.batch import restore_path

TV = {"model": "tv", "alpha": 0.1}


def noise(*shape, dtype=np.uint16):
    return (np.iinfo(dtype).max * np.random.default_rng(0).normal(0.5, 0.05, shape)).astype(dtype)


def assert_all_restored(before, after, planes):
    assert (after.shape, after.dtype) == (before.shape, before.dtype)
    assert (after.std(axis=planes) < 0.5 * before.std(axis=planes)).all()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("target", ["in.ome.tif", "other.tif"])
@pytest.mark.parametrize("byteorder", "<>")
def test_ome_keeps_its_axes_sizes_and_names(target, byteorder, capsys):
    stack = noise(3, 2, 12, 14)
    sizes = {"PhysicalSizeX": 0.1, "PhysicalSizeXUnit": "µm", "PhysicalSizeZ": 0.5}
    metadata = {"axes": "ZCYX", "Channel": {"Name": ["DAPI", "α-tubulin"]}, **sizes}
    tifffile.imwrite("in.ome.tif", stack, metadata=metadata, byteorder=byteorder)
    described = tifffile.tiffcomment("in.ome.tif")
    restore_path("in.ome.tif", target, force=True, **TV)
    with tifffile.TiffFile(target) as tiff:
        assert (tiff.series[0].axes, tiff.ome_metadata, tiff.byteorder) == ("ZCYX", described, byteorder)
        assert_all_restored(stack, tiff.asarray(), (2, 3))
    assert "Warning" not in capsys.readouterr().err


def test_a_renamed_ome_file_does_not_point_at_its_source():
    tifffile.imwrite("a.ome.tif", noise(2, 12, 14), metadata={"axes": "ZYX", "UUID": "urn:uuid:1"})
    link = '><UUID FileName="a.ome.tif">urn:uuid:1</UUID></TiffData>'
    xml = tifffile.tiffcomment("a.ome.tif").replace('PlaneCount="2"/>', f'PlaneCount="2"{link}')
    assert link in xml
    tifffile.tiffcomment("a.ome.tif", xml)
    restore_path("a.ome.tif", "b.ome.tif", **TV)
    assert "a.ome.tif" not in tifffile.tiffcomment("b.ome.tif")
    assert_all_restored(tifffile.imread("a.ome.tif"), tifffile.imread("b.ome.tif"), (1, 2))


def test_shaped_stacks_keep_their_shapes_and_notes():
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(noise(2, 5, 12, 14), metadata={"axes": "TZYX", "note": "kept"})
        tiff.write(noise(2, 9, 10, 3))
    restore_path("a.tif", "b.tif", **TV)
    with tifffile.TiffFile("a.tif") as old, tifffile.TiffFile("b.tif") as new:
        assert new.shaped_metadata == old.shaped_metadata
        assert [each.shape for each in new.series] == [(2, 5, 12, 14), (2, 9, 10, 3)]


GEO = [(33550, 12, 3, (30.0, 30.0, 0.0)), (33922, 12, 6, (0, 0, 0, 4e5, 5e6, 0)), (34737, 2, 0, "WGS 84|")]
GEO += [(34735, 3, 8, (1, 1, 0, 1, 3072, 0, 1, 32633)), (42113, 2, 0, "-9999"), (315, 2, 0, "an artist")]
GEO += [(286, 5, 1, (7, 2)), (700, 1, 9, b"<xmp></x>"), (65000, 16, 2, (2**40, 1))]


@pytest.mark.parametrize("byteorder", "<>")
def test_geotiff_and_other_tags_are_kept(byteorder):
    tifffile.imwrite(
        "a.tif", noise(20, 24), extratags=GEO, byteorder=byteorder, tile=(16, 16), description="a scene", bigtiff=True
    )
    restore_path("a.tif", "b.tif", **TV)
    with tifffile.TiffFile("a.tif") as old, tifffile.TiffFile("b.tif") as new:
        assert new.is_geotiff and new.pages[0].description == "a scene"
        for code, *_ in GEO:
            assert new.pages[0].tags.valueof(code) == old.pages[0].tags.valueof(code)


@pytest.mark.parametrize("byteorder", "<>")
def test_imagej_keeps_its_luts_and_labels(byteorder):
    luts = [np.outer(colour, np.arange(256)).astype(np.uint8) for colour in ((1, 0, 1), (0, 1, 0))]
    metadata = {"axes": "CYX", "mode": "composite", "LUTs": luts, "Labels": ["né", "b"], "Info": "an objective"}
    tifffile.imwrite("a.tif", noise(2, 12, 14), imagej=True, metadata=metadata, byteorder=byteorder)
    restore_path("a.tif", "b.tif", **TV)
    with tifffile.TiffFile("a.tif") as old, tifffile.TiffFile("b.tif") as new:
        np.testing.assert_equal(new.imagej_metadata, old.imagej_metadata)


def test_imagejs_palette_is_a_lut_for_grey_values():
    green, grey = np.outer((0, 256, 0), np.arange(256)).astype(np.uint16), noise(12, 14, dtype=np.uint8)
    tifffile.imwrite("a.tif", grey, imagej=True, colormap=green)
    restore_path("a.tif", "b.tif", **TV)
    with tifffile.TiffFile("b.tif") as tiff:
        np.testing.assert_array_equal(tiff.pages[0].colormap, green)
        assert_all_restored(grey, tiff.asarray(), None)


def test_what_is_dropped_is_named(capsys):
    tifffile.imwrite("geo.tif", noise(20, 24), extratags=GEO[:4])
    tifffile.imwrite("turned.tif", noise(20, 24), extratags=[*GEO[:4], (274, 3, 1, 6)])
    with tifffile.TiffWriter("pyramid.tif") as tiff:
        tiff.write(noise(20, 24), subifds=1)
        tiff.write(noise(10, 12), subfiletype=1)
    Image.fromarray(noise(20, 24, dtype=np.uint8)).save("a.jpg", comment="a remark")
    for source, target, loss in [
        ("geo.tif", "1.png", "GeoTIFF"),
        ("turned.tif", "2.tif", "GeoTIFF"),
        ("pyramid.tif", "3.tif", "reduced images"),
        ("a.jpg", "4.png", "comment"),
    ]:
        restore_path(source, target, **TV)
        assert loss in capsys.readouterr().err


def test_png_text_and_jpeg_comments_are_kept():
    picture, notes = Image.fromarray(noise(12, 14, dtype=np.uint8)), PngImagePlugin.PngInfo()
    for key in ("Author", "Title"):
        notes.add_text(key, key.lower())
    picture.save("a.png", pnginfo=notes)
    picture.save("a.jpg", comment="a remark")
    for name in ("a.png", "a.jpg"):
        restore_path(name, f"new {name}", **TV)
    with Image.open("new a.png") as png, Image.open("new a.jpg") as jpeg:
        assert (png.text, jpeg.info["comment"]) == ({"Author": "author", "Title": "title"}, b"a remark")


@pytest.mark.parametrize(
    ("shape", "axis", "options"),
    [
        ((12, 14, 2), 2, {"photometric": "minisblack", "planarconfig": "contig"}),
        ((12, 14, 2), -1, {"photometric": "minisblack", "extrasamples": [2]}),
        ((12, 14, 2), 2, {}),
        ((12, 14, 4), 2, {"photometric": "rgb"}),
        ((12, 14, 6), 2, {"photometric": "minisblack", "planarconfig": "contig"}),
        ((2, 12, 14), 0, {}),
        ((4, 12, 14), 0, {"photometric": "rgb", "planarconfig": "separate"}),
    ],
)
def test_with_a_channel_axis_every_channel_is_data(shape, axis, options, capsys):
    array = noise(*shape)
    tifffile.imwrite("a.tif", array, **options)
    restore_path("a.tif", "b.tif", channel_axis=axis, **TV)
    assert_all_restored(array, tifffile.imread("b.tif"), tuple(np.delete(range(3), axis)))
    assert "Warning" not in capsys.readouterr().err
    np.testing.assert_array_equal(read_image("a.tif", channel_axis=axis), np.moveaxis(array, axis, -1) / 65535)


def test_without_it_a_channel_that_is_copied_as_alpha_is_named(capsys):
    slices = noise(4, 12, 14)
    tifffile.imwrite("a.tif", slices, photometric="rgb", planarconfig="separate")
    restore_path("a.tif", "b.tif", **TV)
    np.testing.assert_array_equal(tifffile.imread("b.tif")[3], slices[3])
    printed = capsys.readouterr()
    assert "Channel 4 is taken for alpha" in printed.err and "alpha channel is copied" in printed.out
    with pytest.warns(UserWarning, match="Channel 4 is taken for alpha"):
        read_image("a.tif")


def test_channels_saved_as_narrow_pages_are_not_taken_for_a_stack():
    tifffile.imwrite("a.tif", noise(12, 14, 2))
    for attempt in (lambda: restore_path("a.tif", "b.tif"), lambda: read_image("a.tif")):
        with pytest.raises(InputError, match="ambiguous"):
            attempt()


@pytest.mark.parametrize("seed", range(3))
def test_ome_planes_are_where_tiffdata_puts_them(seed):
    stack = noise(2, 5, 12, 14) // np.uint16([1, 4]).reshape(2, 1, 1, 1)
    places = list(np.ndindex(2, 5))
    places = [places[index] for index in np.random.default_rng(seed).permutation(10)]
    tifffile.imwrite(
        "a.ome.tif", np.reshape([stack[place] for place in places], stack.shape), metadata={"axes": "CZYX"}
    )
    planes = "".join(
        f'<TiffData IFD="{n}" FirstC="{c}" FirstZ="{z}" PlaneCount="1"/>' for n, (c, z) in enumerate(places)
    )
    tifffile.tiffcomment("a.ome.tif", re.sub("<TiffData[^>]*>", planes, tifffile.tiffcomment("a.ome.tif")))
    np.testing.assert_array_equal(tifffile.imread("a.ome.tif"), stack)
    np.testing.assert_array_equal(read_image("a.ome.tif"), stack[0, 0] / 65535)
    np.testing.assert_array_equal(read_volume("a.ome.tif")[0], stack[0] / 65535)
    expected = [65535 * restore(channel, **TV).image for channel in stack]
    for target, load in (("b.ome.tif", tifffile.imread), ("b.npy", np.load)):
        restore_path("a.ome.tif", target, volume=True, **TV)
        np.testing.assert_allclose(load(target), expected, atol=8)


@pytest.mark.parametrize(
    ("unit", "resolution", "tag", "step"),
    [
        ("um", 40_000, "centimeter", 0.25),
        ("micron", 40_000, "centimeter", 0.25),
        ("mm", 40, "centimeter", 0.25),
        ("um", 101_600, "inch", 0.25),
        ("cm", 4, "centimeter", 0.25),
        ("um", 4, "none", 0.25),
        ("micron", 4, "inch", 0.25),
    ],
)
def test_imagejs_unit_and_that_of_the_resolution_are_reconciled(unit, resolution, tag, step):
    metadata = {"axes": "ZYX", "spacing": 0.5, "unit": unit}
    options = {"resolution": (resolution, resolution), "resolutionunit": tag}
    tifffile.imwrite("a.tif", noise(5, 12, 14), imagej=True, metadata=metadata, **options)
    assert read_volume("a.tif")[1] == pytest.approx((0.5, step, step))


@pytest.mark.parametrize(("shape", "dtype"), [((12, 14), np.uint16), ((12, 14, 3), np.uint8), ((12, 14, 4), np.uint8)])
def test_an_output_named_ome_is_ome(shape, dtype):
    Image.fromarray(noise(*shape, dtype=dtype)).save("a.png")
    tifffile.imwrite("plain.ome.tif", noise(*shape, dtype=dtype), ome=False)
    for source in ("a.png", "plain.ome.tif"):
        restore_path(source, "b.OME.tiff" if source == "a.png" else "c.ome.tif", alpha=0.0)
    for target in ("b.OME.tiff", "c.ome.tif"):
        with tifffile.TiffFile(target) as tiff:
            assert tiff.series[0].kind == "ome"
            np.testing.assert_array_equal(tiff.asarray(), noise(*shape, dtype=dtype))

"""`fic enlarge`."""

import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from commands import run
from PIL import Image, ImageCms

import fic


@pytest.fixture(autouse=True)
def small(photo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(photo[120:140, 240:270]).save("a.png")
    return photo[120:140, 240:270]


def test_by_default_it_doubles_into_a_file_beside_the_input(small):
    facts = run("enlarge", "a.png", "--json").facts
    assert facts.pop("seconds") > 0
    assert facts == {"input": "a.png", "output": "a-2x.png", "width": 60, "height": 40}
    assert np.array_equal(Image.open("a-2x.png"), fic.enlarge(small, 2))


def test_nothing_is_replaced_unasked():
    Path("b.png").write_text("mine")
    assert run("enlarge", "a.png", "-o", "b.png").failed_with("already exists")
    assert run("enlarge", "a.png", "-o", "a.png", "--force").failed_with("the input itself")
    assert Path("b.png").read_text() == "mine"
    assert run("enlarge", "a.png", "-o", "b.png", "--force").status == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--scale 9", "from 1 to 8"),
        ("--max-pixels 2399", "60×40 pixels, over the limit of 2399; raise --max-pixels"),
        ("-o b.txt", "cannot write a picture ending in '.txt'"),
        ("-o b.png --format tif", "does not end in .tif"),
    ],
)
def test_bad_options_are_named(options, message):
    assert run("enlarge", "a.png", *options.split()).failed_with(message)
    assert [path.name for path in Path().iterdir()] == ["a.png"]


def test_a_fic_file_through_pipes(small):
    data = fic.compress(small)
    outcome = run("enlarge", "-", "--scale", 1.5, stdin=data)
    assert np.array_equal(Image.open(io.BytesIO(outcome.data)), fic.enlarge(data, 1.5))


def test_profile_and_printed_size_are_kept_and_exif_on_request(small):
    profile, exif = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    exif[315] = "Someone"
    colour = Image.fromarray(np.dstack([small, ~small, small, small | 128]))
    colour.save("c.png", icc_profile=profile, dpi=(100, 100), exif=exif)
    run("enlarge", "c.png", "--scale", 3)
    run("enlarge", "c.png", "-o", "kept.png", "--keep-metadata")
    with Image.open("c-3x.png") as large, Image.open("kept.png") as kept:
        assert (large.mode, large.info["icc_profile"]) == ("RGBA", profile)
        assert large.info["dpi"] == pytest.approx((300, 300), abs=0.1)
        assert (large.getexif().get(315), kept.getexif().get(315)) == (None, "Someone")


def test_floats_go_to_a_tiff(small):
    heights = small / np.float32(7) - 20
    np.save("heights.npy", heights)
    assert run("enlarge", "heights.npy").errors == ""
    assert np.array_equal(tifffile.imread("heights-2x.tif"), fic.enlarge(heights, 2))


def test_a_folder_with_a_bad_file_and_a_rerun(small):
    Path("in/deeper").mkdir(parents=True)
    Path("a.png").rename("in/a.png")
    Path("in/deeper/b.fic").write_bytes(fic.compress(small))
    Path("in/broken.png").write_text("no picture")
    first = run("enlarge", "in", "-o", "out", "--jobs", 1)
    assert (first.status, "broken.png" in first.errors) == (1, True)
    assert "2 done, 0 skipped as done, 1 failed" in first.text
    assert Image.open("out/deeper/b.png").size == (60, 40)
    assert "0 done, 2 skipped" in run("enlarge", "in", "-o", "out").text
    assert "pass --force" in run("enlarge", "in", "-o", "out", "--scale", 3).errors

"""A report calls a file exact only if it is, holds every warning, and compares with the input."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import skimage.data
import tifffile
from commands import run
from PIL import Image

import fic
from fic.cli import conversions

PHOTO = Image.fromarray(skimage.data.astronaut()[60:92, 180:228])
FOUR = np.dstack([np.asarray(PHOTO) // 2, np.full((32, 48), 128, np.uint8)])
EXIF = Image.Exif()
EXIF[0x010F] = "Maker"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def four_bands(use):
    tifffile.imwrite("a.tif", FOUR, photometric="rgb", extrasamples=[use])


@pytest.mark.parametrize(
    ("write", "options", "warning"),
    [
        (lambda: PHOTO.convert("CMYK").save("a.tif"), [], "CMYK"),
        (lambda: PHOTO.convert("YCbCr").save("a.tif", compression="tiff_lzw"), [], "YCbCr"),
        (lambda: four_bands(1), [], "premultiplied"),
        (lambda: four_bands(0), [], "3 of its 4 bands"),
        (
            lambda: PHOTO.save("a.tif", "MPO", save_all=True, append_images=[PHOTO]),
            [],
            "one of its",
        ),
        (lambda: PHOTO.save("a.tif"), ["--gray"], ""),
    ],
)
def test_a_changed_picture_is_not_called_exact(write, options, warning):
    write()
    outcome = run("encode", "a.tif", "--lossless", *options)
    assert (outcome.status, "exact" in outcome.text) == (0, False)
    facts = run("encode", "a.tif", "--lossless", "--json", "-f", *options).facts
    said = [line.removeprefix("fic: warning: ") for line in outcome.errors.splitlines()]
    assert (facts["exact"], facts.get("warnings", [])) == (False, said)
    assert warning in outcome.errors if warning else not said


def test_an_unchanged_picture_is_exact_and_its_writers_name_is_no_exif():
    four_bands(2)
    outcome = run("encode", "a.tif", "--lossless")
    assert ("(exact)" in outcome.text, outcome.errors) == (True, "")


def test_a_lossless_file_says_that_exif_is_dropped():
    PHOTO.save("a.tif", exif=EXIF)
    facts = run("encode", "a.tif", "--lossless", "--json").facts
    assert facts["exact"]
    assert facts["warnings"] == ["its EXIF is left out; --keep-metadata keeps it"]
    assert run("encode", "a.tif", "-f", "--lossless", "--keep-metadata").errors == ""
    assert run("encode", "a.tif", "-f").errors == ""
    with pytest.warns(fic.LossWarning, match="EXIF is left out"):
        fic.compress("a.tif", lossless=True)
    PHOTO.convert("LAB").save("b.tif", exif=EXIF)
    assert "EXIF is left out" in run("encode", "b.tif", "--lossless").errors


def test_sizes_are_set_against_the_input_files():
    Path("in").mkdir()
    PHOTO.save("in/a.jpg", quality=30)
    PHOTO.save("in/b.bmp")
    inputs = [Path(name).stat().st_size for name in ("in/a.jpg", "in/b.bmp")]
    one = run("encode", "in/a.jpg", "-o", "a.fic", "--lossless")
    size = Path("a.fic").stat().st_size
    assert f"{size} bytes ({100 * size / inputs[0]:.1f}% of the input's {inputs[0]})" in one.text
    assert f"larger than the input: {size} bytes against {inputs[0]}" in one.errors

    facts = run("encode", "in", "-o", "out", "--lossless", "--json").facts
    assert [entry["input_bytes"] for entry in facts] == inputs
    assert [len(entry.get("warnings", [])) for entry in facts] == [1, 0]
    total, counts = run("encode", "in", "-o", "out", "--lossless", "-f").text.splitlines()[-2:]
    assert f"{sum(entry['bytes'] for entry in facts)} bytes" in total
    assert total.endswith(f"input's {sum(inputs)})")
    assert counts == "2 done, 0 skipped as done, 0 failed, 1 warning"


def test_other_commands_and_libraries_warn_in_json_too(monkeypatch):
    PHOTO.convert("CMYK").save("a.tif")
    assert "CMYK" in run("enlarge", "a.tif", "--scale", 1, "--json").facts["warnings"][0]
    drawn = run("render", "sierpinski", "--start", "a.tif", "--steps", 0, "--size", 32, "--json")
    assert "CMYK" in drawn.facts["warnings"][0]
    read = conversions.picture_in

    def grumbling(*arguments):
        warnings.warn("an odd tag", stacklevel=1)
        return read(*arguments)

    monkeypatch.setattr(conversions, "picture_in", grumbling)
    assert "an odd tag" in run("encode", "a.tif", "--json").facts["warnings"]
    assert "an odd tag" in run("encode", "a.tif", "-o", "out/", "--json").facts[0]["warnings"]

import base64
import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from commands import run
from PIL import Image, ImageSequence
from skimage.transform import downscale_local_mean

import fic
from fic.explain import page, pictures
from fic.explain.runs import run_from


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_is_whole_in_itself_and_a_name_stays_text(crop, crop_file, tmp_path):
    name = '<script>"{{7*7}}&.png'
    Image.fromarray(crop).save(tmp_path / name)
    assert run("explain", tmp_path / name, "-o", tmp_path / "a.html").status == 0
    parsed = Parsed((tmp_path / "a.html").read_text("utf-8"))
    assert name in parsed.text
    assert "script" not in parsed.tags
    assert len(parsed.sources) > 30
    assert all(source.startswith("data:image/") for source in parsed.sources)
    shown = [
        Image.open(io.BytesIO(base64.b64decode(s[22:]))) for s in parsed.sources if "/png" in s[:15]
    ]
    assert any(np.array_equal(image, fic.decompress(crop_file)) for image in shown)
    bound = float(re.search(r"\(1 − c\) and 255([\d.]+)", parsed.text)[1])
    assert bound == pytest.approx(fic.Maps(crop_file).collage_bound(crop), abs=0.06)
    assert max(map(float, re.findall(r"bound ([\d.]+)", parsed.text))) <= 255


def test_a_file_alone_shows_what_needs_no_original(crop_file):
    text = Parsed(run("explain", "-", stdin=crop_file).text).text
    assert "Decoded at 4×" in text
    assert "The collage:" not in text
    assert run("explain", "-", "--bpp", 1, stdin=crop_file).failed_with("already compressed")
    assert run("explain", "-", stdin=crop_file[:-1]).failed_with("damaged")


@pytest.mark.parametrize("shape", [(1, 1), (3, 900)])
def test_a_picture_with_no_maps(shape):
    image = np.full(shape, 90, np.uint8)
    assert "Every block of this file is flat" in page(fic.compress(image), image)


def test_the_examples_of_copies_show_their_sources(crop_file):
    maps = fic.Maps(crop_file)
    picture = maps.attractor()
    *copies, extension = pictures.same_size_examples(picture, picture, maps)
    assert len(copies) >= 2
    for one in copies:
        y, x = one.block["source_y"], one.block["source_x"]
        assert ("half a pixel" in one.turn) == bool(y % 1 or x % 1)
        source = picture[int(y) :, int(x) :][: one.block["height"], : one.block["width"]]
        assert np.abs(source - one.domain).max() < 0.51
        assert np.array_equal(one.made, one.wanted)
    assert extension.domain.shape == (extension.block["height"] + 1, extension.block["width"] + 1)


def test_the_examples_and_the_chart_show_the_real_operator(crop, mapped_file):
    maps = fic.Maps(mapped_file)
    examples = pictures.examples(crop.astype(np.float32), maps)
    assert len(examples) >= 3
    for one in examples:
        small = downscale_local_mean(one.domain, 2)
        small = small.T if "transposed" in one.turn else small
        small = small[:: -1 if "top to" in one.turn else 1, :: -1 if "left to" in one.turn else 1]
        assert (
            np.abs((one.block["s"] * small + one.block["o"]).clip(0, 255) - one.made).max() < 0.51
        )
    truth = maps.attractor(tolerance=0.005)
    steps = run_from(maps, "", np.zeros_like(crop), truth, crop, (9, 9)).trace
    assert all(one.distance <= one.bound + 0.005 for one in steps)
    assert steps[-1].bound <= 0.5 < steps[1].distance


def test_the_animation_runs_from_the_start_to_the_picture(mapped_file, tmp_path):
    (tmp_path / "a.fic").write_bytes(mapped_file)
    assert (
        run(
            "decode", tmp_path / "a.fic", "--start", "black", "--animate", tmp_path / "a.gif"
        ).status
        == 0
    )
    frames = [
        np.array(f.convert("L"), int)
        for f in ImageSequence.Iterator(Image.open(tmp_path / "a.gif"))
    ]
    assert (len(frames) > 8, frames[0].max()) == (True, 0)
    assert np.abs(frames[-1] - fic.decompress(mapped_file)).max() <= 1
    assert not (tmp_path / "a.png").exists()

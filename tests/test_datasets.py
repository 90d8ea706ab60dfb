"""datasets/fetch.py, against folders of originals that the tests make."""

import importlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from PIL import Image

ORIGINAL = np.random.default_rng(0).integers(256, size=(30, 40, 3), dtype=np.uint8)


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "datasets")
    return importlib.import_module("fetch")


@pytest.fixture
def fetch(script, tmp_path, monkeypatch):
    """Fetches a set whose listing has only these pixels, from tmp_path."""

    def fetched(name, pixels):
        line = " ".join(map(str, script.Listed.of(pixels, "a b.png")))
        (tmp_path / f"{name}.txt").write_text(line)
        script.main([name, str(tmp_path / "out"), "--source", tmp_path.as_uri()])
        return np.asarray(Image.open(tmp_path / "out" / "a b.png"))

    monkeypatch.setattr(script, "LISTINGS", tmp_path)
    return fetched


def test_the_sets_have_the_sizes_that_the_results_name(script):
    sizes = {name: len(script.listed_in(pictures)) for name, pictures in script.SETS.items()}
    reported = {"kodak": 24, "photographs": 8, "buildings": 8, "screenshots": 5, "gb82": 13}
    assert sizes == {**reported, "cid22": 41, "training-buildings": 17}


def test_a_picture_is_fetched_once(fetch, tmp_path):
    Image.fromarray(ORIGINAL).save(tmp_path / "img_a b_SRF_2_HR.png")
    assert np.array_equal(fetch("buildings", ORIGINAL), ORIGINAL)
    (tmp_path / "img_a b_SRF_2_HR.png").unlink()
    assert np.array_equal(fetch("buildings", ORIGINAL), ORIGINAL)


@pytest.mark.parametrize("window", [np.s_[:8, :9], np.s_[5:21, 7:30], np.s_[22:, 31:]])
def test_a_crop_is_found_in_its_original(fetch, tmp_path, window):
    with_alpha = np.dstack([ORIGINAL, np.full((30, 40), 255, np.uint8)])
    (tmp_path / "a b.jxl").write_bytes(imagecodecs.jpegxl_encode(with_alpha, lossless=True))
    assert np.array_equal(fetch("screenshots", ORIGINAL[window]), ORIGINAL[window])


@pytest.mark.parametrize("served", [ORIGINAL[::-1], ORIGINAL[:20]], ids=["same sum", "too small"])
def test_another_picture_is_refused(fetch, tmp_path, served):
    Image.fromarray(served).save(tmp_path / "a b.png")
    with pytest.raises(SystemExit, match=r"a%20b\.png: it is not the expected picture"):
        fetch("kodak", ORIGINAL)
    assert list((tmp_path / "out").iterdir()) == []


@pytest.mark.parametrize("name", ["kodak", "screenshots", "gb82"])
def test_a_missing_file_or_no_picture_is_named(fetch, tmp_path, name):
    for ending in ("png", "jxl"):
        (tmp_path / f"a b.{ending}").write_text("<html>Not found")
    with pytest.raises(SystemExit, match=r"cannot take file:.*a%20b"):
        fetch(name, ORIGINAL)


def test_a_wrong_picture_in_the_folder_is_named_and_kept(fetch, tmp_path):
    (tmp_path / "out").mkdir()
    Image.fromarray(ORIGINAL[::-1]).save(tmp_path / "out" / "a b.png")
    with pytest.raises(SystemExit, match=r"a b\.png: it is not the expected picture"):
        fetch("kodak", ORIGINAL)
    assert np.array_equal(Image.open(tmp_path / "out" / "a b.png"), ORIGINAL[::-1])

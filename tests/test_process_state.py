"""fic may share its process, as on a Dask worker, so it leaves other libraries' settings alone."""

import io
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from commands import run
from PIL import AvifImagePlugin, Image

from fic.bench import plots, standard_codecs
from fic.imaging.pixel_limit import limited_to


def picture_file():
    file = io.BytesIO()
    Image.new("L", (30, 20)).save(file, "TIFF", compression="tiff_lzw")
    return file


@pytest.fixture
def strict_host(monkeypatch):
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    check = Image._decompression_bomb_check
    yield
    assert (Image.MAX_IMAGE_PIXELS, Image._decompression_bomb_check) == (100, check)


def test_the_command_has_its_own_limit_and_leaves_pillows(strict_host, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Path("in/unnamed").write_bytes(picture_file().getvalue())
    outcome = run("encode", "in", "-o", "out", "--json")
    assert ([one["status"] for one in outcome.facts], outcome.errors) == (["done"], "")
    refused = run("encode", "in/unnamed", "--max-pixels", 599)
    assert refused.failed_with("unnamed: 30×20 pixels are over the limit of 599; raise --max")


def test_each_thread_keeps_its_limit_however_they_overlap(strict_host):
    entered, first_has_left = threading.Event(), threading.Event()

    def second():
        with limited_to(600):
            entered.set()
            assert first_has_left.wait(60)
            return np.shape(Image.open(picture_file()))

    with ThreadPoolExecutor(1) as pool:
        try:
            with limited_to(599):
                shape = pool.submit(second)
                assert entered.wait(60)
                with pytest.raises(Image.DecompressionBombError, match="limit of 599"):
                    Image.open(picture_file())
            with pytest.raises(Image.DecompressionBombError, match="limit of 200"):
                Image.open(picture_file())
        finally:
            first_has_left.set()
        assert shape.result() == (20, 30)


def test_the_benchmark_gives_avif_one_thread_and_then_its_own_again(monkeypatch):
    monkeypatch.setattr(AvifImagePlugin, "DEFAULT_MAX_THREADS", 3)
    ask, answers = AvifImagePlugin._get_default_max_threads, []
    monkeypatch.setattr(
        AvifImagePlugin, "_get_default_max_threads", lambda: answers.append(ask()) or ask()
    )
    (avif,) = standard_codecs(["avif"])
    avif.decode(avif.encode(np.zeros((16, 16), np.uint8), 50))
    assert (answers, AvifImagePlugin.DEFAULT_MAX_THREADS) == ([1, 1], 3)


@pytest.mark.filterwarnings("error:Glyph")
def test_a_plot_needs_no_warning_filter_for_a_foreign_name(monkeypatch):
    """`catch_warnings` in threads that overlap can leave its filters behind."""
    crop = {"pixels": [[0]]}
    plots.crops({"warm": {"up": crop}})
    with monkeypatch.context() as patch:
        patch.setattr(warnings, "filterwarnings", lambda *_, **__: None)
        assert plots.saved(plots.crops({"写真.png": {"é": crop}}), "png").startswith(b"\x89PNG")

"""`decompress` and `info`: what they take, their regions, and what they need to run."""

import io
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from compare_libfic import STORED
from PIL import Image

import fic
from fic.codec.native import library
from fic.codec.request import Request
from fic.opening import decoded

PARTS = Path(__file__).parent / "conformance/v2-parts.fic"  # 200×130, in colour


class Pipe(io.RawIOBase):
    """It cannot seek, and gives a few bytes at a time."""

    def __init__(self, data):
        self._rest = io.BytesIO(data)

    def readable(self):
        return True

    def readinto(self, buffer):
        return self._rest.readinto(memoryview(buffer)[:3])


@pytest.mark.usefixtures("each_decoder")
@pytest.mark.parametrize("form", [bytearray, memoryview, io.BytesIO, Pipe, "path", "name"])
def test_a_file_is_taken_in_every_form(form):
    data = PARTS.read_bytes()

    def given():
        return {"path": PARTS, "name": str(PARTS)}.get(form) or form(data)

    assert np.array_equal(fic.decompress(given()), fic.decompress(data))
    assert fic.info(given()) == fic.info(data)
    assert fic.Maps(given()).shape == (130, 200)


@pytest.mark.parametrize("function", [fic.decompress, fic.info, fic.Maps])
def test_what_is_no_file_is_explained(function):
    with pytest.raises(TypeError, match="bytes, a path or a binary file object; got ndarray"):
        function(np.zeros((3, 3)))
    with PARTS.open(encoding="latin-1") as text, pytest.raises(TypeError, match="binary mode"):
        function(text)
    with pytest.raises(FileNotFoundError):
        function("no-such-file.fic")


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_info_foretells_the_array(path):
    facts, pixels = fic.info(path), fic.decompress(path)
    assert (facts.shape, facts.dtype) == (pixels.shape, pixels.dtype)
    assert facts.textbook == (path.parent.name == "textbook" or "textbook" in path.stem)
    assert facts.format_version == path.read_bytes()[4]


def test_info_reads_the_header_alone_and_puts_the_file_back():
    image = Image.new("RGB", (70, 9))
    image.info["dpi"] = (300, 150)
    data = fic.compress(image, lossless=True)
    stream = io.BytesIO(b"before" + data[:-6])
    stream.seek(6)
    facts = fic.info(stream)
    assert (facts.width, facts.height, facts.lossless) == (70, 9, True)
    assert facts.metadata == {"dpi": (300, 150)}
    assert stream.tell() == 6
    with pytest.raises(fic.FormatError, match="truncated"):
        fic.info(data[:7])


@pytest.mark.usefixtures("each_decoder")
@pytest.mark.parametrize("name", ["v2-parts", "v2-float-colour-alpha", "grey-alpha", "quadtree"])
@pytest.mark.parametrize("scale", [1, 2, 0.6, 1.5])
def test_a_region_is_a_crop(name, scale):
    path = next(path for path in STORED if path.stem == name)
    whole = fic.decompress(path, scale=scale)
    height, width = whole.shape[:2]
    for box in [(3, 5, 16, 12), (width - 1, height - 1, width, height), (0, 0, width, height)]:
        crop = fic.decompress(path, scale=scale, region=np.array(box))
        assert np.array_equal(crop, whole[box[1] : box[3], box[0] : box[2]])
        assert crop.dtype == whole.dtype


@pytest.mark.parametrize(
    ("region", "error", "message"),
    [
        ((0, 0, 201, 5), ValueError, "inside the picture of 200×130"),
        ((-1, 0, 5, 5), ValueError, "inside the picture"),
        ((50, 50, 20, 20), ValueError, r"empty; it is \(left, top, right, bottom\)"),
        ((0, 0, 5), TypeError, "four whole numbers"),
        ((0, 0, 5.5, 5), TypeError, "four whole numbers"),
        (7, TypeError, "four whole numbers"),
    ],
)
def test_a_bad_region_is_explained(region, error, message):
    with pytest.raises(error, match=message):
        fic.decompress(PARTS, region=region)


@pytest.mark.usefixtures("each_decoder")
def test_many_threads_may_decode_at_once():
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda path: fic.decompress(path, threads=3), STORED))
    for path, pixels in zip(STORED, together, strict=True):
        assert np.array_equal(pixels, fic.decompress(path, threads=1))


@pytest.mark.usefixtures("each_decoder")
@pytest.mark.parametrize("scale", [1, 7])
def test_progress_adds_up_to_the_whole(scale):
    shares = []
    decoded(Request(PARTS.read_bytes(), scale, 1 << 21), 2, shares.append)
    assert sum(shares) == pytest.approx(1)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_is_heard_while_libfic_works_and_stops_it(libfic, request):
    # A shell starts its background jobs with the signal ignored.
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, former))
    heard, shares = threading.Event(), []

    def interrupt(share):
        shares.append(share)
        if len(shares) == 1:
            os.kill(os.getpid(), signal.SIGINT)
            assert heard.wait(60)

    with pytest.raises(KeyboardInterrupt):
        decoded(Request(PARTS.read_bytes(), 7, 1 << 21), 1, interrupt)
    heard.set()
    for thread in threading.enumerate():
        if thread.name == "libfic":
            thread.join()
    assert len(shares) == 1


def test_with_libfic_nothing_heavy_is_imported(libfic, tmp_path):
    script = f"""
import sys, fic, fic.cli, fic.pillow, PIL.Image
for name in {[str(path) for path in STORED]!r}:
    fic.info(name), fic.decompress(name, scale=1.5), PIL.Image.open(name).verify()
PIL.Image.open({str(PARTS)!r}).load()
for command in ["info"], ["decode", "-o", "x.png"], ["info", {str(PARTS.parent)!r}]:
    try:
        fic.cli.main([*command, {str(PARTS)!r}])
    except SystemExit as ending:
        assert ending.code == 0
print(sorted(sys.modules.keys() & {{"numba", "scipy", "skimage", "imageio", "pydantic"}}))
"""
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert output.splitlines()[-1] == "[]"


@pytest.mark.parametrize(("content", "reason"), [(None, "not built"), (b"?", "cannot be loaded")])
def test_without_libfic_python_decodes(content, reason, libfic, tmp_path, monkeypatch):
    expected, path = fic.decompress(PARTS), tmp_path / "libfic"
    if content:
        path.write_bytes(content)
    monkeypatch.setattr(library, "_PATH", path)
    monkeypatch.setattr(library, "_loaded", library._loaded.__wrapped__)
    assert library.description().startswith("Python, since libfic")
    assert reason in library.description()
    assert np.array_equal(fic.decompress(PARTS), expected)

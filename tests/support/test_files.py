"""A file may be given as bytes, a path or a binary file object."""

import io
import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fic
from fic.support.files import bytes_of

PIXELS = np.arange(16 * 24, dtype=np.uint8).reshape(16, 24)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(PIXELS).save("a.png")


def forms_of(name):
    data, written = Path(name).read_bytes(), io.BytesIO()
    written.write(data)
    yield from (name, Path(name), data, bytearray(data), memoryview(data), written)
    with Path(name).open("rb") as file:
        yield file
        assert not file.closed


def test_every_form_gives_the_same_bytes():
    assert {bytes_of(form) for form in forms_of("a.png")} == {Path("a.png").read_bytes()}


def test_a_file_object_is_read_from_where_it_stands_even_in_a_pipe():
    reading, writing = os.pipe()
    os.write(writing, b"header, body")
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        pipe.read(8)
        assert (bytes_of(pipe), bytes_of(pipe)) == (b"body", b"")


def test_wrong_files_are_named():
    with Path("a.png").open() as text, tempfile.NamedTemporaryFile("w+") as wrapped:
        for file in (text, wrapped, io.StringIO("P2")):
            with pytest.raises(TypeError, match="image must be open in binary mode"):
                fic.compress(file)
    with Path("b").open("wb") as file, pytest.raises(ValueError, match="not open for reading"):
        bytes_of(file)
    with pytest.raises(TypeError, match="bytes, a path or a binary file object; got int"):
        bytes_of(3)


@pytest.mark.parametrize(
    "call",
    [
        fic.compress,
        lambda image: fic.textbook.compress(image),
        lambda image: fic.enlarge(image, 1).tobytes(),
        lambda image: fic.attractors.copier(
            fic.attractors.classic("sierpinski"), start=image, steps=0, size=32
        ).tobytes(),
    ],
)
def test_a_picture_is_taken_in_every_form(call):
    assert {call(form) for form in forms_of("a.png")} == {call(PIXELS)}


def test_a_fic_file_is_explained_in_every_form():
    data = fic.textbook.compress(PIXELS)
    Path("a.fic").write_bytes(data)
    expected = fic.explain.trace(data, PIXELS, steps=1, original=PIXELS)
    forms = zip(*map(forms_of, ["a.fic", "a.png", "a.png"]), strict=True)
    for file, start, original in forms:
        assert fic.explain.trace(file, start, steps=1, original=original) == expected
        assert fic.textbook.to_csv(file) == fic.textbook.to_csv(data)

"""Writing a PNG needs only NumPy and Pillow, and other formats name what they lack."""

import io
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from fic.imaging.picture import Picture
from fic.imaging.reading import read_picture
from fic.imaging.saving import save

GREY = np.arange(35, dtype=np.uint8).reshape(5, 7)
DEEP = np.dstack([GREY, GREY[::-1], GREY]) * np.uint16(1001)
SCRIPT = """
import sys, numpy
import fic.cli.batch, fic.cli.common, fic.cli.conversions, fic.cli.naming
from fic.imaging import picture, reading, resizing, saving
reading.read_picture(saving.save(picture.Picture(numpy.eye(3, dtype="u1")), ".png")[0])
heavy = "numba scipy imageio imagecodecs tifffile skimage matplotlib".split()
assert not sys.modules.keys() & heavy, sys.modules.keys() & heavy
import fic.pillow
assert "imageio" not in sys.modules
import imageio.config
assert ".fic" in imageio.config.known_extensions
"""


def test_a_png_imports_no_heavy_library_and_imageio_learns_of_the_plugin_later():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_deep_colour_is_written_without_imagecodecs_and_reading_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    data, warning = save(Picture(DEEP), ".png")
    with pytest.raises(ValueError, match="needs the imagecodecs package"):
        read_picture(data)
    monkeypatch.undo()
    assert warning is None
    assert np.array_equal(imagecodecs.png_decode(data), DEEP)


def test_tiff_names_tifffile(monkeypatch):
    file = io.BytesIO()
    Image.fromarray(GREY).save(file, "TIFF")
    monkeypatch.setitem(sys.modules, "tifffile", None)
    with pytest.raises(ValueError, match="writing TIFF needs the tifffile package"):
        save(Picture(DEEP), ".tif")
    with pytest.raises(ValueError, match="reading TIFF needs the tifffile package"):
        read_picture(file.getvalue())

"""Each group times fic beside a peer, on one thread and with compilation left out."""

import io

import numpy as np
import pytest
import skimage.data
from PIL import Image

import fic

PHOTO = skimage.data.camera()


def jpeg2000(image, size):
    buffer = io.BytesIO()
    options = {"quality_layers": [image.size / size], "irreversible": True, "no_jp2": True}
    Image.fromarray(image).save(buffer, "JPEG2000", **options)
    return buffer.getvalue()


@pytest.mark.benchmark(group="encode")
@pytest.mark.parametrize("effort", ["fast", "default", "best"])
def test_encode(benchmark, effort):
    first = fic.compress(PHOTO, effort=effort)
    assert benchmark(fic.compress, PHOTO, effort=effort, threads=1) == first


@pytest.mark.benchmark(group="encode")
def test_encode_jpeg2000(benchmark):
    size = len(fic.compress(PHOTO))
    assert len(benchmark(jpeg2000, PHOTO, size)) == pytest.approx(size, rel=0.05)


@pytest.mark.benchmark(group="decode")
def test_decode(benchmark):
    assert benchmark(fic.decompress, fic.compress(PHOTO), threads=1).shape == PHOTO.shape


@pytest.mark.benchmark(group="decode")
def test_decode_jpeg2000(benchmark):
    data = jpeg2000(PHOTO, len(fic.compress(PHOTO)))
    assert benchmark(lambda: np.asarray(Image.open(io.BytesIO(data)))).shape == PHOTO.shape

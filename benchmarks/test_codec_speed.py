"""Each group times fic beside a peer, on one thread and with compilation left out."""

import io

import numpy as np
import pytest
import skimage.data
from PIL import Image

import fic
from fic.codec.matching.plane import domain_plane, range_plane
from fic.codec.model.modes import Mode
from fic.encoder.efforts import EFFORTS
from fic.encoder.settings import EFFORT_NAMES
from fic.search import search
from fic.support.kernels.workers import Workers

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


@pytest.mark.benchmark(group="search")
@pytest.mark.parametrize("effort", EFFORT_NAMES)
def test_search(benchmark, effort):
    samples = PHOTO * np.uint16(257)
    planes, least_gain = (range_plane(samples), domain_plane(samples)), 1000.0 * 257**2
    matches = benchmark(
        search, *planes, EFFORTS[Mode.FRACTAL][effort].scope, least_gain, Workers(1)
    )
    assert matches.candidates["gain"].max() > least_gain


@pytest.mark.benchmark(group="growth")
@pytest.mark.parametrize("stage", ["encode", "decode"])
@pytest.mark.parametrize("megapixels", [0.4, 4, 24])
def test_growth(benchmark, capsys, stage, megapixels):
    """One photograph, mirrored again and again, so that every size has the same content."""
    side = round((megapixels * 1e6) ** 0.5)
    image = np.pad(PHOTO, (0, side - len(PHOTO)), "symmetric")
    fic.compress(PHOTO)
    job = (fic.compress, image) if stage == "encode" else (fic.decompress, fic.compress(image))
    result = benchmark.pedantic(job[0], job[1:], {"threads": 1}, rounds=1 if side > 1000 else 5)
    assert len(result) >= side
    benchmark.extra_info["ns_a_pixel"] = each = 1e9 * benchmark.stats["min"] / image.size
    with capsys.disabled():
        print(f"\n{stage}, {megapixels} megapixels: {each:.0f} ns a pixel")

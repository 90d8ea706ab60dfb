"""A large plane is stored in parts, which must not show."""

import numpy as np
import pytest

import fic
from fic import encode
from fic.codec.model import parts
from fic.codec.summary import summarise
from fic.imaging.metrics import psnr


@pytest.mark.parametrize("options", [{}, {"hybrid": True}], ids=["fractal", "hybrid"])
def test_parts_leave_no_seam_and_cost_little(photo, monkeypatch, options):
    whole = fic.compress(photo, quality=30, **options)
    monkeypatch.setattr(encode, "part_counts", lambda *_: (2, 2))
    parted = fic.compress(photo, quality=30, **options)
    assert [summarise(data, photo.size)["parts"] for data in (whole, parted)] == [1, 4]
    assert len(parted) < 1.06 * len(whole)
    decoded = [fic.decompress(data) for data in (whole, parted)]
    assert psnr(decoded[1], photo) > psnr(decoded[0], photo) - 0.2
    for axis in range(2):
        steps = [np.diff(one.astype(int) - photo, axis=axis).take(255, axis) for one in decoded]
        assert np.abs(steps[1]).mean() < 1.15 * np.abs(steps[0]).mean()
    maps = fic.Maps(parted)
    assert np.array_equal(maps.finish(maps.attractor()), decoded[1])


@pytest.mark.parametrize(
    "size",
    [(1, 1), (1080, 1920), (2160, 3840), (1, 1 << 28), (1 << 28, 1), (65, 1 << 22), (16384, 16384)],
)
def test_the_parts_of_any_size_are_allowed_and_cover_it(size):
    counts = parts.part_counts(*size)
    assert parts.are_allowed(*size, counts)
    shapes = np.array([parts.shape_of(region) for region in parts.regions_of(*size, counts)])
    assert shapes.prod(axis=1).sum() == np.prod(size)
    assert (counts == (1, 1)) == (np.prod(size) <= 1080 * 1920)

"""docs/format.md is complete: a decoder written from it gives fic's pixels, bit for bit."""

import numpy as np
import pytest
import reference_decoder
from random_codes import random_file, random_picture_file

import fic


@pytest.mark.parametrize("options", [{"effort": "best"}, {"hybrid": True}])
def test_a_photograph(crop, options):
    data = fic.compress(crop, **options)
    assert np.array_equal(reference_decoder.decode(data), fic.decompress(data))


@pytest.mark.parametrize("make", [random_file, random_picture_file])
@pytest.mark.parametrize("seed", range(30))
def test_random_valid_files(make, seed):
    data = make(seed)
    expected, decoded = reference_decoder.decode(data), fic.decompress(data)
    assert decoded.dtype == expected.dtype
    assert np.array_equal(decoded, expected)

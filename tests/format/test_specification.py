"""docs/format.md is complete: a decoder written from it gives fic's pixels, bit for bit."""

import numpy as np
import pytest
import reference_decoder
from random_codes import random_file, random_picture_file

import fic


def test_a_photograph(crop_file):
    assert np.array_equal(reference_decoder.decode(crop_file), fic.decompress(crop_file))


@pytest.mark.parametrize("make", [random_file, random_picture_file])
@pytest.mark.parametrize("seed", range(20))
def test_random_valid_files(make, seed):
    expected, decoded = reference_decoder.decode(make(seed)), fic.decompress(make(seed))
    assert decoded.dtype == expected.dtype
    assert np.array_equal(decoded, expected)

"""The parser lets no copy read a pixel that is not painted: the guarantee rests on that."""

import numpy as np
import pytest
from random_codes import file_of

import fic
from fic.codec.format import stream
from fic.codec.model.blocks import BLOCK, COPIED, FLAT, HALVE_HEIGHT, HALVE_WIDTH
from fic.codec.model.code import STEP_UNIT, Code, PlaneHeader
from fic.codec.model.copies import HALF_BOTH, HALF_DOWN, HALF_RIGHT, SHARP, SOFT, shift_of
from fic.codec.model.modes import Smoothing


def file_with(shift, blur, monkeypatch):
    """Four quarters of a root, of which the third, at the lower left, is a copy."""
    blocks = np.zeros(4, BLOCK)
    blocks["y"], blocks["x"], blocks["log_h"], blocks["log_w"] = (
        (0, 0, 32, 32),
        (0, 32, 0, 32),
        5,
        5,
    )
    blocks["type"], blocks["mean_index"] = (FLAT, FLAT, COPIED, FLAT), (0, 816, 0, 0)
    blocks["shift"][2], blocks["blur"][2] = shift_of(*shift), blur
    tree = np.int8([HALVE_HEIGHT, HALVE_WIDTH, FLAT, FLAT, HALVE_WIDTH, COPIED, FLAT])
    advance = stream.Writer.advance
    with monkeypatch.context() as patch:  # so that the writer stops at a bad copy without a word
        patch.setattr(stream.Writer, "advance", lambda *given: advance(*given) or True)
        return file_of(Code(PlaneHeader(64, 64, 10 * STEP_UNIT, 1, Smoothing.NONE), tree, blocks))


@pytest.mark.parametrize(
    ("shift", "blur", "edge"),
    [
        ((-32, 16), SHARP, [0, 255]),
        ((-32, 16), HALF_RIGHT, [128, 255]),
        ((-32, 32), SHARP, [255] * 2),
    ],
)
def test_a_painted_source_is_copied(shift, blur, edge, monkeypatch):
    assert fic.decompress(file_with(shift, blur, monkeypatch))[40, 15:17].tolist() == edge


@pytest.mark.parametrize(
    ("shift", "blur"),
    [
        ((0, 0), SHARP),  # itself
        ((-31, 0), SHARP),  # one row of itself
        ((0, 32), SHARP),  # a later block
        ((-33, 0), SHARP),  # outside, on each side
        ((-32, -1), SHARP),
        ((-32, 33), SHARP),
        ((32, 0), SHARP),
        ((-32, 32), HALF_RIGHT),  # a blur reaches further
        ((-32, 8), HALF_DOWN),
        ((-32, 8), HALF_BOTH),
        ((-32, 8), SOFT),
    ],
)
def test_any_other_source_is_refused(shift, blur, monkeypatch):
    with pytest.raises(fic.FormatError, match="source or coefficient is out of range"):
        fic.decompress(file_with(shift, blur, monkeypatch))

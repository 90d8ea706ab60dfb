"""Stored files keep their pixels, in fic and in the decoder written from the format's page."""

import pytest
import reference_decoder
from make_conformance import FOLDER, listed, pixel_hash

import fic
from fic.format import container, stream
from fic.model.blocks import MAPPED
from fic.model.pixel_format import Role


@pytest.mark.parametrize("decode", [fic.decompress, reference_decoder.decode])
@pytest.mark.parametrize("name", listed())
def test_a_stored_file_decodes_to_its_listed_pixels(name, decode):
    pixels = decode((FOLDER / name).read_bytes())
    assert (pixels.shape, pixels.dtype.name, pixel_hash(pixels)) == listed()[name]


def test_every_file_is_listed():
    assert {path.name for path in FOLDER.glob("*.fic")} == set(listed())


def test_the_files_have_the_features_that_they_stand_for():
    def code(name, plane=0):
        return stream.unpack(container.unwrap((FOLDER / f"{name}.fic").read_bytes())[1][plane])

    blocks = code("two-runs").blocks
    assert set(blocks["x"][blocks["type"] == MAPPED] // (64 * 128)) == {0, 1}
    assert set(code("every-map").blocks["isometry"]) == set(range(8))
    assert all(code(name).header.smoothing for name in ("grey", "hybrid"))
    alpha = code("grey-alpha", 1).header
    assert (alpha.role, alpha.smoothing) == (Role.ALPHA, True)
    assert code("deep-fine").header.step_size < 1
    assert abs(code("hybrid-every-term").coefficients["level"]).max() > 1 << 17
    assert code("hybrid-every-term").blocks["contrast_level"].any()

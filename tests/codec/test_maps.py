"""The tables of `fic.Maps` say what its operator does."""

import numpy as np
import pytest
from hypothesis import given
from random_codes import random_file, seeds
from scipy import ndimage

import fic
from fic.codec.summary import summarise
from fic.encode import compress_picture
from fic.encoder.settings import Settings
from fic.imaging.picture import Picture


def own(picture, record):
    return picture[record["y"] :, record["x"] :][: record["height"], : record["width"]]


def source_of(picture, copy):
    if copy["soft"]:
        picture = ndimage.convolve(picture, np.outer([1, 2, 1], [1, 2, 1]) / 16)
    y, x = np.indices((copy["height"], copy["width"]))
    return ndimage.map_coordinates(picture, (y + copy["source_y"], x + copy["source_x"]), order=1)


def domain_of(picture, block):
    domain = picture[block["domain_y"] :, block["domain_x"] :]
    domain = domain[: block["domain_height"], : block["domain_width"]]
    small = domain.reshape(len(domain) // 2, 2, -1, 2).mean(axis=(1, 3))
    small = small.T if block["isometry"] & 4 else small
    return small[:: -1 if block["isometry"] & 2 else 1, :: -1 if block["isometry"] & 1 else 1]


@given(seeds)
def test_each_record_describes_its_block(seed):
    data = random_file(seed)
    maps, facts = fic.Maps(data), summarise(data, 1 << 20)
    for name, table in (("copied", maps.copies), ("extended", maps.extensions)):
        assert table["block"].tolist() == np.flatnonzero(maps.types == name).tolist()
        assert len(table) == facts[f"{name}_blocks"]
    assert np.array_equal(maps.types == "mapped", maps.blocks["s"] != 0)
    if facts["hybrid"]:  # the records leave out the coefficients
        return
    picture = maps.attractor(tolerance=0.005).astype(float)

    def check(record, source):
        expected = np.clip(record["s"] * source + record["o"], 0, 255)
        assert np.abs(own(picture, record) - expected).max() < 0.02

    for block in maps.blocks[maps.types == "flat"][:30]:
        check(block, 0)
    for copy in maps.copies[-30:]:
        check(copy, source_of(picture, copy))
    for one in maps.extensions[(maps.extensions["angle"] == 90) & ~maps.extensions["soft"]]:
        check(one, picture[one["y"] - 1, one["x"] : one["x"] + one["width"]])
    same_size = np.zeros(maps.shape, bool)
    for record in (*maps.copies, *maps.extensions):
        own(same_size, record)[:] = True
    for block in maps.blocks[maps.types == "mapped"][-30:]:
        if not domain_of(same_size, block).any():  # there it reads the sketch
            check(block, domain_of(picture, block))


@pytest.mark.parametrize("angle", [45, 90, 135, 180])
def test_an_extension_s_angle_runs_along_the_stripes(angle):
    y, x = np.indices((128, 128))
    across = np.rint((x * np.sin(np.radians(angle)) + y * np.cos(np.radians(angle))) * 2**0.5)
    shades = np.random.default_rng(0).integers(256, size=800).astype(float)
    stripes = np.uint8(ndimage.gaussian_filter1d(shades, 3)[across.astype(int)] * 2 - 128)
    settings = Settings(quality=70, families=("extended",), exact_if_smaller=False)
    extensions = fic.Maps(compress_picture(Picture(stripes), settings, 1).data).extensions
    along = extensions[extensions["angle"] % 180 == angle % 180]
    assert (along["height"] * along["width"]).sum() > 0.4 * stripes.size


def test_the_tables_are_read_only(crop_file):
    maps = fic.Maps(crop_file)
    assert not any(
        one.flags.writeable for one in (maps.blocks, maps.types, maps.copies, maps.extensions)
    )


def test_maps_show_themselves(crop_file):
    maps = fic.Maps(crop_file)
    assert f"173×151 pixels: {len(maps.copies)} copied, " in repr(maps)
    html = maps._repr_html_()
    assert "data:image/png" in html
    assert f">{maps.blocks[maps.types == 'mapped']['o'][0]:.6g}<" in html

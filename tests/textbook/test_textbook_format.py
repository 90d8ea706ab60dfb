"""Textbook files decode as docs/textbook.md says, for ever, and damaged ones are refused."""

import re
import struct
import tracemalloc
import zlib

import numpy as np
import pytest
import textbook_reference
from make_files import FILES, FOLDER, digest, scene

import fic
from fic.codec.summary import summarise

HASHES = dict(re.findall(r"`(.+)\.fic`.*`(\w{64})`", (FOLDER / "README.md").read_text("utf-8")))


def stored(name):
    return (FOLDER / f"{name}.fic").read_bytes()


def sealed(content):
    return bytes(content) + zlib.crc32(content).to_bytes(4)


@pytest.mark.parametrize("name", FILES)
def test_a_stored_file_keeps_its_pixels_and_the_description_gives_them(name):
    assert digest(fic.decompress(stored(name))) == HASHES[name]
    assert digest(textbook_reference.decode(stored(name))) == HASHES[name]


@pytest.mark.parametrize("name", ["grid", "list"])
def test_another_scale_is_as_described(name):
    data = stored(name)
    assert np.array_equal(fic.decompress(data, scale=3), textbook_reference.decode(data, 3))


def test_the_size_can_be_added_up_by_hand(photo):
    data = fic.textbook.compress(photo, partition="grid")
    flat = int((fic.Maps(data).types == "flat").sum())
    assert flat < 10
    assert len(data) == 10 + 9 + -(-(4096 * 29 - 17 * flat) // 8) + 4
    bits = summarise(data, 1 << 20)["bits"]
    assert (bits["contrasts"], bits["offsets"]) == (4096 * 5, 4096 * 7)
    assert (bits["domains"], bits["isometries"]) == ((4096 - flat) * 14, (4096 - flat) * 3)
    assert sum(bits.values()) == 8 * len(data)


@pytest.mark.parametrize("name", ["grid", "quadtree", "list"])
def test_a_changed_byte_under_a_right_checksum_is_refused_or_decodes_as_described(name):
    content, rng, refused = stored(name)[:-4], np.random.default_rng(0), 0
    for place in [*range(5, 24), *rng.integers(24, len(content), 6)]:
        changed = bytearray(content)
        changed[place] ^= 1 << rng.integers(8)
        try:
            pixels = fic.decompress(sealed(changed), max_pixels=1 << 14)
        except fic.FormatError:
            refused += 1
        else:
            assert np.array_equal(pixels, textbook_reference.decode(sealed(changed)))
    assert refused > 5


@pytest.mark.parametrize("name", ["quadtree", "list", "colour-alpha"])
def test_missing_and_surplus_bytes_are_refused(name):
    content = stored(name)[:-4]
    for changed in [content + b"\0", *(content[:end] for end in range(8, len(content), 7))]:
        with pytest.raises(fic.FormatError):
            fic.decompress(sealed(changed))


@pytest.mark.parametrize("sides", [(1, 1), (256, 1), (0, 0)])
def test_a_claim_of_a_huge_picture_costs_no_memory(sides):
    side = b"\xff\xff\xff\xff\x03"
    scheme = struct.pack(">HHHBBB", *sides, 1, 8, 5, 7)
    data = sealed(b"\x89FIC\x02\x80" + side + side + scheme + b"\xff" * 100)
    tracemalloc.start()
    try:
        with pytest.raises(fic.FormatError, match="ends before"):
            fic.decompress(data, max_pixels=1 << 62)
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


def test_a_contrast_of_minus_one_is_refused():
    content = bytearray(fic.textbook.compress(scene(), partition="grid")[:-4])
    content[8 + 9] &= 0b111  # the first contrast
    with pytest.raises(fic.FormatError, match="contrast is too strong"):
        fic.decompress(sealed(content))

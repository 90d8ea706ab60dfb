"""Files for the tests of the decoder in Node and in browsers, made from the stored ones."""

import dataclasses
import hashlib
import re
import struct
import zlib
from pathlib import Path

from PIL import ImageCms

from fic.codec.format.file_header import sealed, unsealed
from fic.imaging import metadata
from fic.imaging.pixel_format import Units

TESTS = Path(__file__).parent
# By a file's path below tests/: its shape and type as its README writes them, and its hash.
CONFORMANCE = {
    f"{folder}/{name}": [pixels, digest]
    for folder in ("conformance", "textbook")
    for name, pixels, digest in re.findall(
        r"`(.+\.fic)`.*\| (.+) \| `(\w{64})`", (TESTS / folder / "README.md").read_text("utf-8")
    )
}
# The same of a decoded picture, in JavaScript.
SUMMARY = """async ({ width, height, channels, type, data }) => [
    `${height}×${width}${channels > 1 ? "×" + channels : ""} ${type}`,
    [...new Uint8Array(await crypto.subtle.digest("SHA-256", data))]
        .map((byte) => byte.toString(16).padStart(2, "0")).join(""),
]"""


def summary(pixels):
    wide = pixels.astype("float32") if pixels.dtype == "float16" else pixels
    shape = "×".join(map(str, pixels.shape))
    return [f"{shape} {pixels.dtype}", hashlib.sha256(wide.tobytes()).hexdigest()]


def stored(name):
    return (TESTS / f"{'' if '/' in name else 'conformance/'}{name}.fic").read_bytes()


def changed(name, **fields):
    """A stored file with another header, and the right checksum."""
    header, body = unsealed(stored(name))
    return sealed(header._replace(**fields), body)


def with_units(name, *units):
    pixel_format = unsealed(stored(name))[0].pixel_format
    return changed(name, pixel_format=dataclasses.replace(pixel_format, units=Units(*units)))


def oversized():
    return changed("v2-grey", height=12_000, width=16_000, part_counts=(12, 16))


def ill_coded():
    """Damaged where only decoding can tell."""
    header, body = unsealed(stored("v2-grey"))
    return sealed(header, body[:-40])


def _swapped_primaries():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return re.sub(rb"[rg]XYZ", lambda tag: b"gXYZ" if tag[0] == b"rXYZ" else b"rXYZ", profile)


# Each of these changes how the same pixels look.
COLOUR_TAGS = {
    "profile": {metadata.PROFILE: zlib.compress(_swapped_primaries())},
    "gamma": {
        metadata.GAMMA: struct.pack(">I", 100_000),
        metadata.CHROMATICITY: struct.pack(
            ">8I", 31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000
        ),
    },
    "wide": {metadata.CICP: bytes([9, 13, 0, 1])},
    "hdr": {metadata.CICP: bytes([9, 16, 0, 1])},
}


def looks():
    """Files of every kind that a browser must show as it does their PNG files, all 91×75."""
    plain = ["v2-grey", "v2-grey-alpha", "v2-colour-alpha", "v2-deep", "v2-deep-colour-alpha"]
    return (
        {name: stored(name) for name in [*plain, "v2-colour", "v2-signed", "v2-float"]}
        | {name: changed("v2-colour", metadata=tags) for name, tags in COLOUR_TAGS.items()}
        | {"deep-profile": changed("v2-deep-colour-alpha", metadata=COLOUR_TAGS["profile"])}
    )

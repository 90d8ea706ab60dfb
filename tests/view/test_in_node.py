"""The package, packed by npm, installed in another project, and used from Node."""

import base64
import json
import os
import shutil
import subprocess

import numpy as np
import pytest
from web_cases import (
    CONFORMANCE,
    SUMMARY,
    TESTS,
    changed,
    ill_coded,
    looks,
    oversized,
    stored,
    summary,
    with_units,
)

import fic
from fic.codec.format.file_header import number_bytes, unsealed
from fic.codec.format.file_header import sealed as with_header
from fic.imaging.pixel_format import NUMBER_TYPES
from fic.imaging.reading import read_picture

pytestmark = pytest.mark.skipif(not shutil.which("npm"), reason="no npm on PATH")


@pytest.fixture(scope="module")
def project(package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    (folder / "package.json").write_text('{"type": "module"}')
    settings = {
        "cache": folder / "cache",
        "offline": 1,
        "audit": "false",
        "update_notifier": "false",
    }
    environment = os.environ | {f"npm_config_{key}": str(value) for key, value in settings.items()}
    for words in ["pack", package], ["install", f"./fic-codec-{fic.__version__}.tgz"]:
        subprocess.run([shutil.which("npm"), *words], cwd=folder, env=environment, check=True)
    return folder


@pytest.fixture
def in_node(project):
    """What a function of JavaScript gives for each file and its options, all at once."""

    def in_node(function, cases):
        (project / "main.js").write_text(
            f"""
            import {{ webcrypto as crypto }} from "node:crypto";
            import {{ json }} from "node:stream/consumers";
            import {{ FicError, decode, toPng }} from "fic-codec";
            const summary = {SUMMARY};
            const told = (error) => [error instanceof FicError && error.code, error.message];
            const results = (await json(process.stdin)).map(([file, options]) =>
                ({function})(Buffer.from(file, "base64"), options).catch(told));
            console.log(JSON.stringify(await Promise.all(results)));
            """,
            "utf-8",
        )
        given = json.dumps([[base64.b64encode(data).decode(), options] for data, options in cases])
        printed = subprocess.check_output(["node", "main.js"], input=given.encode(), cwd=project)
        return json.loads(printed)

    return in_node


DECODED = "(file, options) => decode(file, options).then(summary)"


def test_every_conformance_file_gives_its_pixels(in_node):
    assert len(CONFORMANCE) == len(list(TESTS.glob("*/*.fic"))) > 50
    cases = [((TESTS / name).read_bytes(), {}) for name in CONFORMANCE]
    assert dict(zip(CONFORMANCE, in_node(DECODED, cases), strict=True)) == CONFORMANCE


def test_every_type_of_number(in_node):
    files = [with_units("v2-deep-colour-alpha", name, -40.0, 0.004) for name in NUMBER_TYPES]
    files.append(with_units("v2-deep", "float16", -1e-4, 1e-8))  # below the normal numbers
    expected = [summary(fic.decompress(data)) for data in files]
    assert in_node(DECODED, [(data, {}) for data in files]) == expected


def test_a_region_at_a_finer_scale(in_node):
    files = [stored(name) for name in ("v2-parts", "colour", "v2-best", "textbook/quadtree")]
    options = {"scale": 3, "region": {"x": 70, "y": 31, "width": 100, "height": 50}}
    expected = [summary(fic.decompress(data, scale=3)[31:81, 70:170]) for data in files]
    assert in_node(DECODED, [(data, options) for data in files]) == expected


def test_a_region_of_a_picture_that_32_bits_cannot_address(in_node):
    """Each of its parts is the same picture of one root, and only the last is read."""
    data = fic.compress(np.add.outer(np.arange(64), np.arange(64)).astype(np.uint8), lossless=True)
    header, body = unsealed(data)
    start, payload = body[:2], body[2:]  # the style and the spacing come first
    payloads = (number_bytes(len(payload)) + payload) * (200**2 - 1) + payload
    header = header._replace(height=64 * 200, width=64 * 200, part_counts=(200, 200))
    large = with_header(header, start + payloads)
    corner = {"x": 512 * 199, "y": 512 * 199, "width": 512, "height": 512}
    options = {"scale": 8, "maxPixels": 1 << 40}
    assert in_node(DECODED, [(large, options | {"region": corner}), (large, options)]) == [
        summary(fic.decompress(data, scale=8)),
        ["out-of-memory", "out of memory"],
    ]


def test_a_png_file_holds_what_that_of_fic_decode_does(in_node, pairs):
    as_text = "async (file) => Buffer.from(await (await toPng(file)).arrayBuffer()).toString('hex')"
    *made, tagged = in_node(
        as_text, [(data, {}) for data in [*looks().values(), stored("v2-tags")]]
    )
    for name, text in zip(looks(), made, strict=True):
        ours, theirs = map(
            read_picture, (bytes.fromhex(text), (pairs / f"{name}.png").read_bytes())
        )
        assert (summary(ours.pixels), ours.metadata) == (summary(theirs.pixels), theirs.metadata)
    assert read_picture(bytes.fromhex(tagged)).metadata == unsealed(stored("v2-tags"))[0].metadata


def test_refusals_name_their_cause_and_spoil_nothing(in_node):
    grey = stored("v2-grey")
    outside = {"x": 90, "y": 0, "width": 2, "height": 2}
    refusals = [
        (b"", {}, "not-fic", "it is empty"),
        (b"GIF89a", {}, "not-fic", "signature"),
        (grey[:-9], {}, "damaged", "checksum"),
        (ill_coded(), {}, "damaged", "the file is damaged"),
        (changed("v2-grey", version=9), {}, "too-new", "format version 9"),
        (oversized(), {}, "over-limit", "16000×12000 pixels, over the limit of 134217728"),
        (grey, {"maxPixels": 6824}, "over-limit", "91×75 pixels"),
        (grey, {"scale": 1.5}, "bad-argument", "scale must be a whole number"),
        (grey, {"scale": 2**32 + 1}, "bad-argument", "scale must be a whole number"),
        (grey, {"region": outside}, "bad-argument", "inside the picture of 91×75"),
        (grey, {"region": [0, 0, 2, 2]}, "bad-argument", "region.x"),
    ]
    *told, last = in_node(DECODED, [*(one[:2] for one in refusals), (grey, {"maxPixels": 6825})])
    for (*_, code, words), (found, message) in zip(refusals, told, strict=True):
        assert (found, words in message) == (code, True), message
    assert last == CONFORMANCE["conformance/v2-grey.fic"]


def test_the_forms_that_a_file_may_have(in_node):
    forms = """async (file) => {
        const buffer = new Uint8Array(file).buffer;
        const sources = [buffer, new DataView(buffer), new Blob([file]), "a.fic"];
        const results = sources.map((source) => decode(source).then(summary, told));
        new Uint8Array(buffer).fill(0);
        return Promise.all(results);
    }"""
    [[*decoded, refused]] = in_node(forms, [(stored("v2-grey"), {})])
    assert decoded == [CONFORMANCE["conformance/v2-grey.fic"]] * 3
    assert "must be a Uint8Array" in refused[1]


TSC = TESTS.parent / "node_modules/typescript/bin/tsc"


@pytest.mark.skipif(not TSC.exists(), reason="npm install has not been run")
def test_the_types(project):
    (project / "typed.ts").write_text("""
        import { decode, toPng } from "fic-codec";
        const picture = await decode(new Uint8Array(), { scale: 2 });
        if (picture.type === "uint16") picture.data satisfies Uint16Array;
        (await toPng(new ArrayBuffer(0))) satisfies Blob;
        document.createElement("fic-image").naturalWidth satisfies number;
        // @ts-expect-error
        picture.data satisfies Uint8Array;
        // @ts-expect-error
        decode("a.fic");
    """)
    options = (
        "--strict --noEmit --module nodenext --target es2022 --lib es2022 --skipDefaultLibCheck"
    )
    subprocess.run(["node", TSC, *options.split(), "typed.ts"], cwd=project, check=True)

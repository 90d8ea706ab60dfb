"""libfic, called as from C, gives what Python's decoder gives, and keeps its header's promises."""

import ctypes
import zlib

import numpy as np
import pytest
import skimage.data
from compare_libfic import (
    INSTRUCTIONS,
    MAX_PIXELS,
    STORED,
    Case,
    agree,
    damaged_cases,
    frames_cases,
    has_later_frames,
    in_python,
    outcome_of,
    random_case,
    stored_cases,
)
from random_codes import Grower, random_header, sealed, unwrap

import fic
from fic.codec.format import container, stream
from fic.codec.format.container import PackedPlane
from fic.codec.format.file_header import FileHeader, unsealed
from fic.codec.format.file_header import sealed as with_header
from fic.codec.model.modes import Mode, Smoothing
from fic.codec.native.calls import BLOCK
from fic.codec.native.library import (
    BlockVisitor,
    Convergence,
    Error,
    Layout,
    Options,
    ProgressFunction,
    Status,
)
from fic.codec.request import Request
from fic.codec.summary import summarise
from fic.decode import Decoder
from fic.imaging.pixel_format import NUMBER_TYPES, PixelFormat, Units
from fic.support.kernels.workers import Workers

SAMPLE_TYPES = ("uint8", "uint16", *NUMBER_TYPES)


def stored(name):
    return next(path for path in STORED if path.stem == name).read_bytes()


def decode(libfic, data, shortfall=0, **fields):
    """The pixels and the convergence, or else the error."""
    options, layout, convergence, error = Options(**fields), Layout(), Convergence(), Error()
    if libfic.fic_measure(data, len(data), options, layout, error):
        return None, error
    shape = (layout.height, layout.width, layout.channels)
    pixels = np.empty(shape, SAMPLE_TYPES[layout.sample_type])
    assert pixels.nbytes == layout.size
    room = pixels.ctypes.data, layout.size - shortfall
    if libfic.fic_decode(data, len(data), options, *room, convergence, error):
        return None, error
    return pixels, convergence


class Info(ctypes.Structure):
    _fields_ = (
        ("numbers", ctypes.c_uint32 * 7),
        ("lossless", ctypes.c_bool),
        ("textbook", ctypes.c_bool),
        ("units", ctypes.c_double * 2),
        ("metadata", ctypes.c_size_t * 2 * 11),
        ("frames", ctypes.c_uint32),
        ("loop", ctypes.c_uint32),
    )


class Frame(ctypes.Structure):
    _fields_ = (
        ("info", Info),
        ("layout", Layout),
        ("duration", ctypes.c_double),
        ("key", ctypes.c_uint32),
    )


def frames_in(libfic, data, numbers, **fields):
    """Each one's description and bytes, or else the first error."""
    frames, error, found = ctypes.c_void_p(), Error(), []
    if libfic.fic_open_frames(data, len(data), Options(**fields), frames, error):
        return None, error
    for number in numbers:
        frame = Frame()
        if libfic.fic_describe_frame(frames, number, ctypes.byref(frame), ctypes.byref(error)):
            break
        pixels = np.empty(frame.layout.size, np.uint8)
        if libfic.fic_decode_frame(frames, number, pixels.ctypes.data, pixels.nbytes, error):
            break
        found.append((frame, pixels.tobytes()))
    libfic.fic_close_frames(frames)
    return None if error.status else found, error


def frame_count(data):
    return len(Request(data, 1, MAX_PIXELS).table.entries)


def check(libfic, case, threads=1):
    expected, fields = in_python(case), {"scale": case.scale, "region": case.region}
    for kind in INSTRUCTIONS:
        pixels, report = decode(
            libfic, case.data, instructions=kind, threads=threads, max_pixels=MAX_PIXELS, **fields
        )
        found = report.message.decode() if pixels is None else outcome_of(pixels, report.steps)
        if pixels is not None and has_later_frames(case) and frame_count(case.data) > 1:
            numbers = range(1, frame_count(case.data))
            later, error = frames_in(libfic, case.data, numbers, instructions=kind, threads=threads)
            found += "".join(f" {zlib.crc32(one)}" for _, one in later or ())
            found = found if later else error.message.decode()
        assert agree(case, expected, found), (kind, expected, found)
    return expected


def test_the_stored_files(libfic):
    for case in stored_cases():
        assert check(libfic, case)[0].isdigit()


@pytest.mark.parametrize("seed", range(60))
def test_random_valid_files(libfic, seed):
    assert check(libfic, random_case(np.random.default_rng(seed)), 1 + seed % 3)[0].isdigit()


@pytest.mark.parametrize("options", [{}, {"effort": "best"}, {"hybrid": True}, {"lossless": True}])
@pytest.mark.parametrize("scale", [1, 2, 5])
def test_a_photograph(libfic, crop, options, scale):
    check(libfic, Case(fic.compress(crop, **options), scale), threads=2)


@pytest.mark.parametrize("threads", [2, 3, 4])
def test_chroma_follows_its_guides_and_never_waits_for_a_damaged_one(libfic, threads):
    tall = skimage.data.astronaut()[:300, 180:250]
    data = fic.compress(np.dstack([tall, tall[..., 0]]))
    assert check(libfic, Case(data, 1), threads)[0].isdigit()
    header, planes = unwrap(data)
    for number, plane in enumerate(planes):
        cut_short = plane._replace(payloads=[plane.payloads[0][: len(plane.payloads[0]) // 2]])
        damaged = container.wrap(header, [*planes[:number], cut_short, *planes[number + 1 :]])
        assert "damaged" in check(libfic, Case(damaged, 1), threads)


def test_damaged_files_get_the_same_message(libfic):
    outcomes = [check(libfic, case) for case in damaged_cases(np.random.default_rng(1), 3000)]
    refusals = [one for one in outcomes if not one[0].isdigit()]
    assert len({"".join(filter(str.isalpha, one)) for one in refusals}) > 30
    assert 20 < len(outcomes) - len(refusals) < 600


def test_random_and_damaged_files_with_frames(libfic):
    outcomes = [check(libfic, case) for case in frames_cases(np.random.default_rng(2), 45)]
    assert all(one[0].isdigit() for one in outcomes[::13])
    for words in ("frames do not end", "does not fit its frame", "frame's kind"):
        assert any(words in one for one in outcomes)


@pytest.mark.parametrize("name", ["v3-frames", "v3-pages", "v2-float"])
def test_frames_are_described_and_reached_in_any_order(libfic, name):
    data = stored(name)
    with fic.Frames(data) as frames:
        order = np.random.default_rng(0).integers(len(frames), size=12).tolist()
        keys = summarise(data, MAX_PIXELS)["key_frames"]
        for number, (frame, pixels) in zip(order, frames_in(libfic, data, order)[0], strict=True):
            assert pixels == frames[number].tobytes()
            assert (frame.duration, frame.info.loop) == (frames.durations[number], frames.loop)
            assert frame.key == max(key for key in keys if key <= number)
        assert b"there is no frame" in frames_in(libfic, data, [len(frames)])[1].message
    assert frames_in(libfic, data, [0], scale=2)[1].status == Status.BAD_ARGUMENT
    assert frames_in(libfic, data, [0], max_memory=9999)[1].status == Status.OVER_LIMIT


@pytest.mark.parametrize("dtype", NUMBER_TYPES)
@pytest.mark.parametrize(("offset", "step"), [(-30.5, 0.5), (-1e-4, 3e-9), (-1e41, 3e36)])
def test_units_of_every_type_in_and_out_of_its_range(libfic, dtype, offset, step):
    header, body = unsealed(stored("v2-deep-colour-alpha"))
    pixel_format = PixelFormat(**vars(header.pixel_format) | {"units": Units(dtype, offset, step)})
    data = with_header(header._replace(pixel_format=pixel_format), body)
    assert check(libfic, Case(data))[0].isdigit()


@pytest.fixture(scope="module")
def many_parts():
    """Every ramp of this file is as steep as can be, so its reach is as long as can be."""
    rng, size = np.random.default_rng(3), (700, 650)
    file_header = FileHeader(*size, PixelFormat(), {}, part_counts=(4, 3))
    header = random_header(rng, size, 3, Mode.FRACTAL)
    header = type(header)(**vars(header) | {"step": 4_000_000, "smoothing": Smoothing.DEEP})
    growers = [Grower(rng, header.of_part(region)) for region in file_header.regions]
    for grower in growers:
        grower.split_chance = 0.55
    payloads = [stream.pack(grower.code()).payload for grower in growers]
    return container.wrap(file_header, [PackedPlane(header, file_header.regions, payloads)])


@pytest.mark.parametrize("scale", [1, 3])
def test_a_region_is_exactly_a_crop_wherever_it_lies(libfic, many_parts, scale):
    whole, rng = decode(libfic, many_parts, scale=scale)[0], np.random.default_rng(scale)
    for _ in range(60 // scale):
        x, y = (scale * rng.integers(600, size=2) + rng.integers(scale)).tolist()
        width, height = rng.integers(1, 45 * scale, size=2).tolist()
        crop = decode(libfic, many_parts, scale=scale, region=(x, y, width, height))[0]
        assert np.array_equal(crop, whole[y : y + height, x : x + width]), (x, y, width, height)


def test_a_region_reads_only_the_parts_around_it(libfic, many_parts):
    header, (plane,) = unwrap(many_parts)
    broken = container.wrap(header, [plane._replace(payloads=[*plane.payloads[:-1], b""])])
    assert decode(libfic, broken)[1].status == Status.DAMAGED
    corner = decode(libfic, broken, region=(0, 0, 99, 99))[0]
    assert np.array_equal(corner, decode(libfic, many_parts)[0][:99, :99])


@pytest.mark.parametrize(
    "name",
    [
        "v3-exact-screen",
        "hybrid",
        "v2-parts",
        "v2-perceptual",
        "v2-hybrid-every-term",
        "v2-lossless",
        "list",
    ],
)
@pytest.mark.parametrize(("scale", "steps"), [(1, 0), (1, 3), (2, 2)])
def test_steps_from_a_start(libfic, name, scale, steps):
    request = Request(stored(name), scale, MAX_PIXELS)
    shape = (*request.shape, 3)[: 2 + request.file_header.pixel_format.colour]
    start = np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8)
    expected = Decoder(request).run(Workers(1), start, steps, smooth=False)
    pixels, found = decode(libfic, request.data, scale=scale, start=start.ctypes.data, steps=steps)
    assert np.array_equal(pixels, np.atleast_3d(expected.pixels))
    assert (found.steps, found.bound) == (steps, expected.bound if steps else 255)


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_bound_and_the_summary_are_python_s(libfic, path, monkeypatch):
    data = path.read_bytes()
    assert decode(libfic, data)[1].bound == Decoder(Request(data, 1, 1 << 20)).run(Workers(1)).bound
    summary = summarise(data, 1 << 20)
    monkeypatch.setenv("FIC_DECODER", "python")
    assert repr(summary) == repr(summarise(data, 1 << 20))


def surveyed_blocks(libfic, data, wanted_plane=0):
    batches = []

    def keep(context, plane, address, count):
        batches.append(ctypes.string_at(address, count * BLOCK.itemsize * (plane == wanted_plane)))
        return 0

    assert not libfic.fic_survey(data, len(data), None, BlockVisitor(keep), None, None)
    return np.frombuffer(b"".join(batches), BLOCK)


@pytest.mark.parametrize("name", ["parts", "screen", "deep-alpha", "scan"])
def test_an_exact_pictures_blocks_are_those_of_maps(libfic, name):
    data = stored(f"v3-exact-{name}")
    for plane in range(fic.info(data).channels):
        blocks, maps = surveyed_blocks(libfic, data, plane), fic.Maps(data, plane=plane)
        assert blocks[["y", "x"]].tolist() == maps.blocks[["y", "x"]].tolist()
        sources, flat = ["source_y", "source_x"], maps.types == "flat"
        assert blocks[blocks["type"] == 2][sources].tolist() == maps.copies[sources].tolist()
        assert np.allclose(blocks["mean"][flat], maps.blocks["mean"][flat], atol=0.002)


def test_the_blocks_are_those_of_maps(libfic, many_parts):
    blocks, maps = surveyed_blocks(libfic, many_parts), fic.Maps(many_parts)
    assert blocks[["y", "x"]].tolist() == maps.blocks[["y", "x"]].tolist()
    mapped, copies = blocks[blocks["type"] == 1], blocks[blocks["type"] == 2]
    assert min(len(mapped), len(copies)) > 0
    ours = mapped[["source_y", "source_x", "isometry", "contrast", "mean"]]
    theirs = maps.blocks[maps.types == "mapped"][["domain_y", "domain_x", "isometry", "s", "mean"]]
    assert ours.tolist() == theirs.tolist()
    assert np.array_equal(copies["source_x"], np.floor(maps.copies["source_x"]))


@pytest.mark.parametrize(
    ("fields", "status", "message"),
    [
        ({"max_pixels": 6824}, Status.OVER_LIMIT, "91×75 pixels, over the limit of 6824"),
        ({"scale": 2**32 - 1}, Status.OVER_LIMIT, "over the limit of 268435456"),
        ({"max_memory": 100_000}, Status.OVER_LIMIT, "the limit of 100000 bytes"),
        ({"region": (90, 0, 2, 1)}, Status.BAD_ARGUMENT, "inside the picture of 91×75"),
        ({"region": (2**32 - 1, 0, 2, 1)}, Status.BAD_ARGUMENT, "inside the picture"),
        ({"region": (3, 3, 0, 5)}, Status.BAD_ARGUMENT, "must hold a pixel"),
        ({"shortfall": 1}, Status.BAD_ARGUMENT, "a buffer of 6825 bytes"),
        ({"progress": ProgressFunction(lambda *_: 1)}, Status.CANCELLED, "cancelled"),
    ],
)
def test_limits_and_bad_arguments(libfic, fields, status, message):
    error = decode(libfic, stored("v2-grey"), **fields)[1]
    assert error.status == status
    assert message in error.message.decode()


def test_limits_that_are_just_enough(libfic):
    assert decode(libfic, stored("v2-grey"), max_pixels=6825, max_memory=2 << 20)[0].size == 6825


def test_each_kind_of_refusal_has_its_own_status(libfic):
    data = stored("v2-grey")
    files = [b"GIF89a", sealed(data[:4] + b"\x63" + data[5:-4]), data[:-1]]
    statuses = [decode(libfic, one)[1].status for one in files]
    assert statuses == [Status.NOT_FIC, Status.TOO_NEW, Status.DAMAGED]


@pytest.mark.parametrize("name", ["v2-parts", "v3-exact-parts", "quadtree"])
def test_progress_rises_to_the_whole(libfic, name):
    shares = []
    decode(
        libfic, stored(name), progress=ProgressFunction(lambda _, done: shares.append(done) or 0)
    )
    assert shares == sorted(shares)
    assert shares[0] < 0.5
    assert shares[-1] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("name", ["profile", "v2-tags", "v2-float", "v2-lossless-deep", "units"])
def test_the_header_alone_gives_the_facts_and_the_metadata(libfic, name):
    data, info = stored(name), Info()
    header, body = unsealed(data)
    size, own = ctypes.c_size_t(len(data) - len(body) - 4), fic.info(data)
    assert libfic.fic_read_info(data, size, ctypes.byref(info), None) == Status.OK
    sizes, pixels = (own.width, own.height, own.channels), header.pixel_format
    kind = SAMPLE_TYPES.index(own.dtype.name)
    assert tuple(info.numbers) == (own.format_version, *sizes, kind, pixels.low, pixels.high)
    assert (info.lossless, info.textbook) == (own.lossless, own.textbook)
    assert tuple(info.units) == (pixels.units[1:] if pixels.units else (0, 1))
    chunks = {tag: ctypes.string_at(*one) for tag, one in enumerate(info.metadata) if one[0]}
    assert chunks == header.metadata

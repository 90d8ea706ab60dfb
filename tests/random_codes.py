"""Valid codes that no encoder would make, and files damaged behind a good checksum."""

import zlib

import numpy as np
from hypothesis import strategies as st

from fic.format import container, stream
from fic.model.blocks import BLOCK, FLAT, HALVE_HEIGHT, HALVE_WIDTH, MAPPED, ROOT
from fic.model.code import Code, PlaneHeader
from fic.model.coefficients import COEFFICIENT
from fic.model.domains import CONTRAST_LEVELS, MAX_LOG_REACH
from fic.model.modes import Mode
from fic.model.pixel_format import PixelFormat

seeds = st.integers(0, 2**32 - 1)


def random_size(rng, largest):
    return [int(rng.integers(1, rng.choice([9, largest, largest]))) for _ in range(2)]


def random_coefficients(rng, y, x, h, w):
    """In the order of their bands."""
    count = min(int(rng.choice([0, 1, 3, 20, 60])), h * w - 1)
    down, across = np.divmod(1 + rng.choice(h * w - 1, count, replace=False), w)
    i, j = (across, down) if h > w else (down, across)
    order = np.lexsort((i, i * (max(h, w) // min(h, w)) + j))
    sizes = (2 ** rng.uniform(0, rng.choice([1.5, 1.5, 6, 23.9]), count)).astype(int)
    levels = sizes * rng.choice([-1, 1], count)
    return list(zip(y + down[order], x + across[order], levels, strict=True))


def random_code(seed, largest=140, *, size=None, plane=None, hybrid=None):
    """Of 8-bit grey, unless `plane` gives a role and a depth."""
    rng = np.random.default_rng(seed)
    height, width = size or random_size(rng, largest)
    step, hybrid = int(2 ** rng.uniform(0, 23.99)), rng.random() < 0.4 if hybrid is None else hybrid
    reach, smoothing = int(rng.integers(1, MAX_LOG_REACH + 1)), rng.random() < 0.8
    header = PlaneHeader(
        height,
        width,
        step,
        reach,
        smoothing,
        Mode.HYBRID if hybrid else Mode.FRACTAL,
        *(plane or ()),
    )
    mean_levels, coefficients = header.mean_levels, []
    split_chance, map_chance = rng.uniform(0.3, 0.85), rng.choice([0.5, 1.0])
    lowest_level = rng.choice(
        [1, CONTRAST_LEVELS]
    )  # the strongest contrasts are the slowest to converge
    tree, blocks = [], []

    def grow(y, x, log_h, log_w):
        if y >= height or x >= width:
            return
        h, w = 1 << log_h, 1 << log_w
        cuts = [HALVE_HEIGHT] * (h > 1 and w < 4 * h) + [HALVE_WIDTH] * (w > 1 and h < 4 * w)
        if cuts and (rng.random() < split_chance or h > 2 * height or w > 2 * width):
            tree.append(rng.choice(cuts))
            down, right = (1, 0) if tree[-1] == HALVE_HEIGHT else (0, 1)
            grow(y, x, log_h - down, log_w - right)
            grow(y + down * h // 2, x + right * w // 2, log_h - down, log_w - right)
            return
        area = (min(h, height - y) * min(w, width - x)).bit_length() - 1
        mean = rng.integers(mean_levels[area] + 1)
        isometries = [i for i in range(8) if 2 * (w if i & 4 else h) <= height]
        isometries = [i for i in isometries if 2 * (h if i & 4 else w) <= width]
        whole = y + h <= height and x + w <= width and min(h, w) > 1
        if hybrid and whole and min(h, w) >= 4:
            coefficients.extend(random_coefficients(rng, y, x, h, w))
        if not (whole and isometries and rng.random() < map_chance):
            tree.append(FLAT)
            blocks.append((y, x, 0, 0, mean, log_h, log_w, 0, 0, FLAT))
            return
        isometry = rng.choice(isometries)
        tall, wide = (w, h) if isometry & 4 else (h, w)
        row = near((y + h // 2) // tall, height // tall - 1)
        column = near((x + w // 2) // wide, width // wide - 1)
        level = rng.integers(lowest_level, CONTRAST_LEVELS + 1) * rng.choice([-1, 1])
        tree.append(MAPPED)
        blocks.append((y, x, row, column, mean, log_h, log_w, level, isometry, MAPPED))

    def near(centre, count):
        return rng.integers(max(centre - 2**reach, 0), min(centre + 2**reach, count))

    for y in range(0, height, ROOT):
        for x in range(0, width, ROOT):
            grow(y, x, 6, 6)
    return Code(
        header,
        np.array(tree, np.int8),
        np.array(blocks, BLOCK),
        np.array(coefficients, COEFFICIENT),
    )


def file_of(codes, pixel_format=None, metadata=None):
    header = codes[0].header
    file_header = container.FileHeader(
        header.height, header.width, pixel_format or PixelFormat(), metadata or {}
    )
    return container.wrap(file_header, [stream.pack(code) for code in codes])


def rewritten(data):
    file_header, planes = container.unwrap(data)
    return container.wrap(file_header, [stream.pack(stream.unpack(plane)) for plane in planes])


def random_file(seed, largest=140, hybrid=None):
    """Of 8-bit grey."""
    return file_of([random_code(seed, largest, hybrid=hybrid)])


def random_picture_file(seed, largest=70):
    """Of any kind."""
    rng = np.random.default_rng(seed)
    colour, alpha, deep, noted = (rng.random(4) < 0.4).tolist()
    levels = sorted(rng.integers(65536, size=2).tolist()) if deep else ()
    pixel_format, size = PixelFormat(colour, alpha, deep, *levels), random_size(rng, largest)
    codes = [
        random_code(rng.integers(2**32), size=size, plane=plane) for plane in pixel_format.planes
    ]
    return file_of(codes, pixel_format, {2: rng.bytes(4), 77: rng.bytes(3)} if noted else {})


def sealed(body):
    return bytes(body) + zlib.crc32(body).to_bytes(4, "big")


def mutated(data, rng):
    """The file with one kind of damage, and its checksum repaired."""
    body = bytearray(data[:-4])
    place = int(rng.integers(5, min(24, len(body)) if rng.random() < 0.3 else len(body)))
    match rng.integers(6):
        case 0:
            body[place] ^= 1 << int(rng.integers(8))
        case 1:
            body[place] = int(rng.choice([0, 0x7F, 0x80, 0xFF]))
        case 2:
            del body[place:]
        case 3:
            del body[place]
        case 4:
            body[place:place] = rng.bytes(int(rng.integers(1, 9)))
        case 5:
            body[place:] = rng.choice([b"\x01", b"\xff", b"\x55"]) * int(rng.integers(2000))
    return sealed(body)

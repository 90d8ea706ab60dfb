"""Compare a build of libfic with Python's decoder, on stored, random and damaged files.

    python tests/compare_libfic.py [--rounds N] [--seed S] COMMAND...

The command runs `libfic/tests/probe.c`, perhaps under an emulator. It must give Python's pixels
and number of steps, every later frame's pixels, or Python's very message, with every kind of
vector instructions that it has.
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from random_codes import mutated, random_picture_file
from random_frames import random_frames_file

import fic
from fic.codec.request import Request
from fic.decode import Decoder
from fic.decode_frames import FrameDecoder
from fic.imaging.levels import values_of
from fic.support.kernels.workers import Workers

STORED = sorted(Path(__file__).parent.glob("*/*.fic"))
INSTRUCTIONS = (1, 2, 3, 4)  # as fic_instructions, from plain C up
MAX_PIXELS = 1 << 21


class Case(NamedTuple):
    data: bytes
    scale: int = 1
    region: tuple = (0, 0, 0, 0)  # x, y, width and height, as libfic takes them


def stored_cases():
    return [Case(path.read_bytes(), scale) for path in STORED for scale in (1, 2)]


def random_case(rng, largest=150):
    data, scale = random_picture_file(rng.integers(2**32), largest), int(rng.choice([1, 1, 2, 3]))
    sides = scale * np.array(fic.info(data).shape[1::-1])
    corner = rng.integers(sides)
    region = (*corner.tolist(), *(1 + rng.integers(sides - corner)).tolist())
    return Case(data, scale, region) if rng.random() < 0.4 else Case(data, scale)


def frames_cases(rng, count):
    """Each random file with frames, and some damaged copies of it."""
    files = [random_frames_file(rng.integers(2**32)) for _ in range(count)]
    return [Case(one) for data in files for one in (data, *(mutated(data, rng) for _ in range(12)))]


def damaged_cases(rng, count):
    """Behind a right checksum, but for a few that are cut short or begin wrongly."""
    files = [path.read_bytes() for path in STORED if path.stat().st_size < 3000]
    cases = [Case(mutated(files[number % len(files)], rng)) for number in range(count)]
    cases += [Case(files[0][:length]) for length in range(12)]
    return cases + [Case(b"\x89FIC" + bytes([version]) + files[0][5:]) for version in (0, 9)]


def outcome_of(values, steps):
    height, width, channels = np.atleast_3d(values).shape
    return f"{width} {height} {channels} {zlib.crc32(values.tobytes())} {steps}"


def has_later_frames(case):
    """Whether they are to be compared."""
    return case.scale == 1 and not any(case.region)


def in_python(case):
    x, y, width, height = case.region
    box = (x, y, x + width, y + height) if width else None
    try:
        request = Request(case.data, case.scale, MAX_PIXELS, box)
        pixels, steps, _ = Decoder(request).run(Workers(1))
        frames, later = FrameDecoder(request, 1), ""
        for number, entry in enumerate(request.table.entries[1:] * has_later_frames(case), 1):
            values = values_of(frames.levels(number), entry.header.pixel_format.units)
            later += f" {zlib.crc32(values.tobytes())}"
    except fic.FormatError as error:
        return str(error)
    return outcome_of(request.picture_of(pixels).values, steps) + later


def agree(case, expected, found):
    """A region may leave out the part that takes the most steps."""
    if any(case.region):
        return expected.rpartition(" ")[0] == found.rpartition(" ")[0]
    return expected == found


def by_command(command, cases):
    """A list for each case, by instructions."""
    with tempfile.TemporaryDirectory() as folder:
        lines = []
        for number, (data, scale, region) in enumerate(cases):
            Path(folder, f"{number}.fic").write_bytes(data)
            for kind in INSTRUCTIONS:
                threads = 1 + 2 * (number % 3 == 0)
                lines.append((kind, threads, scale, MAX_PIXELS, *region, f"{number}.fic"))
        text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
        options = {"cwd": folder, "stdout": subprocess.PIPE, "encoding": "utf-8", "check": True}
        answers = subprocess.run(command, input=text, **options).stdout.splitlines()
    return list(zip(*[iter(answers)] * len(INSTRUCTIONS), strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=2000, help="how many damaged files")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("command", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    cases = [*stored_cases(), *(random_case(rng) for _ in range(arguments.rounds // 50))]
    cases += damaged_cases(rng, arguments.rounds) + frames_cases(rng, arguments.rounds // 25)
    faults, refused = 0, 0
    for number, case, answers in zip(
        itertools.count(), cases, by_command(arguments.command, cases)
    ):
        expected = in_python(case)
        refused += not expected[0].isdigit()
        if not all(agree(case, expected, found) for found in answers):
            faults += 1
            print(f"case {number}: Python says {expected!r}, and libfic {answers}")
    print(f"{len(cases)} cases, of which Python refuses {refused}; libfic differs on {faults}")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())

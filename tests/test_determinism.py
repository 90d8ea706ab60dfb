import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest
from random_codes import random_file

import fic

DECODE_AND_HASH = """
import hashlib, pathlib, sys, fic
for name in sys.argv[1:]:
    data = pathlib.Path(name).read_bytes()
    for picture in fic.decompress(data), fic.decompress(data, scale=2), fic.Maps(data).attractor():
        print(hashlib.sha256(picture).hexdigest())
print(*sys.modules)
"""


@pytest.fixture(scope="module")
def large(photo):
    """Large enough that every threaded stage has several jobs."""
    return np.tile(photo, (2, 3))[:1001, :1203]


def test_bytes_and_pixels_do_not_depend_on_threads(large, each_decoder):
    data = fic.compress(large, quality=35, threads=1)
    assert fic.compress(large, quality=35, threads=3) == data
    assert np.array_equal(fic.decompress(data, threads=1), fic.decompress(data, threads=3))


def test_a_target_gives_the_same_bytes_at_any_thread_count(photo):
    assert fic.compress(photo, bpp=0.2, threads=1) == fic.compress(photo, bpp=0.2, threads=4)


def test_a_generic_cpu_decodes_the_same_bits_and_loads_no_encoder(photo, tmp_path):
    files = [fic.compress(photo), *(random_file(seed) for seed in range(6))]
    expected = []
    for number, data in enumerate(files):
        (tmp_path / str(number)).write_bytes(data)
        pictures = fic.decompress(data), fic.decompress(data, scale=2), fic.Maps(data).attractor()
        expected += [hashlib.sha256(picture).hexdigest() for picture in pictures]
    command = [sys.executable, "-c", DECODE_AND_HASH, *sorted(tmp_path.iterdir())]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "FIC_DECODER": "python"}
    output = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    *hashes, modules = output.stdout.splitlines()
    assert hashes == expected
    assert not {"fic.encode", "fic.search", "fic.partition", "fic.encoder"} & set(modules.split())

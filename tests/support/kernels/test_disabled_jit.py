"""Under NUMBA_DISABLE_JIT=1, whatever needs a kernel is refused in plain words."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

TESTS = Path(__file__).parents[2]
REFUSED = [
    "encode a.png",
    "encode a.png --hybrid --psnr 30",
    "encode a.png b.png -o out",
    "decode stored.fic --iterations 2",
    "info stored.fic --maps maps.csv",
    "explain a.png",
    "render fern --size 32",
    "render sierpinski --steps 2 --size 32",
    "render julia --size 32",
    "dimension koch",
    "collage M0,0L9,0L0,9Z",
    "bench a.png -o results --codecs fic-fast",
    "compile",
    "lab --port 0 --no-browser",
]
WORKING = ["list", "render fern -o fern.toml", "decode stored.fic -o b.tif", "info stored.fic"]
SCRIPT = """
import json, sys
import fic
from commands import run

outcomes = {line: run(*line.split())[::2] for line in sys.argv[1:]}
try:
    fic.compress([[0, 1], [2, 3]])
except RuntimeError as error:
    outcomes["library"] = str(error)
print(json.dumps(outcomes))
"""


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """All from one process, since Numba reads the variable as it is imported."""
    folder = tmp_path_factory.mktemp("disabled")
    noise = np.random.default_rng(0).integers(256, size=(64, 64), dtype=np.uint8)
    for name in ("a.png", "b.png"):
        Image.fromarray(noise).save(folder / name)
    (folder / "stored.fic").write_bytes(min(TESTS.glob("conformance/**/*.fic")).read_bytes())
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(TESTS)}
    command = [sys.executable, "-c", SCRIPT, *REFUSED, *WORKING]
    return json.loads(subprocess.check_output(command, env=environment, cwd=folder, timeout=300))


def test_the_library_names_the_variable(outcomes):
    assert "NUMBA_DISABLE_JIT" in outcomes["library"]


@pytest.mark.parametrize("line", REFUSED)
def test_a_command_ends_with_the_same_one_line(outcomes, line):
    assert outcomes[line] == [1, f"fic: error: {outcomes['library']}"]


@pytest.mark.parametrize("line", WORKING)
def test_what_needs_no_kernel_still_works(outcomes, line):
    assert outcomes[line] == [0, ""]

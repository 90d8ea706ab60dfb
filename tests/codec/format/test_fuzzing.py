"""A short run of `fuzz.py`, in a process whose kernels check every index."""

import json
import os
import subprocess
import sys
from pathlib import Path


def test_fuzzing_with_bounds_checked():
    command = [sys.executable, Path(__file__).parents[2] / "fuzz.py", "2400", "1"]
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1"}  # compiles sooner
    run = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stderr
    outcomes = json.loads(run.stdout)
    assert outcomes["refused"] > 2000
    assert outcomes["valid"] > 0

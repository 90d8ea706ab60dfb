"""The plot of results in colour. It needs data from elsewhere, which two variables name.

KODAK is the folder that `datasets/fetch.py kodak` fills, and PUBLISHED a file of published curves,
as docs/bench.md describes it.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


def make(folder: Path) -> None:
    if not {"KODAK", "PUBLISHED"} <= os.environ.keys():
        print("  kodak.png is left as it is; set KODAK and PUBLISHED to make it again")
        return
    with tempfile.TemporaryDirectory() as results:
        command = [sys.executable, "-m", "fic", "bench", os.environ["KODAK"], "-o", results]
        options = ["--colour", "--codecs", "fic-default,fic-hybrid,jpeg,avif"]
        subprocess.run([*command, *options, "--published", os.environ["PUBLISHED"]], check=True)
        shutil.copy(Path(results, "rate-quality.png"), folder / "kodak.png")

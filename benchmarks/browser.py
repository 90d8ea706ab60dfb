"""The time of `decode` in Chromium and in Node, over that of libfic itself on one thread.

python benchmarks/browser.py FILE...

A picture that is not a .fic file is compressed first. Each time is the least of some runs, taken in
turns. Chromium's is the page's whole wait for its worker. "First" is its first call on a new page,
which also fetches and compiles the decoder.
"""

import runpy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import fic
from fic.codec.native import library
from fic.view.package import package_files

DRIVER = Path(__file__).parents[1] / "tests" / "browser.py"
RUNS = 25
TIMED = """async (file) => {
    const start = performance.now();
    await decode(file);
    return performance.now() - start;
}"""
IN_NODE = f"""
    import {{ readFileSync }} from "node:fs";
    import {{ createInterface }} from "node:readline";
    import {{ decode }} from "./fic.js";
    for await (const name of createInterface({{ input: process.stdin }}))
        console.log(await ({TIMED})(readFileSync(name)));
"""
IN_CHROMIUM = f"""async (name) => {{
    const {{ decode }} = await import("./fic.js");
    return ({TIMED})((window.file ??= await (await fetch(name)).arrayBuffer()));
}}"""


def natively(data: bytes) -> Callable[[], float]:
    libfic, layout = library.in_use(), library.Layout()
    if not libfic or libfic.fic_measure(data, len(data), None, layout, None):
        sys.exit("libfic is not in use, or refuses the file")
    pixels = np.empty(layout.size, np.uint8)

    def milliseconds() -> float:
        start = time.perf_counter()
        libfic.fic_decode(data, len(data), None, pixels.ctypes.data, pixels.size, None, None)
        return 1000 * (time.perf_counter() - start)

    return milliseconds


def times_of(data: bytes, folder: Path, page: Any) -> list[float]:
    """Natively, in Chromium, in Node, and of Chromium's first call."""
    (folder / "timed.fic").write_bytes(data)
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["node", "timed.js"], cwd=folder, **pipes) as node:

        def in_node() -> float:
            print("timed.fic", file=node.stdin, flush=True)
            return float(node.stdout.readline())

        first = page.evaluate(IN_CHROMIUM, "timed.fic")
        jobs = natively(data), lambda: page.evaluate(IN_CHROMIUM, "timed.fic"), in_node
        return [*np.min([[job() for job in jobs] for _ in range(RUNS)], axis=0), first]


def main(paths: list[Path], folder: Path) -> None:
    driver = runpy.run_path(str(DRIVER))
    for name, data in (package_files() | {"timed.js": IN_NODE.encode()}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)
    rows = []
    print(f"{'':<24}{'libfic, ms':>12}{'Chromium':>10}{'Node':>8}{'first, ms':>11}")
    with driver["served"](folder) as (address, _), driver["chromium"]() as browser:
        for path in paths:
            data = path.read_bytes() if path.suffix == ".fic" else fic.compress(path)
            with browser.new_page() as page:
                page.goto(address)
                native, chromium, node, first = times_of(data, folder, page)
            rows.append([native, chromium / native, node / native, first])
            print("{:<24}{:>12.1f}{:>10.2f}{:>8.2f}{:>11.0f}".format(path.name, *rows[-1]))
    for summary in np.median, np.max:
        print(
            "{:<24}{:>12.1f}{:>10.2f}{:>8.2f}{:>11.0f}".format(summary.__name__, *summary(rows, 0))
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main([Path(name) for name in sys.argv[1:]] or sys.exit(__doc__), Path(scratch))

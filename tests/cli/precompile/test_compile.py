"""`fic compile` reaches every kernel, and leaves nothing for later commands."""

import json
import multiprocessing
import os
import subprocess
import sys
import threading
from pathlib import Path

import numba
import numpy as np
import pytest
from commands import run
from PIL import Image

import fic
from fic.cli.precompile import schedule, workloads
from fic.support.kernels import cache

TESTS = Path(__file__).parents[2]
COMMANDS = [
    "encode grey.png --effort best --psnr 33",
    "encode colour.png --hybrid --bpp 1",
    "encode deep.png --psnr 40",
    "encode stripes.png",
    "encode tiles.png --effort fast --hybrid",
    "decode grey.fic -o a.png --scale 3",
    "decode colour.fic -o b.png --scale 0.5 --start noise --iterations 2 --animate a.gif",
    "decode deep.fic -o c.tif",
    "decode {tests}/conformance -o stored --json",
    "enlarge colour.png --scale 2.5",
    "enlarge deep.fic",
    "info colour.fic",
    "explain grey.png",
    "render fern --size 32 --style maps --window 0,0,2,2",
    "render pythagoras-tree --size 32 --window 0,0,2,2",
    "render koch --size 32 --steps 2 --start grey.png",
    "render cantor --size 32 --no-erase --steps 3",
    "render menger --size 32 --steps 1",
    "render snowflake-3d --size 32 --points 999 --frames 2 -o b.gif",
    "render julia --size 32",
    "render mandelbrot --size 32",
    "dimension koch",
    "collage M0,0L9,0L0,9Z --maps 2 --seconds 0.05",
    "collage M0,0L9,0L0,9 --maps 2 --seconds 0.05 --strokes --similarities",
]

# In a new process a kernel has just the signatures that were asked for, whatever the cache holds.
SCRIPT = """
import importlib, json, pkgutil, sys
from numba.core.dispatcher import Dispatcher
import fic
from commands import run
from fic.cli.precompile.workloads import WORKLOADS

modules = [importlib.import_module(one.name) for one in pkgutil.walk_packages(fic.__path__, "fic.")]
values = [value for module in modules for value in vars(module).values()]
kernels = {value for value in values if isinstance(value, Dispatcher)}

def signatures():
    return {f"{one.__module__}.{one.__name__}": list(map(str, one.signatures)) for one in kernels}

for workload in WORKLOADS.values():
    workload()
facts = {"before": signatures(), "missed": [k.__name__ for k in kernels if k.stats.cache_misses]}
facts["failed"] = [line for line in json.loads(sys.argv[1]) if run(*line).status]
print(json.dumps(facts | {"after": signatures()}))
"""


@pytest.fixture(scope="module")
def facts(tmp_path_factory, photo):
    folder, small = tmp_path_factory.mktemp("compiled"), photo[100:170, 200:290]
    pictures = {"grey": small, "colour": np.dstack([small, small[::-1], ~small, small | 127])}
    pictures |= {"deep": small * np.uint16(16), "tiles": np.tile(photo[:70], 2)}
    pictures |= {"stripes": np.tile(np.uint8([0, 0, 255]), (40, 20))}
    for name, pixels in pictures.items():
        Image.fromarray(pixels).save(folder / f"{name}.png")
    assert Path(run("compile", "--json").facts["folder"]).is_dir()
    lines = [[word.format(tests=TESTS) for word in line.split()] for line in COMMANDS]
    environment = os.environ | {"PYTHONPATH": str(TESTS)}
    command = [sys.executable, "-c", SCRIPT, json.dumps(lines)]
    return json.loads(subprocess.check_output(command, env=environment, cwd=folder))


def test_the_workloads_reach_every_kernel(facts):
    sources = [path.read_text("utf-8") for path in Path(fic.__file__).parent.rglob("*.py")]
    assert len(facts["before"]) == sum(source.count("@kernel\n") for source in sources)
    assert [name for name, signatures in facts["before"].items() if not signatures] == []


def test_another_process_finds_them_all_in_the_cache(facts):
    assert facts["missed"] == []


def test_ordinary_commands_need_no_other_signature(facts):
    assert facts["failed"] == []
    assert facts["after"] == facts["before"]


def test_only_what_is_missing_is_compiled(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(workloads, "WORKLOADS", {"thin resizing": None})
    first = run("compile", "--json").facts
    assert first["compiled"] == len(list(Path(first["folder"]).iterdir())) == 2
    assert run("compile").text == "everything is compiled already\n"


def test_code_that_cannot_be_saved_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    shares = []
    assert schedule.run_workloads(["thin resizing"] * 2, 2, shares.append) == 2
    assert shares == [0.5, 0.5]
    blocked = next(tmp_path.rglob("*.nbc"))
    blocked.unlink()
    blocked.mkdir()
    with pytest.raises(OSError, match=blocked.name):
        schedule.run_workloads(["thin resizing"], 1, shares.append)
    assert multiprocessing.active_children() == []


def test_with_nowhere_to_write_it_names_the_variable(monkeypatch):
    monkeypatch.setattr(cache, "_is_writable", lambda _: False)
    assert run("compile").failed_with("set NUMBA_CACHE_DIR")


def test_a_workload_makes_way_while_its_kernel_is_being_compiled():
    (one, first), (other, second), shares = multiprocessing.Pipe(), multiprocessing.Pipe(), []
    plan = schedule._Schedule(["a", "b", "c"], [other, one], shares.append)
    thread = threading.Thread(target=plan.run, daemon=True)
    thread.start()

    def answer(worker, message):
        worker.send(message)
        assert worker.poll(60)
        return worker.recv()

    assert (first.recv(), second.recv()) == ("a", "b")
    assert (answer(first, "shared"), answer(second, "shared")) == (True, False)
    assert (answer(second, None), shares) == ("c", [])
    assert answer(first, None) == "b"
    first.send(None)
    second.send(None)
    thread.join(60)
    assert shares == [1 / 3] * 3

import json
import os
from pathlib import Path

import numpy as np
import pytest
from commands import run
from PIL import Image

import fic


@pytest.fixture(autouse=True)
def pictures(tmp_path, monkeypatch, photo):
    monkeypatch.chdir(tmp_path)
    Path("in/deeper").mkdir(parents=True)
    names = ["in/a.png", "in/é b.bmp", "in/deeper/a.png"]
    made = {name: photo[100:140, 40 * n : 40 * n + 50] for n, name in enumerate(names, 3)}
    for name, pixels in made.items():
        Image.fromarray(pixels).save(name)
    return made


def files_in(folder):
    paths = [path for path in Path(folder).rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix() for path in paths if path.name != ".fic-done"}


def statuses(outcome):
    return {entry["input"]: entry["status"] for entry in json.loads(outcome.data)}


def test_a_folder_goes_there_and_back(pictures):
    Path("in/notes.txt").write_text("not a picture")
    Path("in/.hidden.png").write_text("nor this")
    encoded = run("encode", "in", "-o", "out", "-q", 70)
    assert (encoded.status, encoded.errors) == (0, "fic: passing over in/notes.txt")
    assert encoded.text.endswith("3 done, 0 skipped as done, 0 failed\n")
    assert files_in("out") == {"a.fic", "é b.fic", "deeper/a.fic"}
    assert Path("out/deeper/a.fic").read_bytes() == fic.compress(
        pictures["in/deeper/a.png"], quality=70
    )
    assert run("decode", "out", "-o", "back", "--format", "tif", "--scale", 2).status == 0
    assert files_in("back") == {"a.tif", "é b.tif", "deeper/a.tif"}
    expected = fic.decompress(Path("out/a.fic").read_bytes(), scale=2)
    assert np.array_equal(Image.open("back/a.tif"), expected)


def test_a_bad_file_is_reported_and_the_rest_go_on():
    Path("in/bad.png").write_text("nothing")
    Path("in/cut.png").write_bytes(Path("in/a.png").read_bytes()[:200])
    outcome = run("encode", "in", "missing.png", "-o", "out", "--json")
    failed = {name for name, status in statuses(outcome).items() if status == "failed"}
    assert (outcome.status, failed) == (1, {"in/bad.png", "in/cut.png", "missing.png"})
    assert all(f"error: {name}: " in outcome.errors for name in failed)
    assert len(files_in("out")) == 3
    Path("out/bad.fic").write_text("nothing")
    assert (run("decode", "out", "-o", "back").status, len(files_in("back"))) == (1, 3)


def test_two_inputs_never_share_an_output():
    for name, level in (("in/a.jpg", 10), ("in/A.gif", 90)):
        Image.new("L", (8, 8), level).save(name)
    sources = ["in/a.png", "in/a.jpg", "in/A.gif", "in/deeper/a.png", "in/a.png"]
    assert run("encode", *sources, "-o", "out").status == 0
    assert files_in("out") == {"a.png.fic", "a.jpg.fic", "A.gif.fic", "a.png-2.fic"}
    assert len({path.read_bytes() for path in Path("out").glob("*.fic")}) == 4
    assert run("decode", "out", "-o", "back").status == 0
    assert files_in("back") == {"a.png", "a.jpg.png", "A.gif.png", "a.png-2.png"}


def test_a_rerun_skips_only_what_is_really_done():
    run("encode", "in", "-o", "out")
    os.utime("out/a.fic", (1, 1))
    Path("out/é b.fic").unlink()
    again = run("encode", "in", "-o", "out", "--json")
    assert again.status == 0
    assert statuses(again) == {
        "in/a.png": "skipped",
        "in/deeper/a.png": "skipped",
        "in/é b.bmp": "done",
    }
    assert Path("out/a.fic").stat().st_mtime == 1

    Image.new("L", (8, 8)).save("in/a.png")
    Path("out/é b.fic").write_text("precious")
    changed = run("encode", "in", "-o", "out", "--json")
    assert (changed.status, changed.errors.count("--force")) == (1, 2)
    assert Path("out/é b.fic").read_text() == "precious"
    assert run("encode", "in", "-o", "out", "-q", 9).errors.count("--force") == 3
    assert set(statuses(run("encode", "in", "-o", "out", "-f", "--json")).values()) == {"done"}


@pytest.mark.parametrize("output", ["in", "in/out"])
def test_outputs_among_the_inputs_are_not_taken_for_inputs(output):
    assert run("encode", "in", "-o", output).status == 0
    again = run("encode", "in", "-o", output)
    assert (again.text, again.errors) == ("0 done, 3 skipped as done, 0 failed\n", "")


def test_an_input_is_never_replaced():
    Path("in/a.png").rename("in/a.fic")
    before = Path("in/a.fic").read_bytes()
    assert "which is an input" in run("encode", "in/a.fic", "-o", "in", "--force").errors
    assert Path("in/a.fic").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("encode in", "name a folder"),
        ("encode in/a.png in/deeper/a.png -o one.fic", "name a folder"),
        ("encode in -o in/a.png", "is a file"),
        ("encode in - -o out", "a pipe carries one file"),
        ("encode in -o out -q 0", "from 1 to 100"),
        ("decode empty -o out", "nothing to convert"),
        ("decode in -o out --format doc", "'.doc'"),
        ("decode in -o out --iterations 3", "one file at a time"),
    ],
)
def test_a_bad_call_is_one_line_and_makes_no_folder(arguments, message):
    Path("empty").mkdir()
    assert run(*arguments.split()).failed_with(message)
    assert not Path("out").exists()


def test_a_dask_cluster_makes_the_same_files(pictures):
    from distributed import LocalCluster

    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster:
        remote = ("--scheduler", cluster.scheduler_address)
        assert run("encode", "in", "-o", "out", *remote).status == 0
        assert run("decode", "out", "-o", "back", *remote).status == 0
    assert np.array_equal(
        Image.open("back/a.png"), fic.decompress(fic.compress(pictures["in/a.png"]))
    )

"""A folder that cannot be written is noticed before the work, and a failed write loses nothing."""

import errno
import os
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest
from commands import run
from PIL import Image

import fic
from fic.cli import batch, conversions
from fic.support import files
from fic.support.kernels import cache
from fic.support.kernels.jit import kernel

PIXELS = np.arange(16 * 24, dtype=np.uint8).reshape(16, 24)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("in/locked", "locked", "out/locked"):
        Path(name).mkdir(parents=True)
    for name in ("in/a.png", "in/locked/a.png"):
        Image.fromarray(PIXELS).save(name)


@pytest.fixture
def refusals(monkeypatch):
    """No file can be made in a folder named `locked`. Permission bits would not stop root."""
    refused, real = [], os.open

    def guarded(path, flags, *others, **options):
        if "locked" in Path(os.fsdecode(path)).parts and flags & (os.O_WRONLY | os.O_RDWR):
            refused.append(path)
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path, flags, *others, **options)

    monkeypatch.setattr(os, "open", guarded)
    return refused


@pytest.mark.parametrize(
    "line",
    [
        *("encode in/a.png -o locked/a.fic", "encode in -o locked", "decode a.fic -o locked/a.png"),
        *("decode a.fic --animate locked/a.gif", "enlarge in/a.png -o locked/a.png"),
        *("info a.fic --maps locked/a.csv", "explain a.fic -o locked/a.html"),
        *("render fern -o locked/a.png", "dimension fern --plot locked/a.png"),
        *("collage in/a.png -o locked/a.ifs", "bench in/a.png --codecs jpeg -o locked"),
    ],
)
def test_every_command_tries_the_folder_first(line, refusals):
    Path("a.fic").write_bytes(fic.compress(PIXELS))
    assert run(*line.split()).failed_with("locked: cannot write in this folder: Permission denied")
    assert len(refusals) == 1


def test_a_batch_does_no_work_for_a_subfolder_that_cannot_be_written(refusals, monkeypatch):
    read, real = [], conversions.picture_in
    monkeypatch.setattr(conversions, "picture_in", lambda *given: read.append(1) or real(*given))
    outcome = run("encode", "in", "-o", "out")
    assert "1 done, 0 skipped as done, 1 failed" in outcome.text
    assert ("cannot write in this folder" in outcome.errors, len(read)) == (True, 1)


def test_after_failed_writes_the_old_outputs_are_still_known(monkeypatch):
    def full_disk(path, *_, **__):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    assert run("encode", "in", "-o", "out").status == 0
    with monkeypatch.context() as patch:
        patch.setattr(batch, "write_atomically", full_disk)
        for quality in (10, 90):
            assert "2 failed" in run("encode", "in", "-o", "out", "-q", quality, "--force").text
    assert "2 skipped as done, 0 failed" in run("encode", "in", "-o", "out").text
    assert run("encode", "in", "-o", "out", "-q", 90).errors.count("--force") == 2
    assert run("encode", "in", "-o", "out", "-q", 90, "--force").status == 0
    assert "2 skipped as done, 0 failed" in run("encode", "in", "-o", "out", "-q", 90).text
    assert run("encode", "in", "-o", "out").errors.count("--force") == 2


def test_trying_a_folder_leaves_nothing_in_it():
    files.check_writable(Path("locked/a.fic"), replace=False)
    assert list(Path("locked").iterdir()) == []


def test_neither_fic_nor_numba_tries_a_cache_folder_with_tempfile(refusals, monkeypatch, tmp_path):
    """On Windows, `tempfile` takes a read-only folder's refusal for a name in use, 2³¹ times."""
    monkeypatch.setattr(tempfile, "_get_candidate_names", lambda: pytest.fail("tempfile is used"))
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("tempfile is used"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "locked"))
    monkeypatch.setattr(cache, "_IN_PACKAGE", tmp_path / "out")

    @kernel
    def doubled(number):
        return 2 * number

    assert doubled(21) == 42
    assert (len(list(Path("out").glob("*.nbc"))), 1 <= len(refusals) <= 3) == (1, True)

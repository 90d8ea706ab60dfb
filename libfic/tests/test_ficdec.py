"""The command ficdec. `.ci/check-libfic` builds it, and names it in FICDEC."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fic

FILES = Path(__file__).parents[2] / "tests/conformance"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ficdec(*arguments, stdin=b""):
    return subprocess.run([os.environ["FICDEC"], *arguments], input=stdin, capture_output=True)


@pytest.mark.parametrize(
    ("name", "kind", "most"),
    [
        ("grey", "GRAYSCALE", 255),
        ("v2-grey-alpha", "GRAYSCALE_ALPHA", 255),
        ("v2-parts", "RGB", 255),
        ("v2-deep-colour-alpha", "RGB_ALPHA", 65535),
    ],
)
def test_pam_through_pipes_at_a_scale(name, kind, most):
    data = (FILES / f"{name}.fic").read_bytes()
    pixels = np.atleast_3d(fic.decompress(data, scale=2))
    header = "P7\nWIDTH {1}\nHEIGHT {0}\nDEPTH {2}\n".format(*pixels.shape)
    header += f"MAXVAL {most}\nTUPLTYPE {kind}\nENDHDR\n"
    samples = pixels.astype(pixels.dtype.newbyteorder(">")).tobytes()
    written = ficdec("-", "-", "--scale", "2", "--threads", "2", stdin=data).stdout
    assert written == header.encode() + samples


@pytest.mark.parametrize(
    ("name", "output"),
    [("v2-grey", "a.pgm"), ("v2-deep", "a.PGM"), ("v2-colour", "a.ppm"), ("v2-grey", "a.ppm")],
)
def test_pillow_reads_pgm_and_ppm(name, output):
    assert ficdec(FILES / f"{name}.fic", output).returncode == 0
    read = np.atleast_3d(Image.open(output))
    assert read.shape[2] == (3 if output.endswith("ppm") else 1)
    assert (read == np.atleast_3d(fic.decompress(FILES / f"{name}.fic"))).all()


def test_units_are_named_since_netpbm_cannot_hold_them():
    run = ficdec(FILES / "v2-signed.fic", "a.pgm")
    assert b"-825 + 1 * level" in run.stderr
    assert np.array_equal(np.asarray(Image.open("a.pgm")) - 825, fic.decompress(run.args[1]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([FILES / "colour.fic", "a.pgm"], "has colour"),
        ([FILES / "grey-alpha.fic", "a.ppm"], "has alpha"),
        ([FILES / "grey.fic", "a.png"], "should end in .pam, .pgm or .ppm"),
        ([FILES / "grey.fic", "a.pam", "--scale", "1.5"], "--scale: it takes a whole number"),
        ([FILES / "grey.fic", "a.pam", "--scale", "99999999999"], "too large"),
        ([FILES / "grey.fic", "a.pam", "--max-pixels", "9"], "over the limit of 9"),
        ([FILES / "grey.fic", "a.pam", "--scale"], "usage"),
        ([FILES / "grey.fic", "no/a.pam"], "no/a.pam: No such file"),
        ([FILES / "README.md", "a.pam"], "not a .fic file"),
        ([FILES, "a.pam"], "Is a directory"),
        (["-", "a.pam"], "it is empty"),
        ([FILES / "grey.fic"], "usage"),
    ],
)
def test_an_error_names_its_cause_and_writes_nothing(arguments, message):
    run = ficdec(*arguments)
    assert run.returncode in (1, 2)
    assert message in run.stderr.decode()
    assert "Sanitizer" not in run.stderr.decode()
    assert not list(Path().iterdir())


def test_all_frames_follow_each_other_unless_one_is_picked():
    name, header = FILES / "v3-frames-deep.fic", b"P5\n91 75\n65535\n"
    frames = [header + one.astype(">u2").tobytes() for one in fic.Frames(name)]
    assert ficdec(name, "all.pgm").returncode == 0
    assert Path("all.pgm").read_bytes() == b"".join(frames)
    for number in (0, 3):
        assert ficdec(name, "one.pgm", "--frame", str(number)).returncode == 0
        assert Path("one.pgm").read_bytes() == frames[number]
    assert b"there is no frame 6" in ficdec(name, "no.pgm", "--frame", "6").stderr
    assert not Path("no.pgm").exists()

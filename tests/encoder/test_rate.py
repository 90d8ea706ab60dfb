"""What a target costs, counted in the encoder's passes."""

import numpy as np
import pytest
import skimage.data

import fic
from fic.encode import Encoder
from fic.imaging import metrics

TILES = np.indices((96, 96)).sum(0) // 8 % 2
PICTURES = {
    "stripes": np.uint8([[250, 20, 30], [10, 200, 90]])[TILES],
    "noise": np.random.default_rng(0).integers(256, size=(12, 20), dtype=np.uint8),
}


@pytest.fixture
def passes(monkeypatch):
    made, write = [], Encoder.write

    def counted(self, *arguments, **options):
        made.append(options)
        return write(self, *arguments, **options)

    monkeypatch.setattr(Encoder, "write", counted)
    return made


@pytest.mark.filterwarnings("ignore::fic.TargetWarning")
@pytest.mark.parametrize("target", [{"psnr": 12}, {"psnr": 40}, {"bpp": 1e-4}, {"bpp": 0.9}])
@pytest.mark.parametrize("name", PICTURES)
def test_no_target_takes_many_passes(passes, name, target):
    fic.compress(PICTURES[name])
    plain = len(passes)
    fic.compress(PICTURES[name], **target)
    assert len(passes) - plain <= 18 + plain  # a pass is 0.6 of a plain encode


@pytest.mark.parametrize("target", [{"psnr": 32}, {"bpp": 0.4}])
def test_a_photograph_takes_a_hasty_pass_and_one_or_two_more(passes, photo, target):
    fic.compress(photo, **target)
    assert passes[0] == {"hasty": True}
    assert passes[1:] in ([{"hasty": False}] * count for count in (1, 2))


@pytest.mark.parametrize("psnr", [65, 90])
@pytest.mark.parametrize("name", ["camera", "astronaut"])
def test_the_search_ends_once_the_lossless_file_has_won(passes, name, psnr):
    picture = getattr(skimage.data, name)()[:200]
    assert fic.compress(picture, psnr=psnr) == fic.compress(picture, lossless=True)
    assert len(passes) <= 2


@pytest.mark.filterwarnings("ignore::fic.TargetWarning")
@pytest.mark.parametrize("psnr", [54, 57, 60])
def test_fine_passes_are_slow_and_so_fewer(passes, photo, psnr):
    data = fic.compress(photo, psnr=psnr)
    assert metrics.psnr(fic.decompress(data), photo) >= psnr
    assert len(passes) <= 10

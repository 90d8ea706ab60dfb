import numpy as np
import pytest
import skimage.data
from hypothesis import HealthCheck, settings

import fic
from fic.codec.native import library
from fic.encode import compress_picture
from fic.encoder.settings import Settings
from fic.imaging.picture import Picture

# A first call compiles, so no example may have a deadline.
settings.register_profile(
    "fic",
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("fic")

# The fuzzer compiles kernels of its own while the other worker fills the shared cache, so that the
# two do not compile the same code at once. The longest files follow, lest one of them run on alone.
FIRST_FILES = [
    "test_fuzzing.py",
    "test_codec.py",
    "test_hosts.py",
    "test_picture_files.py",
    "test_lab_journeys.py",
    "test_lab_hazards.py",
    "test_thin_pictures.py",
    "test_collage.py",
    "test_bench.py",
    "test_determinism.py",
    "test_docs.py",
    "test_compile.py",
]


def pytest_configure(config):
    config.option.loadscopereorder = False  # xdist would sort the files by their number of tests


def pytest_collection_modifyitems(items):
    ranks = {name: rank for rank, name in enumerate(FIRST_FILES)}
    items.sort(key=lambda item: ranks.get(item.path.name, len(ranks)))


@pytest.fixture
def libfic(monkeypatch):
    monkeypatch.delenv("FIC_DECODER", raising=False)
    assert library.in_use(), library.description()
    return library.in_use()


@pytest.fixture(params=["libfic", "python"])
def each_decoder(request, monkeypatch):
    """Runs a test with libfic, and again with the Python decoder that stands in for it."""
    if request.param == "libfic":
        request.getfixturevalue("libfic")
    else:
        monkeypatch.setenv("FIC_DECODER", "python")
    return request.param


@pytest.fixture(scope="session")
def photo():
    return skimage.data.camera()


@pytest.fixture(scope="session")
def crop(photo):
    """Odd in both sides, and no multiple of a root."""
    return photo[70:221, 170:343]


@pytest.fixture(scope="session")
def crop_file(crop):
    return fic.compress(crop)


@pytest.fixture(scope="session")
def mapped_file(crop):
    """With 2:1 maps as its only family, so that its iteration takes many steps."""
    return compress_picture(
        Picture(np.array(crop)), Settings(35, effort="best", families=("mapped",)), None
    ).data

import pytest
from browser import chromium, find_chromium
from commands import run
from web_cases import looks


@pytest.fixture(scope="session")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "fic"
    assert run("web", folder).errors == ""
    return folder


@pytest.fixture(scope="session")
def pairs(tmp_path_factory):
    """A folder of .fic files, each beside the PNG file that `fic decode` makes of it."""
    folder = tmp_path_factory.mktemp("pairs")
    for name, data in looks().items():
        (folder / f"{name}.fic").write_bytes(data)
        assert run("decode", folder / f"{name}.fic", "--format", "png").status == 0
    return folder


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("no Chromium on PATH or in FIC_CHROMIUM")
    with chromium() as running:
        yield running


@pytest.fixture
def new_page(browser):
    """Afterwards, checks that no script failed."""
    pages, faults = [], []

    def new_page(**options):
        pages.append(page := browser.new_page(**options))
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        return page

    yield new_page
    for page in pages:
        page.close()
    assert not faults

"""The parts of the decoder that a browser loads."""

from pathlib import Path

from fic.view.packing import packed
from fic.view.scripts import joined

_WEBASSEMBLY = Path(__file__).with_name("fic.wasm")
_TABLES = Path(__file__).parents[1] / "codec/format/tables"
_STRIDES = {"priors": 32, "network": 4}  # a row of 16 int16, and a float32


def programs() -> dict[str, bytes]:
    if not _WEBASSEMBLY.is_file():
        raise ValueError(
            "this fic was installed without its decoder for browsers; install it again with "
            "pip install -v to see why that could not be built"
        )
    return {
        "fic.wasm": _WEBASSEMBLY.read_bytes(),
        "fic-worker.js": joined("module/worker.js").encode(),
    }


def packed_tables() -> dict[str, bytes]:
    """By names such as version2_hybrid_priors."""
    return {
        f"{path.parent.name}_{path.stem}": packed(path.read_bytes(), stride)
        for kind, stride in _STRIDES.items()
        for path in sorted(_TABLES.glob(f"*/*{kind}.bin"))
    }

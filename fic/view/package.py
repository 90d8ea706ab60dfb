"""The files for a user's own site, which are also an npm package."""

import json
from pathlib import Path

import fic
from fic.view.decoder import CREDIT, packed_tables, programs
from fic.view.scripts import joined

_NAME = "fic-codec"
_TYPES = Path(__file__).parent / "module/types.d.ts"


def is_own_manifest(manifest: bytes) -> bool:
    try:
        return bool(json.loads(manifest)["name"] == _NAME)
    except ValueError, LookupError, TypeError:
        return False


def package_files() -> dict[str, bytes]:
    """By their paths in the package's folder."""
    files = {
        "fic.js": f"/*! {CREDIT} */\n{joined('module/index.js')}".encode(),
        "fic.d.ts": _TYPES.read_bytes(),
        **programs(),
        **{f"tables/{name}.bin": table for name, table in packed_tables().items()},
    }
    manifest = {
        "name": _NAME,
        "version": fic.__version__,
        "description": "Decodes .fic files in browsers and in Node, and shows them as <fic-image>",
        "type": "module",
        "types": "./fic.d.ts",
        "exports": {"types": "./fic.d.ts", "default": "./fic.js"},
        "engines": {"node": ">=26"},
        "files": list(files),
    }
    return files | {"package.json": f"{json.dumps(manifest, indent=2)}\n".encode()}

"""Builds libfic when the Python package is built, with the C compiler that comes as `ziglang`.

A build that fails leaves the library out, and fic then decodes in Python.
"""

import os
import platform
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

HERE = Path(__file__).parent
TABLES = HERE.parent / "fic/codec/format/tables"
SOURCES = sorted(HERE.glob("src/**/*.c"))
FLAGS = ["-std=c11", "-O3", "-ffp-contract=off", "-fvisibility=hidden", "-DFIC_SHARED", "-s"]

_ENDING = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_LIBRARY = f"fic/codec/native/libfic{_ENDING}"


def zig_cc(arguments: list[str | Path], scratch: Path) -> None:
    caches = {f"ZIG_{kind}_CACHE_DIR": str(scratch / "cache") for kind in ("GLOBAL", "LOCAL")}
    subprocess.run(
        [sys.executable, "-m", "ziglang", "cc", *FLAGS, *arguments],
        env=caches | dict(os.environ),
        check=True,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )


def _target() -> str:
    """This Python's system with no more than its oldest processors have, so that wheels travel."""
    windows = sys.platform == "win32"
    machine = sysconfig.get_platform().removeprefix("win-") if windows else platform.machine()
    machine = {"amd64": "x86_64", "arm64": "aarch64", "win32": "x86"}.get(machine, machine)
    if sys.platform == "linux":
        return f"{machine}-linux-{'gnu.2.17' if platform.libc_ver()[0] == 'glibc' else 'musl'}"
    return f"{machine}-{'windows-gnu' if windows else sys.platform.replace('darwin', 'macos')}"


def build_library(scratch: Path) -> Path:
    for table in [*TABLES.glob("*/*priors.bin"), *TABLES.glob("*/*network.bin")]:
        listed = scratch / table.relative_to(TABLES).with_suffix(".inc")
        listed.parent.mkdir(exist_ok=True)
        listed.write_text(",".join(map(str, table.read_bytes())))
    library = scratch / Path(_LIBRARY).name
    zig_cc(["-target", _target(), "-shared", "-I", scratch, *SOURCES, "-o", library], scratch)
    return library


class LibficHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        in_checkout = HERE.parent / _LIBRARY
        if version == "editable":
            in_checkout.unlink(missing_ok=True)
        try:
            library = build_library(Path(self._scratch.name))
        except (OSError, subprocess.CalledProcessError) as error:
            cause = getattr(error, "stderr", error)
            self.app.display_warning(f"libfic was not built, so fic decodes in Python: {cause}")
            return
        if version == "editable":
            in_checkout.write_bytes(library.read_bytes())
            return
        build_data["force_include"][str(library)] = _LIBRARY
        build_data["pure_python"] = False
        system = sysconfig.get_platform().replace("universal2", platform.machine())
        build_data["tag"] = "py3-none-" + system.replace("-", "_").replace(".", "_")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

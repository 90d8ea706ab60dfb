"""How fic's kernels are compiled: lazily, without the GIL, and cached where that is possible."""

import contextlib
import functools
import hashlib
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_OWN_IMPORT = re.compile(r"^from (fic[\w.]*) import (\w*)", re.MULTILINE)

# Kernels allocate nothing, so they can do without Numba's runtime. Its reference counting would
# cost two atomic operations an array at every call of a helper.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep the machine code on disk."""
    configured = numba.config.CACHE_DIR
    folder = Path(configured or _PACKAGE / "__pycache__") / _fingerprint(function.__module__)
    numba.config.CACHE_DIR = str(folder)
    try:
        return cast(Function, _saving_safely(numba.njit(cache=True, **_OPTIONS)(function)))
    except RuntimeError:  # no folder that Numba tries is writable
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = configured


def _saving_safely(compiled: Any) -> Any:
    """Name each signature's cache file after it, and go on if the disk is full.

    Numba numbers those files from 1, so two processes that compile different signatures at once
    can take the same number, and leave one's machine code under the other's name.
    """
    with contextlib.suppress(AttributeError):  # these names are private to Numba
        files = compiled._cache._cache_file
        save, name = files.save, files._data_name

        def save_by_key(key: object, data: object) -> None:
            first = zlib.crc32(repr(key).encode())
            files._data_name = lambda number: name(first + number)
            with contextlib.suppress(OSError):
                save(key, data)

        files.save = save_by_key
    return compiled


def helper(function: Function) -> Function:
    """Let kernels call a function. Python still calls it as it is written."""
    return cast(Function, register_jitable(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Like `helper`, for a function that must melt into its caller."""
    register = register_jitable(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, register(function))


@functools.cache
def _fingerprint(module: str) -> str:
    """Name the cache folder after all that a module's machine code depends on.

    Numba itself watches only the kernel's own file, and would load unchecked code under
    NUMBA_BOUNDSCHECK=1.
    """
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    modules = [module]
    for name in modules:
        path = _PACKAGE.parent.joinpath(*name.split(".")).with_suffix(".py")
        source = path.read_text(encoding="utf-8") if path.is_file() else ""
        digest.update(source.encode())
        found = _OWN_IMPORT.findall(source)
        imported = {parent for parent, _ in found} | {".".join(parts) for parts in found}
        modules.extend(sorted(imported.difference(modules)))
    return f"{module}-{digest.hexdigest()[:12]}"

"""How fic's kernels are compiled: lazily, without the GIL, and cached where that is possible."""

import contextlib
from collections.abc import Callable
from typing import Any, NoReturn, cast

import numba
from numba.extending import register_jitable

from fic.errors import JitDisabledError
from fic.support.kernels.cache import KernelCache
from fic.support.kernels.pipelines import HelperCompiler, KernelCompiler

# Kernels allocate nothing, so they can do without Numba's runtime. Its reference counting would
# cost two atomic operations an array at every call of a helper.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}

_DISABLED = "fic needs Numba's compiler, which NUMBA_DISABLE_JIT switches off; unset that variable"


def check_enabled() -> None:
    if numba.config.DISABLE_JIT:
        _refuse()


def _refuse(*_: object, **__: object) -> NoReturn:
    raise JitDisabledError(_DISABLED)


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function that Python calls, on first use, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:  # refused only when called, since much of fic needs no kernel
        return cast(Function, _refuse)
    compiled = numba.njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    with contextlib.suppress(OSError):  # without its source, stale code could not be told
        compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def helper[Function: Callable[..., Any]](function: Function) -> Function:
    """Let kernels call a function. Python still calls it as it is written."""
    register = register_jitable(forceinline=False, **_HELPER_OPTIONS)  # or it is as its caller's
    return cast(Function, register(function))


def inline[Function: Callable[..., Any]](function: Function) -> Function:
    """Like `helper`, for a function that must melt into its caller."""
    register = register_jitable(forceinline=True, **_HELPER_OPTIONS)
    return cast(Function, register(function))


def spliced[Function: Callable[..., Any]](function: Function) -> Function:
    """Like `inline`, but Numba copies the function into its caller before LLVM sees either."""
    return cast(Function, register_jitable(inline="always", **_HELPER_OPTIONS)(function))

"""A process that compiles kernels, since Numba compiles one at a time in each.

It reads pickled signatures, each with the name of its file in the cache. For each it writes how far
it has come, a few times, and then a `Compiled`.
"""

import contextlib
import gc
import os
import pickle
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from queue import SimpleQueue
from types import FunctionType
from typing import Any, NamedTuple

from llvmlite import binding
from numba import types
from numba.core import event

from fic.cli.precompile.signatures import Signature
from fic.support.kernels.cache import writable_folder
from fic.support.kernels.fingerprint import functions_behind
from fic.support.kernels.workers import Progress

_HELPERS_SHARE = 0.75  # of a large kernel's time; the rest is LLVM's work on the whole
# Unrolling long loops takes a tenth of the time, and gains next to nothing. LLVM's options hold
# for a whole process, so they are set only in these.
_LLVM_OPTIONS = ("-unroll-runtime=false", "-unroll-allow-partial=false")
_LOCK = ".lock"


class Compiled(NamedTuple):
    """The code, if there is any, and what went wrong in making or in keeping it."""

    code: bytes | None
    error: Exception | None = None


def weight_of(functions: set[FunctionType]) -> int:
    """Compiling takes about as long as the functions' bytecode is."""
    return sum(len(one.__code__.co_code) for one in functions)


class _Watcher(event.Listener):  # type: ignore[misc]
    def __init__(self, kernel: Any, report: Progress) -> None:
        self._left, self._report = functions_behind(kernel.py_func), report
        self._whole = weight_of(self._left)

    def on_start(self, _: object) -> None:
        pass

    def on_end(self, compiling: Any) -> None:
        if (function := compiling.data["dispatcher"].py_func) in self._left:
            self._left.remove(function)
            self._report(_HELPERS_SHARE * (1 - weight_of(self._left) / self._whole))


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(jobs.put,), daemon=True).start()

    def send(message: object) -> None:
        pickle.dump(message, answers)
        answers.flush()

    gc.disable()  # nearly all that Numba makes lives on
    _remember_calls()
    for option in _LLVM_OPTIONS:
        binding.set_option("fic", option)
    while True:
        signature, name = pickle.loads(jobs.get())
        send(_compiled(signature, name, send))


# Python keeps its frames in small blocks, and gives a block back whenever a call returns across its
# edge. That costs Numba's deep recursion a tenth of its time. One huge frame brings a huge block.
serve.__code__ = serve.__code__.replace(co_stacksize=1 << 19)


def _remember_calls() -> None:
    """Numba tries all that it knows of `+` for every `+`, several times over.

    Here, where nothing but fic's kernels is ever compiled, the same types get the same answer.
    """
    resolve, known = types.Function.get_call_type, dict[object, Any]()

    def remembered(function: Any, context: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or not all(isinstance(one, types.Type) for one in arguments):
            return resolve(function, context, arguments, keywords)
        if (key := (function, *arguments)) not in known:
            known[key] = resolve(function, context, arguments, keywords)
        return known[key]

    types.Function.get_call_type = remembered


def _listen(put: Callable[[bytes], None]) -> None:
    """The process ends with the command, however that ends."""
    try:
        while True:
            put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _compiled(signature: Signature, name: str, report: Progress) -> Compiled:
    try:
        kernel = signature.dispatcher
        with _alone(name), event.install_listener("numba:compile", _Watcher(kernel, report)):
            kernel.compile(signature.arguments)
    except Exception as error:  # as text, since Numba's own errors may not survive pickling
        return Compiled(None, RuntimeError(f"{signature.kernel}: {type(error).__name__}: {error}"))
    return Compiled(kernel._cache.find(name), kernel._cache.failure)


@contextlib.contextmanager
def _alone(name: str) -> Iterator[None]:
    """If another command is compiling the same code, wait for that, and so find it in the cache."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32" and (folder := writable_folder()):
            import fcntl

            with contextlib.suppress(OSError):
                file = stack.enter_context((folder / _LOCK).open("ab"))
                fcntl.lockf(file, fcntl.LOCK_EX, 1, zlib.crc32(name.encode()) >> 1)
        yield

"""A process that runs workloads, and asks before it compiles a kernel.

It is sent a workload's name. It sends a kernel's name as a question, which is answered with whether
to go on. At the workload's end it sends None, or the error.
"""

import contextlib
import signal
import warnings
from multiprocessing.connection import Connection
from typing import Any

from numba.core import event

from fic.cli.precompile.workloads import WORKLOADS
from fic.support.kernels.cache import KernelCache


class _PutOff(BaseException):
    """Another process is compiling the kernel that this workload needs next."""


class _Asker(event.Listener):  # type: ignore[misc]
    def __init__(self, connection: Connection) -> None:
        self._connection, self._depth = connection, 0
        self.caches: list[Any] = []

    def on_start(self, compiling: Any) -> None:
        self._depth += 1
        cache = compiling.data["dispatcher"]._cache
        if self._depth == 1 and isinstance(cache, KernelCache):  # deeper ones are its parts
            function, arguments = compiling.data["dispatcher"].py_func, compiling.data["args"]
            self._connection.send(f"{function.__module__}.{function.__name__}{arguments}")
            if not self._connection.recv():
                raise _PutOff
            self.caches.append(cache)

    def on_end(self, _: object) -> None:
        self._depth -= 1


def serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends this process
    warnings.simplefilter("ignore")  # nobody wants the workloads' results
    with contextlib.suppress(EOFError, ConnectionError):  # the parent has gone
        while True:
            connection.send(_run(connection.recv(), _Asker(connection)))


def _run(workload: str, asker: _Asker) -> Exception | None:
    try:
        with contextlib.suppress(_PutOff), event.install_listener("numba:compile", asker):
            WORKLOADS[workload]()
    except Exception as error:  # as text, since Numba's own errors may not survive pickling
        return RuntimeError(f"{workload}: {type(error).__name__}: {error}")
    return next((cache.failure for cache in asker.caches if cache.failure), None)

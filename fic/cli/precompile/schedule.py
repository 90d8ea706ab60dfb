"""Sharing the workloads among processes, since Numba compiles one kernel at a time in each.

Workloads have kernels in common. One that meets a kernel which another process is compiling is
put off until that is in the cache, and its process takes other work.
"""

import contextlib
import multiprocessing
from collections import deque
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait

from fic.cli.precompile.worker import serve
from fic.support.kernels.workers import Progress


def run_workloads(names: Sequence[str], jobs: int, progress: Progress) -> int:
    """Returns how many signatures had to be compiled."""
    with _processes(min(jobs, len(names))) as connections:
        try:
            return _Schedule(names, connections, progress).run()
        except (EOFError, ConnectionError):
            raise ChildProcessError(
                "a compiling process was ended, perhaps for lack of memory; try fewer --jobs"
            ) from None


class _Schedule:
    def __init__(self, names: Sequence[str], idle: list[Connection], progress: Progress) -> None:
        self._waiting, self._idle = deque(names), idle
        self._progress, self._share = progress, 1 / len(names)
        self._running: dict[Connection, str | None] = {}  # None once the workload is put off
        self._compiling: dict[Connection, str] = {}
        self._put_off: dict[str, list[str]] = {}  # by the kernel that they wait for
        self._compiled: set[str] = set()

    def run(self) -> int:
        while self._waiting or self._running:
            while self._waiting and self._idle:
                worker = self._idle.pop()
                self._running[worker] = self._waiting.popleft()
                worker.send(self._running[worker])
            ready = wait(list(self._running))
            for worker in [one for one in self._running if one in ready]:
                self._hear(worker, worker.recv())
        return len(self._compiled)

    def _hear(self, worker: Connection, message: str | Exception | None) -> None:
        if isinstance(message, Exception):
            raise message
        if saved := self._compiling.pop(worker, None):
            self._waiting.extendleft(self._put_off.pop(saved))
        if message is not None:
            worker.send(self._may_compile(worker, message))
            return
        if self._running.pop(worker):
            self._progress(self._share)
        self._idle.append(worker)

    def _may_compile(self, worker: Connection, kernel: str) -> bool:
        if kernel not in self._put_off:
            self._compiling[worker], self._put_off[kernel] = kernel, []
            self._compiled.add(kernel)
            return True
        if workload := self._running[worker]:
            self._put_off[kernel].append(workload)
            self._running[worker] = None
        return False


@contextlib.contextmanager
def _processes(count: int) -> Iterator[list[Connection]]:
    context, connections = multiprocessing.get_context("spawn"), []
    with contextlib.ExitStack() as stack:
        for _ in range(count):
            ours, theirs = context.Pipe()
            with theirs:
                process = context.Process(target=serve, args=(theirs,), daemon=True)
                process.start()
            stack.callback(process.join)
            stack.callback(process.terminate)
            connections.append(stack.enter_context(ours))
        yield connections

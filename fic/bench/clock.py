"""The CPU time of a job, also where it starts threads or programs of its own.

A thread's clock misses those, and the process's clock counts every other job too. So a job is
timed by the process's clock while the others wait, until one of its kind has been seen to stay
on its thread. From then on that kind is timed by the thread's clock, beside other jobs.
"""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator

_QUICK = 0.03  # seconds: anything quicker is timed three times
_OWN_SHARE = 0.95  # with this much on its own thread, the rest is the process's idle work


class _Turns:
    """A lock that many may share or one may hold alone. Those who want it alone go first."""

    def __init__(self) -> None:
        self._changed, self._single = threading.Condition(), threading.Lock()
        self._sharing = self._wanting = 0

    @contextlib.contextmanager
    def shared(self) -> Iterator[None]:
        with self._changed:
            self._changed.wait_for(lambda: not self._wanting)
            self._sharing += 1
        try:
            yield
        finally:
            with self._changed:
                self._sharing -= 1
                self._changed.notify_all()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        try:
            with self._changed:
                self._wanting += 1
                self._changed.wait_for(lambda: not self._sharing)
            with self._single:
                yield
        finally:
            with self._changed:
                self._wanting -= 1
                self._changed.notify_all()


_TURNS = _Turns()
_ON_ONE_THREAD: set[Hashable] = set()


def untimed() -> contextlib.AbstractContextManager[None]:
    """Surrounds a job's other work, to keep it out of another job's time."""
    return _TURNS.shared()


def timed[Result](job: Callable[[], Result], kind: Hashable) -> tuple[Result, float]:
    """A job's result and its CPU seconds. Jobs of one `kind` must use threads alike."""
    if kind in _ON_ONE_THREAD:
        with _TURNS.shared():
            result, own, _ = _quickest(job)
        return result, own
    with _TURNS.alone():
        result, own, whole = _quickest(job)
    if own < _OWN_SHARE * whole:
        return result, whole
    _ON_ONE_THREAD.add(kind)
    return result, own


def _quickest[Result](job: Callable[[], Result]) -> tuple[Result, float, float]:
    """The result, the thread's seconds and the process's."""
    own: list[float] = []
    whole: list[float] = []
    while not own or (len(own) < 3 and whole[0] < _QUICK):
        process, thread = _process_time(), time.thread_time()
        result = job()
        own.append(time.thread_time() - thread)
        whole.append(_process_time() - process)
    return result, min(own), min(whole)


def _process_time() -> float:
    """With that of the programs that have ended, of which Windows keeps no record."""
    if sys.platform == "win32":
        return time.process_time()
    import resource

    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime

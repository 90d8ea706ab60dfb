"""A plain thread pool for `nogil` kernels.

Numba's own `parallel=True` dies in forked children and aborts under Python threads.
"""

import numbers
import operator
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Self, cast

Progress = Callable[[float], None]  # is told each share of the work as it is done


def unwatched(share: float) -> None:
    """The `Progress` that shows nothing."""


def portion(progress: Progress, share: float) -> Progress:
    """The progress of a stage that is `share` of the work."""
    return lambda part: progress(share * part)


class Workers:
    """Runs jobs on `threads` threads (None: one a core) and gives their results in order."""

    def __init__(self, threads: int | None = None) -> None:
        self.count = thread_count(threads)
        self._pool = ThreadPoolExecutor(max(self.count - 1, 1), thread_name_prefix="fic")
        self._failure: BaseException | None = None

    def map[Item, Result](
        self, job: Callable[[Item], Result], items: Iterable[Item]
    ) -> list[Result]:
        """A failure, Ctrl-C included, ends every `map` under way before its next job."""
        items = list(items)
        if self.count == 1:
            return [job(item) for item in items]
        # A cancelled helper lingers in the pool's queue, so `drain` must hold nothing for long.
        results: dict[int, Result] = {}
        queue = deque(enumerate(partial(job, item) for item in items))

        def drain() -> None:
            try:
                while not self._failure:
                    try:
                        index, call = queue.popleft()
                    except IndexError:
                        return
                    results[index] = call()
            except BaseException as error:
                self._failure = self._failure or error

        # The caller works too, and waits for no helper that has not begun: so jobs may nest.
        try:
            helpers = [self._pool.submit(drain) for _ in range(min(self.count, len(items)) - 1)]
            drain()
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
        except BaseException as error:
            self._failure = self._failure or error
        if self._failure:
            raise self._failure
        return [results.pop(index) for index in range(len(items))]

    def both[Result, Other](
        self, first: Callable[[], Result], second: Callable[[], Other]
    ) -> tuple[Result, Other]:
        one, other = self.map(operator.call, (first, second))
        return cast(Result, one), cast(Other, other)

    def ahead[Item, Result](
        self, job: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        """Jobs run one after another, but a free thread runs the next while a result is used."""
        calls = (partial(job, item) for item in items)
        if (first := next(calls, None)) is None:
            return
        result = first()
        for call in calls:
            waiting: list[Callable[[], Result]] = [call]  # a cancelled helper lingers, with this
            helper = self._pool.submit(_run_last, waiting) if self.count > 1 else None
            yield result
            result = helper.result() if helper and not helper.cancel() else _run_last(waiting)
            if self._failure:
                raise self._failure
        yield result

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)


def _run_last[Result](calls: list[Callable[[], Result]]) -> Result:
    return calls.pop()()


def spans(total: int, size: int) -> list[tuple[int, int]]:
    """Cut `range(total)` into (start, stop) pieces of at most `size`."""
    return [(start, min(start + size, total)) for start in range(0, total, size)]


def thread_count(threads: int | None) -> int:
    """None stands for one a core."""
    if threads is None:
        return os.process_cpu_count() or 1
    if not isinstance(threads, numbers.Integral) or threads < 1:
        raise ValueError(f"threads must be a whole number from 1 up, or None; got {threads!r}")
    return int(threads)

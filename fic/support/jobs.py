"""Feeding many jobs to a `concurrent.futures` executor, a few at a time."""

from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from itertools import islice
from typing import Any

Job = tuple[Any, ...]  # a function and its arguments


def as_ended[Key](
    jobs: Iterable[tuple[Key, Job]], executor: Executor, in_flight: int
) -> Generator[tuple[Key, Future[Any]]]:
    """Each job's key and future, as it ends. A job is drawn only when there is room for it."""
    waiting = iter(jobs)
    running: dict[Future[Any], Key] = {}
    try:
        while True:
            for key, job in islice(waiting, in_flight - len(running)):
                running[executor.submit(*job)] = key
            if not running:
                return
            ended = wait(running, return_when=FIRST_COMPLETED).done
            for future in [future for future in running if future in ended]:
                yield running.pop(future), future
    finally:
        for future in running:
            future.cancel()

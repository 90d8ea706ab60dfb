"""A fair queue: students take turns, with one job in each turn."""

import contextlib
import pickle
import secrets
import tempfile
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from typing import Protocol

from fic.lab.questions import STOPPED, Order, Outcome, bug

_HELD_IN_MEMORY = 1 << 17  # bytes


class _Parcel[Held]:
    """A large one lies in a nameless file, so that a class's photographs do not fill the memory."""

    def __init__(self, content: Held) -> None:
        self._file = tempfile.SpooledTemporaryFile(_HELD_IN_MEMORY)  # noqa: SIM115
        self._lock = threading.Lock()
        pickle.dump(content, self._file)

    def opened(self) -> Held:
        with self._lock:
            self._file.seek(0)
            content: Held = pickle.load(self._file)
        return content

    def __del__(self) -> None:
        self._file.close()


class Job:
    """An order on its way to an outcome."""

    def __init__(self, student: str, order: Order, ended: Callable[[Job, Outcome], None]) -> None:
        self.student, self.question, self.token = student, order.question, secrets.token_hex(12)
        self.share, self.asked_at, self.delivered, self._ended = 0.0, time.monotonic(), False, ended
        self.stop, self.done = threading.Event(), threading.Event()
        self._order: _Parcel[Order] | None = _Parcel(order)
        self._outcome: _Parcel[Outcome] | None = None

    @property
    def order(self) -> Order:
        assert self._order
        return self._order.opened()

    @property
    def outcome(self) -> Outcome | None:
        return self._outcome.opened() if self._outcome else None

    def advance(self, share: float) -> None:
        self.share = min(self.share + share, 1)

    def finish(self, outcome: Outcome) -> None:
        self._ended(self, outcome)
        self._order, self._outcome = None, _Parcel(outcome)
        self.done.set()


class Runner(Protocol):
    def prepare(self) -> None:
        """Get ready for a job, if it is not."""

    def run(self, job: Job) -> Outcome: ...

    def close(self) -> None: ...


class Queue:
    """Each runner works on one job at a time, and a student has at most `each` runners."""

    def __init__(self, runners: Sequence[Runner], each: int) -> None:
        self.runners, self._each, self._closed = runners, each, False
        self._turns: dict[str, deque[Job]] = {}  # by student, the next one first
        self._running = Counter[str]()
        self._changed = threading.Condition()
        for runner in runners:
            threading.Thread(target=self._serve, args=(runner,), daemon=True).start()

    def add(self, job: Job) -> None:
        with self._changed:
            self._turns.setdefault(job.student, deque()).append(job)
            self._changed.notify()

    def stop(self, job: Job) -> None:
        """The student keeps the turn until it comes, for a job that takes this one's place."""
        job.stop.set()
        with self._changed:
            if job in (waiting := self._turns.get(job.student, deque())):
                waiting.remove(job)
                job.finish(STOPPED)

    def place(self, job: Job) -> int:
        """1 for the next job to begin, and 0 for one that has begun."""
        with self._changed:
            if job not in (own := self._turns.get(job.student, deque())):
                return 0
            turns, place = own.index(job) + 1, 0
            for jobs in self._turns.values():
                place += min(len(jobs), turns)
                turns -= jobs is own  # those behind have one turn fewer
            return place

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        for runner in self.runners:
            runner.close()

    def _next(self) -> Job | None:
        for student, jobs in list(self._turns.items()):
            if not jobs:
                del self._turns[student]
            elif self._running[student] < self._each:
                job = self._turns.pop(student).popleft()
                if jobs:
                    self._turns[student] = jobs
                self._running[student] += 1
                return job
        return None

    def _serve(self, runner: Runner) -> None:
        while True:
            with self._changed:
                job = self._changed.wait_for(lambda: self._closed or self._next())
            if not isinstance(job, Job):
                return
            try:
                job.finish(runner.run(job))
            except Exception as error:
                job.finish(bug(error))
            with self._changed:
                self._running -= Counter([job.student])
                self._changed.notify()
            with contextlib.suppress(OSError, ValueError):  # the next job will meet it, and tell
                runner.prepare()

"""Where jobs run: on a thread or, in a shared lab, in a process that is held to limits."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import NamedTuple

import psutil

from fic.lab.answering import outcome_of
from fic.lab.questions import STOPPED, Means, Order, Outcome, refusal
from fic.lab.queueing import Job
from fic.support.kernels import notices

PAST_A_LIMIT = 507  # the status of a job that had to be ended

_GLANCE = 0.02  # seconds between looks at a process
_GRACE = 3  # seconds of work in which a job that is told to stop must do so
_COMPILING, _TIME_TO_COMPILE = "compiling", 120
_MEEKNESS = 6  # with more, any busy program would starve the fits. Windows has classes instead.
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Allowance(NamedTuple):
    """For one job: its processor time, and the memory of its whole process."""

    seconds: float
    megabytes: int


class OnThread:
    def prepare(self) -> None:
        pass

    def run(self, job: Job) -> Outcome:
        return outcome_of(job.order, Means(job.advance, job.stop))

    def close(self) -> None:
        pass


class InProcess:
    """The process first calls `rehearse`. If it is `meek`, it yields to others."""

    def __init__(self, rehearse: Callable[[], None], allowance: Allowance, *, meek: bool) -> None:
        self._arguments, self.allowance = (rehearse, meek), allowance
        self._process: multiprocessing.process.BaseProcess | None = None
        self._closed = False

    def prepare(self) -> None:
        if self._closed or (self._process and self._process.is_alive()):
            return
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        with theirs:
            process = context.Process(target=_work, args=(theirs, *self._arguments), daemon=True)
            process.start()
        self._process, self._watched = process, psutil.Process(process.pid)
        try:
            self._pipe.recv()
        except EOFError, OSError:
            self._end()
            raise ChildProcessError("one of the lab's processes could not start") from None

    def run(self, job: Job) -> Outcome:
        self.prepare()
        try:
            return self._supervised(job)
        except EOFError, OSError, psutil.Error:
            self._end()
            return refusal(PAST_A_LIMIT, "The work on that broke off, perhaps for lack of memory.")

    def close(self) -> None:
        self._closed = True
        self._end()

    def _supervised(self, job: Job) -> Outcome:
        seconds, megabytes = self.allowance
        too_long = f"That takes too long: a shared lab gives a job {seconds:g} seconds."
        deadline, told = self._seconds_worked + seconds, False
        self._pipe.send(job.order)
        while True:
            message = self._pipe.recv() if self._pipe.poll(_GLANCE) else 0.0
            if isinstance(message, Outcome):
                overran = message == STOPPED and not job.stop.is_set()
                return refusal(PAST_A_LIMIT, too_long) if overran else message
            if message == _COMPILING:
                deadline = self._seconds_worked + _TIME_TO_COMPILE
            else:
                job.advance(message)
            late = self._seconds_worked - deadline
            if not told and (job.stop.is_set() or late > 0):
                self._pipe.send(None)
                told = True
            if late > _GRACE:
                self._end()
                return refusal(PAST_A_LIMIT, too_long)
            if self._watched.memory_info().rss > megabytes << 20:
                self._end()
                too_large = (
                    f"That needs more than the {megabytes} MB that a shared lab gives a job."
                )
                return refusal(PAST_A_LIMIT, f"{too_large} Try a smaller picture.")

    @property
    def _seconds_worked(self) -> float:
        times = self._watched.cpu_times()
        return float(times.user + times.system)

    def _end(self) -> None:
        if process := self._process:
            process.kill()
            process.join()


class _AskingForTime(notices.Listener):
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe

    def supply(self, kernel: object, arguments: object) -> None:
        self._pipe.send(_COMPILING)


def _work(pipe: Connection, rehearse: Callable[[], None], meek: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
    orders: SimpleQueue[tuple[Order, threading.Event]] = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, orders), daemon=True).start()
    rehearse()
    if meek:
        with contextlib.suppress(psutil.Error):
            own = psutil.Process()
            own.nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", own.nice() + _MEEKNESS))
    pipe.send(None)
    with notices.listening(_AskingForTime(pipe)):
        while True:
            order, stop = orders.get()
            pipe.send(outcome_of(order, Means(pipe.send, stop, shared=True)))
            del order


def _listen(pipe: Connection, orders: SimpleQueue[tuple[Order, threading.Event]]) -> None:
    """None stops the latest order. The process ends with the server, however that ends."""
    stop = threading.Event()
    with contextlib.suppress(EOFError, OSError):
        while True:
            if (order := pipe.recv()) is None:
                stop.set()
            else:
                orders.put((order, stop := threading.Event()))
    os._exit(0)

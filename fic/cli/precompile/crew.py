"""Sharing kernels among compiling processes, each of which has a thread here."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from fic.cli.precompile.signatures import Signature
from fic.cli.precompile.worker import Compiled, weight_of
from fic.support.kernels.fingerprint import functions_behind

_WORKER = "from fic.cli.precompile.worker import serve; serve()"
_SETTINGS = {
    "NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING": "1"
}  # Numba colours errors that it catches
_IDLE_SECONDS = 5  # after which a process gives its memory back
_GLANCE = 0.1  # seconds; an endless wait would not hear Ctrl-C on Windows
_ENDED = "a compiling process was ended, perhaps for lack of memory"


@dataclass
class Job:
    signature: Signature
    name: str  # of its file in the cache
    weight: int
    is_awaited: bool = False
    is_taken: bool = False
    share: float = 0.0
    result: Compiled | None = None

    @classmethod
    def of(cls, signature: Signature) -> Job:
        kernel = signature.dispatcher
        name = kernel._cache.file_name(signature.arguments)
        return cls(signature, name, weight_of(functions_behind(kernel.py_func)))

    @property
    def is_in_cache(self) -> bool:
        return bool(self.signature.dispatcher._cache.find(self.name))


class Crew:
    """Up to `size` processes. `watch` is shown all the jobs whenever one has advanced."""

    def __init__(self, size: int, watch: Callable[[list[Job]], None]) -> None:
        self._size, self._watch = size, watch
        self._jobs: dict[Signature, Job] = {}
        self._processes: list[subprocess.Popen[bytes]] = []
        self._changed, self._closed = threading.Condition(), False

    @property
    def jobs(self) -> list[Job]:
        return list(self._jobs.values())

    def add(self, signatures: Iterable[Signature]) -> None:
        """Make jobs of those that the cache lacks, for processes that have nothing else to do."""
        jobs = [Job.of(one) for one in signatures if one not in self._jobs]
        missing = {job.signature: job for job in jobs if not job.is_in_cache}
        with self._changed:
            self._jobs = missing | self._jobs

    def wait_for(self, signatures: Iterable[Signature]) -> list[Compiled]:
        jobs = [self._jobs.get(one) or Job.of(one) for one in signatures]
        with self._changed:
            self._jobs = self._jobs | {job.signature: job for job in jobs}
            for job in jobs:
                job.is_awaited = True
            self._changed.notify_all()
            while not self._closed:
                self._watch(self.jobs)
                if all(job.result for job in jobs):
                    return [job.result for job in jobs if job.result]
                for _ in range(self._vacancies):
                    threading.Thread(target=self._hire, daemon=True).start()
                self._changed.wait(_GLANCE)
        raise KeyboardInterrupt

    def interrupt(self) -> None:
        """End all waiting. This takes no lock, so a signal handler may call it."""
        self._closed = True

    def close(self) -> None:
        self.interrupt()
        with self._changed:
            for process in self._processes:
                process.kill()
            self._changed.notify_all()
            self._changed.wait_for(lambda: not self._processes)

    @property
    def _vacancies(self) -> int:
        return min(self._size, sum(not job.result for job in self.jobs)) - len(self._processes)

    def _hire(self) -> None:
        """Not on the main thread, where Ctrl-C could come between a start and its record."""
        with self._changed:
            if self._closed or self._vacancies <= 0:
                return
            try:
                self._processes.append(process := _new_process())
            except OSError as error:
                if not self._processes:
                    for job in (job for job in self.jobs if not job.result):
                        self._advance(job, Compiled(None, error))
                return
        self._employ(process)

    def _employ(self, process: subprocess.Popen[bytes]) -> None:
        job = None
        try:
            with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), process:
                while job := self._take():
                    self._run(job, process)
        finally:
            with self._changed:
                self._processes.remove(process)
                if job and not self._closed:
                    self._advance(job, Compiled(None, ChildProcessError(_ENDED)))
                if not self._processes:  # what nobody has asked for by now is not needed after all
                    self._jobs = {k: v for k, v in self._jobs.items() if v.is_awaited or v.result}
                    self._watch(self.jobs)
                self._changed.notify_all()

    def _take(self) -> Job | None:
        """What is awaited comes first, and then the largest, lest it run on alone at the end."""

        def free_jobs() -> list[Job]:
            jobs = (job for job in self.jobs if not (job.is_taken or job.result))
            return [job for job in jobs if job.is_awaited or self._size > 1]

        with self._changed:
            self._changed.wait_for(lambda: self._closed or free_jobs(), _IDLE_SECONDS)
            if self._closed or not free_jobs():
                return None
            job = max(free_jobs(), key=lambda job: (job.is_awaited, job.weight))
            job.is_taken = True
            return job

    def _run(self, job: Job, process: subprocess.Popen[bytes]) -> None:
        assert process.stdin
        assert process.stdout
        # Pickled twice, so that the thread which listens there need import nothing.
        pickle.dump(pickle.dumps((job.signature, job.name)), process.stdin)
        process.stdin.flush()
        while not job.result:
            self._advance(job, pickle.load(process.stdout))

    def _advance(self, job: Job, message: float | Compiled) -> None:
        with self._changed:
            if isinstance(message, Compiled):
                job.share, job.result = 1.0, message
                self._changed.notify_all()
            else:
                job.share = message
            self._watch(self.jobs)


def _new_process() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _WORKER],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | _SETTINGS | {"PYTHONPATH": os.pathsep.join(sys.path)},
        process_group=0,  # Ctrl-C is for the command, which then ends the process
    )

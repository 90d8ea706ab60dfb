"""What a command does when it needs code that is not compiled yet."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from fic.cli import bars
from fic.cli.console import describe, say
from fic.support.kernels import notices
from fic.support.kernels.notices import Work
from fic.support.kernels.workers import thread_count

if TYPE_CHECKING:
    from fic.cli.precompile.crew import Crew, Job

_MOST_PROCESSES = 4  # more would only wait for the largest kernel

_KEPT = "compiling code that this command needs; it is kept for later runs"
_NOT_KEPT = (
    "compiling code that this command needs, as on every run, since there is nowhere to keep it; "
    "set NUMBA_CACHE_DIR to a folder that you can write"
)


@contextlib.contextmanager
def watched_crew(size: int) -> Iterator[Crew]:
    """With a bar, for as long as it has work."""
    from fic.cli.precompile.crew import Crew

    bar: bars.Bar | None = None

    def watch(jobs: list[Job]) -> None:
        nonlocal bar
        if (done := sum(bool(job.result) for job in jobs)) == len(jobs):
            bar = None
            showing.close()
            return
        bar = bar or showing.enter_context(bars.shown("compiling"))
        bar.label = f"compiling, {done} of {len(jobs)} done"
        bar.share = sum(job.share * job.weight for job in jobs) / sum(job.weight for job in jobs)

    with contextlib.ExitStack() as showing, contextlib.closing(Crew(size, watch)) as crew:
        yield crew


class _Supplier(notices.Listener):
    """It imports nothing until code is missing, since that would slow every start."""

    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack, self._expected = stack, set[Work]()
        self._crew: Crew | None = None
        self._has_promised = self._is_stopped = False

    def expect(self, work: Work) -> None:
        self._expected.add(work)

    def supply(self, kernel: Any, arguments: tuple[Any, ...]) -> bytes | None:
        """Numba's lock lets one thread in at a time."""
        from fic.cli.precompile.signatures import Signature, listed, name_of

        wanted, crew = Signature(name_of(kernel), arguments), self._hired_crew()
        expected, self._expected = self._expected, set()
        crew.add(listed(expected))
        ((code, error),) = crew.wait_for([wanted])
        if code and error and self._has_promised:
            say(f"warning: the compiled code cannot be kept after all: {describe(error)}")
            self._has_promised = False
        return code

    def stop(self) -> None:
        self._is_stopped = True
        if self._crew:
            self._crew.interrupt()

    def _hired_crew(self) -> Crew:
        if self._is_stopped:
            raise KeyboardInterrupt
        if not self._crew:
            self._has_promised = _announce()
            self._crew = self._stack.enter_context(watched_crew(_usual_size()))
        return self._crew


@contextlib.contextmanager
def when_needed() -> Iterator[None]:
    """Surround a command. Ctrl-C must reach its other threads too, for it waits for them."""

    def interrupt(*_: object) -> None:
        supplier.stop()
        raise KeyboardInterrupt

    with contextlib.ExitStack() as stack:
        stack.enter_context(notices.listening(supplier := _Supplier(stack)))
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            stack.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, interrupt))
        yield


def ahead_of(work: Work) -> None:
    """For work in other processes, which will find the code in the cache."""
    from fic.cli.precompile.signatures import listed

    with watched_crew(_usual_size()) as crew:
        crew.add(listed([work]))
        if crew.jobs and _announce():
            crew.wait_for(job.signature for job in crew.jobs)


def _usual_size() -> int:
    return min(thread_count(None), _MOST_PROCESSES)


def _announce() -> bool:
    """Returns whether the code will be kept."""
    from fic.support.kernels.cache import writable_folder

    say(_KEPT if (folder := writable_folder()) else _NOT_KEPT)
    return folder is not None

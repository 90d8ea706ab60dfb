"""Where a command's many jobs run: on local threads, or on a Dask cluster."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Annotated

import typer

from fic.support.kernels.workers import Workers

Jobs = Annotated[int | None, typer.Option(min=1, help="Jobs at once; one a core by default.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run the jobs on this Dask cluster.")
]


@contextlib.contextmanager
def executor_for(scheduler: str | None, jobs: int | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many jobs it can work on at once."""
    if scheduler is None:
        count = Workers(jobs).count
        local = ThreadPoolExecutor(count)
        try:
            yield local, count
        finally:
            local.shutdown(wait=False, cancel_futures=True)  # so that Ctrl-C need not wait
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('--scheduler needs Dask: pip install ".[cluster]" in a clone') from None
    with Client(scheduler, timeout=10, set_as_default=False) as client:
        yield client.get_executor(pure=False), jobs or max(sum(client.nthreads().values()), 1)

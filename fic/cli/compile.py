"""`fic compile`."""

import time

from fic.cli import common, executors
from fic.cli.console import report, working
from fic.support.kernels.workers import Workers


def compile_kernels(jobs: executors.Jobs = None, as_json: common.Json = False) -> None:
    """Compile all of fic's code now, so that no later command has to."""
    began = time.perf_counter()

    from fic.cli.precompile.schedule import run_workloads
    from fic.cli.precompile.workloads import WORKLOADS
    from fic.support.kernels.cache import writable_folder
    from fic.support.kernels.jit import check_enabled
    from fic.support.plurals import counted

    check_enabled()
    if (folder := writable_folder()) is None:
        raise ValueError(
            "there is nowhere to keep compiled code; "
            "set NUMBA_CACHE_DIR to a folder that you can write"
        )
    with working("compiling") as progress:
        count = run_workloads(list(WORKLOADS), Workers(jobs).count, progress)
    seconds = time.perf_counter() - began
    line = f"{folder}: {counted(count, 'kernel')} compiled, {seconds:.1f} s"
    facts = {"folder": str(folder), "compiled": count, "seconds": seconds}
    report(facts, [line if count else "everything is compiled already"], as_json=as_json)

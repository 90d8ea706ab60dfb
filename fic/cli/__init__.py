"""The `fic` command. Commands import the library only when they run, so that help is instant."""

import atexit
import gc
import importlib
import inspect
import logging
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Annotated, NoReturn

import typer

import fic
from fic.cli import compiling
from fic.cli.console import describe, noting_warnings, say, show_warning
from fic.cli.typer_classes import Command, Group

# Each command's module and function. Loading them all would take longer than decoding a picture.
_COMMANDS = {
    "encode": "encode.encode",
    "decode": "decode.decode",
    "view": "view.view",
    "enlarge": "enlarge.enlarge",
    "info": "info.info",
    "render": "render.render",
    "list": "systems.list_systems",
    "dimension": "dimension.dimension",
    "collage": "collage.collage",
    "explain": "explain.explain",
    "bench": "bench.bench",
    "lab": "lab.lab",
    "web": "view.web",
    "compile": "compile.compile_kernels",
}

_INTERRUPTED = 130


def _function_of(command: str) -> Callable[..., None]:
    module, name = _COMMANDS[command].split(".")
    function: Callable[..., None] = getattr(importlib.import_module(f"fic.cli.{module}"), name)
    return function


def app_for(command: str = "") -> typer.Typer:
    """With that command alone, or else with all of them."""
    settings = {"help_option_names": ["-h", "--help"]}
    app = typer.Typer(cls=Group, add_completion=False, context_settings=settings)
    app.callback(invoke_without_command=True)(_overview)
    for name in [command] if command in _COMMANDS else _COMMANDS:
        app.command(name, cls=Command)(_function_of(name))
    return app


def _overview(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", help="Show the version, and which decoder is in use.")
    ] = False,
) -> None:
    """A fractal image codec built on the collage theorem."""
    if version:
        from fic.codec.native.library import description

        print(f"fic {fic.__version__}\ndecoder: {description()}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def start() -> NoReturn:
    """The process's entry."""
    # Collecting Numba's many objects, as they load and at exit, takes a quarter of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    logging.lastResort = None  # the readers' libraries log what fic reports in its own words
    try:
        main()
    except SystemExit as ending:
        if ending.code == _INTERRUPTED:
            os._exit(_INTERRUPTED)  # Python would wait for running jobs, which write no files
        raise


def _has_limit_option(command: str) -> bool:
    return (
        command in _COMMANDS and "max_pixels" in inspect.signature(_function_of(command)).parameters
    )


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Whatever goes wrong ends as one line on standard error."""
    command = next(iter(sys.argv[1:] if arguments is None else arguments), "")
    try:
        with warnings.catch_warnings(), noting_warnings(), compiling.when_needed():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = show_warning
            status = app_for(command)(arguments, prog_name="fic", standalone_mode=False) or 0
        sys.stdout.flush()
    except KeyboardInterrupt, typer.Abort:
        status = _INTERRUPTED
    except BrokenPipeError:
        # The reader has gone; without this, Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except Exception as error:
        if os.environ.get("FIC_DEBUG"):
            raise
        say(f"error: {describe(error, has_limit_option=_has_limit_option(command))}")
        status = getattr(error, "exit_code", 1)
    if status == _INTERRUPTED:
        say("interrupted")
    sys.exit(status)

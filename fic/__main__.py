"""The `fic` command's entry, which has something to say even where Typer is missing."""

import sys
from typing import NoReturn


def start() -> NoReturn:
    try:
        from fic import cli
    except ModuleNotFoundError as error:
        sys.exit(
            f"fic: error: the command needs the module {error.name}, which is not installed; "
            '"pip install typer" is enough for decoding'
        )
    cli.start()


if __name__ == "__main__":
    start()

"""The record of finished jobs, from which an interrupted run goes on."""

import contextlib
import json
from pathlib import Path
from typing import Any


class Journal:
    """A file with a line of JSON for each job. A line cut short by a crash is passed over."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.done: dict[str, Any] = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            with contextlib.suppress(ValueError, TypeError):
                key, result = json.loads(line)
                self.done[key] = result
        path.open("a").close()  # fails now, if it cannot be written

    def add(self, key: str, result: Any) -> None:
        with self._path.open("a", encoding="ascii") as file:
            file.write("\n" + json.dumps([key, result]))
        self.done[key] = result

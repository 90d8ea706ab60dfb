"""Changing a setting of another library for a while, where it offers no argument for it."""

import contextlib
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

_LOCK = threading.Lock()
_USERS: Counter[tuple[object, str]] = Counter()
_ORIGINALS: dict[tuple[object, str], Any] = {}


@contextlib.contextmanager
def overriding(owner: object, name: str, change: Callable[[Any], Any]) -> Iterator[None]:
    """Replace an attribute by `change` of it. Of uses that overlap, the last to end restores it."""
    key = owner, name
    with _LOCK:
        if not _USERS[key]:
            _ORIGINALS[key] = getattr(owner, name)
            setattr(owner, name, change(_ORIGINALS[key]))
        _USERS[key] += 1
    try:
        yield
    finally:
        with _LOCK:
            _USERS[key] -= 1
            if not _USERS[key]:
                setattr(owner, name, _ORIGINALS.pop(key))

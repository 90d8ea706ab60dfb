"""Writing a file so that it is either whole or not there, and nothing else is lost."""

import errno
import os
import secrets
import shutil
from pathlib import Path


def check_writable(path: Path, *, replace: bool) -> None:
    """Raise the error that `write_atomically` would, before long work rather than after it."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder, not a file", str(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder", str(path.parent))
    if path.is_file() and not replace:
        raise FileExistsError(errno.EEXIST, "already exists", str(path))


def write_atomically(path: Path, data: bytes, *, replace: bool) -> None:
    check_writable(path, replace=replace)
    if path.exists() and not path.is_file():  # a device or a named pipe must stay what it is
        path.write_bytes(data)
        return
    target = path.resolve()
    draft = target.with_name(f".fic-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if replace and target.exists():
            shutil.copymode(target, draft)
        (Path.replace if replace else _move_unless_taken)(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def _move_unless_taken(draft: Path, target: Path) -> None:
    try:
        os.link(draft, target)
    except OSError:  # the name is taken, or the file system has no hard links
        check_writable(target, replace=False)
        draft.replace(target)

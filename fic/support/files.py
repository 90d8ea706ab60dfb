"""Reading a file however it is given, and writing one so that it is either whole or not there."""

import contextlib
import errno
import io
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, TypeGuard, cast

File = bytes | bytearray | memoryview | str | os.PathLike[str] | IO[bytes]


def is_file(given: object) -> TypeGuard[File]:
    """As opposed to an array, which may be a memoryview with rows, or have a `read` of its own."""
    if isinstance(given, memoryview):
        return given.ndim == 1
    readable = hasattr(given, "read") and not hasattr(given, "shape")
    return readable or isinstance(given, bytes | bytearray | str | os.PathLike)


def bytes_of(file: File, name: str = "data") -> bytes:
    """The content of a file that is given as bytes, a path or a binary file object.

    A file object is read from where it stands, and left open. If that is its end, as just after
    writing, it is read from its start. Errors call the argument `name`.
    """
    if not is_file(file):
        kind = type(file).__name__
        raise TypeError(f"{name} must be bytes, a path or a binary file object; got {kind}")
    if isinstance(file, bytes | bytearray | memoryview):
        return bytes(file)
    if isinstance(file, str | os.PathLike):
        return Path(file).read_bytes()
    try:
        data = None if isinstance(file, io.TextIOBase) else file.read()
        if data == b"" and getattr(file, "seekable", bool)():
            file.seek(0)
            data = file.read()
    except io.UnsupportedOperation:
        raise ValueError(f'{name} is not open for reading; open it with "rb"') from None
    except UnicodeDecodeError:  # a wrapper around a text file
        data = None
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f'{name} must be open in binary mode; open it with "rb"')
    return bytes(data)


@contextlib.contextmanager
def reading(file: File) -> Iterator[Callable[[int], bytes]]:
    """For reading only a file's beginning. A file object that can seek is then put back."""
    if isinstance(file, str | os.PathLike):
        with Path(file).open("rb") as opened:
            yield opened.read
        return
    stream: Any = file
    if not getattr(stream, "seekable", bool)():
        yield io.BytesIO(bytes_of(file)).read
        return
    start = stream.tell()
    try:
        if isinstance(stream, io.BufferedIOBase) and stream.readable():
            stream.seek(start if stream.read(1) else 0)
            yield stream.read
        else:
            yield io.BytesIO(bytes_of(file)).read
    finally:
        stream.seek(start)


@contextlib.contextmanager
def seekable(file: File) -> Iterator[IO[bytes]]:
    """A file at its start, as for `bytes_of`. Only what cannot seek is read into memory."""
    with contextlib.ExitStack() as stack:
        stream: Any = file
        if isinstance(file, str | os.PathLike):
            stream = stack.enter_context(Path(file).open("rb"))
        if isinstance(stream, io.BufferedIOBase) and stream.seekable() and stream.readable():
            start = stream.tell()
            stream.seek(start if stream.read(1) else 0)
            yield cast(IO[bytes], stream)
        else:
            yield io.BytesIO(bytes_of(stream))


def check_folder(folder: Path) -> None:
    """Raise an error if no file can be made in a folder.

    Only trying tells. `tempfile` would try 2³¹ names in a read-only folder on Windows.
    """
    draft = _draft_in(folder)
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        reason = f"cannot write in this folder: {error.strerror}"
        raise OSError(error.errno, reason, str(folder)) from error
    draft.unlink()


def check_writable(path: Path, *, replace: bool) -> None:
    """Raise the error that `write_atomically` would, before long work rather than after it."""
    _check_name(path, replace=replace)
    if not _is_special(path):
        check_folder(path.resolve().parent if path.is_symlink() else path.parent)
    elif not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))


def _check_name(path: Path, *, replace: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "is a folder, not a file", str(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder", str(path.parent))
    if path.is_file() and not replace:
        raise FileExistsError(errno.EEXIST, "already exists", str(path))


def _is_special(path: Path) -> bool:
    """A device or a named pipe, which must stay what it is."""
    return path.exists() and not path.is_file()


def _draft_in(folder: Path) -> Path:
    return folder / f".fic-{secrets.token_hex(6)}.tmp"


def write_atomically(path: Path, data: bytes | Iterable[bytes], *, replace: bool) -> None:
    pieces = [data] if isinstance(data, bytes | bytearray | memoryview) else data
    _check_name(path, replace=replace)
    if _is_special(path):
        with path.open("wb") as device:
            device.writelines(pieces)
        return
    target = path.resolve()
    draft = _draft_in(target.parent)
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        if replace and target.exists():
            shutil.copymode(target, draft)
        (Path.replace if replace else _move_unless_taken)(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with contextlib.suppress(OSError):  # a read-only disk refuses even if there is no draft
            draft.unlink()


def _move_unless_taken(draft: Path, target: Path) -> None:
    try:
        os.link(draft, target)
    except OSError:  # the name is taken, or the file system has no hard links
        _check_name(target, replace=False)
        draft.replace(target)

"""Text and numbers as people and their editors write them."""

import codecs
import io
import math
import re
import unicodedata

from fic.support.files import File, bytes_of

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_NUMBER = re.compile(rf"([-+]?{_DECIMAL})(?:/({_DECIMAL}))?", re.IGNORECASE | re.ASCII)


def text_of(file: File, name: str) -> tuple[str, bool]:
    """`decode_text` for any file, which may also be open as text. Errors call it `name`."""
    if isinstance(file, io.TextIOBase):
        return decode_text(file.read().encode())
    return decode_text(bytes_of(file, name))


def decode_text(data: bytes) -> tuple[str, bool]:
    """The text, its lines ending in \\n, and whether Latin-1 had to be guessed.

    A byte-order mark says the encoding; else UTF-16 shows by its zeros, and UTF-8 by being valid.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        text, guessed = data.removeprefix(codecs.BOM_UTF8).decode("latin-1"), True
    text = text.partition("\x1a")[0].rstrip("\0")  # DOS ended files with Ctrl-Z
    if "\0" in text:
        raise ValueError("it is not a text file")
    return re.sub(r"\r*\n|\r", "\n", text.replace("\ufeff", "")), guessed


def parse_number(word: str) -> float:
    """A decimal number, or a fraction such as 1/3."""
    plain = re.sub("([¼-¾⅐-⅞])", r" \1", word.strip()) if re.search(r"\d", word) else word.strip()
    plain = (
        unicodedata.normalize("NFKC", plain).replace("\N{FRACTION SLASH}", "/").replace("−", "-")
    )
    match = _NUMBER.fullmatch(plain)
    if (
        match
        and float(match[2] or 1)
        and math.isfinite(n := float(match[1]) / float(match[2] or 1))
    ):
        return n
    hint = "; write decimals with a point, and spaces between numbers" if "," in word else ""
    raise ValueError(f"{word[:40]!r} is not a number{hint}")

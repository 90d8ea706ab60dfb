"""Counts in messages."""


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """A number and its noun, which takes an s in the plural unless that is given.

    >>> counted(1, "cell"), counted(0, "cell"), counted(2000, "entry", "entries")
    ('1 cell', '0 cells', '2,000 entries')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"

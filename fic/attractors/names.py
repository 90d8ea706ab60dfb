"""The message for a name that is not known."""

import difflib
from collections.abc import Sequence


def not_found(what: str, name: str, known: Sequence[str]) -> str:
    spellings = {other.lower(): other for other in known}
    near = difflib.get_close_matches(name.lower(), spellings, n=3)
    near += [other for other in spellings if name.lower() in other and other not in near][:2]
    hint = f"; did you mean {' or '.join(spellings[other] for other in near)}?" if near else ""
    return f"there is no {what} named {name!r}{hint}"

"""Plain lines on the terminal."""

import re
from contextlib import suppress


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: ascii(found[0])[1:-1], text)


def say(text: str = "") -> None:
    with suppress(OSError):  # a closed terminal or a full log must not end a sweep
        print(printable(text), flush=True)

"""Numbers, long lines and comments, as every dialect writes them."""

import re
import textwrap
import unicodedata

WIDTH = 100


def number(value: float) -> str:
    return f"{value:.9g}"


def continued(line: str) -> list[str]:
    """A long statement, broken over several lines."""
    if len(line) <= WIDTH:
        return [line]
    return textwrap.wrap(line, WIDTH, subsequent_indent="+ ", break_on_hyphens=False, break_long_words=False)


def comment(text: str, mark: str = "*") -> list[str]:
    """Any text as comment lines. It cannot start a line of its own, nor join the next one with a backslash."""
    plain = unicodedata.normalize("NFKD", text.replace("\u00b5", "u")).encode("ascii", "ignore").decode()
    printable = re.sub(r"[^ -~]", " ", plain).replace("\\", "/")
    return textwrap.wrap(printable, WIDTH, initial_indent=f"{mark} ", subsequent_indent=f"{mark}     ") or [mark]

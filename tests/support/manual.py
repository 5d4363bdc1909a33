"""The code blocks of the manual's pages."""

import re


def blocks(page):
    """The language and the text of each."""
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8"))


def save(text, folder):
    """Writes a block to the file that a comment in its first line names, or else to one called `example`."""
    named = re.match(r"(?:#|\*|!|//) *([\w/-]+\.\w+)\n", text)
    file = folder / (named[1] if named else "example")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, "utf-8")
    return file

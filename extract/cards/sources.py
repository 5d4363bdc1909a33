"""A user's SPICE file and all that it includes as one text, so that ngspice never opens a file for us."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from extract.base.errors import InputError, suggest
from extract.base.files import decode, read_bytes

MAX_DEPTH = 20
MAX_BYTES = 32 * 2**20
MAX_LINES = 500_000
_COMMENT = re.compile(r"^\s*[*#].*|(?:;|//|(?<![^\s,])\$(?![GgNnDd]_\w)).*")  # PSpice has nodes such as $G_VDD.
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|(\S+)""")


@dataclass(frozen=True)
class Line:
    """One line of a user's text, and where it came from."""

    text: str
    file: str
    number: int

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.number}"

    @property
    def code(self) -> str:
        """The line without its comment. What is left keeps its columns."""
        return _COMMENT.sub("", self.text, count=1)

    @property
    def words(self) -> list[str]:
        return ["".join(groups) for groups in _WORD.findall(self.code)]

    @property
    def keyword(self) -> str:
        """The first word of a dot statement, and nothing for any other line."""
        return self.words[0].lower() if self.text.lstrip().startswith(".") else ""

    def disabled(self) -> "Line":
        """The line as a comment."""
        return replace(self, text=f"* {self.text}")


def split(text: str, file: str) -> list[Line]:
    """The text's lines, with blanks in place of control characters."""
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\x7f\xa0]", " ", text.rstrip("\x1a\n"))
    return [Line(line, file, number) for number, line in enumerate(plain.split("\n"), 1)]


def read_lines(path: Path, section: str = "", titled: bool = False) -> list[Line]:
    """The file's lines, with those of all that it includes.

    The first line of a `titled` file says nothing, as in any SPICE deck; unless it is a dot statement.
    """
    lines = split(decode(read_bytes(path, MAX_BYTES)), str(path))
    if titled and not lines[0].text.lstrip().startswith((".", "*")):
        lines[0] = lines[0].disabled()
    flat = []
    for line in _flatten(lines, path, section, ((path.resolve(), section.lower()),)):
        flat.append(line)
        if len(flat) > MAX_LINES:
            raise InputError(f"{path}: more than {MAX_LINES:,} lines with all that it includes")
    return flat


def without_commands(lines: list[Line]) -> list[Line]:
    """The lines with comments in place of commands, in a .control block or behind `*#`, and of all from .end on."""
    control, ended, kept = False, False, []
    for line in lines:
        control, ended = control or line.keyword.startswith(".control"), ended or line.keyword == ".end"
        inert = not line.text.strip() or not (control or ended or line.text.lstrip().startswith("*#"))
        kept.append(line if inert else line.disabled())
        control = control and not line.keyword.startswith(".endc")
    return kept


def _flatten(lines: list[Line], path: Path, section: str, open_files: tuple[tuple[Path, str], ...]) -> Iterator[Line]:
    """Yields the section's lines, with each include replaced by the lines that it names."""
    for line in without_commands(_in_section(lines, path, section)):
        if line.keyword in (".include", ".inc", ".lib"):
            yield line.disabled()
            yield from _included(line, path.parent, open_files)
        else:
            yield line


def _included(line: Line, folder: Path, open_files: tuple[tuple[Path, str], ...]) -> Iterator[Line]:
    """Yields the lines that an `.include` or a `.lib` names. `open_files` are those that led here."""
    _, name, section, *_ = *line.words, "", ""
    if not name:
        raise InputError(f"{line.place}: the name of a file is missing")
    path = folder / name.replace("\\", "/")
    try:
        path = Path(name).expanduser() if name.startswith("~/") else path
        found = path.is_file()
    except OSError:
        found = False
    if not found:
        raise InputError(f"{line.place}: there is no file {path}")
    key = path.resolve(), section.lower()
    if key in open_files or len(open_files) >= MAX_DEPTH:
        raise InputError(f"{line.place}: the includes run in a circle, or more than {MAX_DEPTH} deep")
    yield from _flatten(split(decode(read_bytes(path, MAX_BYTES)), str(path)), path, section, (*open_files, key))


def _in_section(lines: list[Line], path: Path, wanted: str) -> list[Line]:
    """The lines of a section; with none wanted, those outside all. `.lib NAME` opens one if an `.endl` follows."""
    last_end = max((line.number for line in lines if line.keyword == ".endl"), default=0)
    sections: dict[str, list[Line]] = {"": []}
    current = ""
    for line in lines:
        if line.keyword == ".lib" and len(line.words) == 2 and line.number < last_end:
            current = line.words[1].lower()
            sections.setdefault(current, [])
        elif line.keyword == ".endl":
            current = ""
        else:
            sections[current].append(line)
    names = set(sections) - {""}
    if wanted.lower() not in sections:
        raise InputError(f"{path}: there is no section '{wanted}'; {suggest(wanted.lower(), names)}")
    if names and not wanted and not any(line.code.strip() for line in sections[""]):
        raise InputError(f"{path}: holds only .lib sections, and one must be named; {suggest('', names)}")
    return sections[wanted.lower()]

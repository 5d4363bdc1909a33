"""A file being read, and what a format is."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from extract.base.errors import InputError, NotAMeasurement
from extract.base.files import decode, unpacked_name
from extract.base.plugins import Registry
from extract.data.measurement import Measurement
from extract.formats.common.description import FILE_NAME, Description

MAX_VALUES = 50_000_000
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_WARNINGS = 50

_CONTENT = re.compile(r"^[ \t]*([^\s!#].*)", re.MULTILINE)


@dataclass(frozen=True)
class Source:
    """A file being read. A reader appends to `warnings` what the user should know about it."""

    path: Path
    data: bytes
    warnings: list[str]
    given: Description = field(default_factory=Description)
    sheet: str = ""

    @property
    def stem(self) -> str:
        return unpacked_name(self.path).stem

    @property
    def suffix(self) -> str:
        """The suffix of the content, in small letters: `.csv` for `a.CSV.gz`."""
        return unpacked_name(self.path).suffix.lower()

    @cached_property
    def text(self) -> str:
        return decode(self.data)

    @cached_property
    def first_line(self) -> str:
        """The first line that is neither empty nor a comment."""
        start = decode(self.data[:8192]).rpartition("\n")[0]
        found = _CONTENT.search(start) or _CONTENT.search(self.text, 0, 200_000)
        return found[1] if found else ""

    @property
    def description(self) -> str:
        """Where the user can say what the file does not."""
        return f"a {FILE_NAME} beside it"

    def fault(self, cause: str, line: int | None = None) -> InputError:
        place = filter(None, [f"sheet {self.sheet}" if self.sheet else "", f"line {line}" if line else ""])
        return InputError(f"{', '.join([str(self.path), *place])}: {cause}")

    def foreign(self, cause: str = "") -> InputError:
        """The error for a file that is no measurement, which in a folder is passed over."""
        titles = ", ".join(f.title for f in FORMATS.load_all().values())
        cause = cause or f"holds no measurement in a format that can be read (a waferstation run, {titles})"
        return NotAMeasurement(f"{self.path}: {cause}")

    def warn(self, cause: str) -> None:
        text = f"{self.path.name}{f', sheet {self.sheet}' if self.sheet else ''}: {cause}"
        if len(self.warnings) < MAX_WARNINGS and text not in self.warnings:
            self.warnings.append(text)

    def limit(self, count: float, most: int = MAX_VALUES, what: str = "values") -> None:
        """Refuses the file if the count is beyond the limit. Call it before making that many of anything."""
        if not count <= most:
            raise self.fault(f"it has more than the limit of {most:,} {what}; split it, or check that it is whole")


@dataclass(frozen=True)
class Format:
    title: str
    suffixes: str  # a regular expression; it decides only where no format knows the content
    recognises: Callable[[Source], bool]
    read: Callable[[Source], list[Measurement]]
    # From a measurement and a safe file name without a suffix, to the text of each file by its name.
    write: Callable[[Measurement, str], dict[str, str]] | None = None

    def claims(self, path: Path) -> bool:
        suffix = unpacked_name(path).suffix
        return bool(suffix and re.fullmatch(self.suffixes, suffix[1:], re.IGNORECASE))


FORMATS: Registry[Format] = Registry("formats", "format")

"""Reading text as people save it, and writing files that are whole or absent."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from extract.base.confinement import require_readable_place
from extract.base.errors import InputError

MAX_FILE_BYTES = 512 * 2**20
WRITTEN = ".fitted-from"  # in an output folder: a line with a key, and then the names of the files that we wrote there


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    require_readable_place(path)
    try:
        if (size := path.stat().st_size) <= limit:
            with path.open("rb") as file:
                data = file.read() if size else file.read(limit + 1)  # a pipe has no size, and may have no end
            if len(data) <= limit:
                return data
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    raise InputError(f"{path}: larger than the limit of {limit / 2**20:g} MB; split the file")


def unpacked_name(path: Path) -> Path:
    """The path that a gzipped file has once it is unpacked. Any other path stays as it is."""
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or a Windows code page, with any line ending, as text with LF."""
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        if b"\r" in data and not re.search(rb"\r(?!\n)", data):
            data = data.replace(b"\r", b"")  # several times faster on bytes
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").rstrip("\x1a\0")  # files that were joined have a mark at each start


def _wide_encoding(data: bytes) -> str | None:
    """The name of a UTF-16 or UTF-32 text's encoding, or None.

    It shows by the byte-order mark, or else by the zero in every other byte of Latin text.
    """
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if min(even, odd) == 0 and 3 * max(even, odd) > len(data[:200]):
        return "utf-16-le" if odd else "utf-16-be"
    return None


@contextmanager
def replacing(path: Path, shown_as: Path | None = None) -> Iterator[Path]:
    """Yields a temporary path; what is written there is synced, then renamed to `path`. A failure names `shown_as`."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("r+b") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
        _sync_folder(path.parent)
    except OSError as error:
        raise unwritable(shown_as or path, error) from None


def unwritable(path: str | Path, error: OSError) -> InputError:
    """The error to raise for a file that cannot be written. It has the system's words, since HDF5's own are long."""
    return InputError(f"{path}: cannot be written: {os.strerror(error.errno) if error.errno else error}")


def require_folder(out: str | Path | None) -> None:
    """Refuses an output folder that is a file, before the long work that would go there. It need not exist yet."""
    if out is not None and Path(out).exists() and not Path(out).is_dir():
        raise InputError(f"{out}: is a file; the output must be a folder")


def refuse_replacing(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuses an output that is one of the inputs, under whatever name or link."""
    taken = {identity: path for path in outputs if (identity := _identity(path))}
    for path in inputs if taken else ():
        if output := taken.get(_identity(path) or ()):
            raise InputError(f"{output}: is one of the inputs, and the output would replace it; choose another --out")


def _identity(path: Path) -> tuple[object, ...] | None:
    """The same for two paths of one file; None if there is none. Some network drives do not number their files."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino or os.path.normcase(path.resolve())


def write_text(path: Path, text: str, shown_as: Path | None = None) -> None:
    with replacing(path, shown_as) as temporary:
        temporary.write_bytes(text.encode("utf-8", errors="replace"))


def written_in(folder: Path) -> tuple[str, list[str]]:
    """The key and the names in the folder's `WRITTEN` file; both empty if it has none."""
    try:
        key, *names = (folder / WRITTEN).read_text("utf-8").split("\n")
    except (OSError, ValueError):
        return "", []
    return key, [Path(name).name for name in names]


def _sync_folder(folder: Path) -> None:
    """Makes a rename survive a power cut. Windows cannot open a folder, and journals renames itself."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def is_file(path: Path) -> bool:
    """Whether there is such a file. A name that no file can have, as one from a file's text may be, gives False."""
    try:
        return path.is_file()
    except OSError:
        return False

"""Files in the user's cache folder. Each name ends in a checksum, since one that was cut off could cause a crash."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

MOST_BYTES = 300_000_000  # Beyond this, the oldest files go.


def key_of(*parts: object) -> str:
    """A key that differs whenever the `repr` of a part does."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


@cache
def key_of_code(*folders: Path) -> str:
    """A key that differs whenever a Python file in one of the folders does."""
    return key_of([path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py"))])


def read(key: str, suffix: str) -> bytes | None:
    """What was stored under the key, if it is still whole."""
    return next(entries(key, suffix), None)


def entries(key: str, suffix: str) -> Iterator[bytes]:
    """Yields each content that was stored under the key and is still whole."""
    return (content for _, content in _whole_files(key, suffix))


def find(key: str, suffix: str) -> Path | None:
    """The file that was stored under the key, if it is still whole."""
    return next((path for path, _ in _whole_files(key, suffix)), None)


def store(key: str, suffix: str, content: bytes) -> Path | None:
    """Writes a file, and gives its path. None if anything is in the way, since the cache only saves time."""
    with suppress(OSError, RuntimeError):
        path = _folder() / f"{key}-{_checksum(content)}{suffix}"
        if content not in entries(key, suffix):  # Windows cannot replace a library that another process has loaded.
            _make_room(path.parent)
            with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
                (written := Path(scratch, path.name)).write_bytes(content)
                written.replace(path)
        return path
    return None


def _make_room(folder: Path) -> None:
    with suppress(OSError):  # Another process may be doing the same.
        files = sorted(((path.stat(), path) for path in folder.glob("*-*.*")), key=lambda file: file[0].st_mtime)
        excess = sum(status.st_size for status, _ in files) - MOST_BYTES
        for status, path in files:
            if excess > 0:
                path.unlink()
            excess -= status.st_size


def _whole_files(key: str, suffix: str) -> Iterator[tuple[Path, bytes]]:
    with suppress(OSError, RuntimeError):
        for path in _folder().glob(f"{key}-*{suffix}"):
            if path.is_file() and path.stem.endswith(_checksum(content := path.read_bytes())):
                yield path, content


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    folder = Path(base, "waferstation")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder

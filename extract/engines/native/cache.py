"""Files in the user's cache folder. Each name ends in a checksum, since one that was cut off could cause a crash."""

import hashlib
import os
import tempfile
from contextlib import suppress
from pathlib import Path

MOST_BYTES = 300_000_000  # Beyond this, the oldest files go.


def key_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def find(key: str, suffix: str) -> Path | None:
    """The file that was stored under the key, if it is still whole."""
    with suppress(OSError, RuntimeError):
        return next(filter(_is_whole, _folder().glob(f"{key}-*{suffix}")), None)
    return None


def store(key: str, suffix: str, content: bytes) -> Path | None:
    """Writes a file, and gives its path. None if anything is in the way, since the cache only saves time."""
    with suppress(OSError, RuntimeError):
        path = _folder() / f"{key}-{_checksum(content)}{suffix}"
        if not _is_whole(path):  # Windows cannot replace a library that another process has just loaded.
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


def _is_whole(path: Path) -> bool:
    return path.is_file() and path.stem.endswith(_checksum(path.read_bytes()))


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    folder = Path(base, "waferstation")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder

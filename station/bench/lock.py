"""Keeps two runs on one computer off the same instrument or file. The system lifts the lock of a killed process."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from extract.base.errors import InputError


@contextmanager
def exclusive(resource: str, busy: Exception) -> Iterator[None]:
    # Not the temporary folder of the environment, which differs from user to user.
    """Holds the lock of a resource for the block, or raises `busy` if another run has it."""
    common = Path(os.environ.get("PROGRAMDATA", "C:/ProgramData") if os.name == "nt" else "/tmp")
    folder = common if os.access(common, os.W_OK) else Path(tempfile.gettempdir())
    digest = hashlib.sha256(resource.encode(errors="replace")).hexdigest()[:16]
    lock = FileLock(folder / f".waferstation-{digest}.lock", timeout=0, mode=0o666)
    try:
        lock.acquire()
    except Timeout:
        raise busy from None
    except OSError as error:
        raise InputError(f"{lock.lock_file}: cannot be locked: {error.strerror}; remove it") from None
    try:
        yield
    finally:
        lock.release()

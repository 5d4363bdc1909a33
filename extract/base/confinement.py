"""Keeps reading inside some folders, for a server whose users' files may name other files."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from extract.base.errors import InputError

_READABLE: ContextVar[tuple[Path, ...]] = ContextVar("readable", default=())


@contextmanager
def confined_to(folders: Iterable[Path]) -> Iterator[None]:
    """Lets the block read users' files only under these folders. Messages name the first.

    A new thread is confined only if it runs in a copy of this context.
    """
    token = _READABLE.set(tuple(folder.resolve() for folder in folders))
    try:
        yield
    finally:
        _READABLE.reset(token)


def readable_folders() -> tuple[Path, ...]:
    """The folders that reading is confined to; none if it is not."""
    return _READABLE.get()


def require_readable_place(path: Path) -> None:
    """Refuses a path that leads outside those folders, by a link or otherwise."""
    if (folders := _READABLE.get()) and not any(map(path.resolve().is_relative_to, folders)):
        raise InputError(f"{path}: lies outside {folders[0]}, and only files there may be read; copy it in")

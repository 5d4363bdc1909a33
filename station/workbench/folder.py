"""The workbench's folder, which is the working directory. The page names every file by its path from there."""

import os
from collections.abc import AsyncIterator, Iterable, Iterator
from itertools import count, islice
from pathlib import Path
from typing import Any

from extract.base.confinement import require_readable_place
from extract.base.errors import InputError
from extract.base.files import MAX_FILE_BYTES, replacing
from extract.base.outputs import REPORT, RESULT
from station.importing import files_of

MOST_ENTRIES = 2000  # in a listing
MOST_SEARCHED = 20_000  # files, for those of one kind


def inside(name: str) -> Path:
    """The relative path of a file or folder that the page names. It need not exist."""
    path = Path(name)
    if "\0" in name or path.is_absolute() or not path.resolve().is_relative_to(Path.cwd()):
        raise InputError(f"{name}: lies outside the workbench's folder; copy it in")
    if any(part.startswith(".") for part in path.parts):
        raise InputError(f"{name}: the workbench leaves hidden files and folders alone")
    return path


def inputs_inside(names: Iterable[str]) -> list[Path]:
    """The paths of inputs, none of whose files is a link to a place outside."""
    paths = [inside(name) for name in names]
    require_inside(files_of(paths))
    return paths


def require_inside(files: Iterable[Path]) -> None:
    """Refuses a file outside the folder. Text files are refused as they are read, but HDF5 is opened by a library."""
    for file in files:
        require_readable_place(file)


def listing(name: str) -> dict[str, Any]:
    """The folders and then the files in a folder."""
    paths = sorted(filter(_is_shown, inside(name).iterdir()), key=lambda path: (not path.is_dir(), path.name.lower()))
    entries = [
        {"name": path.name, "path": path.as_posix(), "folder": path.is_dir(), "report": path.name == REPORT}
        for path in paths[:MOST_ENTRIES]
    ]
    return {"entries": entries, "more": len(paths) - len(entries)}


def files_ending(*endings: str) -> list[str]:
    """The files in the folder and below whose names end so."""
    return sorted(path.as_posix() for path in islice(_walk(), MOST_SEARCHED) if path.name.lower().endswith(endings))


def results_and_cards() -> list[str]:
    """The files that a tuned model can be compared with."""
    return files_ending(RESULT, ".lib", ".mod", ".sp", ".spi", ".spice", ".cir", ".ckt", ".sub")


def unused_name(stem: str) -> str:
    """The first of STEM-1, STEM-2 and so on that nothing in the folder is called."""
    return next(name for k in count(1) if not os.path.lexists(name := f"{stem}-{k}"))


async def store(name: str, chunks: AsyncIterator[bytes]) -> None:
    """Stores a file that was dropped on the page. It is whole or absent, and replaces none."""
    path = inside(name)
    taken = InputError(f"{name}: exists already, and was left as it is; rename the new one")
    if os.path.lexists(path):
        raise taken
    with replacing(path) as temporary, temporary.open("xb") as file:
        async for chunk in chunks:
            file.write(chunk)
            if file.tell() > MAX_FILE_BYTES:
                raise InputError(f"{name}: larger than the limit of {MAX_FILE_BYTES / 2**20:g} MB; split the file")
        if os.path.lexists(path):
            raise taken


def _is_shown(path: Path) -> bool:
    """Whether the page may see the path. A name that is not Unicode could not be sent there and back."""
    return path.name[0] != "." and path.name.isprintable() and path.resolve().is_relative_to(Path.cwd())


def _walk() -> Iterator[Path]:
    for parent, folders, files in os.walk("."):
        folders[:] = [name for name in folders if _is_shown(Path(parent, name))]
        yield from filter(_is_shown, (Path(parent, name) for name in files))

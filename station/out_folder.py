"""Writes to an output folder. It holds one result, whole, and what we did not write there stays as it is."""

import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from extract.base.errors import InputError
from extract.base.files import WRITTEN, decode, read_bytes, refuse_replacing, require_folder, write_text, written_in
from extract.base.outputs import CARD_SIGNATURE, DEVICES, RESULT, SIGNATURES, outputs_in
from station.bench.lock import exclusive

_STAGING = ".unfinished"


@contextmanager
def claimed(out: str | Path | None, names: Collection[str], inputs: Iterable[Path]) -> Iterator[None]:
    """Keeps other commands out of the folder. The arguments are those of `require_harmless`."""
    if out is None:
        yield
        return
    folder = Path(out)
    busy = InputError(f"{folder}: another waferstation is writing there; wait for it, or choose another folder")
    with exclusive(f"output {os.path.normcase(folder.resolve())}", busy):
        require_harmless(folder, names, inputs)
        yield


def require_harmless(out: str | Path | None, names: Collection[str], inputs: Iterable[Path]) -> None:
    """Refuses a folder where a result with files of these names would replace an input, or a file of the user's."""
    require_folder(out)
    if out is not None:
        folder = Path(out)
        earlier = [own / name for own in (folder, *_device_folders(folder)) for name in outputs_in(own)]
        refuse_replacing(inputs, [*(folder / name for name in names), *earlier])
        _refuse_foreign(folder, names)


def publish(folder: Path, files: Mapping[str, str], key: str = "", devices: Collection[str] = ()) -> None:
    """Puts the files in place of the folder's result. Of a lot's devices, only those that are named stay.

    All are written before anything is removed, so a full disk leaves the earlier result as it was. The old files go
    before the new ones come, so that even a kill never leaves the two mixed. The `key` is written last.
    """
    _refuse_foreign(folder, files)
    staging, earlier = folder / _STAGING, outputs_in(folder)
    needs_list = key or not all(_is_signed(name, text) for name, text in files.items())
    staged = {name: files[name] for name in sorted(files, key=lambda name: name == RESULT)}  # The result comes last.
    if needs_list:
        staged[WRITTEN] = "\n".join([key, *files])
    try:
        for name, text in staged.items():
            write_text(staging / name, text, shown_as=folder / name)
        # Until the end, both the old and the new files are listed, so that a kill leaves none that looks foreign.
        write_text(folder / WRITTEN, "\n".join(["", *earlier | files.keys()]))
        _remove(folder, earlier)
        _withdraw_devices(folder, devices)
        for name in staged:
            (staging / name).replace(folder / name)
        if not needs_list:
            _remove(folder, [WRITTEN])
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def write_card_file(path: Path, text: str) -> None:
    """Writes a card or a module to a file that the user names. It may replace one of ours, but nothing else."""
    earlier = decode(read_bytes(path)) if path.is_file() else ""
    starts_alike = earlier.partition("\n")[0] == text.partition("\n")[0]
    if earlier.strip() and CARD_SIGNATURE not in earlier and not starts_alike:
        raise InputError(f"{path}: waferstation did not write it; move it away, or choose another name")
    write_text(path, text)


def withdraw(folder: Path) -> None:
    """Removes the files that we wrote in the folder itself, and the folder if that leaves it empty."""
    _remove(folder, outputs_in(folder))
    _remove(folder, [WRITTEN])
    _remove_if_empty(folder)


def _withdraw_devices(folder: Path, but: Collection[str]) -> None:
    """Withdraws the results of a lot's devices, but for those that are named."""
    kept = {name.lower() for name in but}
    for device in _device_folders(folder):
        if device.name.lower() not in kept:
            withdraw(device)
    _remove_if_empty(folder / DEVICES)


def _device_folders(folder: Path) -> list[Path]:
    """The devices' folders that a lot wrote. Their lists have a key, unlike that of a result sent there by hand."""
    return [path.parent for path in folder.glob(f"{DEVICES}/*/{WRITTEN}") if written_in(path.parent)[0]]


def _is_signed(name: str, text: str) -> bool:
    return name in SIGNATURES and SIGNATURES[name] in text


def _refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    """Refuses to write under a name that a file of the user's has."""
    present = {name for name in names if os.path.lexists(folder / name)}
    if present and (foreign := present - outputs_in(folder)):
        path = folder / min(foreign)
        raise InputError(f"{path}: waferstation did not write it; move it away, or choose another folder")


def _remove(folder: Path, names: Iterable[str]) -> None:
    """Removes the files. The result goes first, since without it nobody takes the rest for one."""
    for name in sorted(names, key=lambda name: name != RESULT):
        (folder / name).unlink(missing_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()

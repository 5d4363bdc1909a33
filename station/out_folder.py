"""An output folder. It holds one result, whole; and what we did not write there stays as it is."""

import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from extract.base.errors import InputError
from extract.base.files import WRITTEN, decode, read_bytes, refuse_replacing, require_folder, write_text, written_in
from extract.workflow.conclusion.header import SIGNATURE
from station.bench.lock import exclusive

CARD = "model.lib"
RESULT = "result.json"
REPORT = "report.html"
DEVICES = "devices"

_STAGING = ".unfinished"
# What shows a file to be ours, whether or not it is listed. A folder with only such files needs no list.
_SIGNATURES = {"study.json": '"optimizers": {'}
_SIGNATURES |= {CARD: SIGNATURE, RESULT: '"program": "waferstation ', REPORT: "<footer>waferstation "}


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
        earlier = [own / name for own in (folder, *_device_folders(folder)) for name in _ours_in(own)]
        refuse_replacing(inputs, [*(folder / name for name in names), *earlier])
        _refuse_foreign(folder, names)


def publish(folder: Path, files: Mapping[str, str], key: str = "", devices: Collection[str] = ()) -> None:
    """Puts the files in place of the folder's result. Of a lot's devices, only those that are named stay.

    All are written before anything is removed, so a full disk leaves the earlier result as it was. The old files go
    before the new ones come, so that even a kill never leaves the two mixed. The `key` is written last.
    """
    _refuse_foreign(folder, files)
    staging, earlier = folder / _STAGING, _ours_in(folder)
    needs_list = key or any(name not in _SIGNATURES or _SIGNATURES[name] not in files[name] for name in files)
    staged = {name: files[name] for name in sorted(files, key=RESULT.__eq__)}
    staged |= {WRITTEN: "\n".join([key, *files])} if needs_list else {}
    try:
        for name, text in staged.items():
            write_text(staging / name, text, shown_as=folder / name)
        write_text(folder / WRITTEN, "\n".join(["", *earlier | files.keys()]))
        _remove(folder, earlier)
        kept = {name.lower() for name in devices}
        for device in _device_folders(folder):
            if device.name.lower() not in kept:
                withdraw(device)
        _remove_if_empty(folder / DEVICES)
        for name in staged:
            (staging / name).replace(folder / name)
        _remove(folder, [] if needs_list else [WRITTEN])
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def write_card_file(path: Path, text: str) -> None:
    """Writes a card or a module to a file that the user names. It may replace one of ours, but nothing else."""
    earlier = decode(read_bytes(path)) if path.is_file() else ""
    if earlier.strip() and SIGNATURE not in earlier and earlier.partition("\n")[0] != text.partition("\n")[0]:
        raise InputError(f"{path}: waferstation did not write it; move it away, or choose another name")
    write_text(path, text)


def withdraw(folder: Path) -> None:
    """Removes the files that we wrote in the folder itself, and the folder if that leaves it empty."""
    _remove(folder, _ours_in(folder))
    _remove(folder, [WRITTEN])
    _remove_if_empty(folder)


def _device_folders(folder: Path) -> list[Path]:
    """Those that a lot wrote. Their list has a key, unlike that of a result which the user sent there."""
    return [path.parent for path in folder.glob(f"{DEVICES}/*/{WRITTEN}") if written_in(path.parent)[0]]


def _ours_in(folder: Path) -> set[str]:
    """The names of the files there that we wrote."""
    signed = {name for name, signature in _SIGNATURES.items() if _holds(folder / name, signature)}
    listed = written_in(folder)[1]
    if RESULT in signed and not listed:
        with suppress(ValueError, LookupError, TypeError):
            listed = [Path(f"{table}.csv").name for table in json.loads((folder / RESULT).read_bytes())["tables"]]
    return signed | {name for name in listed if name != CARD and (folder / name).is_file()}


def _holds(path: Path, signature: str) -> bool:
    return path.is_file() and signature.encode() in path.read_bytes()


def _refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    present = [name for name in names if os.path.lexists(folder / name)]
    for name in sorted(set(present) - _ours_in(folder)) if present else ():
        raise InputError(f"{folder / name}: waferstation did not write it; move it away, or choose another folder")


def _remove(folder: Path, names: Iterable[str]) -> None:
    """The result goes first: without it, nobody takes the rest for one."""
    for name in sorted(names, key=RESULT.__ne__):
        (folder / name).unlink(missing_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()

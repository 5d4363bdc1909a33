"""The file that `--log` names, with a line for each message to or from an instrument."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

from drivers.link import Log
from extract.base.errors import InputError
from extract.base.files import unwritable

_STAMP = re.compile(rb"\d{4}-\d\d-\d\dT\d\d:")


@contextmanager
def traffic_log(path: str | Path | None) -> Iterator[Log | None]:
    if not path:
        yield None
        return
    try:
        _require_a_log(Path(path))
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        file = Path(path).open("a", buffering=1, encoding="utf-8")  # noqa: SIM115
    except OSError as error:
        raise unwritable(path, error) from None

    def log(line: str) -> None:
        file.write(f"{datetime.now().isoformat(timespec='milliseconds')} {line}\n")

    try:
        yield log
    finally:
        with suppress(OSError):
            file.close()


def _require_a_log(path: Path) -> None:
    """Refuses a file that holds anything else, such as a run, which appending would spoil."""
    if path.is_file():
        with path.open("rb") as file:
            if (start := file.read(20)) and not _STAMP.match(start):
                raise InputError(f"{path}: exists, and is not a log of traffic; choose another name for --log")

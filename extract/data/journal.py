"""A file that only grows, with a checksum on each record. Whatever cuts it short, the finished records can be read."""

import json
import os
import re
import struct
import zlib
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from extract.base.arrays import Array
from extract.base.errors import InputError
from extract.base.files import replacing, unwritable
from extract.data.events import Event
from extract.data.measurement import Column, Conditions, Measurement, Spectrum

Record = Measurement | Event
_HEAD = struct.Struct("<QI")  # the length and CRC-32 of what follows: a line of JSON, then the bytes of its arrays
_START = rb'\{"(?:name|kind)":'  # of that line


class Journal:
    """A new journal to append to. Each record is on the disk when `add` returns."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with replacing(path) as temporary:
            temporary.touch()

    def add(self, record: Record) -> None:
        body = _encode(record)
        try:
            with self.path.open("ab") as file:
                file.write(_HEAD.pack(len(body), zlib.crc32(body)) + body)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise unwritable(self.path, error) from None


def read_records(path: Path, start: int = 0) -> Iterator[tuple[int, Record]]:
    """Yields each record with its place in the file. A bad one is taken as cut short, unless a whole one follows it."""
    size = path.stat().st_size
    with path.open("rb") as file:
        place = file.seek(start)
        while body := _whole_record(file, size):
            yield place, _decode(body)
            place = file.tell()
        file.seek(place)
        for found in re.finditer(_START, file.read()):
            if (later := place + found.start() - _HEAD.size) > place:
                file.seek(later)
                if _whole_record(file, size):
                    raise InputError(f"{path}: the record at byte {place} is damaged; restore the file from a copy")


def _whole_record(file: BinaryIO, size: int) -> bytes | None:
    length, checksum = _HEAD.unpack(file.read(_HEAD.size).ljust(_HEAD.size, b"\0"))
    body = file.read(length) if length <= size - file.tell() else b""
    return body if body and zlib.crc32(body) == checksum else None


def event_from(fields: dict[str, Any]) -> Event:
    return replace(Event(**fields), numbers=tuple(fields["numbers"]))


def _encode(record: Record) -> bytes:
    chunks = []

    def plain(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return value.item() if isinstance(value, np.generic) else vars(value)
        chunks.append(value.tobytes())
        return {"__array__": [value.dtype.str, value.shape]}

    line = json.dumps(asdict(record) if isinstance(record, Event) else record, default=plain)
    return b"".join([line.encode(), b"\n", *chunks])


def _decode(body: bytes) -> Record:
    position = body.index(b"\n") + 1

    def array(table: dict[str, Any]) -> dict[str, Any] | Array:
        nonlocal position
        if "__array__" not in table:
            return table
        dtype, shape = table["__array__"]
        values = np.frombuffer(body, dtype, int(np.prod(shape)), position)
        position += values.nbytes
        return values.reshape(shape).copy()

    fields = json.loads(body[:position], object_hook=array)
    if "columns" not in fields:
        return event_from(fields)
    if spectrum := fields["spectrum"]:
        spectrum = Spectrum(spectrum["freq"], spectrum["arrays"], tuple(spectrum["ports"]), tuple(spectrum["z0"]))
    columns = {name: Column(**column) for name, column in fields["columns"].items()}
    return Measurement(fields["name"], columns, fields["curve"], spectrum, Conditions(**fields["conditions"]))

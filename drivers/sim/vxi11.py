"""VXI-11, as a GPIB gateway speaks it. Unlike a plain socket it knows when the host reads, and has a device clear."""

import socket
import struct
from collections.abc import Mapping

from drivers.sim.faults import Wire

# Procedures.
CREATE_LINK = 10
WRITE = 11
READ = 12
READ_STATUS = 13
CLEAR = 15

# Errors.
NOT_ACCESSIBLE = 3
INVALID_LINK = 4
TIMEOUT = 15

# The flags of a write or a read.
END_FLAG = 0x08
TERMINATOR_FLAG = 0x80

# The reasons why a read has ended.
BY_COUNT = 1
BY_TERMINATOR = 2
BY_END = 4

LAST_FRAGMENT = 1 << 31  # in the mark before each fragment of a record
MAX_MESSAGE = 1 << 20


def serve(connection: socket.socket, wires: Mapping[int, Wire]) -> None:
    session = _Session(wires)
    while True:
        call = _receive_record(connection)
        identifier, procedure, credentials = struct.unpack_from(">I16xI4xI", call)
        verifier = struct.unpack_from(">I", call, 36 + credentials)[0]
        result = session.call(procedure, call[40 + credentials + verifier :])
        reply = struct.pack(">6I", identifier, 1, 0, 0, 0, 0) + result
        connection.sendall(struct.pack(">I", LAST_FRAGMENT | len(reply)) + reply)


def _receive(connection: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size:
        if not (more := connection.recv(size - len(data))):
            raise EOFError
        data += more
    return data


def _receive_record(connection: socket.socket) -> bytes:
    record, mark = b"", 0
    while not mark & LAST_FRAGMENT:
        (mark,) = struct.unpack(">I", _receive(connection, 4))
        if len(record) + (size := mark & ~LAST_FRAGMENT) > 2 * MAX_MESSAGE:
            raise EOFError
        record += _receive(connection, size)
    return record


def _opaque(arguments: bytes, offset: int) -> bytes:
    return arguments[offset + 4 : offset + 4 + struct.unpack_from(">I", arguments, offset)[0]]


class _Session:
    """One connection, with its one link."""

    def __init__(self, wires: Mapping[int, Wire]) -> None:
        self._by_name = {f"gpib0,{address}".encode(): wire for address, wire in wires.items()}
        self._wire: Wire | None = None
        self._incoming = self._outgoing = b""

    def call(self, procedure: int, arguments: bytes) -> bytes:
        if procedure == CREATE_LINK:
            self._wire = self._by_name.get(_opaque(arguments, 12).lower())
            return struct.pack(">4I", 0 if self._wire else NOT_ACCESSIBLE, 1, 0, MAX_MESSAGE)
        if self._wire is None:
            return struct.pack(">3I", INVALID_LINK, 0, 0)
        if procedure == WRITE:
            data = _opaque(arguments, 16)
            self._incoming += data
            if struct.unpack_from(">I", arguments, 12)[0] & END_FLAG:
                message, self._incoming, self._outgoing = self._incoming, b"", b""
                self._wire.receive(message)
            return struct.pack(">2I", 0, len(data))
        if procedure == READ:
            return self._read(self._wire, *struct.unpack(">4x2I4x2I", arguments))
        if procedure == READ_STATUS:
            return struct.pack(">2I", 0, self._wire.status_byte())
        if procedure == CLEAR:
            self._incoming = self._outgoing = b""
            self._wire.clear()
        return struct.pack(">I", 0)

    def _read(self, wire: Wire, size: int, milliseconds: int, flags: int, terminator: int) -> bytes:
        self._outgoing = self._outgoing or wire.reply(milliseconds / 1000) or b""
        if not self._outgoing:  # An idle instrument has nothing more to say, so this need not wait.
            return struct.pack(">3I", TIMEOUT, 0, 0)
        cut = self._outgoing.find(terminator & 0xFF, 0, size) + 1 if flags & TERMINATOR_FLAG else 0
        data, self._outgoing = self._outgoing[: cut or size], self._outgoing[cut or size :]
        reason = (BY_TERMINATOR if cut else 0) | (0 if self._outgoing else BY_END) or BY_COUNT
        return struct.pack(">3I", 0, reason, len(data)) + data + bytes(-len(data) % 4)

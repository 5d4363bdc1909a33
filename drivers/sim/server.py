"""Serves simulators on loopback: all behind one VXI-11 gateway, and each on a socket or serial line if asked."""

import os
import select
import socket
import socketserver
import struct
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import Self

from drivers.errors import InstrumentError
from drivers.sim import vxi11
from drivers.sim.faults import TICK, Fault, Kind, Traffic, Wire
from drivers.sim.instrument import SimulatedInstrument

HOST = "127.0.0.1"
_IDLE_SECONDS = 0.05  # between looks at whether the server is closing
_NO_LINGER = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)


class Server:
    """Serves each simulator at its GPIB address, in threads, until the `with` block ends."""

    def __init__(self, simulators: Mapping[int, SimulatedInstrument]) -> None:
        self.simulators, self.traffic = dict(simulators), Traffic()
        self._wires = {gpib: Wire(gpib, simulator, self.traffic) for gpib, simulator in simulators.items()}
        self._connections: set[socket.socket] = set()
        self._listeners: dict[int | None, socketserver.TCPServer] = {}
        self._serial_lines = ExitStack()

    def address(self, gpib: int, plain: bool | None = None) -> str:
        """The simulator's VISA address. By default it is of the kind that the real instrument has."""
        if self.simulators[gpib].on_socket if plain is None else plain:
            port = self._port(gpib, lambda connection: _serve_socket(connection, self._wires[gpib]))
            return f"TCPIP::{HOST}::{port}::SOCKET"
        port = self._port(None, lambda connection: vxi11.serve(connection, self._wires))
        return f"TCPIP::{HOST},{port}::gpib0,{gpib}::INSTR"

    def serial_address(self, gpib: int) -> str:
        """The address of a new serial line to the simulator, which is a pseudo-terminal."""
        if sys.platform == "win32":
            raise InstrumentError("Windows has no pseudo-terminals, so a serial line cannot be simulated here")
        import tty

        ours, theirs = os.openpty()
        tty.setraw(theirs)
        closing = threading.Event()
        thread = threading.Thread(target=_serve_port, args=(ours, self._wires[gpib], closing), daemon=True)
        thread.start()
        for step in (partial(os.close, ours), partial(os.close, theirs), partial(thread.join, 1), closing.set):
            self._serial_lines.callback(step)
        return f"ASRL{os.ttyname(theirs)}::INSTR"

    def inject(self, kind: Kind, after: int = 1) -> None:
        """A fault at that many messages from now, to whichever instrument they go."""
        with self.traffic.lock:
            self.traffic.pending.append(Fault(kind, self.traffic.messages + after))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._serial_lines.close()
        for listener in self._listeners.values():
            listener.shutdown()
            listener.server_close()
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR if sys.platform == "win32" else socket.SHUT_RD)  # wakes its thread

    def _port(self, key: int | None, serve: Callable[[socket.socket], None]) -> int:
        def handle(connection: socket.socket, *_: object) -> None:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # However it ends, even by a kill, it ends with a reset: after an orderly close, pyvisa-py spins.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
            self._connections.add(connection)
            with connection, suppress(OSError, EOFError, ValueError, struct.error):
                serve(connection)
            self._connections.discard(connection)

        if key not in self._listeners:
            listener = socketserver.ThreadingTCPServer((HOST, 0), handle)  # type: ignore[arg-type]
            listener.daemon_threads, self._listeners[key] = True, listener
            threading.Thread(target=listener.serve_forever, args=(0.02,), daemon=True).start()
        return self._listeners[key].server_address[1]


def _serve_socket(connection: socket.socket, wire: Wire) -> None:
    """Serves one connection. What an earlier connection left unread went with it."""
    wire.drop_replies()
    _serve_lines(connection.fileno(), connection.recv, connection.sendall, wire)


def _serve_port(port: int, wire: Wire, closing: threading.Event) -> None:
    """Serves the master side of a pseudo-terminal. A serial line has no connection that a fault could drop."""
    while not closing.is_set():
        with suppress(ConnectionError):
            _serve_lines(port, partial(os.read, port), partial(_write_all, port), wire, closing.is_set)


def _write_all(port: int, data: bytes) -> None:
    while data:
        data = data[os.write(port, data) :]


def _serve_lines(
    stream: int,
    receive: Callable[[int], bytes],
    send: Callable[[bytes], None],
    wire: Wire,
    closed: Callable[[], bool] = lambda: False,
) -> None:
    """Passes lines to the simulator. A reply goes out as soon as there is one."""
    end, incoming, busy = wire.simulator.termination[-1:], b"", False
    while len(incoming) < vxi11.MAX_MESSAGE and not closed():
        if select.select([stream], [], [], TICK if busy else _IDLE_SECONDS)[0]:
            if not (more := receive(vxi11.MAX_MESSAGE)):
                return
            *messages, incoming = (incoming + more).split(end)
            for message in messages:
                wire.receive(message)
                busy = _pass_on(wire, send)
        elif busy:
            busy = _pass_on(wire, send)


def _pass_on(wire: Wire, send: Callable[[bytes], None]) -> bool:
    """Sends the replies that are ready, and says whether the instrument was still busy before."""
    busy = wire.catch_up()
    while reply := wire.reply():
        send(reply)
    return busy

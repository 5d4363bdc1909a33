"""Serves the workbench on this computer, and leaves the bench safe when it ends."""

import mimetypes
import os
import secrets
import signal
import socket
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from types import FrameType

import uvicorn

from drivers.errors import InstrumentError
from extract.base.confinement import confined_to
from extract.base.errors import InputError
from recipes import shipped
from station.bench import file as bench_file
from station.simulated import device_file
from station.workbench.access import HOST, guarded
from station.workbench.application import JAVASCRIPT, Workbench, application
from station.workbench.measuring.control import is_real

KEY_BYTES = 24
PATIENCE = 3  # seconds, for requests that are still being answered at the end


def serve(folder: Path, bench: str, port: int, announce: Callable[[str], object]) -> str:
    """Serves until Ctrl-C. `announce` gets the whole address as soon as it can be opened.

    Gives the last words of the work that the bench was still doing, if there was any.
    """
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    if is_real(bench):
        bench_file.load(Path(bench))  # A fault in it is better found now than at the first run.
        bench = str(Path(bench).resolve())
    mimetypes.add_type(JAVASCRIPT, ".js")  # Windows takes this from its registry, where it is often wrong.
    key = secrets.token_urlsafe(KEY_BYTES)
    ours = {device_file.FOLDER, *(shipped.locate(name).parent for name in shipped.names())}
    with _listening(port) as listener, chdir(folder), confined_to([Path.cwd(), *ours]):
        port, workbench = listener.getsockname()[1], Workbench(bench)
        config = uvicorn.Config(
            guarded(application(workbench, key), key, port),
            ws="none",
            lifespan="off",
            log_level="error",
            access_log=False,  # Each line would show the key.
            proxy_headers=False,
            timeout_graceful_shutdown=PATIENCE,
        )
        announce(f"http://{HOST}:{port}/{key}/")
        try:
            _Server(config, workbench.wind_down).run([listener])
        finally:
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # A second Ctrl-C must not hide how the bench was left.
            workbench.wind_down()
            ended = workbench.control.wait()
            workbench.fits.wait()  # Its paths start from the folder, which is the working directory only until then.
    if ended and ended.how in ("failed", "lost"):
        raise InstrumentError(ended.text)
    return ended.text if ended else ""


class _Server(uvicorn.Server):
    """Stops the bench as soon as it is asked to end, before it waits for its requests."""

    def __init__(self, config: uvicorn.Config, wind_down: Callable[[], None]) -> None:
        super().__init__(config)
        self._wind_down = wind_down

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Begins an orderly end. Unlike uvicorn's own, it does not cut that short at a second signal."""
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._wind_down()
        await super().shutdown(sockets)


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"--port {port}: {os.strerror(error.errno or 0)}; choose another, or leave it out") from None
    # Accepted connections inherit this. Without it, each answer would wait 40 ms for the header to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener

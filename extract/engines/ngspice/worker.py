"""A process that holds libngspice. It is run as a script and imports nothing of ours, so that it starts at once.

It reads jobs from standard input. It answers each with any number of messages (text) and then the results (a list).
"""

import ctypes
import faulthandler
import marshal
import os
import sys

MAX_MESSAGES = 60
HOPELESS = 20  # failed analyses after which a job is given up, if they are most of those tried
SETUP = ("set num_threads=1", "set no_mem_check", "optran 1 1 1 0 0 0")  # a transient to find the bias can hang
NAN_TEMPERATURE = "received NaN"
AFTER_NAN = 4  # seconds. Once a device's temperature is NaN, ngspice either recovers at once or steps for ever.
NOTABLE = ("warning", "error", "fatal")


class Vector(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("type", ctypes.c_int),
        ("flags", ctypes.c_short),
        ("real", ctypes.c_void_p),
        ("complex", ctypes.c_void_p),
        ("length", ctypes.c_int),
    )


class Worker:
    def __init__(self) -> None:
        # The library must neither read our requests nor print among our replies.
        self.requests, self.replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        self.nowhere = os.open(os.devnull, os.O_RDWR)
        for descriptor in (0, 1, 2):
            os.dup2(self.nowhere, descriptor)
        self.said: set[str] = set()
        self.aborted = False
        self.banner = ""  # the line that names the version

    def send(self, item: object) -> None:
        data = marshal.dumps(item)  # type: ignore[arg-type]
        self.replies.write(len(data).to_bytes(8, "little") + data)
        self.replies.flush()

    def hear(self, line: bytes, *_: object) -> int:
        """Passes on a notable line of ngspice's at once, since a crash may follow."""
        if line.startswith((b"stdout Doing analysis", b"stdout No. of Data")):
            return 0
        stream, _space, text = line.decode(errors="replace").partition(" ")
        self.aborted |= "simulation(s) aborted" in text
        if NAN_TEMPERATURE in text:
            faulthandler.dump_traceback_later(AFTER_NAN, exit=True, file=self.nowhere)
        self.banner = self.banner or (text if "ngspice-" in text else "")
        notable = stream == "stderr" or text.lstrip().lower().startswith(NOTABLE)
        if notable and text not in self.said and len(self.said) < MAX_MESSAGES:
            self.said.add(text)
            self.send(text)
        return 0

    def start(self, candidates: list[str]) -> bool:
        for name in candidates:
            try:
                self.library = ctypes.CDLL(name)
                self.library.ngGet_Vec_Info.restype = ctypes.POINTER(Vector)
                break
            except (OSError, AttributeError):
                continue
        else:
            return False
        number, flag, pointer = ctypes.c_int, ctypes.c_bool, ctypes.c_void_p
        self.on_print = ctypes.CFUNCTYPE(number, ctypes.c_char_p, number, pointer)(self.hear)
        self.on_exit = ctypes.CFUNCTYPE(number, number, flag, flag, number, pointer)(lambda *_: os._exit(1))
        self.library.ngSpice_Init(self.on_print, None, self.on_exit, None, None, None, None)
        self.command(*SETUP, "version -s")
        return True

    def command(self, *lines: str) -> None:
        for line in lines:
            self.library.ngSpice_Command(line.encode())

    def read(self, names: tuple[str, ...]) -> tuple[bool, bytes] | None:
        """Whether the vectors are complex, and their bytes; None unless all are there and alike."""
        parts, shapes = [], set()
        for name in names:
            found = self.library.ngGet_Vec_Info(name.encode())
            if not found or (vector := found.contents).length < 1:
                return None
            is_complex = not vector.real
            shapes.add((is_complex, vector.length))
            parts.append(ctypes.string_at(vector.real or vector.complex, vector.length * (16 if is_complex else 8)))
        return (is_complex, b"".join(parts)) if len(shapes) == 1 else None

    def run(self, deck: list[str], analyses: list[tuple[tuple[str, ...], tuple[str, ...]]]) -> list[object]:
        self.said.clear()
        self.library.ngSpice_Circ((ctypes.c_char_p * (len(deck) + 1))(*(line.encode() for line in deck), None))
        results: list[object] = [None] * len(analyses)
        failures = 0
        for k, (commands, vectors) in enumerate(analyses):
            self.aborted = False
            self.command(*commands)
            results[k] = None if self.aborted else self.read(vectors)
            self.command("destroy all")
            failures += results[k] is None
            if failures > max(HOPELESS, 0.8 * k):
                break
        self.command("remcirc")
        return results

    def serve(self) -> None:
        while size := int.from_bytes(self.requests.read(8), "little"):
            loading, deck, analyses, seconds = marshal.loads(self.requests.read(size))
            # If our parent is killed while ngspice hangs, nobody else would end this process.
            faulthandler.dump_traceback_later(seconds + 5, exit=True, file=self.nowhere)
            self.command(*loading)
            results = self.run(deck, analyses)
            faulthandler.cancel_dump_traceback_later()
            self.send(results)


if __name__ == "__main__":
    worker = Worker()
    loaded = worker.start(sys.argv[1:])
    worker.send([loaded, worker.banner])
    if loaded:
        worker.serve()

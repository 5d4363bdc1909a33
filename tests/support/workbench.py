"""A workbench that runs as users start it, and a client for its requests."""

import json
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

PATIENCE = 120  # seconds
_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Refused(Exception):
    """The workbench answered with a message for the user."""


@dataclass(frozen=True)
class Served:
    process: subprocess.Popen
    address: str
    folder: Path

    def open(self, path, data=None, **request):
        return _DIRECT.open(urllib.request.Request(self.address + path, data, **request), timeout=PATIENCE)

    def call(self, name, /, **arguments):
        with self.open(f"api/{name}", json.dumps(arguments).encode()) as response:
            answer = json.load(response)
        if "error" in answer:
            raise Refused(answer["error"])
        return answer["value"]

    def states(self, topic, page=""):
        """Yields each state of the topic, as an open page gets them."""
        with self.open(f"events?page={page}") as stream:
            for line in stream:
                if line.decode() == f"event: {topic}\n":
                    yield json.loads(next(stream).removeprefix(b"data: "))

    def until(self, topic, condition=lambda state: True):
        return next(state for state in self.states(topic) if condition(state))

    def finish(self, name, /, **arguments):
        """Makes a request that starts a fit, and gives the state in which that ends."""
        self.call(name, **arguments)
        ended = self.until("fit", lambda state: not state["running"])
        if ended["error"]:
            raise Refused(ended["error"])
        return ended


@contextmanager
def served(folder, *options):
    command = [sys.executable, "-m", "station", "workbench", str(folder), "--no-browser", *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Served(process, process.stdout.readline().split()[-1], Path(folder))
        finally:
            process.terminate()


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (outcome := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return outcome

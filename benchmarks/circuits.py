"""Puts the card of each simulated device into the circuits of the outside judge: python -m benchmarks.circuits"""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.extract.cards.test_dialects import DEVICES, size_of, written
from tests.support import shared


def main(devices: list[str]) -> None:
    for device in devices or DEVICES:
        with tempfile.TemporaryDirectory() as folder:
            (card := Path(folder, "model.lib")).write_text(written(device)[1], "utf-8")
            print(device, flush=True)
            subprocess.run([sys.executable, shared("judge/circuits.py"), card, "--size", size_of(device)])


if __name__ == "__main__":
    main(sys.argv[1:])

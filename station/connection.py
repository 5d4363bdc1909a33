"""Reaches what `--bench` names: a bench file, or the simulated bench."""

import tomllib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path

from extract.base.errors import InputError
from extract.workflow.strategy import Strategy
from recipes.tables import build
from station.bench import file, instruments
from station.bench.file import BenchFile
from station.bench.wafer_map import WaferMap


@dataclass(frozen=True)
class Bench:
    """A bench file, as it was read and as it was written."""

    file: BenchFile
    text: str
    private: bool = False  # It was started for this run alone, and so needs no lock.

    def reserved(self) -> AbstractContextManager[None]:
        """Keeps other runs off the bench for as long as the block runs."""
        return nullcontext() if self.private else instruments.reserved(self.file)


@contextmanager
def reach(
    bench: str | Path, recipe: Strategy | None = None, seed: int = 0, wafer: WaferMap | None = None
) -> Iterator[Bench]:
    """Gives the bench for as long as the block runs.

    `sim` starts the simulated bench with a device for the recipe, and `sim:NAME` with that device.
    """
    word, _, wanted = str(bench).partition(":")
    if word != "sim":
        if not Path(bench).is_file():
            raise InputError(f"{bench}: no such bench file; give a TOML file, or 'sim' for the simulated bench")
        yield Bench(*file.load(Path(bench)))
        return
    from station.simulated.bench import serving
    from station.simulated.device_file import choose

    with serving(choose(wanted, recipe), seed, layout=wafer.devices if wafer else None) as simulated:
        text = simulated.text
        yield Bench(build(BenchFile, tomllib.loads(text), Path("sim"), text), text, private=True)

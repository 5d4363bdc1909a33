"""What was simulated, as it lies in a run file. Reading a run does not give it, so no fit can see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np

from extract.data.hdf5 import read_texts, texts, write_array
from extract.data.runfile import opened

GROUP = "simulated_truth"


@dataclass(frozen=True)
class Truth:
    typical: Mapping[str, float] = field(default_factory=dict)
    dies: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by site
    defects: Mapping[str, str] = field(default_factory=dict)  # by site

    @property
    def size_bound(self) -> int:
        """An upper limit on the bytes that it takes in a file."""
        return (len(self.dies) + 16) * (8 * len(self.typical) + 128)


def write_truth(file: h5py.File, truth: Truth) -> None:
    group = file.create_group(GROUP)
    group.attrs.update(truth.typical)
    if truth.dies and truth.typical:
        write_array(group, "sites", texts(list(truth.dies)))
        write_array(group, "names", texts(list(truth.typical)))
        write_array(group, "values", [[values[name] for name in truth.typical] for values in truth.dies.values()])
        write_array(group, "defects", texts([truth.defects.get(site, "") for site in truth.dies]))


def read_truth(path: Path, site: str | None = None) -> dict[str, float]:
    """A simulated die's parameters; without a site, those of the typical die."""
    with opened(path) as file:
        if GROUP not in file:
            return {}
        group = file[GROUP]
        if site is None or "sites" not in group:
            return {name: float(value) for name, value in group.attrs.items()}
        rows = np.flatnonzero(group["sites"][()] == site.encode())
        if not len(rows):
            return {}
        return dict(zip(read_texts(group["names"]), group["values"][rows[0]].tolist(), strict=True))


def read_defects(path: Path) -> dict[str, str]:
    """What is wrong with each simulated die that is not sound: open, short, dead, oscillation or drift."""
    with opened(path) as file:
        if f"{GROUP}/sites" not in file:
            return {}
        sites, defects = (read_texts(file[GROUP][key]) for key in ("sites", "defects"))
        return {site: defect for site, defect in zip(sites, defects, strict=True) if defect}

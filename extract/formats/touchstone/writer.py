"""A Touchstone file for each bias point: version 1, or version 2 where the ports' impedances differ."""

import numpy as np

from extract.base.arrays import Complexes
from extract.data.measurement import RAW, Measurement, Spectrum
from extract.formats.common.names import meaning
from extract.formats.common.writing import NotWritable, conditions_of, description, lines_of, number, one_line, quantity
from extract.formats.touchstone.reader import NOISE


def write(measurement: Measurement, stem: str) -> dict[str, str]:
    spectrum = measurement.spectrum
    if spectrum is None or spectrum.device is None:
        raise NotWritable("it has no S-parameters")
    s = spectrum.arrays.get(RAW, spectrum.device)
    sources = {
        name: name if (meaning(name).terminal, meaning(name).reference) == (c.terminal, c.reference) else quantity(c)
        for name, c in measurement.columns.items()
        if c.kind in ("v", "i")
    }
    files, keys = {}, {}
    for point, matrices in enumerate(s):
        name = f"{stem}{f'_{point + 1:0{len(str(len(s)))}}' if len(s) > 1 else ''}.s{s.shape[-1]}p"
        values = {key: c.values[point] for key, c in measurement.columns.items() if np.isfinite(c.values[point])}
        comments = [f"measurement: {measurement.name}", *(f"at {key} = {number(x)}" for key, x in values.items())]
        lines = [f"! {one_line(comment)}" for comment in comments]
        files[name] = "\n".join(lines + _network(spectrum, matrices, _noise(measurement))) + "\n"
        bias = {sources[key]: x for key, x in values.items() if key in sources}
        forced = [sources[key] for key in values if key in sources and measurement.columns[key].forced]
        keys[name] = conditions_of(measurement) | {"bias": bias, "forced": forced}
    return files | description(stem, keys)


def _noise(measurement: Measurement) -> np.ndarray:
    try:
        return np.array(measurement.conditions.notes.get(NOISE, "").split(), float).reshape(-1, 5)
    except ValueError:
        return np.empty((0, 5))


def _network(spectrum: Spectrum, s: Complexes, noise: np.ndarray) -> list[str]:
    ports, z0 = s.shape[-1], spectrum.z0
    options, rows = f"# Hz S RI R {number(z0[0])}", []
    for frequency, matrix in zip(spectrum.freq, s.astype(complex), strict=True):
        parts = [matrix.T.ravel()] if ports == 2 else [row[k : k + 4] for row in matrix for k in range(0, ports, 4)]
        lines = [lines_of(np.ascontiguousarray(part).view(float)[None], " ")[0] for part in parts]
        rows.append(f"{number(frequency)} " + "\n  ".join(lines))
    noisy = ports == 2 and len(noise) > 0
    if len(set(z0)) == 1 and not (noisy and noise[0, 0] >= spectrum.freq[-1]):
        return [options, *rows, *(lines_of(noise / [1, 1, 1, 1, z0[0]], " ") if noisy else [])]
    head = ["[Version] 2.0", options, f"[Number of Ports] {ports}"]
    if ports == 2:
        head.append("[Two-Port Data Order] 21_12")
    head.append(f"[Number of Frequencies] {len(rows)}")
    if noisy:
        head.append(f"[Number of Noise Frequencies] {len(noise)}")
    head += [f"[Reference] {' '.join(map(number, np.resize(z0, ports)))}", "[Network Data]"]
    return [*head, *rows, *(["[Noise Data]", *lines_of(noise, " ")] if noisy else []), "[End]"]

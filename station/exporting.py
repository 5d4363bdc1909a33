"""`export`: measurements out, in other tools' formats."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from extract.base.errors import InputError, suggest
from extract.base.files import refuse_replacing, require_folder, write_text
from extract.base.findings import listing
from extract.data.events import FLAGS, REJECTIONS
from extract.data.measurement import CALIBRATED, CALIBRATION, DEEMBEDDED, DEVICE, RAW, Measurement, Run, Status
from extract.formats.common.source import FORMATS
from extract.formats.common.writing import NotWritable
from station.importing import Inputs, files_of, read, without_pads

_UNMARKED = (Status.OTHER_COMPLIANCE | Status.OSCILLATING).value  # No other format has a mark for these.
_RESERVED = re.compile(r"^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.I)  # Windows takes these names for devices.
LONGEST_NAME, LONGEST_SITE = 120, 40  # within a file's name


@dataclass(frozen=True)
class Exported:
    """The files that `export` wrote, and what they could not hold."""

    files: tuple[Path, ...]
    warnings: tuple[str, ...]


def export(
    inputs: Inputs,
    format: str,
    out: str | Path,
    *,
    deembedded: bool = False,
    force: bool = False,
    skip_damaged: bool = False,
) -> Exported:
    """Writes each measurement to the folder `out` as `mdm`, `touchstone` or `csv`."""
    writer, folder = _writer(format.lower()), Path(out)
    require_folder(out)
    run = read(inputs, skip_damaged=skip_damaged)
    measurements, about_pads = _devices_alone(run.measurements) if deembedded else (list(_at_the_probes(run)), [])
    warnings = [*run.warnings, *about_pads]
    files, left_out = dict[str, str](), list[str]()
    for measurement, stem in zip(measurements, _stems(measurements), strict=True):
        try:
            if not len(measurement):
                raise NotWritable("it has no points")
            files |= writer(measurement, stem)
        except NotWritable as error:
            left_out.append(f"{measurement.name} ({error})")
        else:
            warnings += _losses(measurement)
    if not files:
        raise InputError(f"nothing to write as {format}: {listing(left_out, 4) or 'there are no measurements'}")
    if left_out:
        warnings.append(f"left out: {listing(left_out)}")
    if marked := [event.site or event.device for event in run.events if event.kind in (*FLAGS, *REJECTIONS)]:
        sites = listing(list(dict.fromkeys(marked)))
        warnings.append(f"only the run file marks devices as rejected or doubtful ({sites}), so extract from that")
    refuse_replacing(files_of(inputs), (folder / name for name in files))
    if not force and (taken := [name for name in files if (folder / name).exists()]):
        raise InputError(f"{folder}: already holds {listing(taken, 3)}; choose another folder, or add --force")
    for name, text in files.items():
        write_text(folder / name, text)
    return Exported(tuple(folder / name for name in files), tuple(dict.fromkeys(warnings)))


def _writer(format: str) -> Callable[[Measurement, str], dict[str, str]]:
    writers = {name: known.write for name, known in FORMATS.load_all().items() if known.write}
    if format not in writers:
        raise InputError(f"there is no format '{format}' to write; {suggest(format, writers)}")
    return writers[format]


def _at_the_probes(run: Run) -> Iterator[Measurement]:
    """Yields the measurements, with any data that were calibrated in software in place of the raw ones.

    The error terms stay behind, so that no tool applies them twice.
    """
    for m in run.measurements:
        if m.spectrum and CALIBRATED in m.spectrum.arrays:
            arrays = {name: array for name, array in m.spectrum.arrays.items() if name != CALIBRATED}
            m = replace(m, spectrum=replace(m.spectrum, arrays=arrays | {RAW: m.spectrum.arrays[CALIBRATED]}))
        if m.conditions.structure != CALIBRATION:
            yield m


def _devices_alone(measurements: tuple[Measurement, ...]) -> tuple[list[Measurement], list[str]]:
    """The devices with their de-embedded data as S, and warnings.

    The dummies stay behind, so that no tool removes the pads twice.
    """
    devices, warnings = [], []
    for m in without_pads(measurements)[0]:
        if m.conditions.structure != DEVICE:
            continue
        if m.spectrum and m.spectrum.device is not None:
            if DEEMBEDDED not in m.spectrum.arrays and m.spectrum.supplied is None:
                raise InputError(f"{m.name}: cannot be de-embedded; add its open and short dummies to the inputs")
            if DEEMBEDDED not in m.spectrum.arrays:
                warnings.append(f"{m.name}: no dummies fit it, so the file's own de-embedded data are written")
            m = replace(m, spectrum=replace(m.spectrum, arrays={RAW: m.spectrum.device}))
        devices.append(m)
    return devices, warnings


def _losses(measurement: Measurement) -> Iterator[str]:
    """Yields a warning for each thing about the measurement that other formats cannot hold."""
    spectrum = measurement.spectrum
    if spectrum and spectrum.device is not None and RAW not in spectrum.arrays:
        yield f"{measurement.name}: it has no raw S-parameters, only de-embedded ones"
    flags = np.zeros(len(measurement), np.uint8)
    for column in measurement.columns.values():
        flags = flags | column.flags
    if count := np.count_nonzero((flags & _UNMARKED > 0) & (flags & Status.COMPLIANCE.value == 0)):
        yield f"{measurement.name}: the format cannot mark the {count} points that the instrument flagged"


def _stems(measurements: Sequence[Measurement]) -> list[str]:
    """A file name for each, which Windows accepts and no other has. It has the site and temperature, if those vary."""
    sites, temperatures = ({getattr(m.conditions, key) for m in measurements} for key in ("site", "temperature"))
    stems: dict[str, str] = {}
    for m in measurements:
        c = m.conditions
        warmth = f"{c.temperature:g}C" if len(temperatures) > 1 and c.temperature is not None else ""
        label = "_".join(filter(None, [m.name[:LONGEST_NAME], c.site[:LONGEST_SITE] if len(sites) > 1 else "", warmth]))
        base = re.sub(r"[^\w~()+.-]+", "_", label).strip("_.~+-") or "measurement"
        stem = base = _RESERVED.sub(r"\1_", base)
        while stem.lower() in stems:
            stem = f"{base}~{len(stems) + 1}" if stem == base else stem + "~"
        stems[stem.lower()] = stem
    return list(stems.values())

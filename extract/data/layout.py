"""How one measurement lies in an HDF5 group. docs/store.md describes it for readers."""

import json
from urllib.parse import unquote

import h5py
import numpy as np

from extract.data.hdf5 import (
    Identifier,
    attributes,
    attributes_of,
    datasets,
    members,
    read_array,
    set_attributes,
    write_array,
)
from extract.data.measurement import UNITS, Column, Conditions, Measurement, Spectrum, Status

_TEXTS = ("device", "site", "structure", "instrument", "time", "source")
_STATUS_BITS = ", ".join(f"{flag.value} {(flag.name or '').lower()}" for flag in Status)


def size_bound(measurement: Measurement) -> int:
    """An upper limit on the bytes that the measurement takes in a file."""
    arrays = [column.values for column in measurement.columns.values()]
    arrays += [measurement.spectrum.freq, *measurement.spectrum.arrays.values()] if measurement.spectrum else []
    return sum(2 * array.nbytes + 4096 for array in arrays) + 6 * len(str(measurement.conditions))


def write_measurement(group: h5py.Group, measurement: Measurement) -> None:
    conditions = measurement.conditions
    texts = {key: text for key in _TEXTS if (text := getattr(conditions, key))}
    texts |= {key: json.dumps(value) for key in ("geometry", "notes") if (value := getattr(conditions, key))}
    set_attributes(group, name=measurement.name, **texts)
    if conditions.temperature is not None:
        set_attributes(group, temperature_celsius=float(conditions.temperature))
    write_array(group, "curve", measurement.curve.astype(np.int32))
    columns = group.create_group("columns", track_order=True)
    for name, column in measurement.columns.items():
        dataset = write_array(columns, name, column.values)
        set_attributes(
            dataset,
            unit=UNITS.get(column.kind, ""),
            terminal=column.terminal,
            reference=column.reference,
            forced=int(column.forced),
            order=int(column.order),
        )
        if column.compliance is not None:
            set_attributes(dataset, compliance=float(column.compliance))
        if column.status is not None and column.status.any():
            set_attributes(write_array(group.require_group("status"), name, column.status), bits=_STATUS_BITS)
    if spectrum := measurement.spectrum:
        network = group.create_group("network")
        set_attributes(network, ports=json.dumps(spectrum.ports))
        network.attrs["z0"] = spectrum.z0
        set_attributes(write_array(network, "freq", spectrum.freq), unit="Hz")
        arrays = network.create_group("arrays", track_order=True)
        for name, array in spectrum.arrays.items():
            write_array(arrays, name, array)


def read_measurement(group: h5py.Group) -> Measurement:
    attrs = attributes(group)
    temperature = attrs.get("temperature_celsius")
    conditions = Conditions(
        temperature=None if temperature is None else float(temperature),
        geometry=json.loads(attrs.get("geometry", "{}")),
        notes=json.loads(attrs.get("notes", "{}")),
        **{key: attrs[key] for key in _TEXTS if key in attrs},
    )
    parts = members(group.id)
    status = datasets(parts["status"]) if "status" in parts else {}
    columns = {
        unquote(key): _read_column(dataset, status.get(key)) for key, dataset in datasets(parts["columns"]).items()
    }
    spectrum = None
    if "network" in parts:
        network, about = members(parts["network"]), attributes_of(parts["network"])
        arrays = {unquote(key): read_array(dataset) for key, dataset in datasets(network["arrays"]).items()}
        ports, z0 = json.loads(about["ports"]), np.atleast_1d(about["z0"]).tolist()
        spectrum = Spectrum(read_array(network["freq"]), arrays, tuple(ports), tuple(z0))
    return Measurement(attrs["name"], columns, read_array(parts["curve"]).astype(np.intp), spectrum, conditions)


def _read_column(dataset: Identifier, status: Identifier | None) -> Column:
    attrs = attributes_of(dataset)
    return Column(
        read_array(dataset),
        kind=next((kind for kind, unit in UNITS.items() if unit == attrs["unit"]), ""),
        terminal=attrs["terminal"],
        reference=attrs["reference"],
        forced=bool(attrs["forced"]),
        order=int(attrs["order"]),
        compliance=float(attrs["compliance"]) if "compliance" in attrs else None,
        status=None if status is None else read_array(status),
    )

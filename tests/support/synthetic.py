"""Noise-free measurements of a native model, for stages that no outside data reach."""

import numpy as np

from extract import engines
from extract.data.measurement import Column, Conditions, Measurement, Run
from extract.data.store import write_run
from extract.models import Instance
from tests.support.models import voltage_setup


def _respond(model, values, temperature, voltages, **ac):
    """A voltage is a number, or (start, stop, points)."""
    given = [voltages[f"v{pin}"] for pin in model.pins]
    levels = np.column_stack(np.broadcast_arrays(*(np.linspace(*v) if isinstance(v, tuple) else v for v in given)))
    simulation = engines.create("native", model, Instance()).prepare(voltage_setup(levels, temperature, **ac))
    columns = {
        f"v{pin}": Column(level, "v", pin, forced=True, order=int(np.ptp(level) > 0))
        for pin, level in zip(model.pins, levels.T, strict=True)
    }
    return columns, simulation(model.complete(values)).response


def _measurement(name, columns, temperature):
    curve = np.zeros(len(next(iter(columns.values())).values), np.intp)
    return Measurement(name, columns, curve, None, Conditions(temperature=temperature))


def currents(model, values, temperature, **voltages):
    columns, response = _respond(model, values, temperature, voltages)
    columns |= {f"i{pin}": Column(i, "i", pin) for pin, i in zip(model.pins, response.i.T, strict=True)}
    return _measurement(f"currents at {temperature}", columns, temperature)


def capacitance(model, values, high, low, **voltages):
    ports = model.pins.index(high), model.pins.index(low)
    columns, response = _respond(model, values, 27.0, voltages, freq=[1e5], ports=ports)
    columns["c"] = Column(-response.y[:, 0, 1, 0].imag / (2e5 * np.pi), "c", high, low)
    return _measurement(f"c{high}{low}", columns, 27.0)


def write(folder, measurements):
    folder.mkdir(parents=True, exist_ok=True)
    write_run(folder / "run.h5", Run(tuple(measurements)))
    return folder / "run.h5"

"""Sets of MOSFETs that ngspice computes from a known BSIM4 card."""

from dataclasses import replace

import numpy as np

from extract.data.measurement import Column, Conditions, Measurement, Run
from extract.data.setup import Setup
from extract.devices.mos.bsim4 import model as bsim4
from extract.engines.ngspice.engine import NgspiceEngine
from extract.models import Instance
from extract.workflow.preparation import prepare
from recipes.loader import load
from station.simulated.device_file import choose
from tests.support import require_ngspice

TRUTH = choose("nmos-bsim4").values
SIZES = ((10, 10), (10, 1), (10, 0.3), (10, 0.18), (0.4, 10), (0.4, 0.18))  # in micrometres


def grid(along, **voltages):
    """Gate, drain and body voltages, as [curve, point]."""
    names = sorted(voltages, key=lambda name: name == along)
    mesh = dict(zip(names, np.meshgrid(*map(voltages.get, names), indexing="ij"), strict=True))
    return along, {name: v.reshape(-1, len(voltages[along])) for name, v in mesh.items()}


SWEEPS = {
    "idvg": grid("g", b=[0, -0.9, -1.8], d=[0.05, 1.8], g=np.linspace(0, 1.8, 25)),
    "idvd": grid("d", b=[0, -0.9], g=[0.6, 1.2, 1.8], d=np.linspace(0, 1.8, 19)),
}


def device(w, length, values=TRUTH, polarity=1, sweeps=SWEEPS, name="", read="d"):
    """Transfer and output curves. For the p-type, every sign of the n-type's is turned."""
    require_ngspice()
    values = bsim4.MODEL.complete(values | {"vth0": polarity * values["vth0"]})
    engine, measurements = NgspiceEngine(bsim4.MODEL, Instance(polarity=polarity)), []
    for sweep, (along, voltages) in sweeps.items():
        vg, vd, vb = map(voltages.get, "gdb")
        level = polarity * np.column_stack([vd.ravel(), vg.ravel(), np.zeros(vg.size), vb.ravel()])
        size = {"w": w * 1e-6, "l": length * 1e-6}
        geometry = {key: np.full(vg.size, value) for key, value in size.items()}
        setup = Setup(level, np.zeros(level.shape, bool), np.full(vg.size, 27.0), geometry)
        currents = dict(zip("dgsb", engine.prepare(setup)(values).response.i.T, strict=True))
        orders = {"d": 2, "g": 2, "s": 0, "b": 3} | {along: 1}
        columns = {
            f"v{p}": Column(v, "v", p, forced=True, order=orders[p]) for p, v in zip("dgsb", level.T, strict=True)
        }
        columns |= {f"i{pin}": Column(currents[pin], "i", pin) for pin in read}
        curve, conditions = np.arange(vg.size) // vg.shape[-1], Conditions(temperature=27.0, geometry=size)
        measurements.append(Measurement(f"{name or f'{w}x{length}'} {sweep}", columns, curve, None, conditions))
    return measurements


def devices(sizes=SIZES, **options):
    return [measurement for size in sizes for measurement in device(*size, **options)]


def scaled(measurement, factor):
    """With another drain current."""
    column = measurement.columns["id"]
    return replace(measurement, columns=measurement.columns | {"id": replace(column, values=factor * column.values)})


def prepared(measurements, **settings):
    return prepare(load("mos-bsim4").recipe, Run(tuple(measurements)), {"toxe": TRUTH["toxe"]} | settings)

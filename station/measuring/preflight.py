"""What only the open instruments can say about a job. Nothing is powered yet."""

from collections.abc import Mapping

import numpy as np

from drivers.errors import InstrumentError, LinkError, twice
from drivers.roles import NetworkAnalyzer, NetworkState
from extract.base.arrays import Floats
from extract.base.errors import InputError
from extract.base.units import engineering
from station.bench.file import NetworkEntry
from station.bench.instruments import Instruments
from station.measuring import limits
from station.measuring.job import Job
from station.measuring.planned import PlannedSweep


def check_abilities(job: Job, instruments: Instruments) -> None:
    for sweep in (sweep for plan in job.plans for sweep in plan.everything):
        check_sweep(sweep, instruments)
    for one in job.rounds:
        if instruments.chuck and one.temperature is not None:
            instruments.chuck.check(one.temperature)


def check_sweep(sweep: PlannedSweep, instruments: Instruments) -> None:
    """Raises if an instrument cannot do its part of the sweep."""
    for staircase in limits.demands(sweep):
        instruments.dc.check(staircase)
    if instruments.matrix:
        instruments.matrix.check(sweep.relays)
    for curve in range(sweep.shape[0]) if sweep.meter else ():
        assert instruments.lcr
        instruments.lcr.check(sweep.bias_sweep(curve))


def check_network(job: Job, instruments: Instruments) -> tuple[str, list[str]]:
    """The analyzer's frequencies in words, if it is used; and notes on what it cannot be asked."""
    plan = next((plan for plan in job.plans if any(sweep.uses_vna for sweep in plan.sweeps)), None)
    vna, entry = instruments.vna, job.bench.instruments.vna
    if not (plan and vna and entry):
        return "", []
    state = network_state(vna, entry, plan.ports)
    for dummy in job.stored_dummies:
        if dummy.spectrum and not _covers(dummy.spectrum.freq, state.freq):
            raise InputError(
                f"--dummies: {dummy.name} has {_grid(dummy.spectrum.freq)}, but the analyzer is set to "
                f"{_grid(state.freq)}; set it as it was, or measure the dummies again"
            )
    unknown = [what for what, value in (("correction", state.corrected), ("power", state.power)) if value is None]
    notes = [f"The network analyzer cannot be asked for its {what}: it is not checked" for what in unknown]
    notes += ["The network analyzer's correction was off"] if state.corrected is False else []
    return _grid(state.freq), notes


def network_state(vna: NetworkAnalyzer, entry: NetworkEntry, ports: Mapping[str, int]) -> NetworkState:
    """The analyzer's state, if it is fit to measure a transistor."""
    first, second = ports.values()
    state, name = twice(lambda: vna.state((first, second)), LinkError), f"vna ({entry.driver}) at {entry.address}"
    if entry.corrected and state.corrected is False:
        raise InstrumentError(
            f"{name}: its correction is off; calibrate it, or to store raw data for a calibration in software, "
            "add 'corrected = false' to [instruments.vna]"
        )
    if state.power is not None and state.power > entry.max_power:
        raise InstrumentError(
            f"{name}: its source gives {state.power:g} dBm, which would overdrive a transistor; set it to "
            f"{entry.max_power:g} dBm or less, or if there are attenuators, raise 'max_power' in [instruments.vna]"
        )
    return state


def _covers(held: Floats, wanted: Floats) -> bool:
    return bool(np.isclose(held, wanted[:, None], rtol=1e-6, atol=0).any(axis=1).all())


def _grid(freq: Floats) -> str:
    low, middle, high = (engineering(float(f), "Hz", 6) for f in (freq.min(), np.median(freq), freq.max()))
    return f"{len(freq)} frequencies from {low} over {middle} to {high}"

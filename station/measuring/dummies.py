"""Measures the bench's leakage and leads, and the dummies; but stores only what is of the structure asked for."""

from dataclasses import replace
from itertools import groupby

from drivers.errors import SiteRefused
from extract.corrections import capacitance, leads
from extract.data.events import DUMMY_FAILED, DUMMY_SKIPPED
from extract.data.measurement import OPEN, PROBES_UP, RAW, Measurement
from station.measuring.job import DummySet
from station.measuring.planned import PlannedSweep
from station.measuring.session import BenchSession

ATTEMPTS = 3  # an operator is asked again; a prober tries the next die
REFUSALS = 6  # of the prober, after which a dummy is given up; the first dies of a map are the likeliest to be off it
LEAST_REFLECTION = 0.5  # at the lowest frequency: positive for an open, and negative for a short


class DueDummies:
    """The dummies of one set that are still to be measured at one temperature."""

    def __init__(self, session: BenchSession, dummy_set: DummySet) -> None:
        self._session, self._set = session, dummy_set
        record, place = session.record, (dummy_set.owner, session.here.temperature)
        entries = record.earlier.entries if record.earlier else ()
        stored = {(entry.structure, entry.name) for entry in entries if (entry.device, entry.temperature) == place}
        skipped = {e.text for e in record.events if e.kind == DUMMY_SKIPPED and (e.device, e.temperature) == place}
        due = [s for s in dummy_set.sweeps if (s.structure, s.name) not in stored and s.structure not in skipped]
        self._due = {structure: list(same) for structure, same in groupby(due, lambda sweep: sweep.structure)}
        self._failures, self._refusals = dict.fromkeys(self._due, 0), dict.fromkeys(self._due, 0)

    def measure(self) -> None:
        """Measures the dummies that are due, on the present die."""
        session = self._session
        session.here = replace(session.here, device=self._set.owner, geometry={})
        for structure in list(self._due):
            self._attempt(structure)
            while structure in self._due and (session.job.attended or len(session.job.dies) == 1):
                self._attempt(structure)

    def _attempt(self, structure: str) -> None:
        session = self._session
        try:
            placed = session.put_probes(structure, self._set.device)
        except SiteRefused as refusal:
            if len(session.job.dies) == 1:
                raise
            session.log(DUMMY_FAILED, f"the probes cannot reach the {structure}: {refusal}")
            self._refusals[structure] += 1
            if self._refusals[structure] < REFUSALS:
                return
            placed = False
        if placed:
            if not (fault := self._take(structure)):
                del self._due[structure]
                return
            self._failures[structure] += 1
            place = "the probes are not up" if structure == PROBES_UP else f"the probes are not on the {structure}"
            session.log(DUMMY_FAILED, f"{place}: {fault}")
            if self._failures[structure] < ATTEMPTS:
                return
        session.log(DUMMY_SKIPPED, structure)
        del self._due[structure]

    def _take(self, structure: str) -> str | None:
        session, due, taken = self._session, self._due[structure], list[Measurement]()
        vna = session.job.bench.instruments.vna
        for sweep in (*self._proofs(structure), *due):
            session.status.begin(f"Measuring: {sweep.name}")
            measurement = session.rig.whole(sweep, self._set.plan.ports, session.here)
            fault = leads.fault(measurement) or capacitance.fault(measurement)
            if fault := fault or (_reflection_fault(measurement) if vna and vna.corrected else None):
                return fault
            taken.append(measurement)
        for measurement in taken[-len(due) :]:
            session.store(measurement)
        return None

    def _proofs(self, structure: str) -> list[PlannedSweep]:
        """The sweeps that prove an open to be no device.

        An unbiased transistor reflects much like an open. Unlike one, it conducts under bias.
        """
        leakage = [s for s in self._set.plan.dummies if s.structure == PROBES_UP and not s.meter]
        return leakage if structure == OPEN else []


def _reflection_fault(dummy: Measurement) -> str | None:
    if not (spectrum := dummy.spectrum):
        return None
    reflections = spectrum.arrays[RAW][0, spectrum.freq.argmin()].diagonal().real
    sign = 1 if dummy.conditions.structure == OPEN else -1
    wrong = [pin for pin, part in zip(spectrum.ports, reflections, strict=True) if not sign * part > LEAST_REFLECTION]
    return f"the port at {wrong[0]} does not reflect like one" if wrong else None

"""What the steps of a run share: the rig, the record, the probes, and whoever is told."""

from collections.abc import Sequence
from dataclasses import dataclass

from drivers.roles import Site
from extract.data.events import DUMMY_FAILED, RETRY, Event
from extract.data.measurement import PROBES_UP, Conditions, Measurement
from station.bench.instruments import Instruments
from station.bench.operator import Operator
from station.bench.wafer_map import Placement, die_of
from station.measuring.clock import Clock
from station.measuring.job import Job
from station.measuring.record import Record
from station.measuring.rig import Rig
from station.measuring.status import Status


@dataclass
class BenchSession:
    job: Job
    instruments: Instruments
    record: Record
    operator: Operator
    status: Status

    def __post_init__(self) -> None:
        self.here = Conditions()  # the die, device and temperature being measured
        clock = Clock(bool(self.job.bench.simulated), self.instruments.guard.heed)
        self.rig = Rig(self.instruments, clock, lambda text: self.log(RETRY, text))

    def put_probes(self, structure: str, device: Placement) -> bool:
        """Puts the probes on a structure of the present die. Gives False if the operator skips it."""
        if self.job.attended:
            self.rig.outputs_off()
            site, name = self.here.site, self.here.device
            which = list(filter(None, [name if len(self.job.devices) > 1 else "", f"on die {site}" if site else ""]))
            placed = self.operator(" ".join([structure, *(() if structure == PROBES_UP else which)]))
            self.status.resume_timing()
            return placed is not False
        if structure == PROBES_UP:
            self.rig.lift()
        else:
            die, subsite = die_of(self.here.site), device.subsite_of(structure)
            assert die and subsite is not None
            self.rig.land(Site(*die, subsite))
        return True

    def store(self, piece: Measurement) -> None:
        with self.instruments.guard.holding():
            self.record.add(piece)
            self.status.publish(measurement=piece)

    def store_whole(self, measurement: Measurement) -> None:
        """Stores a whole measurement, unless the run that is being resumed has it."""
        if not self.record.points_done(measurement.conditions, measurement.conditions.structure, measurement.name):
            self.store(measurement)

    def log(self, kind: str, text: str = "", numbers: Sequence[float] = ()) -> None:
        event = Event(kind, self.here.site, self.here.device, self.here.temperature, text, tuple(numbers))
        with self.instruments.guard.holding():
            self.record.log(event)
            self.status.publish(event=event)
        if event.is_warning or kind in (RETRY, DUMMY_FAILED):
            self.status.tell(event)

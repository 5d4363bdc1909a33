"""The only code that switches or moves anything during a run. It turns the outputs off first."""

from collections.abc import Callable, Iterator, Mapping

from drivers.errors import LinkError, twice
from drivers.roles import Site
from extract.data.measurement import Conditions, Measurement, join
from station.bench.instruments import Instruments
from station.measuring.clock import Clock
from station.measuring.planned import PlannedSweep
from station.measuring.sweeps import take

ATTEMPTS = 3  # at one piece of a sweep, if transfers fail


class Rig:
    """Measures and moves on a bench that starts safe. `on_retry` hears of each failure that was got over."""

    def __init__(self, instruments: Instruments, clock: Clock, on_retry: Callable[[str], None]) -> None:
        self.instruments, self.clock, self._on_retry = instruments, clock, on_retry
        self._meter_on = self._sources_on = False
        self._relays: tuple[tuple[int, int], ...] | None = ()  # None if not known

    def pieces(
        self, sweep: PlannedSweep, ports: Mapping[str, int], conditions: Conditions, done: int = 0
    ) -> Iterator[Measurement]:
        """Yields the sweep's pieces after the first `done` points, each as soon as it is finished.

        The outputs go off after the last.
        """
        for piece in range(done // sweep.piece_points, sweep.points // sweep.piece_points):
            yield self.piece(sweep, piece, ports, conditions)
        self.outputs_off()

    def whole(self, sweep: PlannedSweep, ports: Mapping[str, int], conditions: Conditions) -> Measurement:
        return join(list(self.pieces(sweep, ports, conditions)))

    def hold(self, sweep: PlannedSweep) -> None:
        """Turns the sources on at the sweep's first point, and leaves them so."""
        self._connect(sweep)
        self.instruments.dc.bias([drive.source(0) for drive in sweep.drives], sweep.timing)

    def outputs_off(self) -> None:
        if self._meter_on and self.instruments.lcr:
            twice(self.instruments.lcr.make_safe)
        self._meter_on = False
        if self._sources_on:
            twice(self.instruments.dc.make_safe)
        self._sources_on = False

    def lift(self) -> None:
        assert self.instruments.prober
        self.outputs_off()
        twice(self.instruments.prober.separate, LinkError)

    def land(self, site: Site) -> None:
        """Lands the probes on the site.

        Never repeated: after a time-out, nobody knows where the chuck is or whether it still moves.
        """
        assert self.instruments.prober
        self.outputs_off()
        self.instruments.prober.move(site)
        self.instruments.prober.contact()

    def piece(self, sweep: PlannedSweep, piece: int, ports: Mapping[str, int], conditions: Conditions) -> Measurement:
        """Measures one piece, and leaves the outputs on.

        After a failed transfer it starts again from outputs off. An instrument's own error is not retried.
        """
        for _ in range(ATTEMPTS - 1):
            try:
                return self._attempt(sweep, piece, ports, conditions)
            except LinkError as error:
                self.outputs_off()
                if sweep.uses_vna and self.instruments.vna:
                    twice(self.instruments.vna.make_safe)
                self._on_retry(f"{sweep.name} was tried again after: {error}")
        return self._attempt(sweep, piece, ports, conditions)

    def _attempt(
        self, sweep: PlannedSweep, piece: int, ports: Mapping[str, int], conditions: Conditions
    ) -> Measurement:
        self._connect(sweep)
        return take(self.instruments, sweep, piece, ports, conditions, self.clock.wait)

    def _connect(self, sweep: PlannedSweep) -> None:
        """Closes the sweep's relays, and notes that its sources are about to go on."""
        if (matrix := self.instruments.matrix) and sweep.relays != self._relays:
            self.outputs_off()
            self._relays = None
            matrix.connect(sweep.relays)
            self._relays = sweep.relays
        self._sources_on |= bool(sweep.drives)
        self._meter_on |= bool(sweep.meter)

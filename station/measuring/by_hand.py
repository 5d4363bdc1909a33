"""`open_bench`: forcing, reading and moving by hand, with the guards of a run."""

import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from numbers import Integral
from pathlib import Path

from drivers.errors import InstrumentError
from drivers.roles import Integration, Site
from drivers.waiting import GLANCE
from extract.base.errors import InputError
from extract.base.files import refuse_replacing
from extract.data.kinds import NETWORK
from extract.data.measurement import DEVICE, PROBES_UP, Conditions, Measurement, Run
from station.bench import wafer_map
from station.bench.file import BenchFile
from station.bench.instruments import Instruments, opened
from station.bench.operator import Operator, ask_at_the_terminal
from station.bench.traffic import traffic_log
from station.bench.wafer_map import site_name
from station.connection import reach
from station.measuring import preflight, thermal
from station.measuring.clock import Clock
from station.measuring.hand_plan import Bias, Number, Ramp, eased, plan_by_hand
from station.measuring.job import check_temperatures
from station.measuring.planned import PlannedSweep
from station.measuring.record import Record, writing_alone
from station.measuring.rig import Rig


@contextmanager
def open_bench(
    bench: str | Path,
    out: str | Path | None = None,
    *,
    device: str = "",
    seed: int = 0,
    force: bool = False,
    log: str | Path | None = None,
    operator: Operator | None = None,
) -> Iterator["Bench"]:
    """Locks and opens a bench for use by hand. However the block ends, the outputs go off.

    With `out`, whatever is measured is stored in that run file as soon as it is finished.
    """
    with ExitStack() as stack:
        reached = stack.enter_context(reach(bench, seed=seed))
        wafer = wafer_map.resolve(None, reached.file.wafer, device)
        stack.enter_context(reached.reserved())
        record = None
        if out is not None:
            refuse_replacing([Path(bench)], [Path(out)])
            stack.enter_context(writing_alone(Path(out)))
            record = Record(Path(out), resume=False, force=force, resumable=False)
            record.open_with(Run((), {"bench": reached.text}), None)
            stack.enter_context(record.merging())
        spared = {"prober"}  # Probes that were landed by hand stay down, unless this session moves them.
        instruments = stack.enter_context(opened(reached.file, stack.enter_context(traffic_log(log)), spared))
        hands = Bench(reached.file, wafer, instruments, record, spared, operator or ask_at_the_terminal)
        stack.callback(hands._close)
        yield hands


def refuse_reserved_names(levels: Mapping[str, Number]) -> None:
    """Refuses a user's levels that `Bench.force` would take for its other arguments."""
    if taken := sorted(levels.keys() & {"self", "compliance", "integration"}):
        raise InputError(f"there is no terminal for '{taken[0]}'; give levels such as vb=0.75")


class Bench:
    """An open bench. Levels are named by terminal, as in `vb=0.75` or `ib="10u"`, and have their real signs.

    A terminal that is not named is held at 0 V. If a method fails or is interrupted, the outputs go off. Any thread may
    call it: the calls take turns, except for `stop`.
    """

    def __init__(
        self,
        file: BenchFile,
        wafer: wafer_map.WaferMap,
        instruments: Instruments,
        record: Record | None,
        spared: set[str],
        operator: Operator,
    ) -> None:
        self._file, self._instruments, self._record = file, instruments, record
        self._devices, self._spared, self._operator = wafer.devices, spared, operator
        self._rig = Rig(instruments, Clock(bool(file.simulated), instruments.guard.heed), lambda text: None)
        name, self._device = next(iter(wafer.devices.items()))
        found = thermal.as_found(instruments.chuck)
        self._here = Conditions(name, temperature=found, geometry=self._device.geometry)
        # A bench file with a single die says where to measure, as it does for a run.
        self._die = wafer.dies[0] if instruments.prober and len(wafer.dies) == 1 else None
        self._landed = self._die is None
        self._bias: Bias | None = None
        self._names: Counter[str] = Counter()
        self._closed, self._stopped, self._turn = False, False, threading.RLock()

    def force(
        self, *, compliance: Mapping[str, Number] | None = None, integration: Integration = "medium", **levels: Number
    ) -> None:
        """Turns these sources on, in the order of bias, and leaves them on. They replace any earlier bias."""
        with self._guarded():
            bias = Bias.of(levels, compliance or {}, integration)
            planned = self._planned(bias)
            self._land()
            self._approach(planned)
            self._rig.hold(planned)
            self._bias = bias

    def read(self) -> dict[str, float]:
        """Reads every terminal once, at the bias that is on. A reading that the analyzer lost is NaN."""
        return {name: float(values[0]) for name, values in self.spot().table().items()}

    def spot(self, name: str = "spot") -> Measurement:
        """The same as `read`, as a measurement, whose columns also tell of compliance."""
        with self._guarded():
            return self._take(self._planned(self._held()), name)

    def sweep(
        self,
        source: str,
        start: Number,
        stop: Number,
        points: int,
        *,
        log: bool = False,
        name: str = "sweep",
        compliance: Mapping[str, Number] | None = None,
        integration: Integration | None = None,
        **levels: Number,
    ) -> Measurement:
        """Sweeps one source, and turns the outputs off. The others are as given, or else as they are being forced."""
        with self._guarded():
            given = Bias.of({source: start, **levels}, compliance or {}, integration or "medium")
            bias = self._bias.updated(given, integration) if self._bias else given
            planned = self._planned(bias, Ramp.of(source, stop, points, log))
            self._land()
            self._approach(planned)
            measurement = self._take(planned, name)
            self._off()
            return measurement

    def s_parameters(self, name: str = "s_parameters") -> Measurement:
        """Takes one sweep of the network analyzer at the bias that is on, which stays on."""
        with self._guarded():
            planned = replace(self._planned(self._held()), kind=NETWORK)
            tees = {drive.pin: drive.terminal.tee.port for drive in planned.drives if drive.terminal.tee}
            vna, entry = self._instruments.vna, self._file.instruments.vna
            if not (vna and entry and len(tees) == 2):
                raise InputError("S-parameters need [instruments.vna] in the bench file, and a 'tee' at two terminals")
            ports = dict(sorted(tees.items(), key=lambda item: item[1]))
            preflight.network_state(vna, entry, ports)
            return self._take(planned, name, ports)

    def move(self, column: int, row: int, device: str = "") -> None:
        """Turns the outputs off, and lands on a die. `device` chooses among those of the bench file's map."""
        with self._guarded():
            if not self._instruments.prober:
                raise InputError("moving to a die needs [instruments.prober] in the bench file")
            if not all(isinstance(number, Integral) for number in (column, row)):
                raise InputError(f"a die's column and row are whole numbers, not {column!r} and {row!r}")
            if device:
                chosen = wafer_map.resolve(None, wafer_map.WaferMap(devices=self._devices), device)
                self._device = chosen.devices[device]
                self._here = replace(self._here, device=device, geometry=self._device.geometry)
            self._off()
            self._die, self._landed = (int(column), int(row)), False
            self._land()

    def set_temperature(self, celsius: float) -> None:
        """Turns the outputs off, lifts the probes, and waits for the chuck. They land again for the next bias."""
        with self._guarded():
            chuck, entry = self._instruments.chuck, self._file.instruments.chuck
            if not (chuck and entry):
                raise InputError("setting the temperature needs [instruments.chuck] in the bench file")
            check_temperatures([celsius], self._file)
            chuck.check(celsius)
            self._off()
            self._landed = False
            if self._instruments.prober:
                self._spared.clear()
                self._rig.lift()
                self._instruments.afterwards[:] = [lambda: chuck.set_temperature(entry.rest)]
            elif self._operator(PROBES_UP) is False:
                raise InputError(f"the chuck cannot go to {celsius:g} C with the probes down; do not skip that step")
            self._here = replace(self._here, temperature=None)  # It stays unknown if the wait is cut short.
            thermal.settle(chuck, entry, celsius, self._rig.clock, lambda text: None)
            self._here = replace(self._here, temperature=float(celsius))

    def off(self) -> None:
        """Turns the outputs off, in the reverse of the order of bias."""
        with self._guarded(even_if_stopped=True):
            self._off()

    def stop(self) -> None:
        """Ends the call that another thread is making, as Ctrl-C would, and returns once the outputs are off.

        Later calls end the same way until `resume`, since a script that was between two calls must not carry on.
        """
        with self._interrupting():
            self._stopped = True
            if not self._closed:
                self.off()

    def resume(self) -> None:
        """Lets the bench be used again after `stop`. It turns nothing on."""
        with self._turn:
            self._stopped = False

    @contextmanager
    def _interrupting(self) -> Iterator[None]:
        """Takes the turn away from whichever thread has it."""
        stop = self._instruments.guard.stop
        stop.set()
        while not self._turn.acquire(timeout=GLANCE):
            stop.set()  # Another thread that asked at the same time may have cleared it.
        try:
            stop.clear()
            yield
        finally:
            self._turn.release()

    def _off(self) -> None:
        self._bias = None
        self._rig.outputs_off()

    def _close(self) -> None:
        with self._instruments.guard.holding(), self._interrupting():
            self._closed = True

    @contextmanager
    def _guarded(self, even_if_stopped: bool = False) -> Iterator[None]:
        """Takes the turn, and turns the outputs off if the block fails.

        The caller may catch an error and go on, so the outputs cannot wait for the end of the `with` block.
        """
        with self._turn:
            if self._closed:
                raise InputError("the bench is closed; use it inside its 'with' block")
            if self._stopped and not even_if_stopped:
                raise KeyboardInterrupt("the bench was stopped; resume() lets it be used again")
            self._instruments.guard.listen_again()
            try:
                yield
            except BaseException as error:
                try:
                    with suppress(KeyboardInterrupt), self._instruments.guard.holding():
                        self._off()
                except InstrumentError as failure:
                    first = str(error) or "interrupted"
                    raise InstrumentError(f"{first}. Outputs may STILL BE ON ({failure})") from error
                raise

    def _held(self) -> Bias:
        if self._bias is None:
            raise InputError("the outputs are off; call force() first")
        return self._bias

    def _planned(self, bias: Bias, ramp: Ramp | None = None) -> PlannedSweep:
        planned = plan_by_hand(self._file, self._device, bias, ramp)
        preflight.check_sweep(planned, self._instruments)
        return planned

    def _approach(self, planned: PlannedSweep) -> None:
        """Lowers the bias that is on, if the way from it to the planned one would pass through a harder one."""
        if self._bias and (between := eased(self._planned(self._bias), planned)):
            self._rig.hold(between)

    def _land(self) -> None:
        if self._landed:
            return
        if self._die is not None:
            self._spared.clear()
            self._rig.land(Site(*self._die, self._device.subsite))
            self._here = replace(self._here, site=site_name(self._die))
        elif self._instruments.prober:
            raise InputError("the probes were lifted for the change of temperature; call move() to land them")
        else:
            self._operator(DEVICE)
        self._landed = True

    def _take(self, planned: PlannedSweep, name: str, ports: Mapping[str, int] | None = None) -> Measurement:
        """Measures and stores. A name that recurs gets a number, since a run file would join the two."""
        self._names[name] += 1
        while self._names[name] > 1:
            name = f"{name}_{self._names[name]}"
            self._names[name] += 1
        measurement = self._rig.piece(replace(planned, name=name), 0, ports or {}, self._here)
        if self._record:
            with self._instruments.guard.holding():
                self._record.add(measurement)
        return measurement

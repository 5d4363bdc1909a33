"""A Keysight B1500A with four source units."""

import math
import re
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from drivers.sim.fixture import Drive, Fixture
from drivers.sim.instrument import Refusal, SimulatedInstrument, command
from drivers.sim.structure import Floats

SLOTS = 10
UNITS = 4
SAFE_VOLTAGE = 42.0  # the most that it gives with its interlock open
MAX_VOLTAGE = 100.0
MAX_CURRENT = 0.1
MAX_LINE = 256  # characters
FAST_SECONDS = 1e-3  # of a reading that is not timed in mains cycles
PULSED = 28  # the measurement mode of a pulsed sweep
_OFF = Drive(False, 0.0, 1e-4)


@dataclass(frozen=True)
class _Ramp:
    channel: int
    forces_current: bool
    start: float
    stop: float
    compliance: float
    base: float | None = None  # of a pulsed source


class B1500Simulator(SimulatedInstrument):
    identity = "Agilent Technologies,B1500A,0,A.06.02.2023.0401"
    termination = b"\r\n"
    syntax = re.compile(r"(\*?[A-Za-z]+\??)\s*(.*)")
    unknown_command = (100, "Undefined GPIB command.")
    bad_argument = (120, "Incorrect parameter value.")
    max_points = 10001

    def __init__(self, fixture: Fixture) -> None:
        super().__init__()
        self._fixture = fixture
        self.modules, self.interlock_closed = ["B1517A"] * UNITS, False
        self._reset()

    def receive(self, message: bytes) -> None:
        if len(message) > MAX_LINE:
            self.errors.append(Refusal(150, "Command input buffer is full."))
        else:
            super().receive(message)

    def reply(self) -> bytes | None:
        """Measured data wait in a buffer of their own, behind any reply to a query."""
        return super().reply() or (self._data.popleft() if self._data else None)

    def clear(self) -> None:
        super().clear()
        self._data.clear()

    @command("*RST")
    def _reset(self) -> None:
        self._disconnect()
        self._data: deque[bytes] = deque()
        self._format, self._with_source, self._mode, self._measured = 1, 0, 0, list[int]()
        self._ramps, self._spacing, self._points = list[_Ramp](), 1, 1
        self._abort, self._after, self._timing = 1, 1, ["0"] * 5
        self._sides: dict[int, int] = {}
        self._converters, self._cycles = dict[int, int](), dict[int, float]()  # by channel, and by converter
        self._pulsed: dict[int, _Ramp] = {}

    @command("UNT?")
    def _units(self, mode: str = "0") -> str:
        return ";".join([f"{module},0" for module in self.modules] + ["0,0"] * (SLOTS - UNITS))

    @command("ERRX?")
    def _error(self, mode: str = "0") -> str:
        return self.next_error("No Error.")

    @command("LOP?")
    def _state(self) -> str:
        return "LOP" + ",".join("01" if slot in self._fixture.outputs else "00" for slot in range(1, SLOTS + 1))

    def _channel(self, text: str) -> int:
        if not 1 <= (slot := int(text)) <= SLOTS:
            raise Refusal(121, "Channel number must be 1 to 10.")
        if slot > UNITS:
            raise Refusal(153, "No module for the specified channel.")
        return slot

    def _listed(self, channels: tuple[str, ...]) -> list[int]:
        return [self._channel(text) for text in channels] or list(range(1, UNITS + 1))

    def _require_on(self, channel: int) -> None:
        if channel not in self._fixture.outputs:
            raise Refusal(200, "Channel output switch must be ON.")

    @command("CN")
    def _connect(self, *channels: str) -> None:
        for channel in self._listed(channels):
            before = self._fixture.outputs.get(channel, _OFF)
            if np.abs(before.compliance if before.forces_current else before.level) > SAFE_VOLTAGE:
                raise Refusal(203, "Cannot enable channel.")
            self._fixture.drive(channel, _OFF)

    @command("CL")
    def _disconnect(self, *channels: str) -> None:
        for channel in self._listed(channels):
            self._fixture.release(channel)

    @command("DZ")
    def _zero(self, *channels: str) -> None:
        for channel in self._listed(channels):
            if channel in self._fixture.outputs:
                self._fixture.drive(channel, _OFF)

    def _ramp(self, current: bool, channel: str, start: str, stop: str, compliance: tuple[str, ...]) -> _Ramp:
        slot = self._channel(channel)
        before = self._fixture.outputs.get(slot, _OFF)
        limit = float(compliance[0]) if compliance else before.compliance if before.forces_current == current else 0
        volts = MAX_VOLTAGE if self.interlock_closed else SAFE_VOLTAGE
        most, most_limit = (MAX_CURRENT, volts) if current else (volts, MAX_CURRENT)
        if not 0 < abs(limit) <= most_limit:
            raise Refusal(123, "Compliance must be set correctly.")
        if not (abs(float(start)) <= most and abs(float(stop)) <= most):
            raise Refusal(*self.bad_argument)
        return _Ramp(slot, current, float(start), float(stop), abs(limit))

    def other(self, header: str, arguments: list[str]) -> str | None:
        """The commands that come in pairs, for voltage and for current."""
        current = header.endswith("I")
        if header in ("DV", "DI"):
            channel, _, level, *rest = arguments
            ramp = self._ramp(current, channel, level, level, tuple(rest))
            self._require_on(ramp.channel)
            self._fixture.drive(ramp.channel, Drive(current, ramp.start, ramp.compliance))
        elif header in ("WV", "WI"):
            channel, spacing, _, start, stop, points, *rest = arguments
            ramp = self._ramp(current, channel, start, stop, tuple(rest))
            if int(spacing) not in (1, 2, 3, 4) or not 1 <= int(points) <= self.max_points:
                raise Refusal(*self.bad_argument)
            if int(spacing) in (2, 4) and ramp.start * ramp.stop <= 0:
                raise Refusal(130, "Start and stop must be same polarity.")
            self._ramps, self._spacing, self._points = [ramp], int(spacing), int(points)
        elif header in ("WSV", "WSI"):
            channel, _, start, stop, *rest = arguments
            if self._primary().forces_current != current:
                raise Refusal(224, "Sweep and sync output modes must be the same.")
            self._ramps[1:] = [self._ramp(current, channel, start, stop, tuple(rest))]
        else:
            return super().other(header, arguments)
        return None

    def _primary(self) -> _Ramp:
        if not self._ramps:
            raise Refusal(220, "Send WV or WI to set primary sweep source.")
        return self._ramps[0]

    @command("MCPWNX")
    def _set_pulsed(self, number: str, channel: str, kind: str, _: str, base: str, *ramp: str) -> None:
        self._pulsed[int(number)] = replace(
            self._ramp(kind == "2", channel, ramp[0], ramp[1], ramp[2:]), base=float(base)
        )

    @command("MCPWS")
    def _set_pulsed_steps(self, spacing: str, points: str) -> None:
        self._spacing, self._points = int(spacing), int(points)

    @command("WT")
    def _set_timing(self, *seconds: str) -> None:
        self._timing = [str(float(text)) for text in (*seconds, "0", "0", "0")[:5]]

    @command("WM")
    def _set_abort(self, abort: str, after: str = "1") -> None:
        self._abort, self._after = int(abort), int(after)

    @command("MM")
    def _set_mode(self, mode: str, *channels: str) -> None:
        if int(mode) not in (1, 2, PULSED) or not channels:
            raise Refusal(*self.bad_argument)
        self._mode, self._measured = int(mode), self._listed(channels)

    @command("CMM")
    def _set_side(self, channel: str, side: str) -> None:
        self._sides[self._channel(channel)] = int(side)

    @command("RI", "RV")
    def _set_range(self, channel: str, code: str) -> None:
        """Only checks the arguments, since ranges are not simulated."""
        self._channel(channel)
        int(code)

    @command("AAD")
    def _set_converter(self, channel: str, kind: str) -> None:
        if int(kind) == 1 and self.modules[self._channel(channel) - 1] == "B1514A":
            raise Refusal(*self.bad_argument)
        self._converters[self._channel(channel)] = int(kind)

    @command("AIT")
    def _set_converter_time(self, kind: str, mode: str, count: str = "1") -> None:
        self._cycles[int(kind)] = float(count) if int(mode) == 2 else 0

    def _reading_seconds(self, channel: int, current: Floats) -> float:
        """How long these readings of one channel take."""
        return len(current) * max(self._cycles.get(self._converters.get(channel, 0), 0) / 50, FAST_SECONDS)

    def aborts(self, message: bytes, queued: bool) -> bool:
        return self.busy and not queued and message.strip().upper() == b"AB"

    @command("AV", "FL", "TSR", "AB", "MCPT", "MCPNT")
    def _accept(self, *arguments: str) -> None:
        """Accepts commands that change nothing that is simulated."""

    @command("FMT")
    def _set_format(self, number: str, with_source: str = "0") -> None:
        if int(number) not in (1, 5, 11, 15):
            raise Refusal(*self.bad_argument)
        self._format, self._with_source = int(number), int(with_source)
        self._data.clear()

    @command("BC")
    def _empty_buffers(self) -> None:
        self.clear()

    @command("NUB?")
    def _waiting(self) -> str:
        return str(sum(data.count(b",") + 1 for data in self._data))

    @command("*LRN?")
    def _learn(self, kind: str) -> str:
        if int(kind) == 31:
            mode = f";MM{self._mode},{','.join(map(str, self._measured))}" if self._mode else ""
            return f"TM1;AV1,0;CM1;FMT{self._format},{self._with_source}{mode}"
        sweeps = [
            f";W{'I' if r.forces_current else 'V'}{r.channel},{self._spacing},0,{r.start},{r.stop},{self._points},"
            f"{r.compliance}"
            for r in self._ramps[:1]
        ]
        return f"WM{self._abort},{self._after};WT{','.join(self._timing)}{''.join(sweeps)}"

    @command("TI")
    def _spot_current(self, channel: str, code: str = "0") -> str:
        self._require_on(slot := self._channel(channel))
        sensed = self._fixture.sense({}, 1)[slot]
        return self._element("C" if sensed.in_compliance[0] else "N", slot, True, sensed.i[0])

    @command("XE")
    def _run(self) -> None:
        if not self._mode:
            raise Refusal(214, "Send MM before measurement trigger.")
        ramps = [self._primary(), *self._ramps[1:]] if self._mode == 2 else []
        if self._mode == PULSED and not (ramps := list(self._pulsed.values())):
            raise Refusal(232, "No pulsed source.")
        for channel in (*self._measured, *(ramp.channel for ramp in ramps)):
            self._require_on(channel)
        swept = {r.channel: Drive(r.forces_current, self._levels(r), r.compliance) for r in ramps}
        columns = self._readings(swept, len(self._levels(ramps[0])) if ramps else 1)
        if ramps:
            self.work(float(self._timing[0]) + len(columns[0]) * float(self._timing[1]))
        for ramp in ramps[self._with_source - 1 : self._with_source]:
            *steps, last = self._levels(ramp)
            marked = [*(("W", level) for level in steps), ("E", last)]
            columns.append([self._element(mark, ramp.channel, ramp.forces_current, level) for mark, level in marked])
        for ramp in ramps:  # a source keeps forcing after its sweep
            rest = ramp.start if self._after == 1 else ramp.stop
            self._fixture.drive(
                ramp.channel, replace(swept[ramp.channel], level=rest if ramp.base is None else ramp.base)
            )
        text = ",".join(element for step in zip(*columns, strict=True) for element in step)
        self._data.append(text.encode() + (b"," if self._format % 10 == 5 else self.termination))

    def _levels(self, ramp: _Ramp) -> Floats:
        out = (np.linspace if self._spacing % 2 else np.geomspace)(ramp.start, ramp.stop, self._points)
        return out if self._spacing < 3 else np.concatenate([out, out[::-1]])

    def _readings(self, swept: dict[int, Drive], points: int) -> list[list[str]]:
        sensed = self._fixture.sense(swept, points)
        troubled = np.any([one.in_compliance for one in sensed.values()], axis=0)
        stopped = (np.cumsum(troubled) - troubled > 0) & (self._abort == 2)
        columns = []
        for channel in self._measured:
            forces_current, own = (self._fixture.outputs | swept)[channel].forces_current, sensed[channel]
            current = (not forces_current, True, False, forces_current)[self._sides.get(channel, 0)]
            self.work(self._reading_seconds(channel, own.i))
            values = np.where(stopped, np.nan, own.i if current else own.v)
            marks = np.select(
                [own.oscillating, np.isnan(values), own.in_compliance, troubled], ["X", "V", "C", "T"], "N"
            )
            columns.append([self._element(m, channel, current, x) for m, x in zip(marks, values, strict=True)])
        return columns

    def _digits(self) -> int:
        return 6 if self._format < 10 else 7

    def _element(self, mark: str, channel: int, current: bool, value: float) -> str:
        digits = self._digits()
        if math.isfinite(value):
            mantissa, power = f"{value if abs(value) > 1e-30 else 0:+.{digits - 1}E}".split("E")
            shift, figures = int(power) % 3, mantissa.replace(".", "")
            number = f"{figures[: 2 + shift]}.{figures[2 + shift :]}E{int(power) - shift:+03d}"
        else:
            number = f"+199.{'9' * (digits - 3)}E+99"
        return f"{mark}{chr(ord('A') + channel - 1)}{'I' if current else 'V'}{number}"


SIMULATOR = B1500Simulator

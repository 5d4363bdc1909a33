"""The bench file: which instrument has which role, and how each terminal is wired. docs/bench.md describes it."""

import math
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from drivers import combined, registry
from drivers.roles import Abilities
from drivers.visa import canonical
from extract.base.errors import suggest
from extract.base.strict import Strict
from extract.base.toml_files import fault, read_toml
from recipes.tables import build
from station.bench import wafer_map
from station.bench.wafer_map import Faults, WaferMap

_OF_A_SIMULATOR = ("::127.0.0.1", "ASRL/dev/pts/", "ASRL/dev/ttys")  # loopback, and pseudo-terminals


@dataclass(frozen=True)
class Entry(Strict):
    driver: str
    address: str
    timeout: float = 120.0  # seconds, beyond what a sweep is known to take
    baud: int | None = None  # of a serial port


@dataclass(frozen=True)
class AnalyzerEntry(Entry):
    more: tuple[Entry, ...] = ()  # further instruments, whose channels are numbered on

    @property
    def units(self) -> dict[int, Entry]:
        """Each instrument, by what is added to the numbers of its own channels."""
        entries = (self, *self.more)
        return dict(zip(combined.offsets([_abilities(entry) for entry in entries[:-1]]), entries, strict=True))

    @property
    def abilities(self) -> Abilities:
        """The most that such instruments can do, before any is opened."""
        each = {offset: _abilities(entry) for offset, entry in self.units.items()}
        return combined.together(each) if self.more else each[0]


def _abilities(entry: Entry) -> Abilities:
    return registry.load("dc", entry.driver).abilities


@dataclass(frozen=True)
class NetworkEntry(Entry):
    max_power: float = -15.0  # dBm; more takes a small transistor out of its linear range
    corrected: bool = True  # the analyzer's own correction must be on


@dataclass(frozen=True)
class MeterEntry(Entry):
    high: int | None = None  # the matrix inputs that it is cabled to
    low: int | None = None


@dataclass(frozen=True)
class ChuckEntry(Entry):
    window: float = 0.5  # K
    soak: float = 300.0  # seconds within the window
    patience: float = 3600.0  # seconds to get there
    lowest: float = -60.0
    highest: float = 200.0
    rest: float = 25.0  # where a run leaves it


@dataclass(frozen=True)
class Roles(Strict):
    """The instrument of each role, in the order in which they are made safe."""

    lcr: MeterEntry | None = None
    dc: AnalyzerEntry | None = None
    prober: Entry | None = None
    matrix: Entry | None = None
    vna: NetworkEntry | None = None
    chuck: ChuckEntry | None = None

    def present(self) -> dict[str, Entry]:
        return {role.name: entry for role in fields(self) if (entry := getattr(self, role.name))}

    def each(self) -> list[tuple[str, Entry]]:
        """Every instrument with its role, of which the DC analyzer may have several."""
        more = {"dc": self.dc.more} if self.dc else {}
        return [(role, one) for role, entry in self.present().items() for one in (entry, *more.get(role, ()))]


@dataclass(frozen=True)
class Relay(Strict):
    input: int
    output: int


@dataclass(frozen=True)
class Tee(Strict):
    port: int
    max_current: float


@dataclass(frozen=True)
class Terminal(Strict):
    channel: int | None = None
    ground: bool = False
    matrix: Relay | None = None
    tee: Tee | None = None
    kelvin: bool = False
    max_voltage: float | None = None
    min_voltage: float | None = None  # by default, minus the highest
    max_current: float | None = None

    @property
    def voltages(self) -> tuple[float, float]:
        highest = math.inf if self.max_voltage is None else self.max_voltage
        return -highest if self.min_voltage is None else self.min_voltage, highest


@dataclass(frozen=True)
class Simulated(Strict):
    """Marks the file that `bench serve` wrote: waiting takes no time, and the run file gets the true values."""

    device: str
    seed: int = 0


@dataclass(frozen=True)
class BenchFile(Strict):
    instruments: Roles
    terminals: dict[str, Terminal] = field(default_factory=dict)
    wafer: WaferMap = field(default_factory=WaferMap)  # what is measured without --wafer
    visa: str = "@py"
    simulated: Simulated | None = None


def load(path: Path) -> tuple[BenchFile, str]:
    tables, text = read_toml(path)
    bench = build(BenchFile, tables, path, text)
    for key, cause in (*_instrument_faults(bench), *_terminal_faults(bench)):
        raise fault(path, text, key, cause)
    for key, cause in wafer_map.faults(bench.wafer):
        raise fault(path, text, ("wafer", *key), cause)
    return replace(bench, wafer=wafer_map.with_paths_from(path.parent, bench.wafer)), text


def _instrument_faults(bench: BenchFile) -> Faults:
    roles, first_at = bench.instruments, dict[str, str]()
    for role, entry in roles.each():
        key = ("instruments", role) if entry is getattr(roles, role) else ("instruments", role, "more")
        if entry.driver not in (known := registry.names(role)):
            yield (*key, "driver"), f"there is no driver '{entry.driver}'; {suggest(entry.driver, known)}"
        if not 0 < entry.timeout <= 86400:
            yield (*key, "timeout"), "this must be above 0 s, and at most a day"
        if entry.baud is not None and not (entry.baud > 0 and entry.address.upper().startswith(("ASRL", "COM"))):
            yield (*key, "baud"), "this is for a serial port, such as ASRL3::INSTR, and must be above 0"
        if (first := first_at.get(canonical(entry.address))) and (first, role) != ("prober", "chuck"):
            yield (*key, "address"), f"this is also the address of [instruments.{first}]"
        first_at[canonical(entry.address)] = role
        if bench.simulated and not any(mark in entry.address for mark in _OF_A_SIMULATOR):
            yield ("simulated",), f"{entry.address} is not a simulator's address; for a real bench, remove this table"
    if not roles.dc:
        yield ("instruments",), "a bench needs a DC analyzer; add [instruments.dc]"
    if (chuck := roles.chuck) and not (chuck.window > 0 and min(chuck.soak, chuck.patience) >= 0):
        yield ("instruments", "chuck"), "the window must be above 0, and soak and patience not below 0"
    if chuck and not chuck.lowest <= chuck.rest <= chuck.highest:
        yield ("instruments", "chuck"), "rest must lie between lowest and highest"
    if roles.lcr:
        inputs = [t.matrix.input for t in bench.terminals.values() if t.matrix]
        ends = [end for end in (roles.lcr.high, roles.lcr.low) if end is not None]
        if len(ends) == 1 or any([*ends, *inputs].count(end) > 1 for end in ends):
            yield ("instruments", "lcr"), "high and low must be two matrix inputs that nothing else uses"


def _terminal_faults(bench: BenchFile) -> Faults:
    for pin, terminal in bench.terminals.items():
        if terminal.ground == (terminal.channel is not None):
            yield ("terminals", pin), "give either its channel or 'ground = true'"
        if terminal.matrix and not bench.instruments.matrix:
            yield ("terminals", pin, "matrix"), "the bench has no [instruments.matrix]"
        if not terminal.voltages[0] <= 0 <= terminal.voltages[1]:
            yield ("terminals", pin), "min_voltage must not be above 0, nor max_voltage below"
        if terminal.max_current is not None and terminal.max_current <= 0:
            yield ("terminals", pin, "max_current"), "this is a magnitude, and must be above 0"

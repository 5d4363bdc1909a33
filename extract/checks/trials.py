"""The small circuits that the checks run. The deck that repeats a finding is written from the same trial."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.base.arrays import Array, Floats
from extract.base.findings import Plot
from extract.cards.text import comment
from extract.checks.outcome import SECTION, Flaw
from extract.checks.subject import Spot, Subject
from extract.engines.ngspice import pool
from extract.engines.ngspice.jobs import Analysis, Job, Reply, precise

HERTZ = 1e6  # This is above most flicker noise, and below where series resistances hide a capacitance.
LONGEST_CAUSE = 90  # characters
_DEFAULT_OPTIONS = ".option reltol=1e-3 abstol=1e-12 vntol=1e-6 gmin=1e-12"
# BSIM4 does not look for fatal parameters in the model that it looked at last, even if that was in another circuit.
_DECOY = ("mws_decoy 0 0 0 0 ws_decoy w=1 l=1", ".model ws_decoy nmos level=54 version=4.8")


@dataclass(frozen=True)
class Trial:
    """A circuit around the card, and the analyses to run on it."""

    circuit: Sequence[str]
    analyses: Sequence[Analysis]
    exact: bool = True  # Otherwise it runs at ngspice's default options.
    seed: int = 1  # It makes a card with random parameters one device in all trials.

    def lines(self, subject: Subject, card: Sequence[str]) -> list[str]:
        options = [precise(subject.current_tolerance)] if self.exact else []
        return [*options, f".option seed={self.seed}", *card, *self.circuit]


def run(subject: Subject, trials: Iterable[Trial]) -> list[Reply]:
    """Runs the trials side by side. What fails at tight tolerances gets ngspice's default ones, as a designer has."""
    given = list(trials)
    jobs = [
        Job([*trial.lines(subject, subject.lines), *_DECOY], trial.analyses, _DEFAULT_OPTIONS, subject.modules)
        for trial in given
    ]
    replies = pool.shared().run(jobs, subject.patience)
    again = [k for k, reply in enumerate(replies) if given[k].exact and not (reply.complete or reply.lost)]
    for k, reply in zip(again, pool.shared().run((jobs[k].lenient() for k in again), subject.patience), strict=True):
        replies[k] = reply
    return replies


def flaw(subject: Subject, text: str, spot: Spot, plot: Plot, trial: Trial, *others: Trial) -> Flaw:
    """A flaw with its deck. Trials after the first are shown as comments, since one deck holds one circuit."""
    where = subject.describe(spot)
    deck = [*comment(f"{text}, at {where}"), *trial.lines(subject, [f".include {subject.file}"])]
    for other in others:
        differing = [line for line in other.lines(subject, ()) if line not in deck]
        deck += ["* Then compare with these lines in place of their like:", *(f"* {line}" for line in differing)]
    control = [line for a in trial.analyses for line in (*a.commands, f"print {' '.join(a.vectors)}")]
    loading = [f"pre_osdi {path}" for path in subject.modules]
    text_of_deck = "\n".join([*deck, ".control", *loading, *control, ".endc", ".end", ""])
    return Flaw(text, where, replace(plot, section=SECTION), text_of_deck)


def instance(subject: Subject, label: str, nodes: Iterable[str], spot: Spot) -> str:
    """The line that places the card between these nodes, at the spot's size."""
    return " ".join([f"x{label}", *nodes, subject.name, *(f"{key}={value:.9g}" for key, value in spot.size.items())])


def _placed(subject: Subject, k: int, spot: Spot, swept: str = "", driven: str = "") -> Iterator[str]:
    """Yields a device with a source on each pin. That of the `swept` pin only reads its current."""
    for pin in subject.pins:
        leader = subject.anatomy.follows.get(pin, pin)
        level = "sweep dc 0" if leader == swept else f"0 dc {subject.polarity * spot.bias.get(leader, 0.0):.9g}"
        yield f"v{pin}{k} {pin}{k} {level}{' ac 1' if pin == driven else ''}"
    yield instance(subject, str(k), (f"{pin}{k}" for pin in subject.pins), spot)


def _currents(subject: Subject, count: int) -> tuple[str, ...]:
    return tuple(f"v{pin}{k}#branch" for k in range(count) for pin in subject.pins)


def sweep_trial(subject: Subject, spots: Sequence[Spot], pin: str, volts: Floats) -> Trial:
    """Devices at one temperature, with one pin of each going through evenly spaced voltages."""
    start = subject.polarity * volts[0]
    step = subject.polarity * (volts[-1] - volts[0]) / max(len(volts) - 1, 1) or 1.0  # ngspice refuses a step of zero.
    stop = start + (len(volts) - 0.9) * step  # It lies a little past the last point, which rounding could else lose.
    circuit = [f".temp {spots[0].celsius:.6g}", "vsweep sweep 0 dc 0"]
    circuit += [line for k, spot in enumerate(spots) for line in _placed(subject, k, spot, pin)]
    command = f"dc vsweep {start:.12g} {stop:.12g} {step:.12g}"
    return Trial(circuit, [Analysis((command,), _currents(subject, len(spots)), len(volts))])


@dataclass(frozen=True, eq=False)
class Curves:
    """Currents into each pin, as the n-type has them. They are NaN for a device that ngspice could not solve."""

    pins: tuple[str, ...]
    currents: Floats  # [spot, pin, point]
    said: Sequence[Sequence[str]]  # ngspice's complaints, for each spot

    def __getitem__(self, pin: str) -> Floats:
        return self.currents[:, self.pins.index(pin)]

    @property
    def unsolved(self) -> list[int]:
        return np.flatnonzero(np.isnan(self.currents).any(axis=(1, 2))).tolist()


def sweep(subject: Subject, spots: Sequence[Spot], pin: str, volts: Floats) -> Curves:
    """Sweeps all the devices of one temperature together; if that fails, each alone, to learn which it was."""
    currents = np.full((len(spots), len(subject.pins), len(volts)), np.nan)
    said: list[Sequence[str]] = [()] * len(spots)
    temperatures = dict.fromkeys(spot.celsius for spot in spots)
    groups = [[k for k, spot in enumerate(spots) if spot.celsius == celsius] for celsius in temperatures]
    if subject.is_slow:  # Each device holds the whole circuit while it takes a step of its own.
        groups = [[k] for k in range(len(spots))]
    while groups:
        replies = run(subject, (sweep_trial(subject, [spots[k] for k in group], pin, volts) for group in groups))
        failed = []
        for group, reply in zip(groups, replies, strict=True):
            if (table := reply.tables[0]) is not None:
                currents[group] = -subject.polarity * table.reshape(len(group), len(subject.pins), -1)
            elif len(group) > 1:
                failed += [[k] for k in group]
            for k in group:
                said[k] = reply.complaints
        groups = failed
    return Curves(subject.pins, currents, said)


def admittance_trial(
    subject: Subject, spot: Spot, driven: str, steps: Sequence[float] = (), hertz: float = HERTZ
) -> Trial:
    """One device, with one pin driven in AC: at its own bias, or at each of the steps."""
    command, vectors = f"ac lin 1 {hertz:g} {hertz:g}", _currents(subject, 1)
    moving = [pin for pin in subject.pins if subject.anatomy.follows.get(pin, pin) == driven]
    biasing = [[f"alter v{pin}0 dc={subject.polarity * volts:.9g}" for pin in moving] for volts in steps] or [[]]
    circuit = [f".temp {spot.celsius:.6g}", *_placed(subject, 0, spot, driven=driven)]
    return Trial(circuit, [Analysis((*commands, command), vectors) for commands in biasing])


def admittances(subject: Subject, reply: Reply, pin: str) -> Array:
    """The current into the pin for each volt of the drive, at each step of an `admittance_trial`."""
    at = subject.pins.index(pin)
    return np.array([complex(np.nan, np.nan) if table is None else -table[at, 0] for table in reply.tables])


def capacitances(subject: Subject, reply: Reply, pin: str, hertz: float = HERTZ) -> Floats:
    """The capacitance that the pin shows, at each step of an `admittance_trial`."""
    return admittances(subject, reply, pin).imag / (2 * np.pi * hertz)


def cause(said: Sequence[str]) -> str:
    """ngspice's most telling complaint, to follow a colon."""
    said = [line for line in said if "stepping" not in line]
    ranked = sorted(said, key=lambda line: (not line.lower().startswith("fatal"), "could not find" not in line))
    return ranked[0][:LONGEST_CAUSE].rstrip(". ") if ranked else "it does not converge"

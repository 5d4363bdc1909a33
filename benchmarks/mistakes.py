"""Plants each of a lab's mistakes in seeded devices of each family, and counts how often an extraction names it.

python -m benchmarks.mistakes [SEEDS [FIRST_SEED]] [--no-fit]. With --no-fit, the data are only prepared.
"""

import re
import sys
import tempfile
import traceback
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import station
from benchmarks.mistaken_labs import MISTAKES
from benchmarks.sound_labs import LABS, Files, save
from extract.base.errors import InputError
from extract.base.findings import Caveat
from extract.data.gather import gather
from extract.workflow.family import family_of
from extract.workflow.preparation import prepare
from extract.workflow.tailoring import model_of
from recipes.loader import load

SOUND = "sound"
NAMED, MISNAMED, SILENT, TRACEBACK = "named", "misnamed", "silent", "traceback"
QUIET, FALSE_ALARM = "quiet", "false alarm"
# Of the warnings that say that the data are wrong.
CODES = {"columns-exchanged", "terminals-exchanged", "ports-exchanged", "wrong-sign", "wrong-units", "odd-readings"}
CODES |= {"resistor", "open-circuit", "kelvin", "wrong-temperature", "measurements-disagree", "hysteresis", "copy"}
CODES |= {"copied-die", "foreign-dummies", "unusual-value", "not-recorded", "voltage-for-current"}
_OF_A_READER = re.compile("in kelvin|is taken to reach")  # A reader's warnings all have one code.
_LINES = r"(?:\w+ = \{[^{}]*\}(?: and )?)+"
_ADVICE = re.compile(
    rf'put ({_LINES}) (?:in a|under \[files\."(.*?)"\] in a \S+ beside it(?:, and likewise for (.*))?)'
)


@dataclass(frozen=True)
class Outcome:
    verdict: str
    said: tuple[str, ...] = ()


def attempt(family: str, mistake: str, seed: int, fit: bool = True) -> Outcome:
    """Extracts one device with the mistake in its files, or with none if that is `SOUND`."""
    lab, chance = LABS[family], np.random.default_rng([seed, zlib.crc32(f"{family} {mistake}".encode())])
    device = lab.make(chance)
    sound = lab.measure(device)
    files = sound if mistake == SOUND else MISTAKES[mistake].plant(lab, device, sound)
    with tempfile.TemporaryDirectory() as scratch:
        folder = save(files, Path(scratch, "data"))
        try:
            said = complaints(lab.recipe, [folder], fit or any("/" in name for name in files))
        except Exception:
            return Outcome(TRACEBACK, (traceback.format_exc(),))
        if mistake == SOUND:
            return Outcome(FALSE_ALARM if said else QUIET, said)
        named = [text for text in said if re.search(MISTAKES[mistake].words, text)]
        if named and MISTAKES[mistake].correctable:
            save({name: sound[name] for name in files}, Path(scratch, "sound"))
            named = named if _advice_restores(lab.recipe, named, files, folder, Path(scratch, "sound")) else []
    return Outcome(NAMED if named else MISNAMED if said else SILENT, said)


def complaints(
    recipe: str, inputs: Sequence[Path], fit: bool, settings: Mapping[str, str] | None = None
) -> tuple[str, ...]:
    """The refusal, or else the warnings that say that the data are wrong."""
    try:
        if fit:
            remarks = list[object](station.extract(recipe, inputs, settings=settings).remarks)
        else:
            remarks = [*prepare(load(recipe).recipe, station.read(inputs), settings or {}).findings]
    except InputError as error:
        return (str(error),)
    warnings = (remark for remark in remarks if isinstance(remark, Caveat))
    return tuple(one.text for one in warnings if one.code in CODES or _OF_A_READER.search(one.text))


def _advice_restores(recipe: str, messages: list[str], files: Files, folder: Path, sound: Path) -> bool:
    """Does as the messages say, and compares each bias point with the sound one."""
    tables: dict[str, str] = {}
    sentences = (sentence for text in messages for sentence in text.split(". "))
    for lines, first, others in (found for sentence in sentences for found in _ADVICE.findall(sentence)):
        names = [first, *(f"{name}.csv" for name in files if f"{name}.csv" in others)] if first else ["*"]
        tables |= dict.fromkeys(names, lines.replace(" and ", "\n"))
    (folder / "waferstation.toml").write_text("".join(f'[files."{k}"]\n{v}\n' for k, v in tables.items()), "utf-8")
    family = family_of(model_of(load(recipe).recipe))
    try:
        found, wanted = (
            gather(family.adapt(station.read(one).measurements, {})[0], family)[0] for one in (folder, sound)
        )
    except InputError:
        return False
    if len(found) != len(wanted):
        return False
    large = np.abs(wanted.i) > 1e-6
    return bool(np.allclose(found.v, wanted.v, atol=1e-3) and np.allclose(found.i[large], wanted.i[large], rtol=0.02))


def main() -> None:
    numbers = [int(argument) for argument in sys.argv[1:] if argument.isdigit()]
    count, first = (*numbers, *(5, 0)[len(numbers) :])
    totals = Counter[str]()
    for mistake in (SOUND, *MISTAKES):
        verdicts = Counter[str]()
        for family in MISTAKES[mistake].families if mistake != SOUND else LABS:
            for seed in range(first, first + count):
                outcome = attempt(family, mistake, seed, fit="--no-fit" not in sys.argv)
                verdicts[outcome.verdict] += 1
                if outcome.verdict not in (NAMED, QUIET):
                    print(f"    {outcome.verdict}: {family}, seed {seed}: {' | '.join(outcome.said)}")
        print(f"{mistake}: {', '.join(f'{n} {verdict}' for verdict, n in verdicts.items())}", flush=True)
        totals += verdicts
    planted = sum(totals[verdict] for verdict in (NAMED, MISNAMED, SILENT, TRACEBACK))
    print(f"{planted} mistakes, {100 * totals[NAMED] / planted:.1f} % named: {dict(totals)}")


if __name__ == "__main__":
    main()

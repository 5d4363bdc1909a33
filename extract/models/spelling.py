"""How other simulators name a device that ngspice has. Each model keeps its own table of these."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from extract.base.errors import InputError
from extract.models.netlist import Amount, DeviceModel

NGSPICE = "ngspice"  # version 46 or later
NGSPICE_39 = "ngspice39"  # any version before that
XYCE = "xyce"
HSPICE = "hspice"
SPECTRE = "spectre"
LTSPICE = "ltspice"
ANY_NGSPICE = (NGSPICE, NGSPICE_39)


class CannotExpress(InputError):
    """A dialect has no way to say something that a card needs."""

    def __init__(self, dialect: str, what: str) -> None:
        super().__init__(f"the dialect {dialect} cannot express {what}")
        self.dialect, self.what = dialect, what

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return CannotExpress, (self.dialect, self.what)


@dataclass(frozen=True)
class Spelling:
    """The differences from ngspice's `.model`."""

    type: str = ""  # by default ngspice's
    # These come first, and replace those of their names. In a text, {type} is ngspice's and {n_or_p} its first letter.
    added: Mapping[str, Amount] = field(default_factory=dict)
    renamed: Mapping[str, str] = field(default_factory=dict)
    dropped: tuple[str, ...] = ()  # They mean nothing there.
    lacks: Mapping[str, float] = field(default_factory=dict)  # It has the effect of these at this value only.


def spelled(model: DeviceModel, title: str, spellings: Mapping[str, Spelling], dialect: str) -> DeviceModel:
    """ngspice's `.model` as the dialect has it. `title` is what a refusal calls the device."""
    if dialect not in spellings:
        if dialect in ANY_NGSPICE:
            return model
        raise CannotExpress(dialect, title)
    spelling, given = spellings[dialect], model.parameters
    if needed := [name.upper() for name, value in spelling.lacks.items() if given.get(name, value) != value]:
        raise CannotExpress(dialect, f"{title} with {', '.join(needed)}")
    gone = {*spelling.added, *spelling.dropped, *spelling.lacks}
    kept = {spelling.renamed.get(name, name): value for name, value in given.items() if name not in gone}
    added = {
        name: value.format(type=model.type, n_or_p=model.type[0]) if isinstance(value, str) else value
        for name, value in spelling.added.items()
    }
    return DeviceModel(model.name, spelling.type or model.type, added | kept)

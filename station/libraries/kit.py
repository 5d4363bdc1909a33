"""A kit file: the device types of a process, each with its recipe and its measurements."""

from dataclasses import dataclass, field
from pathlib import Path

from extract.base.files import is_file
from extract.base.strict import Strict
from extract.base.toml_files import fault, read_toml
from extract.cards.card import LONGEST_NAME, identifier
from recipes import shipped
from recipes.loader import FILE_SETTINGS
from recipes.tables import build

MOST_TYPES = 1000
PATH_SETTINGS = (*FILE_SETTINGS, "sizes")


@dataclass(frozen=True)
class DeviceType(Strict):
    """A table [devices.NAME] of a kit file."""

    recipe: str
    inputs: tuple[str, ...]
    set: dict[str, float | str] = field(default_factory=dict)

    def within(self, folder: Path) -> "DeviceType":
        """The type with its relative paths starting from this folder."""
        is_own = self.recipe not in shipped.names() and is_file(folder / self.recipe)
        paths = {key: str(folder / str(value)) for key, value in self.set.items() if key in PATH_SETTINGS and value}
        inputs = tuple(str(folder / path) for path in self.inputs)
        return DeviceType(str(folder / self.recipe) if is_own else self.recipe, inputs, self.set | paths)


@dataclass(frozen=True)
class Kit(Strict):
    devices: dict[str, DeviceType]


def read_kit(path: Path) -> dict[str, DeviceType]:
    """The kit's types by their names, with paths that hold from any folder."""
    tables, text = read_toml(path)
    types = build(Kit, tables, path, text).devices
    if not 0 < len(types) <= MOST_TYPES:
        raise fault(path, text, ("devices",), f"give 1 to {MOST_TYPES} tables [devices.NAME]")
    taken: set[str] = set()
    for name, device in types.items():
        if not _is_card_name(name):
            cause = f"SPICE needs a letter, then letters, digits and _, {LONGEST_NAME} at most; try {identifier(name)}"
            raise fault(path, text, ("devices", name), cause)
        if name.lower() in taken:
            raise fault(path, text, ("devices", name), "SPICE ignores case, and another type has this name")
        if not device.inputs:
            raise fault(path, text, ("devices", name, "inputs"), "give the files or folders of measurements")
        taken.add(name.lower())
    return {name: device.within(path.resolve().parent) for name, device in types.items()}


def _is_card_name(name: str) -> bool:
    """Whether a card can have this name. Foundries put two underscores in theirs, which `identifier` would merge."""
    is_plain = name.isascii() and name.isidentifier() and name[0] != "_" and len(name) <= LONGEST_NAME
    return is_plain and identifier(name).replace("_", "") == name.lower().replace("_", "")

"""How a simulator gets at a card's Verilog-A module."""

from pathlib import Path

from extract.base.errors import InputError
from extract.models.netlist import VerilogA


def openvaf_arguments(source: VerilogA) -> list[str]:
    return [*(f"-I{folder}" for folder in source.folders), *(f"-D{name}" for name in source.defines), source.file]


def for_ngspice(source: VerilogA) -> list[str]:
    """The paragraphs that tell a designer how to load the module."""
    library = f"{Path(source.file).stem}.osdi"
    arguments = " ".join(f'"{word}"' if " " in word else word for word in openvaf_arguments(source))
    return [
        f"This card needs the Verilog-A module {source.module}, and an ngspice with OSDI. Compile the module once:",
        f"openvaf-r -o {library} {arguments}",
        f"Then load it with this line in a .control block of your deck: pre_osdi {library}",
    ]


def needs(source: VerilogA) -> list[str]:
    """The paragraphs that say what a simulator that compiles the module by itself must be told."""
    return [
        f"This card needs the Verilog-A module {source.module}, which the simulator loads from the path below.",
        *([f"Its include path must have: {', '.join(source.folders)}"] if source.folders else []),
        *([f"These macros must be defined for it: {', '.join(source.defines)}"] if source.defines else []),
    ]


def quoted(source: VerilogA) -> str:
    """The source's path as a string of a netlist."""
    path = Path(source.file).as_posix()
    if not path.isprintable() or set(path) & set('"\\'):
        raise InputError(f"{path!r} cannot stand in a card; move the source to a folder with a plain name")
    return f'"{path}"'

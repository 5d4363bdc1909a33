"""The recipes that come with the program."""

from pathlib import Path

from extract.errors import InputError, suggest
from extract.files import is_file

FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def locate(recipe: str | Path, beside: Path = Path()) -> Path:
    """The file of a shipped name, or of a path."""
    if str(recipe) in names():
        return FOLDER / f"{recipe}.toml"
    if is_file(beside / recipe):
        return beside / recipe
    raise InputError(f"'{recipe}' is neither a recipe file nor a shipped recipe; {suggest(str(recipe), names())}")

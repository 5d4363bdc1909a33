"""The recipes that come with the program."""

from pathlib import Path

from extract.errors import InputError, suggest

FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))


def locate(recipe: str | Path, beside: Path = Path()) -> Path:
    """The file of a shipped name, or of a path."""
    if str(recipe) in names():
        return FOLDER / f"{recipe}.toml"
    if Path(beside / recipe).is_file():  # Path.is_file raises for a name that is too long
        return beside / recipe
    raise InputError(f"'{recipe}' is neither a recipe file nor a shipped recipe; {suggest(str(recipe), names())}")

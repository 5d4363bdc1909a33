"""The recipes that are known by name: ours, and those of other installed packages."""

from pathlib import Path
from types import ModuleType

from extract.base.errors import InputError, suggest
from extract.base.files import is_file
from extract.base.plugins import Registry

# Each entry point is a package, and each TOML file in its folder is a recipe.
PACKAGES: Registry[ModuleType] = Registry("recipes", "package of recipes")


def names() -> list[str]:
    return sorted({path.stem for path in _files()})


def _files() -> list[Path]:
    folders = (Path(folder) for package in PACKAGES.load_all().values() for folder in package.__path__)
    return [path for folder in folders for path in folder.glob("*.toml")]


def locate(recipe: str | Path, beside: Path = Path()) -> Path:
    """The file of a recipe's name, or of a path."""
    if found := [path for path in _files() if path.stem == str(recipe)]:
        if len(found) > 1:
            raise InputError(f"several packages offer a recipe '{recipe}'; give {' or '.join(map(str, found))}")
        return found[0]
    if is_file(beside / recipe):
        return beside / recipe
    raise InputError(f"'{recipe}' is neither a recipe file nor a shipped recipe; {suggest(str(recipe), names())}")

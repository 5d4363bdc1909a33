"""Lays out the public measurements that the benchmarks and some tests read, from clones of their repositories.

`files.txt` has the digest, the size and the place of each file. Files are found by their content, so the clones may
have any names, and a file that differs from the one that our figures rest on is never taken.
"""

import hashlib
import json
import shutil
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
DIGITS = 16  # of a SHA-256


def digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:DIGITS]


def lay_out(clones: Path, target: Path) -> list[str]:
    """Copies what is not in the target yet, and says in lines what is still missing. Nothing there is replaced."""
    facts = tomllib.loads((HERE / "sources.toml").read_text("utf-8"))
    wanted: dict[int, dict[str, list[Path]]] = defaultdict(lambda: defaultdict(list))
    entries = [line.split(" ", 2) for line in (HERE / "files.txt").read_text("utf-8").splitlines()]
    for content, size, place in entries:
        if not (target / place).exists():
            wanted[int(size)][content].append(target / place)
    for file in clones.rglob("*") if wanted else ():
        if file.is_file() and (of_its_size := wanted.get(file.stat().st_size)):
            for place in of_its_size.pop(digest(file), ()):
                place.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, place)
    for folder, keys in facts["descriptions"].items():
        if (target / folder).is_dir() and not (description := target / folder / "waferstation.toml").exists():
            description.write_text("\n".join(_description(keys)) + "\n", "utf-8")
    return list(_advice([place for _, _, place in entries if not (target / place).exists()], facts["sources"], clones))


def _description(keys: dict[str, Any]) -> Iterator[str]:
    def inline(table: dict[str, Any]) -> str:
        return "{ " + ", ".join(f"{name} = {json.dumps(value)}" for name, value in table.items()) + " }"

    yield from (f"{key} = {inline(keys[key])}" for key in ("terminals", "geometry") if key in keys)
    sizes = {f"*({device}_*": {"sa": sa, "sb": sa} for sa, own in keys.get("edges", {}).items() for device in own}
    for pattern, size in (sizes | keys.get("sizes", {})).items():
        yield f'[files."{pattern}"]' + (f"\ngeometry = {inline(size)}" if size else "")


def _advice(missing: list[str], sources: list[dict[str, Any]], clones: Path) -> Iterator[str]:
    """Yields the commands that get each repository of which a file is missing. A file is from the first that fits."""
    owners = [next(s for s in sources if place.startswith(tuple(s["folders"]))) for place in missing]
    for source in (source for source in sources if source in owners):
        clone = (clones / source["repository"].partition("/")[2]).as_posix()
        yield f"# Files missing: {owners.count(source)}, such as {missing[owners.index(source)]}"
        yield f'git clone -c core.autocrlf=false https://github.com/{source["repository"]} "{clone}"'
        yield f'git -C "{clone}" checkout {source["commit"]}'

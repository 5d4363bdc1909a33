"""C source into a loaded library, kept in the user's cache folder."""

import ctypes
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# GCC 12's induction-variable pass can write an address as 0 + offset. Its next passes take that for a null pointer,
# conclude that `back_substitute` never reaches its stores, and delete the calls. Either of these flags prevents it.
GCC_BUG = ("-fno-ivopts", "-fno-delete-null-pointer-checks")
FLAGS = ("-std=c99", "-O2", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off", "-shared", "-fPIC", *GCC_BUG)
PATIENCE = 300  # seconds
SUFFIX = ".dll" if sys.platform == "win32" else ".so"


def find_compiler() -> str | None:
    """The one that CC names; if that names none, none is used."""
    names = [os.environ["CC"]] if "CC" in os.environ else ["cc", "gcc", "clang"]
    return next(filter(None, map(shutil.which, names)), None)


def build(source: str) -> ctypes.CDLL | None:
    """Compiles and loads the source. Gives None if anything is in the way, since compiled code only saves time."""
    if not (compiler := find_compiler()):
        return None
    digest = hashlib.sha256(repr((source, FLAGS, compiler, sys.platform, platform.machine())).encode()).hexdigest()
    try:
        folder, key = _cache_folder(), digest[:32]
        whole = (library for library in folder.glob(f"{key}-*{SUFFIX}") if _is_whole(library))
        return ctypes.CDLL(str(next(whole, None) or _compile(compiler, source, folder, key)))
    except (OSError, RuntimeError, subprocess.SubprocessError):
        return None


def _compile(compiler: str, source: str, cache: Path, key: str) -> Path:
    """Builds the library, and gives it a name that ends in its checksum."""
    with tempfile.TemporaryDirectory(dir=cache) as folder:
        text, built = Path(folder, "model.c"), Path(folder, f"model{SUFFIX}")
        text.write_text(source, "utf-8")
        command = [compiler, *FLAGS, str(text), "-o", str(built), "-lm"]
        subprocess.run(command, check=True, capture_output=True, timeout=PATIENCE)
        library = cache / f"{key}-{_checksum(built)}{SUFFIX}"
        if not _is_whole(library):  # Windows cannot replace one that another process has just loaded.
            built.replace(library)
    return library


def _is_whole(library: Path) -> bool:
    """Loading a library that a power cut or a full disk has cut off would kill the process."""
    return library.is_file() and library.stem.endswith(_checksum(library))


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def _cache_folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    folder = Path(base, "waferstation")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder

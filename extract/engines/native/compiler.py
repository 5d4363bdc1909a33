"""Compiles C source into a library, loads it, and keeps it in the user's cache folder."""

import ctypes
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from extract.base import cache

# GCC 12's induction-variable pass can write an address as 0 + offset. Its next passes take that for a null pointer,
# conclude that a function never reaches its stores, and delete the calls. Either of these flags prevents it.
GCC_BUG = ("-fno-ivopts", "-fno-delete-null-pointer-checks")
EXACT = ("-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off")  # quick, but rounding as CasADi does
FLAGS = ("-std=c99", "-O2", "-ftree-vectorize", "-shared", "-fPIC", *EXACT, *GCC_BUG)
PATIENCE = 300  # seconds
SUFFIX = ".dll" if sys.platform == "win32" else ".so"


def find_compiler() -> str | None:
    """The path of the compiler that CC names, or without CC of a usual one. An empty CC means none."""
    names = [os.environ["CC"]] if "CC" in os.environ else ["cc", "gcc", "clang"]
    return next(filter(None, map(shutil.which, names)), None)


def build(source: str) -> ctypes.CDLL | None:
    """Compiles and loads the source. Gives None if anything is in the way, since compiled code only saves time."""
    if not (compiler := find_compiler()):
        return None
    key = cache.key_of(source, FLAGS, compiler, sys.platform, platform.machine())
    try:
        library = cache.find(key, SUFFIX) or cache.store(key, SUFFIX, _compile(compiler, source))
        return ctypes.CDLL(str(library)) if library else None
    except (OSError, subprocess.SubprocessError):
        return None


def _compile(compiler: str, source: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        text, built = Path(folder, "source.c"), Path(folder, f"library{SUFFIX}")
        text.write_text(source, "utf-8")
        command = [compiler, *FLAGS, str(text), "-o", str(built), "-lm"]
        subprocess.run(command, check=True, capture_output=True, timeout=PATIENCE)
        return built.read_bytes()

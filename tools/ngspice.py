"""Gets the ngspice that the tests run on: a current one where that can be had, and otherwise any."""

import os
import re
import shutil
import tempfile
from pathlib import Path

from tools.system import install_with_apt, output

CURRENT = 46
OLDER = "WAFERSTATION_TEST_OLDER_NGSPICE"  # tells the tests where the system's own, older program is
ADVICE = """ngspice is not installed, so the tests that compare with it are skipped. To get it:
  Debian, Ubuntu   sudo apt install ngspice libngspice0
  macOS            brew install ngspice libngspice
  anywhere         conda install -c conda-forge ngspice"""
_PACKAGES = ("ngspice", "libngspice0")
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def provide(folder: Path) -> str:
    """Installs ngspice under `folder` as needed, points this process's environment at it, and says which it is."""
    conda = folder / "ngspice"
    os.environ["PATH"] += "".join(os.pathsep + str(conda / part) for part in ("bin", "Library/bin"))
    if not shutil.which("ngspice"):
        _install_any(conda)
    if not (found := shutil.which("ngspice")):
        return ADVICE
    backport, told = folder / "ngspice-backport", f"Testing with ngspice {version(found)} ({found})."
    if version(found) >= CURRENT:
        return told
    if not (backport.is_dir() or _unpack_backport(backport)):
        return f"{told} Version {CURRENT} could not be had here."
    _put_first(backport)
    os.environ[OLDER] = found
    return f"Testing with ngspice {version('ngspice')}, and a few cards in version {version(found)} too."


def version(program: str | Path) -> int:
    """The program's major version, or 0 if it does not run."""
    found = re.search(r"ngspice-(\d+)", output(program, "--version"))
    return int(found[1]) if found else 0


def _install_any(conda_prefix: Path) -> None:
    install_with_apt(*_PACKAGES)
    conda = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
    if conda and not shutil.which("ngspice"):
        output(conda, "create", "-y", "-q", "-p", conda_prefix, "--override-channels", "-c", "conda-forge", "ngspice")


def _unpack_backport(target: Path) -> bool:
    """Unpacks the packages of Debian's backports, and says whether that gave a newer program that runs.

    apt works on lists of its own in a temporary folder, so this needs no root and changes nothing in the system.
    """
    known = output("apt-get", "indextargets", "--format", "$(REPO_URI) $(CODENAME)", "Label: Debian").splitlines()
    if not known:
        return False
    mirror, release = min((line.split() for line in known), key=lambda words: len(words[1]))
    with tempfile.TemporaryDirectory(dir=target.parent) as name:
        work = Path(name)
        for part in ("lists", "cache/archives/partial", "no-parts"):
            (work / part).mkdir(parents=True)
        (work / "sources.list").write_text(f"deb [signed-by={_KEYRING}] {mirror} {release}-backports main\n", "utf-8")
        options = {
            "Dir::Etc::sourcelist": work / "sources.list",
            "Dir::Etc::sourceparts": work / "no-parts",
            "Dir::State::lists": work / "lists",
            "Dir::Cache": work / "cache",
        }
        apt = ["apt-get", "-qq", *(f"-o{key}={value}" for key, value in options.items())]
        output(*apt, "update")
        output(*apt, "download", *(f"{package}/{release}-backports" for package in _PACKAGES), cwd=work)
        for package in work.glob("*.deb"):
            output("dpkg", "--extract", package, work / "root")
        if version(work / "root/usr/bin/ngspice") <= version("ngspice"):
            return False
        # The start-up script names the code models by absolute paths, which would be those of the older version.
        start_up = work / "root/usr/share/ngspice/scripts/spinit"
        start_up.write_text(start_up.read_text("utf-8").replace("/usr/lib/", f"{target}/usr/lib/"), "utf-8")
        (work / "root").rename(target)
    return True


def _put_first(root: Path) -> None:
    library = next(root.glob("usr/lib/*/libngspice.so.0")).parent
    for variable, folder in (("PATH", root / "usr/bin"), ("LD_LIBRARY_PATH", library)):
        os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))
    os.environ["SPICE_SCRIPTS"] = str(root / "usr/share/ngspice/scripts")

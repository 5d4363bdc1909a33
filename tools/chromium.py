"""Gets the Chromium that the tests of the reports and the workbench run in."""

import os
import shutil

from tools.system import install_with_apt

VARIABLE = "WAFERSTATION_TEST_CHROMIUM"  # names a browser that is not on the PATH
ADVICE = f"""Chromium is not installed, so the tests in a browser are skipped. To get it:
  Debian           sudo apt install chromium
  anywhere         install Chromium or Chrome, and set {VARIABLE} to its program"""
_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")


def find() -> str | None:
    return os.environ.get(VARIABLE) or next(filter(None, map(shutil.which, _NAMES)), None)


def provide() -> str:
    """Installs the browser if it is missing and that can be done, and says which it is."""
    if not find():
        install_with_apt("chromium", "fonts-dejavu-core")
    return f"Testing pages in {find()}." if find() else ADVICE

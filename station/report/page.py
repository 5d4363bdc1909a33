"""Renders a template into a page that needs nothing else to open."""

import math
import re
from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from extract.base.findings import Heatmap, Plot, Table, listing
from extract.base.grouping import grouped
from extract.base.units import engineering
from extract.version import __version__
from station.report.figures import figure, heatmap

STATIC = Path(__file__).parent / "static"
SHORT_TEXT = 32  # A cell with no more characters is kept on one line.
SHORT_NAME = 64  # So is one with this many and no space.


@cache
def plotly_script() -> str:
    """Plotly's script, read from its package without the time that importing that takes."""
    spec = find_spec("plotly")
    assert spec and spec.origin
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


@cache
def _inlined(name: str) -> Markup:
    """A file of `static` for use within a page. There the modules are joined into one, and so import nothing."""
    return Markup(re.sub(r"(?m)^import .*;$", "", (STATIC / name).read_text("utf-8")))


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.globals["inlined"] = _inlined
    environment.filters |= {"figure": figure, "heatmap": heatmap, "engineering": engineering, "cell": _cell}
    environment.filters |= {"cell_class": _cell_class, "sizes": sizes_in, "listing": listing}
    environment.tests["plot"] = lambda exhibit: isinstance(exhibit, Plot)
    environment.tests["heatmap"] = lambda exhibit: isinstance(exhibit, Heatmap)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.4g}" if not math.isnan(value) else ""
    return "" if value is None else value


def _cell_class(value: object) -> str:
    if not isinstance(value, str):
        return "number"
    return "short" if len(value) <= (SHORT_TEXT if " " in value else SHORT_NAME) else "long"


def by_section(exhibits: Iterable[Plot | Table]) -> dict[str, list[Plot | Table]]:
    """The plots and tables under the names of their sections."""
    return grouped(exhibits, lambda exhibit: exhibit.section)


def sizes_in(exhibits: Iterable[Plot | Table]) -> list[str]:
    """The sizes that have plots of their own, if there are several to choose from."""
    sizes = list(dict.fromkeys(exhibit.size for exhibit in exhibits if isinstance(exhibit, Plot) and exhibit.size))
    return sizes if len(sizes) > 1 else []


def render(template: str, light: bool = False, **content: Any) -> str:
    """Fills a template with the content. A `light` page draws its plots with a small script of our own."""
    page = _environment().get_template(template)
    return page.render(version=__version__, plotly="" if light else plotly_script(), **content)

"""Renders a template into a page that needs nothing else to open."""

from collections.abc import Iterable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from extract.base.findings import Heatmap, Plot, Table
from extract.base.units import engineering
from extract.version import __version__
from station.report.figures import figure, heatmap


@cache
def plotly_script() -> str:
    """Plotly's script, read from its package without the time that importing that takes."""
    spec = find_spec("plotly")
    assert spec and spec.origin
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"figure": figure, "heatmap": heatmap, "engineering": engineering, "cell": _cell}
    environment.tests["plot"] = lambda exhibit: isinstance(exhibit, Plot)
    environment.tests["heatmap"] = lambda exhibit: isinstance(exhibit, Heatmap)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _cell(value: object) -> object:
    return "" if value is None else f"{value:.4g}" if isinstance(value, float) else value


def by_section(exhibits: Iterable[Plot | Table]) -> dict[str, list[Plot | Table]]:
    sections: dict[str, list[Plot | Table]] = {}
    for exhibit in exhibits:
        sections.setdefault(exhibit.section, []).append(exhibit)
    return sections


def render(template: str, light: bool = False, **content: Any) -> str:
    """A `light` page draws its plots with a small script of our own."""
    page = _environment().get_template(template)
    return page.render(version=__version__, plotly="" if light else plotly_script(), **content)

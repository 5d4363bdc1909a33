"""The reports in a real browser. The `page` fixture fails a test on any console error."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import station
from extract.base.findings import Heatmap, Plot, Table, Trace
from extract.data.measurement import DEEMBEDDED, RAW, Column, Measurement, Run, Spectrum
from station.report.device import device_report
from station.report.figures import figure
from station.report.overview import overview
from station.report.page import STATIC, plotly_script
from tests.support import lots
from tests.support.synthetic import write

SIZES = ("w = 10 um", "w = 500 nm", "w = 2 um")
PAPER_WIDTH = 703  # pixels between the margins of A4
HOSTILE = "<img src=x> %{x}"


@pytest.fixture(scope="module")
def lot(tmp_path_factory):
    """Ten good dies, an outlier and a dead one."""
    folder, values = tmp_path_factory.mktemp("lot"), lots.draw(10)
    dies = [lots.die(own, f"x{k % 4}y{k // 4}") for k, own in enumerate(values)]
    dies += [lots.die(values[0] | {"re": 40}, "x2y2"), lots.die(values[0] | {"ise": 1e-11, "ne": 2}, "x3y2")]
    (folder / "lot.toml").write_text(lots.RECIPE, "utf-8")
    extracted = station.extract(folder / "lot.toml", write(folder, dies), folder)
    return extracted, folder


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    """A real result, with exhibits added that are as many, as wide and as tall as those of a large model."""
    folder, x = tmp_path_factory.mktemp("device"), np.arange(5.0)
    (folder / "one.toml").write_text(lots.RECIPE, "utf-8")
    result = station.extract(folder / "one.toml", write(folder, [lots.die(lots.draw(1)[0])]))
    names = [f"parameter{k}" for k in range(60)]
    added = [
        *(Plot(f"Curves, {size}", "V", "A", [Trace(HOSTILE, x, x), Trace("b", x, -x)], size=size) for size in SIZES),
        Plot("Many", "V", "A", [Trace(f"curve {k}", x, k * x) for k in range(24)], section="Details"),
        Table("By size", ("Size", "Error"), list(zip(SIZES, (9.0, None, 10.0), strict=True))),
        Table("Wide", names[:24], [[1.234e-12] * 24] * 3),
        Heatmap("Large", ("", *names), [(name, *np.linspace(-1, 1, 60)) for name in names]),
    ]
    result = replace(result, exhibits=(*result.exhibits, *added))
    (folder / "report.html").write_text(device_report(result), "utf-8")
    return result, (folder / "report.html").as_uri()


def plot_titled(page, title):
    plot = page.locator("figure", has=page.get_by_text(title, exact=True)).locator(".plot")
    plot.scroll_into_view_if_needed()
    expect(plot.locator(".plot-container")).to_be_attached()
    return plot


def point_at(page, mark):
    """Moves the mouse there, and gives the place. Plotly's own layer lies over its marks."""
    box = mark.bounding_box()
    place = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(place[0] + 1, place[1])
    page.mouse.move(*place)
    return place


def sticking_out(page, width):
    """What reaches beyond the page, or beyond its own figure."""
    return page.evaluate(
        """width => [...document.querySelectorAll("table, pre, .plot svg.main-svg, svg.plot-container")].filter(one => {
            const box = one.getBoundingClientRect(), limit = one.closest("figure")?.getBoundingClientRect().right;
            const right = one.tagName == "PRE" ? box.left + one.scrollWidth : box.right;
            return right > Math.min(width, limit ?? width) + 1;
        }).map(one => one.parentElement.textContent.slice(0, 40))""",
        width,
    )


def test_plots_are_drawn_in_view_and_say_what_they_show(page, device):
    page.goto(device[1])
    gummel = plot_titled(page, "Gummel plot")
    expect(page.locator("figure", has_text="Many").locator(".plot-container")).to_have_count(0)
    point_at(page, gummel.locator(".point").nth(8))
    expect(gummel.locator(".hovertext")).to_contain_text(re.compile(r"ic, Vc 1.2 V(measured|model).*Vbe \(V\): 0.76"))

    # Less than a decade, between two whole ones.
    page.mouse.move(0, 0)
    gummel.evaluate("plot => Plotly.relayout(plot, {'yaxis.range': [-4.8, -4.3]})")
    expect(gummel.locator(".ytick").nth(2)).to_contain_text("30")
    assert gummel.evaluate("plot => plot.layout.yaxis.range") == pytest.approx([-4.8, -4.3])

    many = plot_titled(page, "Many")
    colours = many.locator(".plot-legend i").evaluate_all("all => all.map(one => one.style.background)")
    assert len(set(colours)) == 24
    many.get_by_role("button", name="curve 3", exact=True).click()
    expect(many.locator(".scatterlayer .trace")).to_have_count(23)
    expect(page.locator("nav")).to_be_in_viewport()
    page.emulate_media(color_scheme="dark")
    expect(many.locator(".main-svg").first).to_have_css("background-color", "rgb(20, 24, 30)")


def test_tables_sort_and_lead_to_a_sizes_curves_and_the_card_is_saved(page, device):
    result, address = device
    page.goto(address)
    table = page.locator(".wide", has_text="By size")
    for heading, order in (("Size", (1, 2, 0)), ("Error", (0, 2, 1)), ("Error", (2, 0, 1)), ("Error", (0, 1, 2))):
        table.get_by_role("button", name=heading).click()
        expect(table.get_by_role("link")).to_have_text([SIZES[k] for k in order])
    expect(page.get_by_text(f"Curves, {SIZES[2]}")).to_be_hidden()
    table.get_by_role("link", name=SIZES[2]).click()
    expect(page.get_by_text(f"Curves, {SIZES[2]}")).to_be_in_viewport()
    expect(page.get_by_text(f"Curves, {SIZES[0]}")).to_be_hidden()
    curves = plot_titled(page, f"Curves, {SIZES[2]}")
    point_at(page, curves.locator(".point").nth(2))
    expect(curves.locator(".hovertext")).to_contain_text(HOSTILE)
    page.go_back()
    expect(table).to_be_in_viewport()

    with page.expect_download() as saving:
        page.get_by_role("button", name="Save").click()
    assert (saving.value.suggested_filename, saving.value.path().read_text("utf-8")) == ("model.lib", result.card)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy").click()
    expect(page.get_by_role("status")).to_have_text("Copied.")
    assert page.evaluate("navigator.clipboard.readText()") == result.card


def test_paper_gets_every_plot_in_light_colours_and_nothing_is_cut(page, device):
    page.emulate_media(color_scheme="dark")
    page.goto(device[1])
    page.evaluate(
        """addEventListener("beforeprint", () => window.printed = [...document.querySelectorAll(".plot")].map(
            plot => plot.querySelector(".main-svg")?.style.background))"""
    )
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert set(page.evaluate("printed")) == {"rgb(255, 255, 255)"}
    expect(page.get_by_text(f"Curves, {SIZES[2]}")).to_be_hidden()

    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PAPER_WIDTH, "height": 900})
    assert sticking_out(page, PAPER_WIDTH) == []


def test_any_bias_of_a_measurement_is_shown_with_phase_raw_or_de_embedded(page, tmp_path):
    vb, freq = np.linspace(0.6, 0.96, 37), np.array([1e9, 2e9, 3e9])
    s = np.ones((37, 3, 2, 2)) * (vb[:, None] * np.exp(-1j * np.radians([30, 60, 90])))[..., None, None]
    columns, spectrum = {"vb": Column(vb, "v", "b", forced=True, order=1)}, Spectrum(freq, {RAW: s / 2, DEEMBEDDED: s})
    run = Run((Measurement("hot", columns, np.zeros(37, np.intp), spectrum),))
    (tmp_path / "page.html").write_text(overview(run), "utf-8")
    page.goto((tmp_path / "page.html").as_uri())
    smith, gain = plot_titled(page, "S11"), plot_titled(page, "S12")
    expect(smith.get_by_label("Bias", exact=True).locator("option")).to_have_count(1 + 37)
    smith.get_by_label("Bias", exact=True).select_option("Vb 790 mV")
    smith.get_by_label("Next bias").click()
    expect(smith.locator(".point")).to_have_count(3)
    point_at(page, smith.locator(".point").nth(1))
    expect(smith.locator(".hovertext")).to_have_text("Vb 800 mV2 GHzmagnitude 0.8, phase -60.0\u00b0")

    def drawn():
        return gain.evaluate("plot => plot.data.flatMap(trace => trace.y)")

    assert drawn() == pytest.approx([20 * np.log10(0.8)] * 3, rel=1e-3)
    gain.get_by_label("With or without the pads").select_option("raw")
    assert drawn() == pytest.approx([20 * np.log10(0.4)] * 3, rel=1e-3)
    gain.get_by_label("What to show").select_option("phase")
    assert drawn() == [-30, -60, -90]


def test_drawing_again_keeps_the_zoom_and_the_bias(page):
    def figure_of(gain):
        x = np.logspace(0, 6, 7)
        traces = [Trace(bias, x, gain * k * x, bias=bias) for k, bias in enumerate(("low", "high"), 1)]
        return figure(Plot("", "x", "y", traces, "xy", biases=("low", "high"), opening=("low",)))

    page.set_content("<!doctype html><div id=plot></div>")
    page.add_style_tag(path=STATIC / "theme.css")
    page.add_script_tag(content=plotly_script())
    page.add_script_tag(content=(STATIC / "plots.js").read_text("utf-8") + "window.draw = draw;", type="module")
    page.wait_for_function("() => window.draw !== undefined")
    page.evaluate("figure => draw(plot, figure)", figure_of(1))
    page.get_by_label("Bias", exact=True).select_option("high")
    page.mouse.move(300, 120)
    page.mouse.down()
    page.mouse.move(500, 220, steps=3)
    page.mouse.up()
    page.wait_for_function("plot.layout.xaxis.dtick == 'D2'")
    zoomed = page.evaluate("plot.layout.xaxis.range")
    page.evaluate("figure => draw(plot, figure)", figure_of(10))
    assert page.evaluate("[plot.layout.xaxis.range, plot.data.map(trace => trace.y[0])]") == [zoomed, [20]]


def test_from_a_lots_map_to_its_dies_and_back(page, lot):
    extracted, folder = lot
    reasons = {device.name: device.reason for device in extracted.devices}
    page.goto((folder / "report.html").as_uri())
    page.locator("[data-part=shown]").select_option("re")
    wafer = plot_titled(page, "Map")
    marks = wafer.locator(".scatterlayer .trace")
    page.mouse.click(*point_at(page, marks.nth(2).locator(".point")))
    expect(page.locator(".verdict").first).to_have_text(f"In its lot this device is an outlier: {reasons['x2y2']}")
    expect(page.locator(".verdict").last).not_to_have_css("background-color", "rgb(230, 245, 234)")

    plot_titled(page, "Gummel plot")
    for width in (1900, 1150):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function(
            """() => (svg => svg.clientWidth == svg.parentElement.clientWidth)(document.querySelector(".plot svg"))"""
        )
    expect(plot_titled(page, "Gummel plot").locator("svg")).to_have_count(1)
    assert (
        page.get_by_role("link", name="All devices").evaluate("link => link.href") == (folder / "report.html").as_uri()
    )

    page.go_back()
    expect(page.locator("[data-part=shown]")).to_have_value("re")
    expect(plot_titled(page, "Map").locator(".cbtitle")).to_have_text("re (ohm)")
    dead = point_at(page, marks.nth(1).locator(".point"))
    expect(wafer.locator(".hovertext")).to_contain_text(f"x3y2, rejected{reasons['x3y2'][:20]}")
    page.mouse.click(*dead)
    expect(page.get_by_text(reasons["x3y2"]).last).to_be_in_viewport()


def test_a_notebook_draws_the_plots_in_a_frame_of_their_height(page, device, lot):
    for thing in (device[0], lot[0]):
        page.set_content(f"<!doctype html>{thing._repr_html_()}")
        expect(page.get_by_text(thing.verdict)).to_be_visible()
        expect(page.frame_locator("iframe").locator(".plot svg").first).to_be_visible()
        page.wait_for_function("() => frames[0].document.documentElement.scrollHeight <= frames[0].innerHeight")

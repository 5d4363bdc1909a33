"""The workbench as its user meets it, against the simulated bench."""

import re
import shutil

import pytest
from playwright.sync_api import expect

import station
from tests.support.station import MANUAL, QUICK, lab_in
from tests.support.workbench import PATIENCE, eventually, served

expect.set_options(timeout=1000 * PATIENCE)
MARKUP = "<img src=x onerror=alert(1)>"
DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""

CLICK_AT_THE_NEXT_PROMPT = """() => {
  const text = document.getElementById("prompt-text"), first = text.textContent;
  new MutationObserver((_, observer) => {
    if (text.parentElement.hidden || text.textContent === first) return;
    observer.disconnect();
    document.getElementById("prompt-skip").click();
  }).observe(text, {childList: true});
}"""


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """A workbench whose folder has a run of a transistor."""
    folder = tmp_path_factory.mktemp("measured")
    station.measure("bjt-gp", "sim", folder / "run.h5")
    with served(folder) as server:
        yield server


@pytest.fixture
def tuning(page, measured):
    """The screen Tune, after a fit."""
    measured.finish("fit.start", recipe="bjt-gp", inputs=["run.h5"], settings={})
    page.goto(f"{measured.address}#tune")
    expect(page.locator("#tune-plots .scatterlayer").first).to_be_attached()
    expect(error_of(page, "ib")).to_be_visible()
    return page


def press(page, name):
    page.get_by_role("button", name=name, exact=True).filter(visible=True).first.click()


def error_of(page, name):
    return page.locator("#tune-errors > span", has_text=re.compile(f"^{name} ")).locator("b")


def plot(page, title):
    return page.locator("figure:visible", has=page.get_by_text(title, exact=True)).locator(".plot")


def count_of(figure, style):
    return figure.evaluate(
        "(plot, style) => plot.data.filter(t => t.meta.style === style).flatMap(t => t.y).length", style
    )


def assert_drawn(report):
    """The report's scripts run, although it is served as a page of no origin."""
    (first := report.locator(".plot").first).scroll_into_view_if_needed()
    expect(first.locator(".scatterlayer")).to_be_attached()


def test_from_an_empty_folder_to_a_verdict(page, tmp_path):
    with served(tmp_path) as server:
        page.goto(server.address)
        press(page, "Measure on the simulated bench")
        expect(page.locator("#plan")).to_contain_text("Most current")
        page.get_by_label("Device", exact=True).fill("q1")
        expect(page.get_by_role("button", name="Start")).to_be_disabled()  # That plan is no longer the form's.
        page.keyboard.press("Enter")
        expect(page.get_by_role("button", name="Start")).to_be_focused()
        page.keyboard.press("Enter")
        expect(page.locator("#run-plots .scatterlayer .point").first).to_be_attached()
        press(page, "Fit this run")
        page.get_by_label("ic_max").filter(visible=True).fill("5m")
        press(page, "Fit")
        expect(page.locator("#fit-result > :first-child")).to_contain_text("meets the recipe's criteria")
        expect(page.locator("#fit-result")).to_contain_text("q1: npn")
        assert server.until("fit")["order"]["settings"] == {"ic_max": "5m"}
        page.go_back()
        expect(page.locator("#run-end")).to_contain_text("measurements are in run-1/run.h5")


def test_a_dropped_file_is_described_in_a_form_and_its_name_stays_text(page, tmp_path):
    name, rows = f"{MARKUP}.csv", "".join(f"{k / 20},{1e-11 * 7**k:.3g}\n" for k in range(4, 14))
    with served(tmp_path) as server:
        page.goto(server.address)
        expect(page.get_by_text("This folder is empty")).to_be_visible()
        page.evaluate(DROP, [name, f"level,<b>reading\n{rows}"])
        press(page, name)
        expect(page.locator("#understood")).to_contain_text("unknown")
        page.get_by_text("Supply what the file lacks").click()
        page.get_by_label("level holds").fill("va")
        page.get_by_label("<b>reading holds").fill("ia (mA)")
        page.get_by_label("Temperature (C)", exact=True).fill("warm")
        press(page, "Write waferstation.toml")
        expect(page.locator("#description .fail")).to_contain_text("'warm' is not a number")
        page.get_by_label("Temperature (C)", exact=True).fill("85")
        press(page, "Write waferstation.toml")
        expect(page.locator("#understood")).to_contain_text("85 C")
        expect(page.locator("#understood")).not_to_contain_text("unknown")
        expect(page.locator("#data-plots .ytitle")).to_contain_text("<b>reading| (A)")
        assert page.locator("main img").count() == 0
    (found,) = station.read(tmp_path).measurements
    assert (found.conditions.temperature, found.columns["<b>reading"].values[0]) == (85, pytest.approx(2.4e-11))


def test_any_bias_of_a_measurement_is_shown_raw_or_de_embedded(page, measured):
    page.goto(measured.address)
    press(page, "run.h5")
    menu = page.get_by_label("Measurement")
    menu.select_option(label=menu.locator("option", has_text="s_active").inner_text())
    (figure := plot(page, "S21")).scroll_into_view_if_needed()
    figure.get_by_label("Bias", exact=True).select_option(index=24)
    figure.get_by_label("With or without the pads").select_option("raw and de-embedded")
    expect(figure.locator(".scatterlayer .trace")).to_have_count(2)


def test_a_fit_is_watched_and_stopped_and_its_warnings_lead_somewhere(page, measured):
    (measured.folder / "slow.toml").write_text(
        'extends = "bjt-gp"\n[stages.joint]\noptimizer = "random"\nmax_iterations = 100000000\n'
        "max_evaluations = 100000000\n[criteria.ib]\nrms = 1e-6",
        "utf-8",
    )
    page.goto(f"{measured.address}#fit")
    page.get_by_label("Recipe").filter(visible=True).select_option("slow.toml")
    press(page, "Fit")
    expect(page.locator("#fit-stages .flag")).to_have_text("all together")
    expect(page.locator("#fit-live .js-line").first).to_be_attached()
    press(page, "Stop the fit")
    expect(page.locator("#fit-result .verdict")).to_contain_text("UNFINISHED")
    page.get_by_text("Remarks that need no action").click()
    press(page, "See the parameters")
    expect(page.locator(".parameter:visible .doubt").first).to_be_visible()
    expect(page.locator(".parameter:visible:not(:has(.doubt))")).to_have_count(0)


def test_curves_and_errors_follow_a_slider_and_undo_takes_it_back(tuning):
    page, gain = tuning, plot(tuning, "Current gain")
    field, first = page.get_by_role("textbox", name="BF", exact=True), error_of(page, "ib").inner_text()
    fitted = field.input_value()
    page.keyboard.press("/")
    page.keyboard.type("forward beta")
    expect(page.locator(".parameter:visible")).to_have_count(1)
    box = page.get_by_label("BF slider").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + box["height"] / 2, steps=4)
    expect(error_of(page, "ib")).not_to_have_text(first)
    expect(gain.locator("canvas")).to_be_visible()
    page.mouse.up()
    expect(gain.locator("canvas")).to_have_count(0)
    # At the same value, the quick lines lie where Plotly's do.
    page.get_by_label("BF slider").dispatch_event("input")
    quick = gain.locator("canvas").evaluate("""canvas => {
      const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
      return canvas.getBoundingClientRect().top + Math.floor(pixels.findIndex(part => part > 0) / 4 / canvas.width);
    }""")
    tops = gain.locator(".js-line").evaluate_all("lines => lines.map(line => line.getBoundingClientRect().top)")
    assert quick == pytest.approx(min(tops), abs=3)
    page.get_by_label("BF slider").dispatch_event("pointerup")
    expect(gain.locator("canvas")).to_have_count(0)
    assert float(field.input_value()) < 0.9 * float(fitted)
    page.keyboard.press("Control+z")
    expect(field).to_have_value(fitted)
    expect(error_of(page, "ib")).to_have_text(first)
    page.get_by_label("BF slider").press("ArrowRight")
    expect(page.locator(".parameter.moved")).to_contain_text(f"was {fitted}")


def test_points_are_marked_a_stage_is_refitted_and_the_result_is_compared_and_saved(tuning, measured):
    page, gummel = tuning, plot(tuning, "Gummel plot")
    measured.finish("fit.save", name="first")
    used, area = count_of(gummel, "measured"), gummel.locator(".nsewdrag")
    press(page, "Mark points")
    area.drag_to(area, source_position={"x": 100, "y": 5}, target_position={"x": 140, "y": 220}, steps=5, force=True)
    marked = int(page.get_by_text("points are marked").inner_text().split()[0])
    for number in (-10, -15):  # Each click adds to the marks, although the model's line runs through the point.
        box = gummel.locator(".point").nth(number).bounding_box()
        page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        expect(gummel.locator(".hovertext")).to_contain_text("measured")
        page.mouse.down()
        page.mouse.up()
        expect(page.locator("#marked-text")).to_have_text(f"{(marked := marked + 1)} points are marked.")
        page.wait_for_timeout(400)  # Plotly would take the next for a double click.
    press(page, "Leave them out")
    expect(page.locator("#excluded")).to_contain_text("sweep == 'gummel' and v")
    expect(page.locator("#saved")).to_be_hidden()  # That is no longer what the screen shows.
    eventually(lambda: count_of(gummel, "measured") <= used - marked)
    page.get_by_role("textbox", name="BF", exact=True).fill("0.1k")
    page.get_by_label("Fit BF").uncheck()
    page.get_by_label("What to refit").select_option("forward")
    press(page, "Refit")
    expect(page.locator(".parameter", has=page.get_by_label("Fit BF"))).to_contain_text("held at the given value")
    press(page, "Compare")
    page.get_by_role("dialog").get_by_label("File").select_option("first/result.json")
    page.get_by_role("dialog").get_by_role("button", name="Compare").click()
    eventually(lambda: count_of(gummel, "before"))
    press(page, "Save")
    expect(page.get_by_role("dialog")).to_be_visible()
    page.get_by_role("button", name="Stop the bench").click(trial=True)
    page.get_by_role("dialog").get_by_label("Folder").fill("tuned")
    page.keyboard.press("Enter")
    expect(page.locator("#saved pre")).to_contain_text("--stage forward --fix bf=0.1k --exclude")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    assert_drawn(opened.value)


def test_the_page_follows_its_window_its_theme_and_the_printer(tuning):
    page, figure = tuning, plot(tuning, "Gummel plot")
    for width in (1920, 900):
        page.set_viewport_size({"width": width, "height": 900})
        eventually(lambda: figure.evaluate("plot => plot.layout.width === plot.clientWidth"))
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.mouse.wheel(0, 2000)
    expect(page.get_by_role("button", name="Stop the bench")).to_be_in_viewport()
    page.mouse.wheel(0, -2000)
    page.emulate_media(color_scheme="dark")
    eventually(lambda: figure.evaluate("plot => plot.layout.paper_bgcolor") != "#ffffff")
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert page.locator("#tune-plots .plot").last.evaluate("plot => plot.data.length")  # It was never in view.


def test_a_wafer_run_outlives_its_page_and_fills_in_the_map(page, tmp_path):
    shutil.copy(QUICK, tmp_path)
    with served(tmp_path) as server:
        with page.context.new_page() as first:
            first.goto(f"{server.address}#measure")
            first.get_by_label("Recipe").filter(visible=True).select_option(QUICK.name)
            first.get_by_label("Dies").fill("grid:3x2")
            press(first, "Show the plan")
            press(first, "Start")
            expect(first.locator("#bench-status")).to_contain_text("Measuring")
        page.goto(f"{server.address}#measure")
        expect(page.get_by_label("Dies")).to_have_value("grid:3x2")
        expect(page.locator("#run-end")).to_contain_text("measurements are in")
        page.get_by_label("Figure of merit").select_option(
            page.locator("#merit option", has_text="beta").first.get_attribute("value")
        )
        expect(page.locator(".die[style*=fill]")).to_have_count(5)
        expect(page.locator(".die.rejected")).to_contain_text("x2y1")
        late = []
        page.route("**/recipes.choices", lambda route: late.append(route), times=1)
        press(page, "Fit this run")
        press(page, "Fit")  # before the form has the run's recipe
        eventually(lambda: page.wait_for_timeout(10) or late)[0].continue_()
        with page.expect_popup() as opened:
            page.get_by_role("link", name="Open the report").click(timeout=1000 * PATIENCE)
        assert_drawn(opened.value)


def test_prompts_stop_and_bias_by_hand_on_a_bench_without_a_prober(page, tmp_path):
    shutil.copy(QUICK, tmp_path)
    with lab_in(tmp_path, MANUAL) as lab, served(tmp_path, "--bench", lab.file) as server:
        page.goto(f"{server.address}#measure")
        page.get_by_label("Recipe").filter(visible=True).select_option(QUICK.name)
        press(page, "Show the plan")
        press(page, "Start")
        page.get_by_role("link", name="Data").click()  # The prompts are on every screen.
        for request in ("Lift the probes", "open dummy"):
            expect(page.locator("#prompt")).to_contain_text(request)
            page.evaluate(CLICK_AT_THE_NEXT_PROMPT)  # as the second half of a double click would
            press(page, "Skip this dummy")
        expect(page.locator("#prompt")).to_contain_text("short dummy")
        lab.bench.land("short")
        press(page, "Done, go on")
        expect(page.locator("#prompt")).to_contain_text("on the device")
        press(page, "Stop the bench")
        page.get_by_role("link", name="Measure").click()
        expect(page.locator("#run-end")).to_contain_text("Stopped, and the outputs are off")
        expect(page.get_by_label("Go on with this run")).to_be_checked()

        lab.bench.land("device")
        page.get_by_text("Bias by hand", exact=True).click()
        for volts in ("750", "800"):
            page.get_by_label("Levels").fill(f"vb={volts}m vc=1")
            press(page, "Force")
            expect(page.locator("#readings")).to_contain_text(f"vb = {volts} mV")
        assert lab.bench.fixture.outputs
        page.goto("about:blank")
        assert server.until("bench", lambda state: not state["activity"])["ended"]["how"] == "stopped"

"""How quickly the workbench answers in Chromium, and what an open page costs a wafer run.

python -m benchmarks.workbench [sliders] [delays] [slowing] [racing]
"""

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path

from benchmarks.support import HBT, SHARED
from extract.data.journal import read_records
from extract.data.measurement import Measurement
from station.simulated.bench import serving
from station.simulated.device_file import choose
from tests.support.browser import launched
from tests.support.workbench import eventually, served

MOVES = 41
TUNED = (  # the recipe, its input, its settings, and the parameters that are moved
    ("bjt-gp", HBT, {"vbe": "0.65:0.86", "vce": "0.4:1.4"}, ("BF", "RE")),
    ("mos-bsim4", SHARED / "data/sky130/nfet_01v8", {"toxe": "4.15n"}, ("VTH0", "U0")),
)
# From the slider's event until the frame after the last plot in view was drawn, with the pointer still down.
TIME_MOVES = """async ([name, moves]) => {
  const slider = document.querySelector(`[aria-label="${name} slider"]`), start = +slider.value, times = [];
  for (let k = 1; k <= moves; k++) {
    const drawn = new Promise(resolve => addEventListener("gallery-drawn", resolve, {once: true}));
    const began = performance.now();
    slider.value = start + (k % 20) - 10;
    slider.dispatchEvent(new Event("input"));
    await drawn;
    await new Promise(resolve => requestAnimationFrame(() => setTimeout(resolve)));
    times.push(performance.now() - began);
  }
  slider.value = start;
  slider.dispatchEvent(new Event("input"));
  slider.dispatchEvent(new Event("change"));
  return times;
}"""
NOTE_DRAWINGS = """() => {
  window.drawings = [];
  addEventListener("gallery-drawn", ({detail}) => detail && requestAnimationFrame(
    () => setTimeout(() => drawings.push([detail.pieces, Date.now() / 1000]))));
}"""


def sliders(browser) -> None:
    for recipe, data, settings, names in TUNED:
        with tempfile.TemporaryDirectory() as folder, served(folder) as server:
            shutil.copytree(data, Path(folder, "data"))
            server.finish("fit.start", recipe=recipe, inputs=["data"], settings=settings)
            for width, height in ((1280, 800), (1920, 1080)):
                with browser.new_page(viewport={"width": width, "height": height}) as page:
                    page.goto(f"{server.address}#tune")
                    page.wait_for_selector("#tune-errors b")
                    page.wait_for_timeout(2000)
                    times = [ms for name in names for ms in page.evaluate(TIME_MOVES, [name, MOVES])]
                    shown = page.locator("#tune-plots .js-plotly-plot").count()
                print(
                    f"{recipe} at {width} pixels, {shown} plots: median {statistics.median(times):.0f} ms", flush=True
                )


def run_times(server, name: str, **form: str) -> Iterator[float]:
    """Starts a run, and yields now and then until it ends. It is watched through the folder, as no page would."""
    server.call("bench.start", form={"recipe": "bjt-gp", "bench": "sim", "out": f"{name}.h5", **form})
    parts = server.folder / f"{name}.h5.parts"
    eventually(parts.exists)
    while parts.exists():
        yield time.time()
        time.sleep(0.01)
    server.until("bench", lambda state: not state["activity"])


def open_page(browser, server):
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    page.goto(f"{server.address}#measure")
    page.evaluate(NOTE_DRAWINGS)
    page.wait_for_timeout(1000)
    return page


def delays(browser) -> None:
    """From a curve's being in the journal to its being drawn, with instruments that take their real time."""
    with tempfile.TemporaryDirectory() as folder, serving(choose("npn"), pace=1.0) as bench:
        (file := Path(folder, "bench.toml")).write_text(bench.text, "utf-8")
        with served(folder, "--bench", file) as server, open_page(browser, server) as page:
            stored, read = [], {}
            for now in run_times(server, "run", bench=str(file)):
                with suppress(OSError):  # The journal goes when the run ends.
                    for journal in Path(folder).glob("run.h5.parts/[!.]*.journal"):
                        for place, record in read_records(journal, read.get(journal, 0)):
                            stored += [now] if isinstance(record, Measurement) and place != read.get(journal) else []
                            read[journal] = place
            page.wait_for_timeout(1000)
            drawings = page.evaluate("drawings")
    assert drawings[-1][0] == len(stored)
    late = [next(at for pieces, at in drawings if pieces >= k) - when for k, when in enumerate(stored, 1)]
    print(f"{len(late)} curves are drawn after a median of {statistics.median(late):.2f} s, at most {max(late):.2f} s")


def slowing(browser, pace: float, wafer: str, pairs: int) -> None:
    """Runs without and with a page, in turn. At a `pace` of 0 the instruments take no time of their own."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder, serving(choose("npn"), pace=pace) as bench:
        (file := Path(folder, "bench.toml")).write_text(bench.text, "utf-8")
        form = {"wafer": wafer, "bench": str(file) if pace else "sim"}
        with served(folder, "--bench", file) as server:
            for number in range(2 * pairs):
                with open_page(browser, server) if number % 2 else nullcontext():
                    first, *_, last = run_times(server, f"run-{number}", **form)
                seconds.append(last - first)
    ratios = [100 * (watched / alone - 1) for alone, watched in zip(seconds[::2], seconds[1::2], strict=True)]
    print(f"{wafer} at a pace of {pace:g} takes {statistics.median(seconds[::2]):.1f} s. With a page, in percent:")
    print(f"  median {statistics.median(ratios):+.1f}, of {', '.join(f'{ratio:+.1f}' for ratio in ratios)}")


PARTS = {
    "sliders": sliders,
    "delays": delays,
    "slowing": partial(slowing, pace=0.1, wafer="grid:2x1", pairs=3),
    "racing": partial(slowing, pace=0, wafer="grid:4x4", pairs=7),
}


def main() -> None:
    with launched() as browser:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](browser)


if __name__ == "__main__":
    main()

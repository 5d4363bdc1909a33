// Marking points on a plot, by a box or by clicks, to leave them out of the fit or to fit only those.

import {byId} from "./dom.js";
import {call} from "./server.js";

const HINT = "Drag a box around points on a plot, or click them one by one.";
const isReading = style => style === "measured" || style === "unused";

export function startMarking(gallery) {
  const toggle = byId("marking"), plots = byId("tune-plots");
  let plot = null, points = [];

  function mark(element, marked) {
    if (plot && plot !== element && plot.data) Plotly.update(plot, {selectedpoints: null}, {selections: []});
    [plot, points] = [element, marked.filter(({style}) => isReading(style))];
    byId("marked-text").textContent = points.length ? `${points.length} ${points.length === 1 ? "point is" : "points are"} marked.` : HINT;
    byId("leave-out").hidden = byId("keep-only").hidden = !points.length;
  }

  function setMarking(on) {
    toggle.ariaPressed = on;
    byId("marked").hidden = !on;
    mark(null, []);
    gallery.lay(on ? {dragmode: "select", clickmode: "event+select"} : {dragmode: "zoom"});
  }

  async function send(keep) {
    const shown = plot.data.filter(trace => trace.visible && isReading(trace.meta.style));
    const marked = Object.fromEntries(shown.map(trace => [trace.meta.index, []]));
    for (const {index, point} of points) marked[index].push(point);
    const request = {plot: gallery.placeOf(plot), marked, biases: gallery.biases, keep};
    setMarking(false);
    await call("desk.mark", request);
  }

  toggle.onclick = () => setMarking(toggle.ariaPressed !== "true");
  plots.addEventListener("plot-selected", ({target, detail}) => mark(target, detail.points));
  byId("leave-out").onclick = () => send(false);
  byId("keep-only").onclick = () => send(true);
}

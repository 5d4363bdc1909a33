// Marking points on a plot, by boxes and by clicks, to leave them out of the fit or to fit only those.

import {byId} from "./dom.js";
import {call, follow} from "./server.js";

const HINT = "Drag a box around points on a plot, or click them one by one.";
const WHOLE_BIAS = " Each counts for all the frequencies of its bias.";
const hasSpectra = plot => plot.data[0].type === "scattersmith" || plot.layout.xaxis.title.text.startsWith("Frequency");
const isReading = ({meta: {style}}) => style === "measured" || style === "unused";

export function startMarking(gallery) {
  const toggle = byId("marking"), plots = byId("tune-plots"), isOn = () => toggle.ariaPressed === "true";
  let plot = null, marks = new Map();  // the places of the marked points, by the place of their trace

  const marksOf = index => marks.get(index) ?? marks.set(index, new Set()).get(index);
  const readings = () => plot?.data?.filter(trace => trace.visible && isReading(trace)) ?? [];
  const count = () => readings().reduce((sum, {meta}) => sum + marksOf(meta.index).size, 0);

  /** Only one plot has marks at a time. */
  function turnTo(element) {
    if (element === plot) return;
    marks = new Map();
    showMarks();
    plot = element;
  }

  function showMarks() {
    const marked = count();
    byId("marked-text").textContent = marked ? `${marked} ${marked === 1 ? "point is" : "points are"} marked.${hasSpectra(plot) ? WHOLE_BIAS : ""}` : HINT;
    byId("leave-out").hidden = byId("keep-only").hidden = !marked;
    if (!plot?.data) return;
    const selectedpoints = plot.data.map(trace => marked && isReading(trace) ? [...marksOf(trace.meta.index)] : null);
    Plotly.update(plot, {selectedpoints}, {selections: []});
  }

  function setMarking(on) {
    toggle.ariaPressed = on;
    byId("marked").hidden = !on;
    turnTo(null);
    showMarks();
    gallery.lay({dragmode: on ? "select" : "zoom"});
  }

  async function send(keep) {
    const marked = Object.fromEntries(readings().map(({meta}) => [meta.index, [...marksOf(meta.index)]]));
    const request = {plot: gallery.placeOf(plot), marked, biases: gallery.biases, keep};
    setMarking(false);
    await call("desk.mark", request);
  }

  const whileMarking = (name, listener) => plots.addEventListener(name, event => isOn() && listener(event));
  whileMarking("plot-selected", ({target, detail: {points}}) => {
    if (!points.length) return;
    turnTo(target);
    for (const {index, point} of points) marksOf(index).add(point);
    showMarks();
  });
  whileMarking("plot-click", ({target, detail: {data, pointIndex}}) => {
    turnTo(target);
    if (!marksOf(data.meta.index).delete(pointIndex)) marksOf(data.meta.index).add(pointIndex);
    showMarks();
  });
  whileMarking("plot-drawn", ({target}) => {
    // Where the model fits, its line would otherwise take the clicks that are meant for the points.
    const lines = target.data.flatMap((trace, k) => isReading(trace) ? [] : [k]);
    if (lines.length) Plotly.restyle(target, {hovertemplate: null, hoverinfo: "skip"}, lines);
    if (target === plot) showMarks();
  });
  // With another bias, or other points left out, the same places hold other points.
  whileMarking("plot-bias", () => setMarking(true));
  let basis;
  follow("desk", desk => {
    const before = basis;
    basis = JSON.stringify([desk?.step, desk?.excluded]);
    if (basis !== before && isOn()) setMarking(true);
  });
  toggle.onclick = () => setMarking(!isOn());
  byId("leave-out").onclick = () => send(false);
  byId("keep-only").onclick = () => send(true);
}

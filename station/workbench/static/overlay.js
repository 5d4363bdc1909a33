// Draws the model's lines on a canvas over a plot, while a slider moves.
//
// Plotly would lay out every measured point again, which takes ten times as long. Its own lines stay, faint, to
// show where the move began.

import {withFrequencies} from "./shared/plots.js";

/** Draws the figure's traces with the colours, axes and view that the plot has now. */
export function drawOver(plot, figure) {
  const frame = plot.querySelector(".nsewdrag, .smithlayer .plotbg path");
  if (!frame) return;
  const area = frame.getBoundingClientRect(), pen = penOver(plot, area);
  const fresh = new Map(withFrequencies(figure.data).map(trace => [trace.meta.index, trace]));
  const pointsOf = plot.data[0]?.type === "scattersmith" ? onSmithChart(area) : onAxes(plot, area);
  for (const {meta, visible, line} of plot.data) {
    if (!visible || meta.style !== "modelled" || !fresh.has(meta.index)) continue;
    let joined = false;
    pen.beginPath();
    for (const [x, y] of pointsOf(fresh.get(meta.index))) {
      const isKnown = Number.isFinite(x + y);
      if (isKnown) pen[joined ? "lineTo" : "moveTo"](x, y);
      joined = isKnown;
    }
    Object.assign(pen, {strokeStyle: line.color, lineWidth: line.width, lineJoin: "round"}).stroke();
  }
}

export function clearOverlay(plot) {
  plot.querySelector(":scope > canvas")?.remove();
  plot.classList.remove("overlaid");
}

/** An empty canvas on that area of the plot. */
function penOver(plot, {left, top, width, height}) {
  const canvas = plot.querySelector(":scope > canvas") ?? plot.appendChild(document.createElement("canvas"));
  const corner = plot.getBoundingClientRect(), pen = canvas.getContext("2d");
  plot.classList.add("overlaid");
  canvas.style.cssText = `left: ${left - corner.left}px; top: ${top - corner.top}px; width: ${width}px; height: ${height}px`;
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

/** Gives the function that finds a trace's pixels. So does onSmithChart. */
function onAxes(plot, {width, height}) {
  const part = ({type, range: [low, high]}, value) => ((type === "log" ? Math.log10(value ?? NaN) : value ?? NaN) - low) / (high - low);
  const {xaxis, yaxis} = plot.layout, showsPhase = plot.querySelector("select[name=view]")?.value === "phase";
  return ({x, y, phase}) => (showsPhase ? phase : y).map((value, k) => [width * part(xaxis, x[k]), height * (1 - part(yaxis, value))]);
}

function onSmithChart({width}) {
  return ({y, phase}) => y.map((size, k) => {
    const angle = (phase[k] ?? NaN) * Math.PI / 180;
    return [1 + size * Math.cos(angle), 1 - size * Math.sin(angle)].map(place => place * width / 2);
  });
}

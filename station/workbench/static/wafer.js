// The wafer map of a run, coloured by a figure of merit. It is plain SVG, since it is redrawn after each die.

import {byId, make, offer} from "./dom.js";
import {withUnit} from "./numbers.js";

const VIRIDIS = ["#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"];
const LARGEST = {die: 36, map: 340};  // pixels
const MOST_LABELS = 12;
const SPARED = 0.05;  // A few wild dies would leave all the others one colour, so the scale leaves out this part at each end.

let wafer = {dies: [], merits: []}, here = "", followed = null;

export function showWafer(state = wafer) {
  wafer = state;
  byId("wafer").hidden = wafer.dies.length < 2;
  offer(byId("merit"), wafer.merits.map(({name}) => [name, name]));
  followTemperature();
  byId("merit").hidden = !wafer.merits.length;
  if (byId("wafer").hidden || byId("measure").hidden) return;
  const merit = wafer.merits.find(({name}) => name === byId("merit").value) ?? {values: {}, meaning: ""};
  const ends = endsOf(Object.values(merit.values));
  byId("merit-meaning").textContent = merit.meaning;
  byId("wafer-map").replaceChildren(mapOf(merit, ends), legendOf(merit, ends));
}

/** Turns the menu to the same figure at each new temperature, once, so that the map fills in again. */
function followTemperature() {
  const chosen = wafer.merits.find(({name}) => name === byId("merit").value);
  const next = wafer.merits.find(({figure, temperature}) => figure === chosen.figure && temperature === wafer.temperature);
  if (!next || followed === wafer.temperature) return;
  followed = wafer.temperature;
  byId("merit").value = next.name;
}

/** Outlines the die that is under the probes. */
export function showProbes(site) {
  if (site === here) return;
  here = site;
  for (const die of byId("wafer-map").querySelectorAll(".die")) die.classList.toggle("here", die.dataset.site === site);
}

/** The ends of the colour scale, or null if there are no values. */
function endsOf(values) {
  const sorted = values.toSorted((a, b) => a - b), spared = Math.floor(sorted.length * SPARED);
  return sorted.length ? [sorted[spared], sorted.at(-1 - spared)] : null;
}

function colourAt(value, [low, high]) {
  const place = (VIRIDIS.length - 1) * (high > low ? Math.min(Math.max((value - low) / (high - low), 0), 1) : 0.5);
  const k = Math.min(Math.floor(place), VIRIDIS.length - 2);
  return `color-mix(in srgb, ${VIRIDIS[k]}, ${VIRIDIS[k + 1]} ${Math.round(100 * (place - k))}%)`;
}

function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function mapOf({values, unit}, ends) {
  const [columns, rows] = [0, 1].map(axis => [...new Set(wafer.dies.map(die => die[axis]))].sort((a, b) => a - b));
  const [across, down] = [columns, rows].map(places => places.at(-1) - places[0] + 1);
  const size = Math.min(LARGEST.die, LARGEST.map / Math.max(down, across / 2)), margin = 26 / size;
  const map = svg("svg", {
    role: "img", "aria-label": "Wafer map", width: (across + margin) * size, "font-size": 11 / size, "text-anchor": "middle",
    viewBox: `${columns[0] - margin} ${rows[0] - margin} ${across + margin} ${down + margin}`,
  });
  const labelled = places => places.filter((_, k) => k % Math.ceil(places.length / MOST_LABELS) === 0);
  map.append(
    ...labelled(columns).map(x => svg("text", {x: x + 0.5, y: rows[0] - margin / 4}, `x${x}`)),
    ...labelled(rows).map(y => svg("text", {x: columns[0] - margin / 2, y: y + 0.5 + 4 / size}, `y${y}`)));
  for (const [x, y, site, mark, why] of wafer.dies) {
    const told = [site, site in values && withUnit(values[site], unit, 4), why || mark].filter(Boolean).join(": ");
    const place = {x: x + 0.05, y: y + 0.05, width: 0.9, height: 0.9, rx: 0.08};
    const die = svg("rect", {...place, class: `die ${mark} ${site === here ? "here" : ""}`, "data-site": site}, svg("title", {}, told));
    if (site in values) die.style.fill = colourAt(values[site], ends);
    map.append(die);
    if (mark === "rejected") map.append(svg("path", {class: "cross", d: `M${x + 0.25} ${y + 0.25}l.5 .5m0 -.5l-.5 .5`}));
  }
  return map;
}

function legendOf({unit}, ends) {
  const count = mark => wafer.dies.filter(die => die[3] === mark).length;
  const counts = [["measured", ""], ["flagged", ", outlined"], ["rejected", ", crossed out"], ["skipped", ""]]
    .filter(([mark]) => count(mark)).map(([mark, look]) => make("div", {className: "quiet"}, `${count(mark)} ${mark}${look}`));
  const bar = make("i", {style: `background: linear-gradient(to top, ${VIRIDIS})`});
  const scale = ends && make("div", {className: "scale"}, bar, ends.toReversed().map(end => make("span", {}, withUnit(end, unit, 4))));
  const warmth = wafer.temperature !== null && counts.length > 0 && make("div", {}, `At ${wafer.temperature} C`);
  return make("div", {}, scale, make("div", {}, warmth, counts));
}

// The screen Data: the folder's files, and what each holds.

import {fillDescription, startDescription} from "./description.js";
import {button, byId, latestOnly, list, make, offer, say, table} from "./dom.js";
import {acceptDrops} from "./dropping.js";
import {fitInputs} from "./fit.js";
import {showPlots} from "./gallery.js";
import {offerSimulatedRun} from "./measure.js";
import {withUnit} from "./numbers.js";
import {call, reportAt} from "./server.js";

const ticked = new Set();
let rootName, folder = ".", file = "", contents;

export function startData(about) {
  rootName = about.folder;
  byId("data").addEventListener("screen-shown", () => openFolder(folder));
  byId("measurement").onchange = showMeasurement;
  byId("fit-these").onclick = () => fitInputs(ticked.size ? [...ticked] : [folder]);
  byId("try-simulated").onclick = offerSimulatedRun;
  startDescription(() => Promise.all([openFolder(folder), openFile(file)]));
  acceptDrops(() => folder, () => {
    location.hash = "data";
    return openFolder(folder);
  });
}

/** Opens this screen at the first measurement of that name in the file. */
export async function showData(path, name) {
  folder = path.split("/").slice(0, -1).join("/") || ".";
  const opened = openFile(path, name);
  location.hash = "data";
  await opened;
}

async function openFolder(path) {
  const {entries, more} = await call("folder.listing", {name: path}), moved = path !== folder;
  folder = path;
  const parts = path === "." ? [] : path.split("/");
  const crumbs = [rootName, ...parts].map((name, k) => button(name, () => openFolder(parts.slice(0, k).join("/") || "."), "link"));
  byId("crumbs").replaceChildren(...crumbs.flatMap(crumb => [crumb, " / "]));
  byId("entries").replaceChildren(...entries.map(entryFor), ...(more ? [make("li", {className: "quiet"}, `and ${more} more`)] : []));
  if (moved) (byId("entries").querySelector("button") ?? crumbs[0]).focus();
  const isEmpty = path === "." && !entries.length;
  byId("empty-folder").hidden = !isEmpty;
  byId("no-file").hidden = isEmpty || !!file;
  byId("fit-these").disabled = isEmpty;
  showTicked();
}

function entryFor({name, path, folder: isFolder, report}) {
  const tick = make("input", {type: "checkbox", checked: ticked.has(path), ariaLabel: `Fit ${name}`});
  tick.onchange = () => {
    ticked[tick.checked ? "add" : "delete"](path);
    showTicked();
  };
  if (isFolder) return make("li", {}, tick, button(`${name}/`, () => openFolder(path), "folder"));
  if (report) return make("li", {}, tick, make("a", {href: reportAt(path), target: "_blank"}, name));
  const opener = button(name, () => {
    for (const other of byId("entries").querySelectorAll("button")) other.ariaCurrent = other === opener;
    return openFile(path);
  });
  opener.ariaCurrent = path === file;
  return make("li", {}, tick, opener);
}

function showTicked() {
  byId("fit-these").textContent = ticked.size ? `Fit the ${ticked.size} ticked` : "Fit this folder";
}

async function openFile(path, name) {
  const another = path !== file;
  file = path;
  const found = await call("data.contents", {path});
  if (path !== file) return;
  contents = found;
  byId("no-file").hidden = true;
  byId("file").hidden = false;
  byId("file-name").textContent = path;
  say(byId("file-error"), contents.error);
  say(byId("file-text"), contents.text);
  offer(byId("measurement"), contents.measurements.map((heading, k) => [k, heading]));
  if (name || another) byId("measurement").selectedIndex = name ? Math.max(contents.names.indexOf(name), 0) : contents.first;
  byId("measurement-choice").hidden = contents.measurements.length < 2;
  if (contents.error) byId("describe").open = true;
  await showMeasurement();
}

const showMeasurement = latestOnly(async () => {
  const path = file, number = +byId("measurement").value;
  const shown = contents.measurements.length ? await call("data.measurement", {path, number}) : null;
  if (path !== file) return;
  list(byId("file-warnings"), [...contents.warnings, ...shown?.warnings ?? []]);
  byId("understood").replaceChildren(...(shown ? [understanding(shown)] : []));
  await fillDescription(path, contents.pattern, shown);
  await showPlots(byId("data-plots"), shown?.plots ?? []);
});

function understanding({columns, more, understood: {temperature, device, site, dummy, geometry}}) {
  const missing = text => make("span", {className: "quiet"}, text);
  const sizes = Object.entries(geometry).map(([name, size]) => `${name} = ${withUnit(size, ["w", "l"].includes(name) ? "m" : "")}`);
  const conditions = [
    ["Temperature", temperature === null ? missing("not stated") : `${+temperature.toFixed(2)} C`],
    ["Size", sizes.join(", ") || missing("not stated, unless the recipe reads it from the name")],
    ...[["Device", device], ["Die", site], ["Dummy", dummy]].filter(([, text]) => text),
    ...more.map(text => ["Spectra", text]),
  ];
  const rows = columns.map(([name, role, place, span]) => [name, role, place || make("span", {className: "flag"}, "unknown"), span]);
  return make("div", {className: "columns"},
    rows.length > 0 && make("div", {}, table(["Column", "Was", "At terminal", "Values"], rows)), make("div", {}, table([], conditions)));
}

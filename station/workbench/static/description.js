// The form that supplies what a file lacks. Its fields are the keys of waferstation.toml.

import {assignments, byId, make, onSubmit, say} from "./dom.js";
import {spice} from "./numbers.js";
import {call} from "./server.js";

const SIZES = {w: "Width (m)", l: "Length (m)", m: "Copies", nf: "Fingers", area: "Area (m2)", pj: "Perimeter (m)"};
const DUMMIES = ["open", "short", "thru", "probes-up"];

const error = make("p", {className: "note fail", role: "alert", hidden: true});
const written = make("span", {className: "quiet", role: "status"});
let path, stored;

export function startDescription(whenWritten) {
  onSubmit(byId("description"), error, async fields => {
    const name = await call("form.describe", {path, pattern: fields.pattern.value.trim(), entries: entriesIn(fields)});
    await whenWritten();
    written.textContent = `Written to ${name}. It counts from the next press of Fit.`;
  });
}

/** Shows what the description says of this file. What the file itself states stands in grey. */
export async function fillDescription(file, pattern, measurement) {
  const own = await call("form.described", {path: file, pattern}), known = measurement?.understood ?? {geometry: {}};
  [path, stored] = [file, own];
  const field = (label, name, value, placeholder) =>
    make("label", {}, label, make("input", {name, value: value ?? "", placeholder: placeholder ?? "", spellcheck: false}));
  const dummy = make("select", {name: "dummy"}, new Option("as it seems", ""), DUMMIES.map(kind => new Option(`dummy: ${kind}`, kind)));
  dummy.value = own.dummy ?? "";
  const names = new Set([...Object.keys(own.columns ?? {}), ...(measurement?.columns ?? []).map(([name]) => name)]);
  say(error, "");
  written.textContent = "";
  byId("description").replaceChildren(
    field("Temperature (C)", "temperature", own.temperature, known.temperature),
    ...Object.entries(SIZES).map(([key, label]) =>
      field(label, `geometry.${key}`, own.geometry?.[key], key in known.geometry ? spice(known.geometry[key]) : "")),
    field("Device", "device", own.device, known.device),
    field("Die", "site", own.site, known.site),
    make("label", {}, "Structure", dummy),
    make("h2", {}, "Terminals and columns ", make("small", {}, "A column holds a quantity such as vb, or ic (mA).")),
    ...[...names].map(name => field(`${name} holds`, `columns.${name}`, own.columns?.[name], name)),
    field("Bias that it omits", "bias", inWords(own.bias), "vc=1.5 ib=1u,2u"),
    field("New terminal names", "terminals", inWords(own.terminals), "1=g 2=d"),
    field("Terminals at the ports", "ports", [own.ports ?? []].flat().join(" "), known.ports?.join(" ") || "b c"),
    field("For the files", "pattern", pattern, "all in this folder"),
    error,
    make("p", {className: "row"}, make("button", {className: "primary"}, "Write waferstation.toml"), written),
  );
  byId("describe").hidden = !pattern;
}

const inWords = entries => Object.entries(entries ?? {}).map(([name, value]) => `${name}=${value}`).join(" ");

/** The keys to write. One that the form shows as it was stored is left as it is, with its number or its comment. */
function entriesIn(fields) {
  const text = name => fields[name].value.trim(), sameFiles = fields.pattern.value === fields.pattern.defaultValue;
  const members = group => [...fields].filter(field => field.name.startsWith(`${group}.`));
  const tableOf = group => {
    const entries = Object.fromEntries(Object.entries(stored[group] ?? {}).map(([key, value]) => [key, `${value}`]));
    for (const {name, value, defaultValue} of members(group)) {
      if (value.trim()) entries[name.slice(group.length + 1)] = value.trim();
      else if (defaultValue) delete entries[name.slice(group.length + 1)];
    }
    return entries;
  };
  const levels = Object.entries(assignments(text("bias"))).map(([name, value]) => [name, value.includes(",") ? value.split(",") : value]);
  const entries = {
    ...Object.fromEntries(["temperature", "device", "site", "dummy"].map(key => [key, text(key)])),
    geometry: tableOf("geometry"),
    columns: tableOf("columns"),
    bias: Object.fromEntries(levels),
    terminals: assignments(text("terminals")),
    ports: text("ports").split(/[\s,]+/).filter(Boolean),
  };
  const changed = key => key === "dummy" ? text(key) !== (stored.dummy ?? "")
    : [fields[key] ?? members(key)].flat().some(field => field.value !== field.defaultValue);
  // For other files, an empty field must not remove what their own entry says.
  const wanted = ([key, entry]) => sameFiles ? changed(key) : Object.keys(entry).length > 0;
  return Object.fromEntries(Object.entries(entries).filter(wanted));
}

// A finished fit. The verdict comes first, and each warning leads to its place.

import {showData} from "./data.js";
import {button, make, table} from "./dom.js";
import {Gallery, showExhibits} from "./gallery.js";
import {percent} from "./numbers.js";
import {call, reportAt} from "./server.js";
import {openSaving, showDoubtfulParameters} from "./tune.js";

const FEW_PLOTS = 12;  // More would hide the sections that follow them.
const ROUTINE = 2;  // the rank of a warning that calls for no action

export function showLot(place, lot) {
  const report = text => make("a", {href: reportAt(lot.report), target: "_blank"}, text);
  place.append(
    verdictOf(lot),
    make("p", {}, `${lot.title}. `, report("Open the report"), ", which has the wafer maps, the statistics and each die."),
    ...listed(lot.warnings.map(({text}) => make("li", {}, `${text}. `, report("See the report"))), "flag"),
    ...(lot.devices.length ? [table(["Device", "Status", "Why"], lot.devices)] : []),
    ...listed(lot.notes.map(text => make("li", {}, text)), "quiet"),
  );
}

export function showResult(place, result) {
  const stages = table(["Stage", "Outcome"], result.stages.map(stage => [stage.title, stage.outcome]));
  const sections = new Map([
    ...result.sections.map(name => [name, fetchedSection(name)]),
    ["Stages", section("Stages", stages)],
    ["Notes", section("Notes", ...listed(result.notes.map(text => make("li", {}, text)), ""))],
    ["Card", section("Card", make("pre", {}, result.card))],
  ]);
  const open = (name, part) => {
    sections.get(name).open = true;
    (part ?? sections.get(name).firstChild).focus({preventScroll: true});
    sections.get(name).scrollIntoView();
  };
  const leadOf = ({place: name, stage, text}) => {
    const row = stages.tBodies[0].rows[result.stages.findIndex(one => one.name === stage)];
    if (row) return button("See the stage", () => open("Stages", Object.assign(row, {tabIndex: -1})), "link");
    if (name === "Data") return button("See the data", () => showData(...sourceNamedIn(text, result.sources)), "link");
    if (name === "Parameters") return button("See the parameters", showDoubtfulParameters, "link");
    return sections.has(name) && button(`See ${name.toLowerCase()}`, () => open(name), "link");
  };
  const warnings = routine => result.warnings.filter(({rank}) => (rank === ROUTINE) === routine)
    .map(warning => make("li", {}, `${warning.text}. `, leadOf(warning)));
  const remarks = warnings(true), curves = make("div", {className: "gallery"}), manyPlots = result.plots.length > FEW_PLOTS;
  place.append(
    verdictOf(result),
    ...listed(warnings(false), "flag"),
    make("p", {className: "row"}, make("b", {}, result.title),
      button("Tune", () => location.hash = "tune", "primary"), button("Save", openSaving)),
    make("div", {className: "columns"},
      make("div", {}, make("h2", {}, "Errors"), errorTable(result.errors)),
      make("div", {}, make("h2", {}, "Where the card holds"), table([], result.ranges))),
    ...(manyPlots ? [] : [curves]),
    ...(remarks.length ? [section("Remarks that need no action", ...listed(remarks, ""))] : []),
    ...sections.values(),
    ...(manyPlots ? [curves] : []),
  );
  new Gallery(curves, (only, biases) => ["desk.curves", {only, biases, show: "result"}]).show(result.plots);
}

/** The file and the measurement that a text names first, or else the first of all. */
function sourceNamedIn(text, sources) {
  // The name die1 does not count as named where the text has only die12.
  const isNamed = name => text.split(name).slice(1).some(after => !/^\w/.test(after));
  const placeOf = ([, name]) => isNamed(name) ? text.indexOf(name) : Infinity;
  return sources.reduce((best, one) => placeOf(one) < placeOf(best) ? one : best);
}

const verdictOf = ({verdict, passed}) => make("div", {className: `verdict ${passed ? "pass" : "fail"}`}, verdict);

const listed = (items, className) => items.length ? [make("ul", {className}, items)] : [];

const section = (name, ...content) => make("details", {}, make("summary", {}, name), content);

/** A section of the report, which is fetched when it is first opened. */
function fetchedSection(name) {
  const gallery = make("div", {className: "gallery"}), details = section(name, gallery);
  details.addEventListener("toggle", async () => {
    showExhibits(gallery, await call("desk.section", {name}));
    if (document.activeElement === details.firstChild) details.scrollIntoView();
  }, {once: true});
  return details;
}

function errorTable(errors) {
  const criterion = ({limit, failed}) => failed ? "FAILED" : limit === null ? "" : "met";
  const rows = errors.map(one => [one.name, percent(one.rms), percent(one.max), one.limit === null ? "" : `${one.limit} %`, criterion(one)]);
  const made = table(["Quantity", "rms", "largest", "limit", ""], rows);
  [...made.rows].forEach((row, k) => {
    for (const cell of [...row.cells].slice(1, 4)) cell.className = "number";
    if (k) row.className = errors[k - 1].failed ? "fail" : errors[k - 1].limit === null ? "quiet" : "";
  });
  return made;
}

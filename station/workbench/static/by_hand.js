// Bias by hand. The bench holds it only while this page answers each reading.

import {assignments, byId, make, onSubmit, table} from "./dom.js";
import {PAGE, call, follow} from "./server.js";

export function startByHand() {
  let forcing = null, ours = false, answered = null;
  onSubmit(byId("hand-form"), byId("measure-error"), async ({levels, compliance, die}) => {
    forcing = {levels: assignments(levels.value), compliance: assignments(compliance.value), die: die.value.trim()};
    if (!ours) await call("bench.force", {page: PAGE, bench: byId("bench").value, forcing});
  });
  byId("hand-off").onclick = () => call("bench.stop");
  follow("bench", ({activity, page, reading, turn, asked}) => {
    ours = page === PAGE;
    byId("force").disabled = !!activity && !ours;
    byId("hand-off").disabled = activity !== "by hand";
    byId("readings").hidden = activity !== "by hand" || !!asked;
    byId("readings").replaceChildren(...shown(reading));
    if (ours && reading && turn !== answered) call("bench.hold", {page, turn: answered = turn, forcing});
  });
}

function shown(reading) {
  if (!reading) return [make("h1", {}, "Opening the instruments")];
  const cell = ({name, text, forced, trouble}) =>
    make("span", {className: forced ? "quiet" : ""}, `${name} = ${text} `, trouble && make("span", {className: "flag"}, trouble));
  const terminals = [...new Set(reading.map(({terminal}) => terminal))];
  const byName = (first, second) => second.name.localeCompare(first.name);
  const rows = terminals.map(terminal => reading.filter(one => one.terminal === terminal).sort(byName).map(cell));
  return [make("h1", {}, "The outputs are on"), table([], rows)];
}

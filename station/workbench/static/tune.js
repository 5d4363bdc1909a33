// The screen Tune: curves and errors that follow the sliders, and the commands around them.

import {assignments, button, byId, latestOnly, make, offer, onSubmit, pause, say} from "./dom.js";
import {Gallery} from "./gallery.js";
import {startMarking} from "./marking.js";
import {percent} from "./numbers.js";
import {call, follow, reportAt} from "./server.js";
import {Sliders} from "./sliders.js";

const ERRORS_EVERY = 250;  // milliseconds. They take all the points, and would otherwise hold up the curves.
const FEWEST_TO_SEARCH = 7;  // plots

let desk = null, fit = {}, gallery, sliders;
let trial = {};  // the values that sliders are passing, until the server has taken them in
let edits = Promise.resolve();

export function startTune() {
  gallery = new Gallery(byId("tune-plots"), (only, biases, lines) => ["desk.curves", {only, biases, trial, show: lines ? "lines" : "all"}]);
  sliders = new Sliders(byId("parameters"), {
    pass(name, value) {
      trial = {...trial, [name]: value};
      gallery.follow();
      showErrors();
    },
    abandon(name) {
      delete trial[name];
      gallery.refresh();
      showErrors();
    },
    move: (name, value, continued) => edit("move", {name, value, continued}).finally(() => {
      if (trial[name] === value) delete trial[name];
    }),
    restore: name => edit("restore", {name}),
    choose: (name, fitted) => edit("choose", {name, fitted}),
  });
  startMarking(gallery);
  startCommands();
  startDialogs();
  byId("search").oninput = byId("only-flagged").onchange = filterParameters;
  byId("plot-search").oninput = () => gallery.filter(byId("plot-search").value);
  byId("tune").addEventListener("screen-shown", showErrors);
  follow("desk", showDesk);
  follow("fit", showFit);
}

export function showDoubtfulParameters() {
  byId("search").value = "";
  byId("only-flagged").checked = desk.parameters.some(({flagged}) => flagged);
  filterParameters();
  location.hash = "tune";
}

export async function openSaving() {
  const dialog = byId("save-dialog");
  dialog.querySelector("form").elements.name.value = await call("folder.unused_name", {stem: "result"});
  open(dialog);
}

/** Opens the dialog beside the page. A modal one would take Stop and the bench's prompts out of reach. */
function open(dialog) {
  document.querySelector("dialog[open]")?.close();
  dialog.show();
}

/** Sends a request once the earlier ones are answered, so that the server gets them in the user's order. */
function inTurn(name, given) {
  const answer = edits.then(() => call(name, given));
  edits = answer.catch(() => null);
  return answer;
}

const edit = (name, given) => inTurn(`desk.${name}`, given);

function filterParameters() {
  sliders.filter(byId("search").value, byId("only-flagged").checked);
}

function startCommands() {
  byId("undo").onclick = () => edit("undo");
  byId("redo").onclick = () => edit("redo");
  byId("refit").onclick = () => inTurn("fit.refit", {stage: byId("stage").value});
  byId("tune-busy").lastChild.onclick = () => call("fit.stop");
  byId("rival").lastChild.onclick = () => edit("compare");
  onSubmit(byId("exclude-form"), byId("tune-error"), async ({condition}) => {
    await edit("exclude", {conditions: [...desk.excluded, condition.value.trim()]});
    condition.value = "";
  });
  addEventListener("keydown", event => {
    if (event.key === "Escape") document.querySelector("dialog[open]")?.close();
    const typing = event.target.matches("input:not([type=range], [type=checkbox])");
    if (byId("tune").hidden || !desk || fit.running || typing || document.querySelector("dialog[open]")) return;
    const undoing = (event.ctrlKey || event.metaKey) && event.key.toLowerCase() === "z";
    if (undoing) byId(event.shiftKey ? "redo" : "undo").click();
    else if (event.key === "/") byId("search").focus();
    else return;
    event.preventDefault();
  });
}

function startDialogs() {
  const whenSent = (dialog, work) => {
    dialog.querySelector(".close").onclick = () => dialog.close();
    dialog.onclose = () => say(dialog.querySelector(".note"), "");
    onSubmit(dialog.querySelector("form"), dialog.querySelector(".note"), async fields => {
      await work(fields);
      dialog.close();
    });
  };
  byId("open-save").onclick = openSaving;
  whenSent(byId("save-dialog"), async ({name}) => {
    await inTurn("fit.save", {name: name.value.trim()});
    location.hash = "tune";
  });
  byId("open-compare").onclick = async () => {
    const dialog = byId("compare-dialog"), paths = await call("folder.results_and_cards");
    offer(dialog.querySelector("select"), paths.map(path => [path, path]));
    say(dialog.querySelector(".note"), paths.length ? "" : "The folder holds no result.json and no card. Drop one on the page.");
    open(dialog);
  };
  whenSent(byId("compare-dialog"), ({path, subckt, section, settings}) => edit("compare", {
    choice: {path: path.value, subckt: subckt.value.trim(), section: section.value.trim(), settings: assignments(settings.value)},
  }));
}

function showDesk(state) {
  desk = state;
  byId("tuning").hidden = !desk;
  byId("tune-welcome").hidden = !!desk;
  gallery.show(desk?.plots ?? []);
  if (!desk) return;
  sliders.show(desk.parameters);
  filterParameters();
  gallery.filter(byId("plot-search").value);
  byId("plot-search").hidden = desk.plots.length < FEWEST_TO_SEARCH;
  byId("undo").disabled = !desk.undo;
  byId("redo").disabled = !desk.redo;
  offer(byId("stage"), [["", "All stages"], ...desk.stages.map(({name, title}) => [name, title])]);
  byId("tune-verdict").className = `note ${desk.edited ? "" : desk.passed ? "pass" : "fail"}`;
  byId("tune-verdict").textContent = desk.edited ? "Changed by hand. The card is judged and checked again when you refit or save." : desk.verdict;
  byId("tune-title").textContent = desk.title;
  showSaved();
  byId("rival").hidden = !desk.rival;
  byId("rival").firstChild.textContent = `Dashed lines are ${desk.rival?.path}.`;
  byId("excluded").replaceChildren(...desk.excluded.map(condition => {
    const others = desk.excluded.filter(other => other !== condition);
    return make("li", {}, "Left out where ", make("code", {}, condition), " ", button("Take in again", () => edit("exclude", {conditions: others}), "link"));
  }));
  showErrors();
}

const showErrors = latestOnly(async () => {
  if (!desk || byId("tune").hidden) return;
  await pause(ERRORS_EVERY);
  const errors = await call("desk.errors", {trial}), changed = desk?.edited || Object.keys(trial).length > 0;
  const beside = name => desk?.rival
    ? `compared: ${percent(desk.rival.errors[name] ?? null)}`
    : changed && name in desk.errors && `was ${percent(desk.errors[name])}`;
  const chip = ({name, rms, max, limit, failed}, withSecond) => {
    const title = `rms error; the largest is ${percent(max)}${limit === null ? "" : `, and the limit for the rms ${limit} %`}`;
    const second = withSecond && beside(name) && make("small", {}, ` ${beside(name)}`);
    return make("span", {className: failed ? "fail" : "", title}, `${name} `, make("b", {}, percent(rms)), second);
  };
  // Those with a criterion stay in view. The others get no second figure, which would rewrap them and move the plots.
  const judged = errors.filter(({limit}, k) => limit !== null || k === 0);
  byId("tune-errors").replaceChildren(...judged.map(one => chip(one, true)));
  byId("other-errors").replaceChildren(...errors.slice(judged.length).map(one => chip(one, !!desk?.rival)));
});

function showFit(state) {
  const {running, what, error} = fit = state;
  byId("tune-busy").hidden = !running;
  byId("tune-busy").firstChild.textContent = what;
  for (const part of byId("tune").querySelectorAll("#parameters, #exclude-form, #excluded, #marked, .toolbar")) part.inert = running;
  say(byId("tune-error"), fit.afresh ? "" : error);
  showSaved();
}

/** Says that it is saved only for as long as the screen shows what was saved. */
function showSaved() {
  const {saved} = fit;
  byId("saved").hidden = !saved || saved.step !== desk?.step || desk.edited;
  if (byId("saved").hidden) return;
  byId("saved").classList.toggle("flag", !saved.reproducible);
  const promise = saved.reproducible
    ? "This command, run in the workbench's folder, gives the same result:"
    : "The data or the recipe have changed since the fit read them, so this command will NOT give the same result:";
  const copy = button("Copy the command", () => navigator.clipboard.writeText(saved.command));
  byId("saved").replaceChildren(
    `Saved in ${saved.folder}. `, make("a", {href: reportAt(saved.report), target: "_blank"}, "Open the report"),
    `. ${promise}`, make("pre", {}, saved.command), copy);
}

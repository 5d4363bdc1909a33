// The screen Measure, and the bench's state and questions in the bar.

import {startByHand} from "./by_hand.js";
import {byId, latestOnly, list, offer, onSubmit, pause} from "./dom.js";
import {fitInputs} from "./fit.js";
import {showPlots} from "./gallery.js";
import {RecipeForm} from "./recipe_form.js";
import {call, follow} from "./server.js";
import {showProbes, showWafer} from "./wafer.js";

const READING_TIME = 700;  // milliseconds for which a new prompt takes no answer
const ENDINGS = {finished: "pass", stopped: "flag", failed: "fail", lost: "fail"};

let recipeForm, bench, planned = null;  // the form whose plan is on the screen

export function startMeasure({benches}) {
  const form = byId("run-form");
  recipeForm = new RecipeForm(byId("run-recipe"), false);
  offer(byId("bench"), benches.map(name => [name, name.startsWith("sim") ? `Simulated${name.slice(3)}` : name.split(/[\\/]/).at(-1)]));
  byId("measure").addEventListener("screen-shown", prepare);
  form.oninput = byId("bench").onchange = () => showPlan(null, "");
  onSubmit(form, byId("measure-error"), async () => {
    await recipeForm.settledValue();
    const asked = formNow();
    const plan = await call("bench.plan", {form: asked});
    if (JSON.stringify(asked) !== JSON.stringify(formNow())) return;
    showPlan(asked, plan);
    byId("run-start").focus();
  });
  byId("run-start").onclick = () => {
    const asked = planned;
    showPlan(null, "");
    return call("bench.start", {form: asked});
  };
  byId("fit-run").onclick = () => fitInputs([bench.form.out], bench.form);
  for (const [id, landed] of [["prompt-done", true], ["prompt-skip", false]]) {
    byId(id).onclick = () => byId(id).ariaDisabled === "true" || call("bench.answer", {turn: bench.turn, landed});
    byId(id).onkeydown = event => event.repeat && event.key === "Enter" && event.preventDefault();
  }
  byId("sweep").onchange = showCurves;
  byId("merit").onchange = () => showWafer();
  startByHand();
  follow("wafer", showWafer);
  follow("bench", showBench);
}

export async function offerSimulatedRun() {
  byId("bench").value = "sim";
  location.hash = "measure";
  await prepare();
  byId("run-form").requestSubmit();
}

const prepare = latestOnly(async () => {
  showWafer();
  showCurves();
  if (!byId("run-form").elements.out.value) await offerNewFile();
  const maps = await recipeForm.refresh();
  byId("maps").replaceChildren(...["grid:3x3", ...maps].map(name => new Option(name)));
});

async function offerNewFile() {
  const {out} = byId("run-form").elements, before = out.value, folder = await call("folder.unused_name", {stem: "run"});
  if (out.value === before) out.value = `${folder}/run.h5`;
}

function formNow() {
  const {wafer, temperatures, device, out, resume} = byId("run-form").elements;
  return {
    ...recipeForm.value,
    bench: byId("bench").value,
    out: out.value.trim(),
    wafer: wafer.value.trim(),
    device: device.value.trim(),
    temperatures: temperatures.value.split(/\s+|,\s+/).filter(Boolean),
    resume: resume.checked,
  };
}

function fillForm(form) {
  const fields = byId("run-form").elements;
  for (const name of ["wafer", "device", "out"]) fields[name].value = form[name];
  fields.temperatures.value = form.temperatures.join(" ");
  byId("bench").value = form.bench;
  recipeForm.choose(form.recipe, form.settings);
}

/** Start is offered only beside the plan of the very form that it would send. */
function showPlan(form, text) {
  planned = form;
  byId("plan").hidden = !form;
  byId("plan").lastChild.textContent = text;
  arrange();
}

/** Shows those parts of the screen that suit what the bench is doing. */
function arrange() {
  const {activity, form, ended, pieces} = bench ?? {};
  byId("run-start").disabled = !planned || !!activity;
  byId("measure-welcome").hidden = !!(planned || activity || ended);
  byId("run").hidden = activity !== "run";
  byId("run-end").hidden = !ended || !!activity || !!planned;
  byId("run-view").hidden = !form || !!planned || !(activity || pieces);
}

function showBench(state) {
  const before = bench;
  bench = state;
  if (!before && state.form) fillForm(state.form);  // The page was opened after the run began.
  if (state.form && state.ended && !before?.ended) afterRun();
  if (before && state.activity !== before.activity) showPlan(null, "");  // It would hide the work, or how that ended.
  if (state.asked && state.turn !== before?.turn) holdBackAnswers();
  arrange();
  showBar();
  const place = [state.site && `die ${state.site}`, state.temperature !== null && `${state.temperature} C`];
  byId("run-what").textContent = state.stopping ? "Stopping" : state.asked ? "Waiting for the probes" : state.what;
  byId("run-detail").textContent = [...place, state.total && `${state.done} of ${state.total} sweeps`, state.left && `${state.left} left`].filter(Boolean).join(", ");
  Object.assign(byId("run-progress"), {max: state.total || 1, value: state.done});
  byId("run-end").className = `row note ${ENDINGS[state.ended?.how]}`;
  byId("run-end").firstChild.textContent = state.ended?.text;
  byId("fit-run").hidden = !state.form || !state.pieces;
  if (`${state.warnings}` !== `${before?.warnings}`) list(byId("run-warnings"), state.warnings.toReversed());
  offer(byId("sweep"), [["", "the latest"], ...state.sweeps.map(name => [name, name])]);
  showProbes(state.activity ? state.site : "");
  if (state.pieces !== before?.pieces || state.activity !== before?.activity) showCurves();
}

/** Readies the form for the next run: a new file after one that is finished, and resuming after one that was cut short. */
function afterRun() {
  const cutShort = bench.ended.how !== "finished";
  byId("run-form").elements.resume.checked = cutShort && (bench.pieces > 0 || bench.form.resume);
  if (!cutShort) offerNewFile();
}

/** Makes a new prompt deaf for a moment. It may follow the last so soon that a double click would answer both. */
async function holdBackAnswers() {
  const {turn} = bench, buttons = byId("prompt").querySelectorAll("button");
  for (const button of buttons) button.ariaDisabled = true;
  await pause(READING_TIME);
  for (const button of turn === bench.turn || !bench.asked ? buttons : []) button.ariaDisabled = false;
}

function showBar() {
  const {activity, stopping, asked, ended, done, total} = bench, failed = !activity && ENDINGS[ended?.how] === "fail";
  const doing = {
    "run": total ? `Measuring: ${Math.floor(100 * done / total)} %` : "Measuring",
    "by hand": "Bias by hand is on",
    "making safe": "Turning the outputs off",
    "": failed ? "The bench reported a failure" : "The bench is idle",
  };
  byId("bench-status").textContent = stopping ? "Stopping" : asked ? "Waiting for you" : doing[activity];
  byId("bench-status").className = activity ? "flag" : failed ? "fail" : "";
  byId("stop").classList.toggle("armed", !!activity);
  byId("prompt").hidden = !asked;
  byId("prompt-text").textContent = `The outputs are off. ${asked?.text}.`;
  byId("prompt-skip").hidden = !asked?.optional;
}

const showCurves = latestOnly(async () => {
  if (byId("measure").hidden || !bench) return;
  const {pieces} = bench;
  const sweep = byId("sweep").value, plots = await call("bench.curves", {sweep});
  await showPlots(byId("run-plots"), plots, bench.activity === "run");
  byId("run-plots").dispatchEvent(new CustomEvent("gallery-drawn", {bubbles: true, detail: {pieces}}));
});

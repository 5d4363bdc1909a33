// The screen Fit: choose a recipe, and watch its stages run.

import {byId, make, onSubmit, say} from "./dom.js";
import {Gallery} from "./gallery.js";
import {RecipeForm} from "./recipe_form.js";
import {showLot, showResult} from "./result.js";
import {call, follow} from "./server.js";

const MOST_NAMED = 4;

let inputs = ["."], form, live;
let fit, desk;  // the latest states of these topics
let shown;  // the outcome on the screen: a lot's report, or the number of a step

/** Opens this screen for these files and folders, and perhaps with a recipe. */
export async function fitInputs(paths, choice) {
  showInputs(paths);
  location.hash = "fit";
  if (choice) await form.choose(choice.recipe, choice.settings);
}

export function startFit() {
  form = new RecipeForm(byId("fit-recipe"), true);
  live = new Gallery(byId("fit-live"), only => ["fit.curves", {only}]);
  showInputs(inputs);
  byId("fit").addEventListener("screen-shown", () => form.refresh());
  byId("fit-stop").onclick = () => call("fit.stop");
  onSubmit(byId("fit-form"), byId("fit-error"), async ({robust, skip_damaged}) =>
    call("fit.start", {...await form.settledValue(), inputs, robust: robust.checked, skip_damaged: skip_damaged.checked}));
  follow("fit", state => {
    const {order} = state, same = (first, second) => JSON.stringify(first) === JSON.stringify(second);
    if (order && !same(order, fit?.order)) {  // It may have been started before this page was opened, or by another.
      showInputs(order.inputs);
      if (!same({recipe: order.recipe, settings: order.settings}, form.value)) form.choose(order.recipe, order.settings);
    }
    fit = state;
    showProgress();
    showOutcome();
  });
  follow("desk", state => {
    desk = state;
    showOutcome();
  });
}

function showInputs(paths) {
  inputs = paths;
  const names = paths.slice(0, MOST_NAMED).map(path => path === "." ? "The whole folder" : path);
  byId("fit-inputs").textContent = names.join(", ") + (paths.length > MOST_NAMED ? ` and ${paths.length - MOST_NAMED} more` : "");
}

function showProgress() {
  byId("fit-start").disabled = fit.running;
  byId("fit-stop").disabled = !fit.running;
  byId("fit-running").hidden = !fit.running;
  say(byId("fit-error"), fit.error);
  byId("fit-what").textContent = fit.what;
  if (fit.total) Object.assign(byId("fit-progress"), {max: fit.total, value: fit.done});
  else byId("fit-progress").removeAttribute("value");
  const stages = fit.stages.map((stage, k) => ({...stage, className: k + 1 < fit.done ? "pass" : k + 1 === fit.done ? "flag" : ""}));
  byId("fit-stages").replaceChildren(...stages.filter(stage => !stage.skipped).map(({className, title}) => make("li", {className}, title)));
  live.show(fit.plots);
}

async function showOutcome() {
  // What lies on the desk is not the outcome of a new fit that failed.
  const place = byId("fit-result"), failedAfresh = fit?.afresh && fit.error;
  const wanted = failedAfresh ? undefined : fit?.lot?.report ?? desk?.step;
  byId("fit-welcome").hidden = fit?.running || wanted !== undefined;
  place.hidden = fit?.running || wanted === undefined;
  byId("fit-edited").hidden = place.hidden || !!fit?.lot || !desk.edited;
  if (wanted === shown) return;
  shown = wanted;
  place.replaceChildren();
  if (fit?.lot) return showLot(place, fit.lot);
  if (wanted === undefined) return;
  const result = await call("desk.result");
  if (wanted === shown) showResult(place, result);
}

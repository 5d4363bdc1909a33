// Starts the screens, and switches between them by the address's fragment.

import {startData} from "./data.js";
import {byId, say} from "./dom.js";
import {startFit} from "./fit.js";
import {startMeasure} from "./measure.js";
import {Refusal, call, connect, follow} from "./server.js";
import {startTune} from "./tune.js";

const CUT_OFF = {
  lost: "The workbench does not answer. If it was ended, start it again and open the new address.",
  dismissed: "This page is out of date, since too many newer ones are open. Reload it to go on here.",
};

function showScreen() {
  const screens = [...document.querySelectorAll(".screen")];
  const shown = screens.find(screen => `#${screen.id}` === location.hash) ?? screens[0];
  for (const screen of screens) screen.hidden = screen !== shown;
  for (const link of document.querySelectorAll(".bar nav a")) link.ariaCurrent = link.hash === `#${shown.id}` ? "page" : null;
  byId("trouble").hidden = true;
  document.querySelector("dialog[open]")?.close();
  scrollTo(0, 0);
  shown.dispatchEvent(new Event("screen-shown"));
}

// A refusal that no form has a place for is shown under the bar.
addEventListener("unhandledrejection", event => {
  if (!(event.reason instanceof Refusal)) return;
  event.preventDefault();
  byId("trouble").hidden = false;
  byId("trouble").firstChild.textContent = event.reason.message;
});
byId("trouble").lastChild.onclick = () => byId("trouble").hidden = true;
follow("connection", state => say(byId("offline"), CUT_OFF[state]));
byId("skip").onclick = () => Object.assign(document.querySelector(".screen:not([hidden]) > section"), {tabIndex: -1}).focus();

const header = document.querySelector("header");
new ResizeObserver(() => document.documentElement.style.setProperty("--header", `${header.offsetHeight}px`)).observe(header);
byId("stop").onclick = () => call("bench.stop");

const about = await call("workbench.about");
byId("folder-name").textContent = about.folder;
document.title = `${about.folder} - waferstation`;
startData(about);
startFit();
startTune();
startMeasure(about);
addEventListener("hashchange", showScreen);
showScreen();
connect();

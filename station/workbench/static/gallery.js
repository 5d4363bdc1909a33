// A grid of plots. Those that the server computes are asked for only while they are in view.

import {chooseBias, chosenBias, draw} from "./shared/plots.js";
import {latestOnly, make, pause, table} from "./dom.js";
import {clearOverlay, drawOver} from "./overlay.js";
import {call, callAtOnce} from "./server.js";

const REST = 400;  // milliseconds without a move, after which the plots are drawn in full

/** The element's plots, one for each title. They are kept, with their zoom, for as long as the titles are the same. */
function slotsIn(element, titles, sketched = false) {
  const content = JSON.stringify([titles, sketched]);
  if (element.dataset.content !== content) {
    element.dataset.content = content;
    for (const plot of element.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
    element.replaceChildren(...titles.map(title =>
      make("figure", {}, make("figcaption", {}, title), make("div", {className: "plot"}))));
  }
  return [...element.querySelectorAll(":scope > figure > .plot")];
}

// The plots of one gallery show one bias.
addEventListener("plot-bias", ({target, detail}) => {
  for (const plot of target.closest(".gallery").querySelectorAll(".plot")) chooseBias(plot, detail.bias);
});

document.addEventListener("plot-to-paper", () => {
  for (const gallery of document.querySelectorAll(".gallery")) gallery.dispatchEvent(new Event("gallery-to-paper"));
});

/** Draws a list of {title, figure}. `sketched` plots take a tenth of the time, and do not zoom. */
export function showPlots(element, plots, sketched = false) {
  const slots = slotsIn(element, plots.map(plot => plot.title), sketched);
  return Promise.all(plots.map((plot, k) => draw(slots[k], {...plot.figure, sketched})));
}

/** Fills an empty element with the plots and tables of a report's section. */
export function showExhibits(element, exhibits) {
  for (const {title, caption, figure, header, rows} of exhibits) {
    const body = figure ? make("div") : table(header, rows), className = !figure || figure.wide ? "wide" : "";
    element.append(make("figure", {className}, make("figcaption", {}, title), caption && make("small", {}, caption), body));
    if (figure) draw(body, figure);
  }
}

export class Gallery {
  #element; #requestFor; #sight;
  #slots = []; #inView = new Set(); #figures = new Map();
  #current = new Set();  // the slots whose figures are up to date, or on their way
  #layout = {}; #lastMove = -Infinity;

  /** `requestFor(places, biases, linesOnly)` gives the request's name and arguments, for these places among the titles. */
  constructor(element, requestFor) {
    this.#element = element;
    this.#requestFor = requestFor;
    this.#sight = new IntersectionObserver(entries => {
      for (const {target, isIntersecting} of entries) this.#inView[isIntersecting ? "add" : "delete"](target);
      this.#catchUp();
    });
    element.addEventListener("plot-bias", () => setTimeout(() => this.refresh()));
    element.addEventListener("gallery-to-paper", () => this.#completeForPaper());
  }

  /** The biases that the user has chosen, which the figures must have. */
  get biases() {
    return [...new Set(this.#slots.map(chosenBias).filter(Boolean))];
  }

  placeOf(plot) {
    return this.#slots.indexOf(plot);
  }

  show(titles) {
    const slots = slotsIn(this.#element, titles);
    if (slots[0] !== this.#slots[0]) {
      this.#sight.disconnect();
      this.#inView.clear();
      this.#figures.clear();
      for (const slot of slots) this.#sight.observe(slot);
    }
    this.#slots = slots;
    return this.refresh();
  }

  /** Fetches the plots in view again, and the others when they get there. */
  refresh() {
    this.#current = new Set();
    return this.#catchUp();
  }

  /** Draws the model's lines again in the plots in view, fast enough to follow a slider. */
  follow() {
    this.#lastMove = performance.now();
    return this.#drawLines();
  }

  /** Draws all plots with these keys of Plotly's layout. */
  lay(layout) {
    this.#layout = layout;
    for (const [slot, figure] of this.#figures) draw(slot, figure, layout);
  }

  /** Shows only the plots whose titles hold all the words. */
  filter(text) {
    const words = text.toLowerCase().split(/\s+/);
    for (const {parentElement: figure} of this.#slots) {
      figure.hidden = !words.every(word => figure.firstChild.textContent.toLowerCase().includes(word));
    }
  }

  #request(slots, linesOnly) {
    return this.#requestFor(slots.map(slot => this.placeOf(slot)), this.biases, linesOnly);
  }

  #draw(slot, figure) {
    if (!slot.isConnected) return null;
    this.#figures.set(slot, figure);
    clearOverlay(slot);
    return draw(slot, figure, this.#layout);
  }

  /** Fetches the plots that are out of view, which are empty or show earlier values. */
  #completeForPaper() {
    const wanted = this.#slots.filter(slot => slot.clientWidth && !this.#current.has(slot));
    if (wanted.length) callAtOnce(...this.#request(wanted, false))?.forEach((figure, k) => this.#draw(wanted[k], figure));
  }

  #drawLines = latestOnly(async () => {
    const wanted = this.#slots.filter(slot => this.#inView.has(slot) && slot.data);
    const figures = await call(...this.#request(wanted, true));
    figures.forEach((figure, k) => drawOver(wanted[k], figure));
    this.#element.dispatchEvent(new CustomEvent("gallery-drawn", {bubbles: true}));
  });

  #catchUp = latestOnly(async () => {
    while (performance.now() < this.#lastMove + REST) await pause(REST / 4);
    const lastMove = this.#lastMove;
    const current = this.#current, wanted = this.#slots.filter(slot => this.#inView.has(slot) && !current.has(slot));
    if (!wanted.length) return;
    for (const slot of wanted) current.add(slot);
    const figures = await call(...this.#request(wanted, false));
    await Promise.all(figures.map((figure, k) => this.#draw(wanted[k], figure)));
    if (this.#lastMove !== lastMove) this.#drawLines();  // A slider moved on in the meantime.
  });
}

// What a report does in the browser: its plots, its navigation, the choice of a size, sorting, and the card's buttons.

import {chooseBias, draw} from "./plots.js";

const PAPER_WIDTH = 690;  // pixels between the margins of A4
const PAPER_FONT = 9;  // pixels, of a table's text

const everyElement = (selector, within = document) => [...within.querySelectorAll(selector)];

function startPlots() {
  for (const source of everyElement("script.figure")) draw(source.previousElementSibling, JSON.parse(source.textContent));
  // The plots of one section show one bias.
  addEventListener("plot-bias", ({target, detail}) => {
    for (const plot of everyElement(".plot", target.closest(".columns"))) chooseBias(plot, detail.bias);
  });
}

function startNavigation(bar) {
  new ResizeObserver(() => document.documentElement.style.setProperty("--navigation-height", `${bar.offsetHeight}px`)).observe(bar);
  const links = everyElement("a[href^='#']", bar), target = link => document.getElementById(link.hash.slice(1));
  addEventListener("scroll", () => {
    const reached = links.findLast(link => target(link)?.getBoundingClientRect().top < innerHeight / 3);
    for (const link of links) link.ariaCurrent = link === reached;
  }, {passive: true});
  bar.querySelector("select.places")?.addEventListener("change", event => location.hash = event.target.value);
}

// The size is part of the address, as in #size-3, so that a table can link to it and Back returns from it.
function startSizes(menu) {
  const figures = everyElement("figure[data-size]");
  const show = size => {
    menu.value = size;
    for (const figure of figures) figure.hidden = size !== "all" && figure.dataset.size !== size;
    return figures.find(figure => !figure.hidden);
  };
  const inAddress = () => [...menu.options].find(option => location.hash === `#size-${option.value}`)?.value;
  const follow = () => inAddress() && show(inAddress()).scrollIntoView();
  menu.addEventListener("change", () => location.hash = `size-${menu.value}`);
  addEventListener("hashchange", follow);
  addEventListener("click", ({target}) => target.hash === location.hash && follow());
  // Paper has no menu, and gets every size unless one was asked for.
  let before;
  addEventListener("plot-to-paper", () => {
    before = menu.value;
    if (!inAddress()) show("all");
  });
  addEventListener("plot-from-paper", () => show(before));
  show(menu.options[0].value);
  follow();
}

const PREFIXES = {a: -18, f: -15, p: -12, n: -9, u: -6, m: -3, k: 3, M: 6, G: 9, T: 12};
// This finds a number and the prefix of its unit, if it has one; or else the text up to the next number.
const NUMBER_OR_WORDS = /((?:(?<!\w)-)?\d+\.?\d*(?:e[+-]?\d+)?)(?: ([afpnumkMGT])(?=(?:[VAFHSWms]|Hz|ohm)\b))?|[^\d-]+|-/g;

// What a cell is sorted by: its value if the page gives one, or else its words and numbers, with 150 nm before 2 um.
function sortKey(cell) {
  if (cell.dataset.value !== undefined) return [Number.isNaN(+cell.dataset.value) ? Infinity : +cell.dataset.value];
  const parts = cell.textContent.trim().matchAll(NUMBER_OR_WORDS);
  return [...parts].map(([text, number, prefix]) => number ? number * 10 ** (PREFIXES[prefix] ?? 0) : text.toLowerCase());
}

function compareKeys(first, second) {
  for (let k = 0; k < Math.min(first.length, second.length); k++) {
    const [a, b] = typeof first[k] === typeof second[k] ? [first[k], second[k]] : [typeof first[k], typeof second[k]];
    if (a !== b) return a < b ? -1 : 1;
  }
  return first.length - second.length;
}

const NEXT_ORDER = {unsorted: "ascending", ascending: "descending", descending: null};
const FEWEST_TO_SORT = 3;  // rows

// Clicks on a heading sort upward, downward, and back into the report's own order. Empty cells stay last.
function makeSortable(table) {
  const rows = [...table.tBodies[0]?.rows ?? []], headings = [...table.tHead.rows[0].cells];
  if (rows.length < FEWEST_TO_SORT) return;
  headings.forEach((heading, column) => {
    if (!heading.textContent) return;
    const button = Object.assign(document.createElement("button"), {type: "button"});
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const next = NEXT_ORDER[heading.ariaSort ?? "unsorted"];
      for (const other of headings) other.ariaSort = other === heading ? next : null;
      const keyed = rows.map(row => ({row, key: sortKey(row.cells[column])})), sign = next === "ascending" ? 1 : -1;
      if (next) keyed.sort((a, b) => !a.key.length - !b.key.length || sign * compareKeys(a.key, b.key));
      table.tBodies[0].append(...keyed.map(({row}) => row));
    });
  });
}

// The paper's layout cannot be measured, so the least width of a table there is taken from that on the screen.
function fitToPaper(table) {
  table.style.width = "min-content";
  const least = table.offsetWidth * PAPER_FONT / parseFloat(getComputedStyle(table.rows[0].cells[0]).fontSize);
  table.style.width = "";
  table.style.setProperty("--paper-zoom", Math.min(1, PAPER_WIDTH / least));
}

function startCard(card) {
  const [copy, save, told] = ["copy-card", "save-card", "card-status"].map(id => document.getElementById(id));
  copy.addEventListener("click", async () => {
    try {
      await navigator.clipboard.writeText(card.textContent);
      told.textContent = "Copied.";
    } catch {
      getSelection().selectAllChildren(card);
      told.textContent = "The browser allows no copying here. The card is selected: press Ctrl-C.";
    }
  });
  save.addEventListener("click", () => {
    const href = URL.createObjectURL(new Blob([card.textContent], {type: "application/octet-stream"}));
    Object.assign(document.createElement("a"), {href, download: "model.lib"}).click();
  });
}

// Paper cannot be unfolded.
function unfoldOnPaper() {
  let folded = [];
  addEventListener("plot-to-paper", () => (folded = everyElement("details:not([open])")).forEach(one => one.open = true));
  addEventListener("plot-from-paper", () => folded.forEach(one => one.open = false));
}

// In a notebook the page lies in a frame, which it makes as high as itself if it may.
function fitTheFrame(frame) {
  new ResizeObserver(() => requestAnimationFrame(() => frame.style.height = `${document.documentElement.offsetHeight + 2}px`)).observe(document.body);
}

for (const menu of everyElement("select.sizes")) startSizes(menu);
startPlots();
unfoldOnPaper();
everyElement("nav").forEach(startNavigation);
everyElement("table:has(thead)").forEach(makeSortable);
everyElement("pre.card").forEach(startCard);
addEventListener("beforeprint", () => everyElement(".frame > table").forEach(fitToPaper));
if (document.body.classList.contains("embedded") && window.frameElement) fitTheFrame(window.frameElement);

// Builds parts of the page. Text always goes in as text, never as markup.

export const byId = id => document.getElementById(id);

/** An element with these properties and children. A child that is false or missing is left out. */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter(child => child || child === 0));
  return element;
}

export function button(text, onclick, className = "") {
  return make("button", {type: "button", className, onclick}, text);
}

/** Shows the text in the element, or hides the element if there is none. */
export function say(element, text) {
  element.textContent = text;
  element.hidden = !text;
}

/** Shows the texts in a list, or hides it if there are none. */
export function list(element, texts) {
  element.replaceChildren(...texts.map(text => make("li", {}, text)));
  element.hidden = !texts.length;
}

export function table(header, rows) {
  const cell = value => typeof value === "number"
    ? make("td", {className: "number"}, `${+value.toPrecision(4)}`)
    : make("td", {}, value ?? "");
  const heading = (name, k) => make("th", {className: typeof rows[0]?.[k] === "number" ? "number" : ""}, name);
  const body = make("tbody", {}, rows.map(row => make("tr", {}, row.map(cell))));
  return make("table", {}, header.length > 0 && make("thead", {}, make("tr", {}, header.map(heading))), body);
}

/** Gives a menu these [value, text] pairs. It keeps its choice if that is among them, and stays open if nothing changed. */
export function offer(menu, pairs) {
  if (menu.dataset.offered === JSON.stringify(pairs)) return;
  const chosen = menu.value;
  menu.dataset.offered = JSON.stringify(pairs);
  menu.replaceChildren(...pairs.map(([value, text]) => new Option(text, value)));
  if (pairs.some(([value]) => `${value}` === chosen)) menu.value = chosen;
}

/** Runs `work` when the form is sent. Its failure is shown in `place`. */
export function onSubmit(form, place, work) {
  form.addEventListener("submit", async event => {
    event.preventDefault();
    if (form.ariaBusy === "true") return;
    say(place, "");
    form.ariaBusy = "true";
    try {
      await work(form.elements);
    } catch (error) {
      say(place, error.message);
    } finally {
      form.ariaBusy = "false";
    }
  });
}

/** Makes a function that starts `work`, or if that is running has it run once more afterwards. */
export function latestOnly(work) {
  let running = null, again = false;
  const loop = async () => {
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      running = null;
    }
  };
  return () => {
    again = true;
    return running ??= loop();
  };
}

export const pause = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));

/** Reads "vb=0.75 vc=1" into an object. */
export function assignments(text) {
  const words = text.replace(/\s*=\s*/g, "=").split(/\s+|,\s+/).filter(Boolean);
  const bad = words.find(word => !/^[^=]+=.+$/.test(word));
  if (bad) throw new Error(`'${bad}' must have the form NAME=VALUE`);
  return Object.fromEntries(words.map(word => [word.slice(0, word.indexOf("=")), word.slice(word.indexOf("=") + 1)]));
}

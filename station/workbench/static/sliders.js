// The list of parameters: for each a slider, a field, and a tick that says whether a refit may change it.

import {button, make} from "./dom.js";
import {spice} from "./numbers.js";

const STEPS = 400;
const LOG_REACH = 4;  // A slider of a logarithmic parameter reaches this factor up and down.
const NEAR_THE_END = 0.01;  // of a slider's length
const SAME_MOVE = 1000;  // milliseconds. Key presses that follow each other faster are undone together.

export class Sliders {
  #element; #actions; #rows = new Map(); #arrangement = "";

  /**
   * `actions` has pass(name, value) for a slider on its way, and then abandon(name) or move(name, value, continued);
   * restore(name); and choose(name, fitted).
   */
  constructor(element, actions) {
    this.#element = element;
    this.#actions = actions;
  }

  /** Rows are changed in place, so that the one in the user's hand keeps its focus. */
  show(parameters) {
    const arrangement = JSON.stringify(parameters.map(({name, group}) => [name, group]));
    if (arrangement !== this.#arrangement) {
      this.#arrangement = arrangement;
      this.#rows = new Map(parameters.map(({name}) => [name, new Row(name, this.#actions)]));
      const groups = [...new Set(parameters.map(({group}) => group))];
      const rowsOf = group => parameters.filter(one => one.group === group).map(({name}) => this.#rows.get(name).element);
      this.#element.replaceChildren(...groups.map(group => make("details", {open: true}, make("summary", {}, group), rowsOf(group))));
    }
    for (const parameter of parameters) this.#rows.get(parameter.name).show(parameter);
  }

  /** Shows the parameters that all the words describe. A parameter's whole name shows only those that begin with it. */
  filter(text, onlyFlagged) {
    const words = text.toLowerCase().trim().split(/\s+/), exact = this.#rows.has(words.join(" "));
    for (const {parameter, element} of this.#rows.values()) {
      const about = `${parameter.name} ${parameter.meaning} ${parameter.group}`.toLowerCase();
      const matches = exact ? parameter.name.startsWith(words[0]) : words.every(word => about.includes(word));
      element.hidden = !matches || (onlyFlagged && !parameter.flagged);
    }
    for (const group of this.#element.children) group.hidden = !group.querySelector(".parameter:not([hidden])");
  }
}

/** One parameter's tick, slider, field and remarks. */
class Row {
  #tick; #slider; #field; #about = make("small"); #scale = null;
  #passing = false;  // The slider is moving, and has not been let go.
  #sent = ""; #lastMove = -Infinity;  // the last value that the slider sent, and when
  #later;  // the timer that shows the server's value once the keys are at rest
  #wanted = null;  // the tick as the user set it, until the server agrees

  constructor(name, {pass, abandon, move, restore, choose}) {
    const shown = name.toUpperCase(), id = `value-${name}`;
    this.#tick = make("input", {type: "checkbox", ariaLabel: `Fit ${shown}`, title: "Ticked, a refit may change it. Otherwise it is fixed."});
    this.#slider = make("input", {type: "range", max: STEPS, ariaLabel: `${shown} slider`});
    this.#field = make("input", {type: "text", id, spellcheck: false, autocomplete: "off"});
    this.restore = button("Reset", () => restore(name), "link");
    this.element = make("div", {className: "parameter"}, this.#tick, make("label", {htmlFor: id}, shown), this.#slider, this.#field, this.#about);
    this.#tick.onchange = () => {
      this.#wanted = this.#tick.checked;
      return choose(name, this.#wanted).catch(error => {
        [this.#wanted, this.#tick.checked] = [null, this.parameter.fitted];
        throw error;
      });
    };
    this.#field.onchange = () => move(name, this.#field.value, false).catch(error => {
      this.#showValue();
      throw error;
    });
    this.#slider.oninput = () => {
      this.#passing = true;
      this.#slider.ariaValueText = this.#field.value = spice(this.#scale.valueAt(this.#slider.value / STEPS));
      pass(name, this.#field.value);
    };
    this.#slider.onchange = () => {
      const continued = performance.now() - this.#lastMove < SAME_MOVE;
      [this.#passing, this.#lastMove, this.#sent] = [false, performance.now(), this.#field.value];
      return move(name, this.#sent, continued);
    };
    // A slider that is let go where it began sends no change.
    this.#slider.onpointerup = this.#slider.onblur = () => setTimeout(() => {
      if (!this.#passing) return;
      this.#passing = false;
      this.#showValue();
      abandon(name);
    });
  }

  show(parameter) {
    const {value, found, stderr, unit, meaning, remark, flagged, moved, rival} = parameter;
    const refitted = found !== this.parameter?.found, changed = value !== this.parameter?.value;
    this.parameter = parameter;
    clearTimeout(this.#later);
    this.element.classList.toggle("moved", moved);
    // News of an earlier change must not take back a tick that the server has yet to hear of.
    if (this.#wanted === parameter.fitted) this.#wanted = null;
    this.#tick.checked = this.#wanted ?? parameter.fitted;
    const doubt = !moved && remark && make("span", {className: flagged ? "doubt" : ""}, remark);
    const spread = stderr && make("span", {className: "spread"}, `\u00b1 ${stderr}`);
    const parts = [meaning + (unit && ` (${unit})`), moved ? `was ${spice(found)}` : spread, doubt,
      rival !== null && `compared: ${spice(rival)}`, moved && this.restore];
    this.#about.replaceChildren(...parts.filter(Boolean).flatMap(part => [" \u00b7 ", part]).slice(1));
    // While keys repeat, the server's news lag behind the slider, and must not pull it back.
    const lags = spice(value) !== this.#sent && performance.now() - this.#lastMove < SAME_MOVE;
    if (refitted) this.#scale = null;
    if (!this.#scale || (changed && !this.#passing && !lags)) this.#showValue();
    else if (lags) this.#later = setTimeout(() => this.#passing || this.#showValue(), SAME_MOVE);
  }

  #showValue() {
    const {value} = this.parameter, place = this.#scale?.placeOf(value);
    if (!(place > NEAR_THE_END && place < 1 - NEAR_THE_END)) this.#scale = scaleAround(this.parameter);  // A slider at its end gets new room.
    this.#slider.value = STEPS * this.#scale.placeOf(value);
    this.#slider.ariaValueText = this.#field.value = spice(value);
  }
}

/** The stretch that a slider covers. The whole of a parameter's bounds would be far too coarse. */
function scaleAround({value, lower, upper, log, sigma}) {
  const [least, most] = [lower ?? -Infinity, upper ?? Infinity];
  if (log && least > 0 && most < Infinity) {
    const [low, high] = value > 0 ? [value / LOG_REACH, value * LOG_REACH] : [least, most];  // At 0 it is off.
    const ends = [Math.max(low, Math.min(least, value || least)), Math.min(high, Math.max(most, value))];
    const [from, to] = ends.map(Math.log);
    return {valueAt: place => Math.exp(from + place * (to - from)), placeOf: x => x > 0 ? (Math.log(x) - from) / (to - from) : 0};
  }
  const width = most - least, wanted = Math.max(Math.abs(value), 2 * sigma) || (width < Infinity ? width / 50 : 1);
  const reach = Math.min(wanted, width / 4) || 1;
  const [low, high] = [Math.max(value - reach, Math.min(least, value)), Math.min(value + reach, Math.max(most, value))];
  return {valueAt: place => low + place * (high - low), placeOf: x => (x - low) / (high - low)};
}

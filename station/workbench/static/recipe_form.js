// The menu of recipes, with a field for each setting of the chosen one.

import {make, offer, say} from "./dom.js";
import {call} from "./server.js";

const USUAL = "bjt-gp";

export class RecipeForm {
  #menu = make("select", {name: "recipe"});
  #title = make("small");
  #fields = make("div", {className: "stack"});
  #error = make("p", {className: "note fail", hidden: true});
  #titles = new Map();
  #filled = Promise.resolve();

  constructor(element, open) {
    const settings = make("details", {open}, make("summary", {}, "Settings"), this.#fields);
    element.append(make("label", {}, "Recipe", this.#menu, this.#title), this.#error, settings);
    this.#menu.onchange = () => this.choose(this.#menu.value, {});
  }

  /** The recipe, and those of its settings that the user has filled in. */
  get value() {
    const filled = [...this.#fields.querySelectorAll("[data-setting]")].filter(field => field.value.trim());
    return {recipe: this.#menu.value, settings: Object.fromEntries(filled.map(field => [field.dataset.setting, field.value.trim()]))};
  }

  /** The same, once a choice that is still being fetched has filled in the form. */
  async settledValue() {
    await this.#filled;
    return this.value;
  }

  /** Looks for recipes again, since the folder may have new ones. Gives its wafer maps. */
  refresh() {
    return this.#inTurn(async () => {
      const first = !this.#menu.value, maps = await this.#list();
      if (first) await this.#fill(USUAL, {});
      return maps;
    });
  }

  choose(recipe, settings) {
    return this.#inTurn(() => this.#fill(recipe, settings));
  }

  #inTurn(work) {
    const done = this.#filled.then(work);
    this.#filled = done.catch(() => null);
    return done;
  }

  async #list() {
    const {recipes, maps} = await call("recipes.choices");
    this.#titles = new Map(recipes.map(({name, title}) => [name, title]));
    offer(this.#menu, recipes.map(({name}) => [name, name]));
    return maps;
  }

  async #fill(recipe, settings) {
    if (!this.#titles.has(recipe)) await this.#list();
    this.#menu.value = recipe;
    this.#title.textContent = this.#titles.get(recipe) ?? "";
    this.#fields.replaceChildren();
    say(this.#error, "");
    const declared = await call("recipes.settings_of", {recipe}).catch(error => say(this.#error, error.message));
    if (this.#menu.value === recipe) this.#fields.replaceChildren(...(declared ?? []).map(one => fieldFor(one, settings[one.name] ?? "")));
  }
}

function fieldFor(setting, value) {
  const usual = setting.kind === "range" && setting.default === "auto" ? "auto; or LOW:HIGH" : setting.default;
  const others = setting.choices.filter(choice => choice !== setting.default);
  const field = setting.kind === "choice"
    ? make("select", {}, new Option(usual, ""), others.map(choice => new Option(choice)))
    : make("input", {placeholder: usual, spellcheck: false});
  field.value = value;
  field.dataset.setting = setting.name;
  return make("label", {}, setting.unit ? `${setting.name} (${setting.unit})` : setting.name, field, make("small", {}, setting.meaning));
}

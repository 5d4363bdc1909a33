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

  /** Looks for recipes again, since the folder may have new ones. Gives its wafer maps. */
  async refresh() {
    const {recipes, maps} = await call("recipes.choices"), first = !this.#menu.value;
    this.#titles = new Map(recipes.map(({name, title}) => [name, title]));
    offer(this.#menu, recipes.map(({name}) => [name, name]));
    if (first) await this.choose(USUAL, {});
    return maps;
  }

  async choose(recipe, settings) {
    if (!this.#titles.has(recipe)) await this.refresh();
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

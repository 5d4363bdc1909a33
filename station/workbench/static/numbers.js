// Numbers as SPICE users write and read them.

const PREFIXES = {"-18": "a", "-15": "f", "-12": "p", "-9": "n", "-6": "u", "-3": "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"};

function split(value, digits) {
  const rounded = +value.toPrecision(digits), power = rounded ? 3 * Math.floor(Math.log10(Math.abs(rounded)) / 3) : 0;
  if (!(power in PREFIXES)) return [rounded.toExponential(), ""];
  return [`${+(rounded / 10 ** power).toPrecision(digits)}`, PREFIXES[power]];
}

/** Such as "4.7k" or "10meg", which the server reads back. */
export function spice(value, digits = 4) {
  if (Math.abs(value) >= 0.01 && Math.abs(value) < 1e4) return `${+value.toPrecision(digits)}`;
  if (value && Math.abs(value) < 1e-15) return (+value.toPrecision(digits)).toExponential();  // An "a" reads as amperes.
  const [number, prefix] = split(value, digits);
  return number + (prefix === "M" ? "meg" : prefix.toLowerCase());
}

/** Such as "4.7 kohm". Without a unit there is no prefix. */
export function withUnit(value, unit, digits = 3) {
  if (!unit || /^\d|\^/.test(unit)) return `${+value.toPrecision(digits)} ${unit}`.trim();
  const [number, prefix] = split(value, digits);
  return `${number} ${prefix}${unit}`;
}

export const percent = value => value === null ? "none" : `${value < 100 ? value.toFixed(2) : +value.toPrecision(3)} %`;

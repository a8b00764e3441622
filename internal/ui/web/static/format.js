// Numbers and times as the page writes and reads them.

/**
 * Reads what an operator typed, with a decimal point or a decimal comma.
 * Whatever could mean two numbers is refused.
 * @param {string} typed
 * @returns {number}
 * @throws {RangeError} with what to type instead
 */
export function parse(typed) {
  const text = typed.trim().replaceAll("−", "-");
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new RangeError(`“${text}” could be ${text.replace(",", "")} or ${Number(text.replace(",", "."))}. Type one of those.`);
  }
  const value = Number(text.replace(",", "."));
  if (!/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) || !Number.isFinite(value)) {
    throw new RangeError("Enter one number, such as 7.5 or 7,5, with no unit and no thousands separator.");
  }
  return value;
}

/** @param {string} digits @param {string} unit @returns {string} */
export function withUnit(digits, unit) {
  return unit ? `${digits}\u00a0${unit}` : digits;
}

/** Four digits or so, with a point that stays put. @param {?number} [value] @returns {string} */
export function reading(value) {
  if (value == null) return "–";
  const size = Math.abs(value);
  const decimals = size >= 1000 ? 0 : size >= 100 ? 1 : size >= 1 || size === 0 ? 2 : 3;
  const extreme = size >= 1e7 || (size > 0 && size < 0.01);
  return (extreme ? value.toExponential(2) : value.toFixed(decimals)).replaceAll("-", "−");
}

/** No trailing zeros, and no rounding errors. @param {number} value @param {number} [digits] @returns {string} */
export function plain(value, digits = 6) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  const extreme = size >= 1e6 || (size > 0 && size < 1e-4);
  return (extreme ? rounded.toExponential() : String(rounded)).replaceAll("-", "−").replace("e+", "e");
}

/** @param {?number} seconds @returns {string} */
export function duration(seconds) {
  if (seconds == null) return "–";
  /** @type {[number, string][]} */
  const units = [[3600, "h"], [60, "min"], [1, "s"], [1e-3, "ms"]];
  const [length, name] = units.find(([length]) => seconds >= length) ?? [1e-6, "µs"];
  return `${plain(seconds / length, 3)} ${name}`;
}

/** The time since the start, as h:mm:ss. @param {number} seconds @param {number} [decimals] @returns {string} */
export function clock(seconds, decimals = 0) {
  const [whole, fraction] = seconds.toFixed(decimals).split(".");
  const two = (/** @type {number} */ n) => String(Math.floor(n) % 60).padStart(2, "0");
  const s = Number(whole);
  return `${Math.floor(s / 3600)}:${two(s / 60)}:${two(s)}${fraction ? `.${fraction}` : ""}`;
}

/** The local time of day, as hh:mm:ss. @param {Date} date @param {number} [decimals] @returns {string} */
export function timeOfDay(date, decimals = 0) {
  const two = (/** @type {number} */ n) => String(n).padStart(2, "0");
  const fraction = decimals ? `.${String(date.getMilliseconds()).padStart(3, "0").slice(0, decimals)}` : "";
  return `${two(date.getHours())}:${two(date.getMinutes())}:${two(date.getSeconds())}${fraction}`;
}

/** @param {Date} date @returns {string} */
export function day(date) {
  return date.toLocaleDateString("en", { month: "short", day: "numeric" });
}

/** Lengths of time that read well, in seconds. */
export const roundTimes = [
  0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400, 172800, 604800,
  2419200, 7257600, 29030400,
];

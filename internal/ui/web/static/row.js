// What the rows of all channels share: the reading, the trend, the values under the pointer, and the settings.

import * as api from "./api.js";
import { part, stamp, write } from "./dom.js";
import { onSubmit, Settings } from "./form.js";
import { parse, plain, reading, withUnit } from "./format.js";
import { steer } from "./gesture.js";
import { drawTrend, margin, stretches } from "./trend.js";

/**
 * @typedef {import("./trend.js").Curve} Curve
 * @typedef {import("./trend.js").Level} Level
 * @typedef {import("./timeline.js").Timeline} Timeline
 * @typedef {{rig: api.Rig, state: api.State, trend: api.Trend, events: api.Incident[], live: boolean}} Scene
 */

/** An event is read out if the pointer is within this many pixels of it. */
const eventReach = 6;

export class Row {
  /** @param {api.Channel} channel @param {Timeline} timeline */
  constructor(channel, timeline) {
    this.element = stamp("channel");
    this.channel = channel;
    this.timeline = timeline;
    this.form = /** @type {HTMLFormElement} */ (part(this.element, ".entry"));
    this.field = /** @type {HTMLInputElement} */ (part(this.form, "input"));
    this.canvas = /** @type {HTMLCanvasElement} */ (part(this.element, "canvas"));
    this.form.hidden = true;
    this.write("h3", channel.name);
    this.write(".unit", channel.unit);
    part(this.element, "summary").setAttribute("aria-label", `Settings of ${channel.name}`);
    this.canvas.setAttribute("aria-label", `Trend of ${channel.name}`);
    steer(this.canvas, timeline);

    /** The fixed ends of the vertical axis. @type {api.Settings} */
    this.range = {};
    this.axis = this.addSettings(new Settings({ "axis from": "auto", "axis to": "auto" }, "Fix range", async (edited) => {
      const range = { ...this.range, ...edited };
      if ((range["axis from"] ?? -Infinity) >= (range["axis to"] ?? Infinity)) throw new RangeError("The axis must go from a lower value to a higher one.");
      this.range = range;
      timeline.changed();
      return "";
    }));
    this.axis.element.classList.add("axis");
  }

  /** @param {Settings} settings @returns {Settings} */
  addSettings(settings) {
    part(this.element, "summary").after(settings.element);
    return settings;
  }

  /** Shows the entry field. @param {string} prompt what it sets @param {(name: string, value: number) => Promise<object>} send */
  addEntry(prompt, send) {
    const { name, unit, min, trip_min } = this.channel;
    this.form.hidden = false;
    this.field.placeholder = prompt;
    this.field.inputMode = (min ?? trip_min ?? -1) >= 0 ? "decimal" : "text"; // A phone's number pad may have no minus.
    this.field.setAttribute("aria-label", `${prompt} of ${name}`);
    onSubmit(this.form, async () => {
      const value = parse(this.field.value);
      await send(name, value);
      this.form.reset();
      return `Set to ${withUnit(String(value), unit)}.`;
    });
  }

  /** @param {boolean} enabled */
  enable(enabled) {
    this.field.disabled = !enabled;
    part(this.form, ".field button").toggleAttribute("disabled", !enabled);
  }

  /** @param {string} selector @param {string} text */
  write(selector, text) {
    write(part(this.element, selector), text);
  }

  /** @param {?number} value @param {(string | false | null | undefined)[]} details */
  read(value, details) {
    this.write(".value", reading(value));
    this.write(".detail", details.filter(Boolean).join(" · "));
  }

  /** @param {{min?: ?number, max?: ?number}} limits those in force @returns {Level[]} */
  levels({ min, max }) {
    const { trip_min, trip_max, target } = this.channel;
    /** @type {(name: string, value: ?number | undefined, color: string, dash: number[]) => Level[]} */
    const level = (name, value, color, dash) => (value == null ? [] : [{ name, value, color, dash }]);
    return [
      ...level("min", min, "--caution", [2, 3]), ...level("max", max, "--caution", [2, 3]),
      ...level("trip", trip_min, "--alarm", []), ...level("trip", trip_max, "--alarm", []), ...level("target", target, "--muted", [6, 4]),
    ];
  }

  /** @param {Scene} scene @param {Curve[]} curves @param {Level[]} levels @param {api.Values} byHand 1 where it was not automatic */
  draw({ trend, events }, curves, levels, byHand) {
    const range = { low: this.range["axis from"] ?? null, high: this.range["axis to"] ?? null };
    const at = (/** @type {number} */ k) => trend.from + k * trend.step;
    this.axis.show(this.range, true);
    drawTrend(this.canvas, this.timeline, { curves, levels, range, events, byHand: stretches(byHand, Boolean).map(([a, b]) => [at(a), at(b)]) });
    this.tell(curves, events, trend.step);
  }

  /** Shows the values at the cursor. @param {Curve[]} curves @param {api.Incident[]} events @param {number} step of the past */
  tell(curves, events, step) {
    const { cursor, now, period } = this.timeline;
    const { from, to } = this.timeline.view();
    const tip = part(this.element, ".tip");
    tip.hidden = cursor == null || cursor < from || cursor > to;
    if (cursor == null || tip.hidden) return;

    const time = period * Math.round(cursor / period);
    const lines = [this.timeline.spell(time, time > now ? period : step)];
    for (const curve of curves.filter(({ name }) => name)) {
      const k = Math.floor((time - curve.from) / curve.step + 1e-6);
      const [low, high] = [curve.low[k], curve.high[k]];
      const isFuture = time > now + period / 2;
      if (low == null || Boolean(curve.planned) !== isFuture) continue;
      lines.push(`${curve.name} ${withUnit([...new Set([reading(low), reading(high)])].join(" to "), this.channel.unit)}`);
    }
    const width = this.canvas.clientWidth - margin.left - margin.right;
    const reach = (eventReach * (to - from)) / width;
    const near = events.filter((event) => event.time - reach <= cursor && cursor <= event.last + reach);
    write(tip, [...lines, ...near.slice(-2).map(({ kind, text }) => `${kind}: ${text}`)].join("\n"));
    tip.ariaLive = document.activeElement === this.canvas ? "polite" : "off";

    const share = (cursor - from) / (to - from);
    tip.style.left = share < 0.5 ? `${margin.left + share * width + 10}px` : "";
    tip.style.right = share < 0.5 ? "" : `${(1 - share) * width + 10}px`;
  }
}

/** @param {Scene} scene @param {api.Channel} channel @returns {string[]} the channel's limits that bind */
export function bindingOf({ state }, channel) {
  return state.binding.filter(({ name }) => name === channel.name).map(({ limit }) => `at its ${limit}`);
}

/** @param {{min?: ?number, max?: ?number}} limits @returns {string[]} */
export function spellLimits({ min, max }) {
  return Object.entries({ min, max }).flatMap(([key, value]) => (value == null ? [] : [`${key}\u00a0${plain(value)}`]));
}

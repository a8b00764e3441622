// The stretch of time that all trends show, the cursor in it, and how times are written.

import { clock, day, roundTimes, timeOfDay } from "./format.js";

/** The fewest periods in view. */
const leastPeriods = 10;

export class Timeline {
  /** @param {number} period @param {() => void} changed is called when the view or the cursor has moved */
  constructor(period, changed) {
    this.period = period;
    this.changed = changed;
    /** While the view follows the run, it shows this much of the past, and the plan. */
    this.length = Infinity;
    /** The view, if it stands still. @type {?{from: number, to: number}} */
    this.fixed = null;
    /** The time whose values are read out. @type {?number} */
    this.cursor = null;
    this.useWall = true;
    this.now = this.ahead = this.origin = 0;
    /** Real seconds per second of the plant. */
    this.pace = 1;
  }

  /** @param {import("./api.js").State} state */
  update(state) {
    this.now = state.time;
    this.ahead = this.period * Math.max(1, state.inputs[0].plan.length);
    this.origin = Date.parse(state.origin);
    // Cycles come a little late, and the last word waits for the safe values. That is no other pace.
    const real = (Date.parse(state.wall) - this.origin) / 1000;
    const slack = 0.02 * state.time + this.period + 0.5;
    if (state.mode === "stopped" || state.mode === "computing") return;
    this.pace = Math.abs(real - state.time) < slack || !state.time ? 1 : Math.max(real / state.time, 1e-9);
  }

  /** @returns {{from: number, to: number}} */
  view() {
    if (this.fixed) return this.fixed;
    // A young run fills the width, instead of creeping in from the left. A long plan gets a third of it.
    const past = Math.min(this.length, Math.max(this.now, 2 * this.ahead, leastPeriods * this.period));
    const from = Math.max(0, this.now - past);
    return { from, to: from + past + Math.min(this.ahead, past / 2) };
  }

  /** @param {number} [length] of the past */
  follow(length = this.length) {
    [this.length, this.fixed, this.cursor] = [length, null, null];
    this.changed();
  }

  /** Holds the view still, within the run and its plan. @param {number} from @param {number} span */
  fix(from, span) {
    const end = Math.max(this.now + this.ahead, this.view().to);
    const width = Math.min(Math.max(span, leastPeriods * this.period), end);
    const start = Math.min(Math.max(from, 0), end - width);
    this.fixed = { from: start, to: start + width };
    this.changed();
  }

  /** @param {number} share of the view, to the right */
  pan(share) {
    const { from, to } = this.view();
    this.fix(from + share * (to - from), to - from);
  }

  /** @param {number} factor above 1 shows more @param {?number} about the time that stays put */
  zoom(factor, about) {
    if (!this.fixed && about == null) {
      const length = Math.max(factor * (this.now - this.view().from), leastPeriods * this.period);
      return this.follow(factor > 1 && length >= this.now ? Infinity : length);
    }
    const { from, to } = this.view();
    const pivot = about ?? (from + to) / 2;
    const span = Math.max(factor * (to - from), leastPeriods * this.period);
    this.fix(pivot - ((pivot - from) * span) / (to - from), span);
  }

  /** @param {?number} time */
  point(time) {
    this.cursor = time;
    this.changed();
  }

  /** Brings a moment to the middle of the view. @param {number} time */
  visit(time) {
    const { from, to } = this.view();
    this.cursor = time;
    this.fix(time - (to - from) / 2, to - from);
  }

  /** @param {number} time @returns {Date} */
  date(time) {
    return new Date(this.origin + 1000 * this.pace * time);
  }

  /** @param {number} time @param {number} [resolution] in seconds of the plant @returns {string} */
  spell(time, resolution = 1) {
    if (!this.useWall) return clock(time, decimalsFor(resolution));
    const date = this.date(time);
    const today = date.toDateString() === this.date(this.now).toDateString();
    return `${today ? "" : `${day(date)}, `}${timeOfDay(date, decimalsFor(resolution * this.pace))}`;
  }

  /** @param {number} most @returns {{time: number, label: string}[]} round times in view */
  ticks(most) {
    const { from, to } = this.view();
    // The axis counts seconds of the run, or of local time since 1970.
    const pace = this.useWall ? this.pace : 1;
    const zero = this.useWall ? this.origin / 1000 - 60 * this.date(from).getTimezoneOffset() : 0;
    const span = pace * (to - from);
    const step = roundTimes.find((t) => t >= span / most) ?? span;
    const ticks = [];
    for (let i = Math.ceil((zero + pace * from) / step); i * step <= zero + pace * to; i++) {
      const time = (i * step - zero) / pace;
      const date = new Date(Math.round(this.origin + 1000 * pace * time));
      const wall = step >= 86400 || (i * step) % 86400 === 0 ? day(date) : timeOfDay(date, decimalsFor(step)).slice(0, step >= 60 ? 5 : undefined);
      ticks.push({ time, label: this.useWall ? wall : clock(Math.max(time, 0), decimalsFor(step)) });
    }
    return ticks;
  }
}

/** @param {number} seconds @returns {number} the decimals that tell such steps apart */
function decimalsFor(seconds) {
  return seconds >= 1 ? 0 : seconds >= 0.1 ? 1 : seconds >= 0.01 ? 2 : 3;
}

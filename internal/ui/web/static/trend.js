// One channel against time, on a canvas: the past on the left, the plan on the right.

import { plain } from "./format.js";

/**
 * @typedef {import("./api.js").Values} Values
 *
 * @typedef {object} Curve point k holds low[k]..high[k], at the time from + k·step; null leaves a gap
 * @property {string} name in the readout under the pointer; empty for none
 * @property {number} from
 * @property {number} step
 * @property {Values} low
 * @property {Values} high
 * @property {string} color the name of a CSS variable
 * @property {number} [width] of its line; without one, the area from low to high is filled
 * @property {number[]} [dash]
 * @property {boolean} [held] each value lasts until the next
 * @property {boolean} [aside] it has no say in the vertical range
 * @property {boolean} [planned] it belongs to the future
 *
 * @typedef {{name: string, value: number, color: string, dash: number[]}} Level a labelled line, such as a limit
 * @typedef {{low: ?number, high: ?number}} Range the ends of the vertical axis that are fixed
 *
 * @typedef {object} Picture
 * @property {Curve[]} curves
 * @property {Level[]} levels
 * @property {Range} range
 * @property {[number, number][]} byHand the stretches that were not automatic
 * @property {import("./api.js").Incident[]} events
 */

export const margin = { left: 46, right: 1, top: 9, bottom: 20 };

/** @type {Record<string, string>} */
const eventColors = { operator: "--muted", margin: "--muted", phase: "--muted", stop: "--muted", recovered: "--muted", trip: "--alarm" };

/** The canvas of a trend, with its axes. */
class Plot {
  /** @param {HTMLCanvasElement} canvas @param {{from: number, to: number}} view @param {Picture} picture */
  constructor(canvas, view, picture) {
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.style = getComputedStyle(canvas);
    this.pen.font = `11px ${this.style.fontFamily}`;
    this.pen.lineJoin = "round";
    this.view = view;
    this.right = canvas.clientWidth - margin.right;
    this.bottom = canvas.clientHeight - margin.bottom;
    this.axis = scale(picture, view, (this.bottom - margin.top) / 34);
  }

  /** @param {number} time @returns {number} */
  x(time) {
    return margin.left + ((time - this.view.from) / (this.view.to - this.view.from)) * (this.right - margin.left);
  }

  /** @param {number} value @returns {number} */
  y(value) {
    return this.bottom - ((value - this.axis.low) / (this.axis.high - this.axis.low)) * (this.bottom - margin.top);
  }

  /** @param {string} color @param {number} [width] @param {number[]} [dash] */
  ink(color, width = 1, dash = []) {
    this.pen.fillStyle = this.pen.strokeStyle = this.style.getPropertyValue(color);
    this.pen.lineWidth = width;
    this.pen.setLineDash(dash);
  }

  /** A sharp level or upright line. @param {number[]} ends */
  rule(...ends) {
    const [x0, y0, x1, y1] = ends.map((v) => Math.floor(v) + 0.5);
    this.pen.stroke(new Path2D(`M${x0} ${y0}L${x1} ${y1}`));
  }

  /** @param {number} time */
  upright(time) {
    this.rule(this.x(time), margin.top, this.x(time), this.bottom);
  }

  /** @param {number} from @param {number} to */
  shade(from, to) {
    this.pen.fillRect(this.x(from), margin.top, this.x(to) - this.x(from), this.bottom - margin.top);
  }

  /** @param {{time: number, label: string}[]} ticks */
  grid(ticks) {
    const { pen, axis: { low, high, step } } = this;
    pen.textAlign = "right";
    for (let i = Math.ceil(low / step), n = 0; i * step <= high && n < 20; i++, n++) {
      this.ink("--grid");
      this.rule(margin.left, this.y(i * step), this.right, this.y(i * step));
      this.ink("--muted");
      pen.fillText(plain(i * step, 10), margin.left - 7, this.y(i * step) + 4, margin.left - 7);
    }
    pen.textAlign = "center";
    for (const { time, label } of ticks) {
      this.ink("--grid");
      this.upright(time);
      this.ink("--muted");
      if (this.x(time) + pen.measureText(label).width / 2 < this.right) pen.fillText(label, this.x(time), this.bottom + 15);
    }
  }

  /** @param {Curve} curve */
  curve({ from, step, low, high, color, width, dash, held }) {
    const path = new Path2D();
    const x = (/** @type {number} */ k) => this.x(from + k * step);
    const y = (/** @type {?number} */ value) => this.y(Number(value));
    for (const [first, end] of stretches(low, (value) => value != null)) {
      path.moveTo(x(first) - 0.5, y(low[first]));
      if (!width) {
        for (let k = first; k < end; k++) path.lineTo(x(k), y(high[k]));
        for (let k = end - 1; k >= first; k--) path.lineTo(x(k), y(low[k]));
        continue;
      }
      let last = Number(low[first]);
      for (let k = first; k < end; k++) {
        // Through the nearer bound first, so that a slope stays a slope.
        const ends = Math.abs(Number(low[k]) - last) <= Math.abs(Number(high[k]) - last) ? [low[k], high[k]] : [high[k], low[k]];
        for (const value of ends) path.lineTo(x(k), y(value));
        last = Number(ends[1]);
        if (held) path.lineTo(x(k + 1), y(last));
      }
    }
    this.ink(color, width, dash);
    if (width) this.pen.stroke(path);
    else this.pen.fill(path);
  }

  /** Draws the levels that are in range, and names the others at the edge beyond which they lie. @param {Level[]} levels */
  levels(levels) {
    const { pen } = this;
    /** @type {{left: number, right: number, y: number}[]} */
    const labels = [];
    pen.textAlign = "left";
    for (const { name, value, color, dash } of levels) {
      const side = value > this.axis.high ? "↑ " : value < this.axis.low ? "↓ " : "";
      this.ink(color, 1, dash);
      if (!side) this.rule(margin.left, this.y(value), this.right, this.y(value));
      const text = `${side}${name} ${plain(value)}`;
      const line = Math.min(Math.max(this.y(value), margin.top - 2), this.bottom);
      const y = line < margin.top + 14 ? line + 12 : line - 4; // Above its line, if there is room.
      const left = 6 + Math.max(margin.left, ...labels.filter((other) => Math.abs(other.y - y) < 12).map((other) => other.right));
      labels.push({ left, right: left + pen.measureText(text).width, y });
      this.ink("--card", 3);
      pen.strokeText(text, left, y);
      this.ink(color);
      pen.fillText(text, left, y);
    }
  }

  /** @param {import("./api.js").Incident} event */
  mark({ time, last, kind }) {
    const x = this.x(time);
    this.ink(eventColors[kind] ?? "--caution", 1, [1, 4]);
    this.pen.fill(new Path2D(`M${x - 4} 1h8l-4 7z`));
    this.pen.fillRect(x, 1, this.x(last) - x, 2);
    this.upright(time);
  }
}

/** @param {HTMLCanvasElement} canvas @param {import("./timeline.js").Timeline} timeline @param {Picture} picture */
export function drawTrend(canvas, timeline, picture) {
  const view = timeline.view();
  const plot = new Plot(canvas, view, picture);
  plot.grid(timeline.ticks((plot.right - margin.left) / 76));
  plot.pen.rect(margin.left, 0, plot.right - margin.left, plot.bottom + 1);
  plot.pen.clip();
  plot.ink("--by-hand");
  for (const [from, to] of picture.byHand) plot.shade(from, to);
  plot.ink("--future");
  plot.shade(timeline.now, Math.max(view.to, timeline.now));
  plot.ink("--faint");
  plot.upright(timeline.now);
  for (const event of picture.events) plot.mark(event);
  plot.levels(picture.levels);
  for (const curve of picture.curves) plot.curve(curve);
  plot.ink("--ink");
  if (timeline.cursor != null) plot.upright(timeline.cursor);
}

/** @param {Values} values @param {(value: ?number) => boolean} test @returns {[first: number, end: number][]} where the test holds */
export function stretches(values, test) {
  /** @type {[number, number][]} */
  const found = [];
  values.forEach((value, k) => {
    if (!test(value)) return;
    const last = found.at(-1);
    if (last?.[1] === k) last[1]++;
    else found.push([k, k + 1]);
  });
  return found;
}

/**
 * Chooses the vertical range. It moves in half ticks, so that noise does not
 * shake it, and takes in a level only if that would not flatten the curves.
 * @param {Picture} picture
 * @param {{from: number, to: number}} view
 * @param {number} ticks about how many are wanted
 * @returns {{low: number, high: number, step: number}}
 */
function scale({ curves, levels, range }, view, ticks) {
  let low = Infinity;
  let high = -Infinity;
  for (const curve of curves.filter(({ aside }) => !aside)) {
    const end = Math.min(curve.low.length, (view.to - curve.from) / curve.step + 1);
    for (let k = Math.max(0, Math.floor((view.from - curve.from) / curve.step)); k < end; k++) {
      low = Math.min(low, curve.low[k] ?? low);
      high = Math.max(high, curve.high[k] ?? high);
    }
  }
  if (low > high) [low, high] = [0, 1];
  const size = Math.max(-low, high);
  if (high - low <= 1e-9 * size) [low, high] = [low - (0.05 * size || 1), high + (0.05 * size || 1)];
  const span = high - low;
  const near = levels.map(({ value }) => value).filter((value) => low - 0.4 * span <= value && value <= high + 0.4 * span);
  [low, high] = [range.low ?? Math.min(low, ...near), range.high ?? Math.max(high, ...near)];
  if (low >= high) [low, high] = range.low == null ? [high - span, high] : [low, low + span]; // The curves lie beyond the one fixed end.

  const rough = (high - low) / ticks;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((m) => rough <= 1.5 * m * unit) ?? 10);
  const half = step / 2;
  return { low: range.low ?? (Math.floor(low / half) - 0.25) * half, high: range.high ?? (Math.ceil(high / half) + 0.25) * half, step };
}

// One channel against time, on a canvas: the past on the left, the plan on the right.

import { clock, plain, roundTimes } from "./format.js";

/**
 * @typedef {object} Curve
 * @property {number[]} times ascending
 * @property {(?number)[]} values null leaves a gap
 * @property {string} color the name of a CSS variable
 * @property {number} width
 * @property {number[]} [dash]
 * @property {boolean} [held] each value lasts until the next
 *
 * @typedef {object} Frame what all trends share; times are in seconds
 * @property {number} from
 * @property {number} now
 * @property {number} to
 * @property {[number, number][]} byHand the stretches that were not automatic
 */

const margin = { left: 46, right: 1, top: 6, bottom: 20 };

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Frame} frame
 * @param {Curve[]} curves
 * @param {number[]} limits
 */
export function drawTrend(canvas, frame, curves, limits) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const color = (/** @type {string} */ name) => style.getPropertyValue(name);
  pen.font = `11px ${style.fontFamily}`;
  pen.lineJoin = "round";

  const { left, top } = margin;
  const right = canvas.clientWidth - margin.right;
  const bottom = canvas.clientHeight - margin.bottom;
  const { low, high, step } = scale(curves, limits, (bottom - top) / 34);
  const x = (/** @type {number} */ t) => left + ((t - frame.from) / (frame.to - frame.from)) * (right - left);
  const y = (/** @type {number} */ v) => bottom - ((v - low) / (high - low)) * (bottom - top);

  /** A sharp level or upright line. @type {(name: string, ...ends: number[]) => void} */
  const rule = (name, ...ends) => {
    const [x0, y0, x1, y1] = ends.map((v) => Math.floor(v) + 0.5);
    pen.strokeStyle = color(name);
    pen.beginPath();
    pen.moveTo(x0, y0);
    pen.lineTo(x1, y1);
    pen.stroke();
  };
  /** @type {(name: string, from: number, to: number) => void} */
  const shade = (name, from, to) => {
    pen.fillStyle = color(name);
    pen.fillRect(x(from), top, x(to) - x(from), bottom - top);
  };

  pen.fillStyle = color("--muted");
  pen.textAlign = "right";
  for (let i = Math.ceil(low / step); i * step <= high; i++) {
    rule("--grid", left, y(i * step), right, y(i * step));
    pen.fillText(plain(i * step, 10), left - 7, y(i * step) + 4, left - 7);
  }
  pen.textAlign = "center";
  const span = frame.to - frame.from;
  const tick = roundTimes.find((t) => t >= (span * 64) / (right - left)) ?? span;
  for (let i = Math.ceil(frame.from / tick); i * tick <= frame.to; i++) {
    const at = x(i * tick);
    rule("--grid", at, top, at, bottom);
    if (at < right - 24) pen.fillText(clock(i * tick, tick < 0.1 ? 2 : tick < 1 ? 1 : 0), at, bottom + 15);
  }

  pen.beginPath();
  pen.rect(left, 0, right - left, bottom + 1);
  pen.clip();
  for (const [from, to] of frame.byHand) shade("--by-hand", from, to);
  shade("--future", frame.now, frame.to);
  rule("--faint", x(frame.now), top, x(frame.now), bottom);
  pen.setLineDash([2, 3]);
  for (const limit of limits.filter((v) => low <= v && v <= high)) rule("--alarm", left, y(limit), right, y(limit));
  for (const curve of curves) {
    pen.strokeStyle = color(curve.color);
    pen.lineWidth = curve.width;
    pen.setLineDash(curve.dash ?? []);
    pen.stroke(path(curve, x, y));
  }
}

/**
 * @param {Curve} curve
 * @param {(time: number) => number} x
 * @param {(value: number) => number} y
 * @returns {Path2D}
 */
function path({ times, values, held }, x, y) {
  const line = new Path2D();
  values.forEach((value, i) => {
    const before = values[i - 1];
    if (held && before != null) line.lineTo(x(times[i]), y(before));
    if (value == null) return;
    if (before == null) line.moveTo(x(times[i]) - 0.5, y(value));
    line.lineTo(x(times[i]), y(value));
  });
  return line;
}

/**
 * Chooses the vertical range. It moves in half ticks, so that noise does not
 * shake it, and takes in a limit only if that would not flatten the curves.
 * @param {Curve[]} curves
 * @param {number[]} limits
 * @param {number} ticks about how many are wanted
 * @returns {{low: number, high: number, step: number}}
 */
function scale(curves, limits, ticks) {
  let low = Infinity;
  let high = -Infinity;
  for (const value of curves.flatMap((curve) => curve.values)) {
    if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) [low, high] = [0, 1];
  const size = Math.max(-low, high);
  if (high - low <= 1e-9 * size) [low, high] = [low - (0.05 * size || 1), high + (0.05 * size || 1)];
  const reach = 0.4 * (high - low);
  const near = limits.filter((limit) => low - reach <= limit && limit <= high + reach);
  [low, high] = [Math.min(low, ...near), Math.max(high, ...near)];

  const rough = (high - low) / ticks;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((m) => rough <= 1.5 * m * unit) ?? 10);
  const half = step / 2;
  return { low: (Math.floor(low / half) - 0.25) * half, high: (Math.ceil(high / half) + 0.25) * half, step };
}

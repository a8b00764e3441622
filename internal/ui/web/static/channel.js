// The row of one input or output: its reading, its entry field and its trend.
// Names come from the rig file, and are only ever set as text.

import * as api from "./api.js";
import { plain, reading } from "./format.js";
import { drawTrend } from "./trend.js";

/**
 * @typedef {import("./trend.js").Frame} Frame
 * @typedef {{rig: api.Rig, state: api.State, samples: api.Sample[], frame: Frame, live: boolean}} View
 */

class Row {
  /**
   * @param {api.Channel} channel
   * @param {number} index its place among the inputs or the outputs
   * @param {string} prompt what the entry field sets
   * @param {(name: string, value: number) => Promise<object>} send
   */
  constructor(channel, index, prompt, send) {
    const template = /** @type {HTMLTemplateElement} */ (document.getElementById("channel"));
    this.element = /** @type {HTMLElement} */ (template.content.children[0].cloneNode(true));
    this.channel = channel;
    this.index = index;
    this.form = this.element.getElementsByTagName("form")[0];
    this.field = this.element.getElementsByTagName("input")[0];
    this.button = this.element.getElementsByTagName("button")[0];
    this.canvas = this.element.getElementsByTagName("canvas")[0];
    this.limits = [channel.min, channel.max, channel.trip_min, channel.trip_max].filter((v) => v != null);
    this.bounds = Object.entries({ min: channel.min, max: channel.max }).flatMap(([word, v]) => (v == null ? [] : [`${word}\u00a0${plain(v)}`]));

    this.write("h3", channel.name);
    this.write(".unit", channel.unit);
    this.field.placeholder = prompt;
    this.field.setAttribute("aria-label", `${prompt} of ${channel.name}`);
    this.canvas.setAttribute("aria-label", `Trend of ${channel.name}`);
    this.field.addEventListener("input", () => this.write(".refusal", ""));
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.submit(send);
    });
  }

  /** @param {string} selector @param {string} text */
  write(selector, text) {
    /** @type {Element} */ (this.element.querySelector(selector)).textContent = text;
  }

  /** @param {boolean} enabled */
  enable(enabled) {
    this.field.disabled = this.button.disabled = !enabled;
  }

  /** @param {(name: string, value: number) => Promise<object>} send */
  async submit(send) {
    if (!Number.isFinite(this.field.valueAsNumber)) return this.write(".refusal", "Enter a number.");
    try {
      await send(this.channel.name, this.field.valueAsNumber);
      this.form.reset();
      this.write(".refusal", "");
    } catch (error) {
      this.write(".refusal", api.explain(error));
    }
  }
}

export class OutputRow extends Row {
  /** @param {api.Channel} channel @param {number} index */
  constructor(channel, index) {
    super(channel, index, "Setpoint", api.setSetpoint);
    this.form.hidden = !channel.controlled;
  }

  /** @param {View} view */
  show({ rig, state, samples, frame, live }) {
    const { value, estimate, setpoint, plan } = state.outputs[this.index];
    this.write(".value", reading(value));
    this.write(".detail", [this.channel.controlled ? `setpoint ${reading(setpoint)}` : "no setpoint", ...this.bounds].join(" · "));
    this.enable(live);

    const times = samples.map((s) => s.time);
    const ahead = [estimate ?? null, ...plan];
    drawTrend(this.canvas, frame, [
      { times, values: samples.map((s) => s.outputs[this.index]), color: "--faint", width: 1 },
      { times, values: samples.map((s) => s.setpoints[this.index]), color: "--ink", width: 1, dash: [5, 3], held: true },
      { times, values: samples.map((s) => s.estimates[this.index]), color: "--output", width: 1.75 },
      { times: planTimes(rig, state, ahead), values: ahead, color: "--output", width: 1.75, dash: [2, 3] },
    ], this.limits);
  }
}

export class InputRow extends Row {
  /** @param {api.Channel} channel @param {number} index */
  constructor(channel, index) {
    super(channel, index, "Value", api.setInput);
  }

  /** @param {View} view */
  show({ rig, state, samples, frame, live }) {
    const { value, proposed, plan } = state.inputs[this.index];
    const advising = state.mode !== "automatic" && proposed != null;
    this.write(".value", reading(value));
    this.write(".detail", advising ? `controller suggests ${reading(proposed)}` : this.bounds.join(" · "));
    this.enable(live && state.mode === "manual");

    const ahead = [...plan, null]; // The gap ends the last step.
    drawTrend(this.canvas, frame, [
      { times: samples.map((s) => s.time), values: samples.map((s) => s.inputs[this.index]), color: "--input", width: 1.75, held: true },
      { times: planTimes(rig, state, ahead), values: ahead, color: "--input", width: 1.75, dash: [2, 3], held: true },
    ], this.limits);
  }
}

/** @param {api.Rig} rig @param {api.State} state @param {(?number)[]} plan from now on @returns {number[]} */
function planTimes(rig, state, plan) {
  return plan.map((_, k) => state.time + k * rig.period);
}

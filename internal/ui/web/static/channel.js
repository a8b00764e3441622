// The rows of outputs, inputs and disturbances.

import * as api from "./api.js";
import { part } from "./dom.js";
import { attempt, tuningForm } from "./form.js";
import { duration, plain, reading } from "./format.js";
import { bindingOf, Row, spellLimits } from "./row.js";

/**
 * @typedef {import("./row.js").Scene} Scene
 * @typedef {import("./timeline.js").Timeline} Timeline
 */

const bold = 1.75;
const dotted = [2, 3];

/** Places bounds of the trend in time. @param {Scene} scene @param {api.Bounds} bounds */
const past = ({ trend }, bounds) => ({ from: trend.from, step: trend.step, ...bounds });

/** Places a plan in time. @param {Scene} scene @param {api.Values} low from this cycle on @param {api.Values} [high] */
const future = ({ rig, state }, low, high = low) => ({ from: state.time, step: rig.period, low, high, planned: true });

/** @param {api.Values} values @param {(k: number) => ?number} by @returns {api.Values} */
const shifted = (values, by) => values.map((value, k) => (value == null || by(k) == null ? null : value + Number(by(k))));

export class OutputRow {
  /** @param {api.Rig} rig @param {number} index @param {Timeline} timeline */
  constructor(rig, index, timeline) {
    const channel = rig.outputs[index];
    this.index = index;
    this.row = new Row(channel, timeline);
    if (channel.controlled) this.row.addEntry("Setpoint", api.setSetpoint);
    const keys = { min: "none", max: "none", ...(channel.controlled && { weight: "" }) };
    this.settings = rig.experiment ? null : this.row.addSettings(tuningForm(keys, { output: channel.name }));
  }

  /** @param {Scene} scene */
  show(scene) {
    const { rig, state, trend, live } = scene;
    const { row, index } = this;
    const { name, controlled, band = 0 } = row.channel;
    const { value, estimate, setpoint, plan, spread, setpoints, upcoming } = state.outputs[index];
    const tuning = state.tuning?.outputs[index];
    row.read(value, [
      controlled ? `setpoint ${reading(setpoint)}${band ? ` ± ${plain(band)}` : ""}` : !rig.experiment && "no setpoint",
      upcoming && `next\u00a0${plain(upcoming.value, 4)} in ${duration(Math.ceil(upcoming.time - state.time)).replace(" ", "\u00a0")}`,
      ...spellLimits(tuning ?? row.channel), ...bindingOf(scene, row.channel),
    ]);
    const warning = state.warning_codes.find(({ channel }) => channel === name);
    row.write(".warning", warning ? `Warning: ${warning.text}.` : "");
    row.enable(live);
    this.settings?.show(tuning ?? {}, live && tuning != null);

    const aimed = trend.setpoints[index];
    const [predicted, toCome] = [[estimate, ...plan], [setpoint, ...setpoints]];
    const twoSigma = (/** @type {number} */ sign) => shifted(predicted, (k) => (k === 0 ? 0 : spread[k - 1] == null ? null : 2 * sign * Number(spread[k - 1])));
    const setpointStyle = { name: "setpoint", color: "--ink", width: 1, dash: [5, 3], held: true };
    row.draw(scene, [
      ...(band && controlled ? [
        { name: "", color: "--band", ...past(scene, { low: shifted(aimed.low, () => -band), high: shifted(aimed.high, () => band) }) },
        { name: "", color: "--band", ...future(scene, shifted(toCome, () => -band), shifted(toCome, () => band)) },
      ] : []),
      { name: "± 2σ:", color: "--spread", aside: true, ...future(scene, twoSigma(-1), twoSigma(1)) },
      { name: "measured", ...(rig.experiment ? { color: "--output", width: bold } : { color: "--faint", width: 1 }), ...past(scene, trend.outputs[index]) },
      { ...setpointStyle, ...past(scene, aimed) },
      { ...setpointStyle, ...future(scene, toCome) },
      { name: "estimate", color: "--output", width: bold, ...past(scene, trend.estimates[index]) },
      { name: "predicted", color: "--output", width: bold, dash: dotted, ...future(scene, predicted) },
    ], row.levels(tuning ?? row.channel), trend.manual[0].high.map((_, k) => Number(trend.manual.every(({ high }) => high[k]))));
  }
}

export class InputRow {
  /** @param {api.Rig} rig @param {number} index @param {Timeline} timeline */
  constructor(rig, index, timeline) {
    const channel = rig.inputs[index];
    this.index = index;
    this.row = new Row(channel, timeline);
    if (!rig.experiment && !rig.shadow) this.row.addEntry("Value", api.setInput);
    const keys = { min: "none", max: "none", weight: "", move_weight: "" };
    this.settings = rig.experiment ? null : this.row.addSettings(tuningForm(keys, { input: channel.name }));

    this.hand = part(this.row.form, ".hand");
    this.hand.hidden = rig.inputs.length === 1; // The switch in the bar does the same.
    this.hand.setAttribute("aria-label", `${channel.name} in manual`);
    this.hand.addEventListener("click", () => attempt(this.row.form, async () => {
      await api.setMode(this.hand.ariaPressed === "true" ? "automatic" : "manual", channel.name);
      return "";
    }));
  }

  /** @param {Scene} scene */
  show(scene) {
    const { state, trend, live } = scene;
    const { row, index } = this;
    const { value, proposed, manual, plan } = state.inputs[index];
    const tuning = state.tuning?.inputs[index];
    const advising = (manual || state.mode !== "automatic") && proposed != null && proposed !== value && proposed !== plan[1];
    row.read(value, [
      (state.mode === "shadow" || advising) && `controller suggests ${reading(proposed)}`,
      ...spellLimits(tuning ?? row.channel), ...bindingOf(scene, row.channel),
    ]);
    row.enable(live && manual);
    this.hand.ariaPressed = String(manual);
    this.hand.toggleAttribute("disabled", !live);
    this.settings?.show(tuning ?? {}, live && tuning != null);

    const style = { color: "--input", width: bold, held: true };
    row.draw(scene, [
      { name: "applied", ...style, ...past(scene, trend.inputs[index]) },
      { name: "planned", ...style, dash: dotted, ...future(scene, plan) },
    ], row.levels(tuning ?? row.channel), trend.manual[index].high);
  }
}

export class DisturbanceRow {
  /** @param {api.Rig} rig @param {number} index @param {Timeline} timeline */
  constructor(rig, index, timeline) {
    this.index = index;
    this.row = new Row(rig.disturbances[index], timeline);
  }

  /** @param {Scene} scene */
  show(scene) {
    const { rig, state, trend, live } = scene;
    const { value, forecast } = state.disturbances[this.index];
    this.row.read(value, []);
    const failed = value == null && live && state.steps > 0;
    this.row.write(".warning", !failed ? "" : rig.experiment ? "No reading." : "No reading: the loop goes on with feedback alone.");
    const style = { color: "--disturbance", width: bold };
    this.row.draw(scene, [
      { name: "measured", ...style, ...past(scene, trend.disturbances[this.index]) },
      { name: "forecast", ...style, dash: dotted, ...future(scene, [value, ...forecast]) },
    ], this.row.levels({}), []);
  }
}

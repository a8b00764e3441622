// The part of the page that depends on the rig: the tools above the trends, and the rows.

import * as api from "./api.js";
import { DisturbanceRow, InputRow, OutputRow } from "./channel.js";
import { byId, write } from "./dom.js";
import { tuningForm } from "./form.js";
import { duration, roundTimes } from "./format.js";
import { showEvents } from "./status.js";
import { Timeline } from "./timeline.js";

/** The periods in view at first, unless the plan is so long that it needs more. */
const usualPeriods = 120;

export class Board {
  /** @param {api.Rig} rig @param {() => void} changed is called when the operator has moved the view */
  constructor(rig, changed) {
    const timeline = (this.timeline = new Timeline(rig.period, changed));
    const groups = {
      outputs: rig.outputs.map((_, j) => new OutputRow(rig, j, timeline)),
      inputs: rig.inputs.map((_, i) => new InputRow(rig, i, timeline)),
      disturbances: rig.disturbances.map((_, i) => new DisturbanceRow(rig, i, timeline)),
    };
    for (const [id, rows] of Object.entries(groups)) byId(id).append(...rows.map(({ row }) => row.element));
    this.rows = Object.values(groups).flat();
    this.controller = tuningForm({ max_sensitivity: "none" }, {});
    byId("controller").append(this.controller.element);
    byId("measured").hidden = !rig.disturbances.length;
    byId("band-legend").hidden = !rig.outputs.some(({ band, controlled }) => band && controlled);
    document.body.classList.toggle("experiment", rig.experiment);

    /** The events that are listed. @type {?api.Incident[]} */
    this.listed = null;
    /** Whether the length of the view is still to be chosen. */
    this.fresh = !rig.experiment;
    this.window = /** @type {HTMLSelectElement} */ (byId("window"));
    const lengths = roundTimes.filter((t) => t >= 20 * rig.period && t <= 604800);
    this.window.append(
      Object.assign(new Option("zoomed", "zoomed"), { hidden: true }),
      ...lengths.map((t) => new Option(`last ${duration(t)}`, String(t))), new Option("whole run", "Infinity"));
    this.window.addEventListener("change", () => timeline.follow(Number(this.window.value)));
    this.clock = /** @type {HTMLSelectElement} */ (byId("clock"));
    this.clockChosen = false;
    this.clock.addEventListener("change", () => {
      this.clockChosen = true;
      changed();
    });
    for (const [id, action] of Object.entries({
      earlier: () => timeline.pan(-0.5), later: () => timeline.pan(0.5), follow: () => timeline.follow(),
      "zoom-in": () => timeline.zoom(0.5, null), "zoom-out": () => timeline.zoom(2, null),
    })) byId(id).addEventListener("click", action);
  }

  /** @param {api.State} state */
  update(state) {
    const { timeline } = this;
    timeline.update(state);
    if (this.fresh && state.steps > 0) {
      this.fresh = false;
      timeline.length = roundTimes.find((t) => t >= Math.max(usualPeriods * timeline.period, 2 * timeline.ahead)) ?? Infinity;
    }
  }

  /** @param {import("./row.js").Scene} scene */
  show(scene) {
    const { rig, state, trend, events, live } = scene;
    const { timeline } = this;
    if (!this.clockChosen) this.clock.value = timeline.pace === 1 ? "wall" : "run"; // The time of day says little of a hurried plant.
    if (timeline.useWall !== (this.clock.value === "wall")) [timeline.useWall, this.listed] = [!timeline.useWall, null];
    const choice = !timeline.fixed && [...this.window.options].some(({ value }) => Number(value) === timeline.length) ? String(timeline.length) : "zoomed";
    if (this.window.value !== choice) this.window.value = choice;
    byId("follow").ariaPressed = String(!timeline.fixed);
    byId("log").toggleAttribute("disabled", !live);
    byId("spread-legend").hidden = !state.outputs.some(({ spread }) => spread.length);
    write(byId("resolution"), trend.step > 1.5 * rig.period ? `Each point holds the lowest and highest value of ${duration(trend.step)}.` : "");
    this.controller.show({ max_sensitivity: state.tuning?.max_sensitivity ?? null }, live && state.tuning != null);
    if (this.listed !== events) showEvents((this.listed = events), timeline);

    const { from, to } = timeline.view();
    const inView = { ...scene, events: events.filter(({ time, last }) => last >= from && time <= to) };
    for (const row of this.rows) row.show(inView);
  }
}

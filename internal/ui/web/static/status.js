// All that is not a channel: the mode, the banner, the loop at a glance, timing and link, and the events.

import { byId, write } from "./dom.js";
import { duration, plain } from "./format.js";

/** @typedef {import("./api.js").Rig} Rig @typedef {import("./api.js").State} State */

/** @type {Record<string, string>} */
const statusNames = {
  starting: "Starting", automatic: "Controlling", manual: "In manual", shadow: "Shadowing",
  disabled: "Held by device", stopped: "Stopped", lost: "No connection", stalled: "Not cycling", locked: "Locked",
  experiment: "Experimenting", computing: "Computing",
};

/** @param {string} status a key of statusNames */
export function showStatus(status) {
  document.body.dataset.status = status;
  document.title = `${statusNames[status]} · DeePC Bridge`;
  write(byId("status"), statusNames[status]);
  for (const mode of ["automatic", "manual"]) {
    byId(mode).setAttribute("aria-pressed", String(status === mode));
    byId(mode).toggleAttribute("disabled", status !== "automatic" && status !== "manual");
  }
  byId("stop").toggleAttribute("disabled", status === "stopped");
}

/** @typedef {[tone: "calm" | "caution" | "alarm", headline: string, detail: string]} Notice */

/** @param {?Notice} notice */
export function showBanner(notice) {
  const banner = byId("banner");
  banner.hidden = !notice;
  if (!notice) return;
  banner.className = notice[0];
  write(banner.getElementsByTagName("strong")[0], notice[1]);
  write(banner.getElementsByTagName("span")[0], notice[2]);
}

/** The bridge answers, but its loop has gone quiet. @param {Rig} rig @param {State} state @returns {boolean} */
export function isStalled(rig, state) {
  return state.mode !== "stopped" && state.mode !== "computing" && state.age > 3 * rig.period + 3;
}

/** What the operator most needs to be told of a state. @param {Rig} rig @param {State} state @returns {?Notice} */
export function noticeOf(rig, state) {
  if (state.mode === "stopped") {
    const why = state.event.replace(/^stop: /, "Cause: ").replace(/^trip: /, "Tripped: ").replace(/, safe values confirmed$/, "") + ".";
    const job = rig.experiment ? "experiment" : "run";
    const planned = /^stop: (done|stopped)/.test(state.event);
    if (state.safe) return [planned ? "calm" : "alarm", `The ${job} has ended, and the inputs are at their safe values.`, why];
    if (rig.shadow) return [planned ? "calm" : "alarm", "The shadow run has ended. It wrote nothing.", why];
    if (state.steps === 0 && !state.event.includes("NOT CONFIRMED")) return ["alarm", `The ${job} could not start.`, why];
    return ["alarm", `The ${job} has ended, but the safe values were not confirmed. Check the rig now.`, why];
  }
  if (isStalled(rig, state)) return ["alarm", `No cycle for ${duration(Math.round(state.age))}.`, state.fault];
  if (state.fault && !state.missed) return ["caution", "A sensor has failed, and the loop goes on.", state.fault];
  if (state.fault) return ["caution", `Bad cycle ${state.missed} of the ${rig.max_missed} in a row that trip the rig.`, state.fault];
  if (state.mode === "disabled") return ["caution", "The device has taken control.", "Nothing is written while its enable register is zero."];
  if (isAlarming(state)) return ["caution", `Loop health: ${state.health?.state}.`, state.health?.text ?? ""];
  if (state.mode === "shadow") return ["calm", "Shadow run.", "Nothing is written; the plans show what this controller would do."];
  return null;
}

/** @param {State} state @returns {boolean} */
function isAlarming({ health }) {
  return health != null && health.state !== "ok" && health.state !== "load";
}

/** @param {import("./api.js").Margin} margin @returns {[peak: string, others: string]} */
export function spellMargin({ sensitivity_peak: peak, gain_margin: gain, delay_margin_s: delay }) {
  return [
    `sensitivity peak ${peak == null ? "∞" : plain(peak, 3)}`,
    `gain margin ${gain == null ? "∞" : `×${plain(gain, 2)}`}, delay margin ${delay == null ? "∞" : duration(delay)}`,
  ];
}

/** A sensitivity peak above this is commonly held to be fragile. */
const thinMargin = 2;

/** Fills the tiles above the trends. One that has nothing to tell is hidden. @param {State} state */
export function showGlance(state) {
  /** @type {(id: string, lines: ?string[], bad?: boolean) => void} */
  const tile = (id, lines, bad = false) => {
    byId(id).hidden = !lines;
    byId(id).classList.toggle("bad", bad);
    lines?.forEach((line, i) => write(byId(id).getElementsByTagName("dd")[i], line));
  };
  const { margin, health, progress, binding, tuning } = state;
  tile("margin", margin && spellMargin(margin), (margin?.sensitivity_peak ?? Infinity) > thinMargin);
  tile("verdict", health && [health.state === "ok" ? "OK" : health.state, health.text], isAlarming(state));
  const limits = binding.map(({ name, limit }) => `${limit} of ${name}`);
  const more = limits.length > 1 ? `and ${limits.slice(1).join(", ")}` : "";
  tile("binding", tuning && state.mode !== "stopped" ? [limits[0] ?? "none", more] : null, limits.length > 0);

  const done = progress?.share == null ? "" : `${Math.floor(100 * progress.share)} % done`;
  const left = progress?.left_s == null ? "" : `about ${duration(Math.ceil(progress.left_s))} left`;
  tile("progress", progress && [progress.phase, [done, left].filter(Boolean).join(", ")]);
  const bar = byId("progress").getElementsByTagName("progress")[0];
  if (progress?.share == null) bar.removeAttribute("value");
  else bar.value = progress.share;
}

/** @param {State} state */
export function showTiming(state) {
  /** @type {(id: string, text: string, bad?: boolean) => void} */
  const show = (id, text, bad = false) => {
    write(byId(id), text);
    byId(id).classList.toggle("bad", bad);
  };
  const running = state.mode !== "starting" && state.mode !== "stopped";
  show("link", !running ? "–" : state.fault ? "Failing" : "Good", running && state.fault !== "");
  for (const key of /** @type {const} */ (["link_us", "step_us", "late_us"])) {
    const micros = state[key];
    show(key, duration(running && micros != null ? micros / 1e6 : null));
  }
  for (const key of /** @type {const} */ (["missed_reads", "missed_writes", "failed_solves", "overruns"])) {
    show(key, String(state[key]), state[key] > 0);
  }
}

/**
 * Lists the events, newest first. Each time is a button that shows that moment.
 * @param {import("./api.js").Incident[]} events
 * @param {import("./timeline.js").Timeline} timeline
 */
export function showEvents(events, timeline) {
  const list = byId("events");
  const focused = list.contains(document.activeElement) ? /** @type {HTMLElement} */ (document.activeElement).dataset.time : undefined;
  list.replaceChildren(...events.toReversed().map(({ time, last, count, kind, text }) => {
    const item = document.createElement("li");
    const button = item.appendChild(document.createElement("button"));
    button.textContent = timeline.spell(time);
    button.title = "Show on the trends";
    button.dataset.time = String(time);
    button.addEventListener("click", () => timeline.visit(time));
    item.append(`${kind}: ${text}${count > 1 ? ` (${count} times, the last at ${timeline.spell(last)})` : ""}`);
    return item;
  }));
  if (focused) [...list.getElementsByTagName("button")].find((button) => button.dataset.time === focused)?.focus();
}

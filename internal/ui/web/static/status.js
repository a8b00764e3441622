// All that is not a channel: the mode, the banner, timing and link, and the events.

import { clock, duration } from "./format.js";

/** @typedef {import("./api.js").Rig} Rig @typedef {import("./api.js").State} State */

/** @param {string} id @returns {HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {Record<string, string>} */
const statusNames = {
  starting: "Starting", automatic: "Controlling", manual: "In manual", shadow: "Shadowing",
  disabled: "Held by device", stopped: "Stopped", lost: "No connection", stalled: "Not cycling", locked: "Locked",
};

/** Leaves equal text alone, or a screen reader would read it out again. @param {Element} element @param {string} text */
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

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
  return state.mode !== "stopped" && state.age > 3 * rig.period + 3;
}

/** What the operator most needs to be told of a state. @param {Rig} rig @param {State} state @returns {?Notice} */
export function noticeOf(rig, state) {
  if (state.mode === "stopped") {
    const why = state.event.replace(/^stop: /, "Cause: ").replace(/^trip: /, "Tripped: ").replace(/, safe values confirmed$/, "") + ".";
    if (state.safe) return [state.event.startsWith("trip:") ? "alarm" : "calm", "The run has ended, and the inputs are at their safe values.", why];
    if (rig.shadow) return ["calm", "The shadow run has ended. It wrote nothing.", why];
    if (state.steps === 0 && !state.event.includes("NOT CONFIRMED")) return ["alarm", "The run could not start.", why];
    return ["alarm", "The run has ended, but the safe values were not confirmed. Check the rig now.", why];
  }
  if (isStalled(rig, state)) return ["alarm", `No cycle for ${duration(Math.round(state.age))}.`, state.fault];
  if (state.fault) return ["caution", `Bad cycle ${state.missed} of the ${rig.max_missed} in a row that trip the rig.`, state.fault];
  if (state.mode === "disabled") return ["caution", "The device has taken control.", "Nothing is written while its enable register is zero."];
  if (state.mode === "shadow") return ["calm", "Shadow run.", "Nothing is written; the plans show what this controller would do."];
  return null;
}

/** @param {State} state */
export function showHealth(state) {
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

/** Adds to the list of events, newest first. @param {import("./api.js").Sample[]} samples */
export function addEvents(samples) {
  const kept = 100;
  const list = byId("events");
  const news = samples
    .map(({ time, event = "" }) => ({ time, text: event.replace(/^overrun: [^;]*(; )?/, "") })) // Those have their counter.
    .filter(({ text }) => text);
  for (const { time, text } of news.slice(-kept)) {
    if (!text.startsWith("operator:") && text === list.firstChild?.lastChild?.textContent) continue; // The same fault again.
    const item = document.createElement("li");
    item.appendChild(document.createElement("time")).textContent = clock(time);
    item.append(text);
    list.prepend(item);
  }
  while (list.children.length > kept) list.lastChild?.remove();
}

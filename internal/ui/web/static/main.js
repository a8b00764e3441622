// Follows the bridge by asking it, a few times a second, what is new.

import * as api from "./api.js";
import { InputRow, OutputRow } from "./channel.js";
import { clock, duration, roundTimes } from "./format.js";
import { addEvents, byId, isStalled, noticeOf, showBanner, showHealth, showStatus } from "./status.js";

const pollMilliseconds = 250;
const windowChoice = /** @type {HTMLSelectElement} */ (byId("window"));

/** @type {?api.Rig} */ let rig = null;
/** @type {?api.State} */ let state = null;
/** @type {api.Sample[]} */ let samples = [];
/** @type {(InputRow | OutputRow)[]} */ let rows = [];
/** The number of the first sample still to be fetched. */
let next = 0;
/** When the bridge stopped answering. @type {?Date} */
let lostAt = null;
/** A failed command, shown for a while. @type {?import("./status.js").Notice} */
let complaint = null;

/** Lays the page out. @param {api.Rig} rig */
function build(rig) {
  const outputs = rig.outputs.map((channel, j) => new OutputRow(channel, j));
  const inputs = rig.inputs.map((channel, i) => new InputRow(channel, i));
  byId("outputs").append(...outputs.map((row) => row.element));
  byId("inputs").append(...inputs.map((row) => row.element));
  rows = [...outputs, ...inputs];

  const horizon = rig.horizon * rig.period;
  const lengths = roundTimes.filter((t) => t >= 2 * horizon && t <= rig.history * rig.period);
  const first = lengths.find((t) => t >= 6 * horizon);
  for (const t of lengths.length ? lengths : [rig.history * rig.period]) {
    windowChoice.add(new Option(`last ${duration(t)}`, String(t), false, t === first));
  }
}

/**
 * The samples in view, with an empty one wherever cycles are missing.
 * @param {api.Rig} rig @param {number} from @returns {api.Sample[]}
 */
function visible(rig, from) {
  return samples.filter((s) => s.time >= from - rig.period).flatMap((s, i, all) => {
    const before = all[i - 1];
    if (!before || s.time - before.time < 1.5 * rig.period) return [s];
    return [{ ...before, time: before.time + rig.period, outputs: [], estimates: [] }, s];
  });
}

/** @param {api.Sample[]} shown @returns {[number, number][]} the stretches that were not automatic */
function byHand(shown) {
  /** @type {[number, number][]} */
  const stretches = [];
  for (let i = 1; i < shown.length; i++) {
    if (shown[i - 1].mode !== "manual" && shown[i - 1].mode !== "disabled") continue;
    const last = stretches.at(-1);
    if (last?.[1] === shown[i - 1].time) last[1] = shown[i].time;
    else stretches.push([shown[i - 1].time, shown[i].time]);
  }
  return stretches;
}

function render() {
  // A bridge that has said its last word is expected to go.
  const lost = state?.mode === "stopped" ? null : lostAt;
  const stalled = rig && state && isStalled(rig, state);
  showStatus(lost ? "lost" : stalled ? "stalled" : (state?.mode ?? "starting"));
  if (lost) {
    showBanner(["alarm", `Lost the bridge at ${lost.toLocaleTimeString()}.`,
      "These values are old, and the rig may still be running. Trying again…"]);
  }
  if (!rig || !state) return;
  if (!lost) showBanner(state.mode !== "stopped" && complaint ? complaint : noticeOf(rig, state));
  showHealth(state);
  byId("rig").textContent = [rig.file || "built-in rig", rig.backend, `every ${duration(rig.period)}`, clock(state.time)].join(" · ");

  // A young run fills the width, instead of creeping in from the left.
  const horizon = rig.horizon * rig.period;
  const length = Math.min(Number(windowChoice.value), Math.max(state.time, 2 * horizon));
  const from = Math.max(0, state.time - length);
  const shown = visible(rig, from);
  const frame = { from, now: state.time, to: from + length + horizon, byHand: byHand(shown) };
  const view = { rig, state, samples: shown, frame, live: !lost && state.mode !== "stopped" };
  for (const row of rows) row.show(view);
}

async function refresh() {
  const fresh = await api.state();
  if (state && fresh.started !== state.started) return location.reload(); // Another run, perhaps of another rig.
  if (!rig) build((rig = await api.rig()));
  if (state?.mode !== "stopped") state = fresh; // The reply to Stop may have overtaken this one.
  const news = await api.history(next);
  samples = samples.concat(news.samples).slice(-rig.history);
  next = news.next;
  addEvents(news.samples);
}

/** @param {boolean} locked */
function askForToken(locked) {
  byId("login").hidden = !locked;
  document.getElementsByTagName("main")[0].hidden = locked;
  byId("login").getElementsByTagName("p")[0].textContent = locked && api.token() ? "That token was refused." : "";
}

async function follow() {
  try {
    await refresh();
    lostAt = null;
    askForToken(false);
  } catch (error) {
    if (error instanceof api.Refusal && error.status === 401) {
      showBanner(null);
      showStatus("locked");
      return askForToken(true);
    }
    lostAt ??= new Date();
  }
  setTimeout(follow, lostAt ? 4 * pollMilliseconds : pollMilliseconds);
  render();
}

/** @param {string} id of the button @param {string} failure @param {() => Promise<unknown>} action */
function onClick(id, failure, action) {
  byId(id).addEventListener("click", async () => {
    try {
      await action();
    } catch (error) {
      complaint = ["alarm", failure, api.explain(error)];
      setTimeout(() => (complaint = null), 8000);
    }
    render();
  });
}

onClick("automatic", "The mode did not change.", () => api.setMode("automatic"));
onClick("manual", "The mode did not change.", () => api.setMode("manual"));
onClick("stop", "The stop is not confirmed.", async () => (state = await api.stop()));
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  api.setToken(/** @type {HTMLInputElement} */ (byId("token")).value);
  byId("login").hidden = true;
  follow();
});
windowChoice.addEventListener("change", render);
addEventListener("resize", render);
follow();

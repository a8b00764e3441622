// Follows the bridge by asking it, a few times a second, for its state and for the
// trend in view. The page keeps nothing else, so a long run costs it no more than a short one.

import * as api from "./api.js";
import { Board } from "./board.js";
import { byId, write } from "./dom.js";
import { save, tableOf } from "./download.js";
import { clock, duration } from "./format.js";
import { isStalled, noticeOf, showBanner, showGlance, showStatus, showTiming } from "./status.js";

const pollMilliseconds = 250;
/** A trend has a point per pixel of the window, within these bounds. The bridge gives no more. */
const [fewestPoints, mostPoints] = [300, 4000];

/** @type {?api.Rig} */ let rig = null;
/** @type {?api.State} */ let state = null;
/** @type {?Board} */ let board = null;
/** @type {api.Events} */ let events = { events: [], total: 0 };
/** The trend last fetched, and what was asked for. @type {?api.Trend} */
let trend = null;
let asked = "";
/** The trends that the bridge left at the end, from fine to coarse. @type {?api.Trend[]} */
let legacy = null;
/** When the bridge stopped answering. @type {?Date} */
let lostAt = null;
/** A failed command, shown for a while. @type {?import("./status.js").Notice} */
let complaint = null;
let [drawing, fetching, awaitingEnd] = [false, false, false];

/** @param {Board} board @returns {?api.Trend} the best that is at hand for the view */
function trendInView({ timeline }) {
  return legacy?.find(({ from }) => from <= timeline.view().from) ?? legacy?.at(-1) ?? trend;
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
  if (!rig || !state || !board) return;
  if (!lost) showBanner(state.mode !== "stopped" && complaint ? complaint : noticeOf(rig, state));
  showGlance(state);
  showTiming(state);
  write(byId("rig"), [rig.file || "built-in rig", rig.backend, `every ${duration(rig.period)}`, clock(state.time)].join(" · "));
  const shown = trendInView(board);
  if (shown) board.show({ rig, state, trend: shown, events: events.events, live: !lost && state.mode !== "stopped" });
}

/** Redraws at once with what is at hand, and again when the new view's trend has come. */
function viewChanged() {
  if (drawing) return;
  drawing = true;
  requestAnimationFrame(async () => {
    drawing = false;
    render();
    if (await fetchTrend().catch(() => false)) viewChanged(); // Polling tells of a bridge that is lost.
  });
}

/** @returns {Promise<boolean>} whether there is a new trend */
async function fetchTrend() {
  if (!board || !state || legacy || fetching) return false;
  const { from, to } = board.timeline.view();
  const { now, period } = board.timeline;
  /** @type {[number, number, number]} */
  const query = [Math.max(from - period, 0), Math.max(Math.min(to + period, now), from), Math.min(Math.max(innerWidth, fewestPoints), mostPoints)];
  const wanted = `${query} ${to >= now && state.mode}`; // The last word may come within the last cycle's time.
  if (wanted === asked) return false;
  fetching = true;
  try {
    [trend, asked] = [await api.trend(...query), wanted];
  } finally {
    fetching = false;
  }
  return true;
}

/** @param {api.State} fresh */
function take(fresh) {
  if (state?.mode === "stopped") return; // The last word may have overtaken this reply.
  state = fresh;
  board?.update(fresh);
}

async function refresh() {
  const fresh = await api.state();
  if (state && fresh.started !== state.started) return location.reload(); // Another run, perhaps of another rig.
  board ??= new Board((rig = await api.rig()), viewChanged);
  take(fresh);
  awaitEnd();
  if (fresh.events > events.total) {
    const news = await api.events();
    if (news.total > events.total) events = news;
  }
  await fetchTrend();
}

/** Keeps a request open for the end of the run, which arrives even in a tab that is not in view. */
async function awaitEnd() {
  if (awaitingEnd || legacy) return;
  awaitingEnd = true;
  try {
    let end = null;
    while (!end) end = await api.end();
    if (end.state.started !== state?.started) return;
    take(end.state);
    [events, legacy] = [end.events, end.trends];
    render();
  } catch {
    // Polling tells of a bridge that is lost, and asks again when it is back.
  } finally {
    awaitingEnd = false;
  }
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
    if (board) askForToken(false); // What has come is shown.
  }
  setTimeout(follow, lostAt ? 4 * pollMilliseconds : pollMilliseconds);
  render();
}

async function saveView() {
  if (!rig || !board) return;
  const { timeline } = board;
  const { from, to } = timeline.view();
  const finest = await api.trend(from, to, mostPoints).catch(() => board && trendInView(board));
  if (finest) save(tableOf(rig, finest, timeline), `trend-${fileTime(timeline.date(from))}.csv`);
}

/** @param {Date} date @returns {string} */
const fileTime = (date) => `${date.toISOString().slice(0, 19).replaceAll(":", "-")}Z`;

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
onClick("stop", "The stop is not confirmed.", async () => take(await api.stop()));
onClick("csv", "The table was not saved.", saveView);
onClick("log", "The log was not saved.", async () => save(await api.log(), `log-${fileTime(new Date(state?.origin ?? 0))}.csv`));
byId("login").addEventListener("submit", (event) => {
  event.preventDefault();
  api.setToken(/** @type {HTMLInputElement} */ (byId("token")).value);
  byId("login").hidden = true;
  follow();
});
addEventListener("resize", viewChanged);
follow();

// The bridge's JSON API, as docs/api.md describes it. A null is a missing value or no limit.

/**
 * @typedef {(?number)[]} Values
 * @typedef {{name: string, unit: string, min: ?number, max: ?number, trip_min?: ?number, trip_max?: ?number,
 *   controlled?: boolean, band?: number, target?: ?number}} Channel
 * @typedef {{file: string, backend: string, period: number, max_missed: number, shadow: boolean, experiment: boolean,
 *   inputs: Channel[], outputs: Channel[], disturbances: Channel[]}} Rig
 * @typedef {{value: ?number, proposed: ?number, manual: boolean, plan: Values}} Input
 * @typedef {{value: ?number, estimate: ?number, setpoint: ?number, plan: Values, spread: Values, setpoints: Values,
 *   upcoming: ?{time: number, value: number}}} Output
 * @typedef {{sensitivity_peak: ?number, gain_margin: ?number, delay_margin_s: ?number}} Margin
 * @typedef {Record<string, ?number>} Settings by their keys in the rig file
 * @typedef {{inputs: Settings[], outputs: Settings[], max_sensitivity: ?number}} Tuning
 * @typedef {{started: string, origin: string, wall: string, time: number, age: number, mode: string, safe: boolean,
 *   event: string, events: number, fault: string, missed: number,
 *   inputs: Input[], outputs: Output[], disturbances: {value: ?number, forecast: Values}[],
 *   binding: {role: string, name: string, limit: string}[], margin: ?Margin, health: ?{state: string, text: string},
 *   tuning: ?Tuning, progress: ?{phase: string, share: ?number, left_s: ?number},
 *   warning_codes: {channel?: string, text: string, cure?: string}[],
 *   step_us: ?number, late_us: ?number, link_us: ?number,
 *   steps: number, overruns: number, missed_reads: number, missed_writes: number, failed_solves: number}} State
 * @typedef {{low: Values, high: Values}} Bounds
 * @typedef {{from: number, step: number, inputs: Bounds[], outputs: Bounds[], estimates: Bounds[],
 *   setpoints: Bounds[], disturbances: Bounds[], manual: Bounds[]}} Trend
 * @typedef {{time: number, last: number, count: number, kind: string, text: string}} Incident
 * @typedef {{events: Incident[], total: number}} Events
 */

/** The bridge answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** Keeps the token until the tab is closed. @param {string} token */
export function setToken(token) {
  sessionStorage.setItem("token", token);
}

/** @returns {?string} */
export function token() {
  return sessionStorage.getItem("token");
}

/**
 * @param {string} route
 * @param {number} seconds how long to wait for the reply
 * @param {object} [body] makes the request a POST
 * @returns {Promise<Response>}
 */
async function send(route, seconds, body) {
  const response = await fetch(`api/${route}`, {
    method: body ? "POST" : "GET",
    headers: { "Content-Type": "application/json", ...(token() && { Authorization: `Bearer ${token()}` }) },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(1000 * seconds),
  });
  if (!response.ok) throw new Refusal(response.status, (await response.json()).error);
  return response;
}

/** @template Reply @param {string} route @param {number} seconds @param {object} [body] @returns {Promise<Reply>} */
async function request(route, seconds, body) {
  const response = await send(route, seconds, body);
  return response.status === 204 ? null : response.json();
}

/** @type {() => Promise<Rig>} */
export const rig = () => request("rig", 4);
/** @type {() => Promise<State>} */
export const state = () => request("state", 4);
/** @type {(from: number, to: number, points: number) => Promise<Trend>} */
export const trend = (from, to, points) => request(`trend?${new URLSearchParams({ from: `${from}`, to: `${to}`, points: `${points}` })}`, 10);
/** @type {() => Promise<Events>} */
export const events = () => request("events", 10);
/** Null if the run still goes on after a while. @type {() => Promise<?{state: State, events: Events, trends: Trend[]}>} */
export const end = () => request("end", 60);
/** @type {() => Promise<Blob>} */
export const log = async () => (await send("log", 3600)).blob();
/** @type {(output: string, value: number) => Promise<object>} */
export const setSetpoint = (output, value) => request("setpoint", 10, { output, value });
/** @type {(input: string, value: number) => Promise<object>} */
export const setInput = (input, value) => request("input", 10, { input, value });
/** @type {(mode: string, input?: string) => Promise<object>} */
export const setMode = (mode, input) => request("mode", 10, { mode, input });
/** @type {(change: Record<string, ?(number | string)>) => Promise<{tuning: Tuning, margin: ?Margin}>} */
export const setTuning = (change) => request("tuning", 30, change);
/** @type {() => Promise<State>} */
export const stop = () => request("stop", 30, {});

/** Says why a command failed, or why an entry was not sent. @param {unknown} error @returns {string} */
export function explain(error) {
  return error instanceof Refusal || error instanceof RangeError ? error.message : "The bridge did not answer; the command may not have arrived.";
}

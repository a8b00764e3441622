// The bridge's JSON API, as docs/api.md describes it. A null is a missing value or no limit.

/**
 * @typedef {{name: string, unit: string, min: ?number, max: ?number,
 *   trip_min?: ?number, trip_max?: ?number, controlled?: boolean}} Channel
 * @typedef {{file: string, backend: string, period: number, horizon: number, max_missed: number,
 *   history: number, shadow: boolean, inputs: Channel[], outputs: Channel[]}} Rig
 * @typedef {{value: ?number, plan: (?number)[], proposed?: ?number, estimate?: ?number, setpoint?: ?number}} Reading
 * @typedef {{started: string, time: number, age: number, mode: string, safe: boolean, event: string,
 *   fault: string, missed: number, inputs: Reading[], outputs: Reading[],
 *   step_us: ?number, late_us: ?number, link_us: ?number,
 *   steps: number, overruns: number, missed_reads: number, missed_writes: number, failed_solves: number}} State
 * @typedef {{time: number, mode: string, event?: string, inputs: (?number)[],
 *   outputs: (?number)[], estimates: (?number)[], setpoints: (?number)[]}} Sample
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
 * @template Reply
 * @param {string} route
 * @param {number} seconds how long to wait for the reply
 * @param {object} [body] makes the request a POST
 * @returns {Promise<Reply>}
 */
async function request(route, seconds, body) {
  const response = await fetch(`api/${route}`, {
    method: body ? "POST" : "GET",
    headers: { "Content-Type": "application/json", ...(token() && { Authorization: `Bearer ${token()}` }) },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(1000 * seconds),
  });
  const reply = await response.json();
  if (!response.ok) throw new Refusal(response.status, reply.error);
  return reply;
}

/** @type {() => Promise<Rig>} */
export const rig = () => request("rig", 4);
/** @type {() => Promise<State>} */
export const state = () => request("state", 4);
/** The first reply can be long. @type {(from: number) => Promise<{samples: Sample[], next: number}>} */
export const history = (from) => request(`history?from=${from}`, from ? 4 : 30);
/** @type {(output: string, value: number) => Promise<object>} */
export const setSetpoint = (output, value) => request("setpoint", 10, { output, value });
/** @type {(input: string, value: number) => Promise<object>} */
export const setInput = (input, value) => request("input", 10, { input, value });
/** @type {(mode: string) => Promise<object>} */
export const setMode = (mode) => request("mode", 10, { mode });
/** @type {() => Promise<State>} */
export const stop = () => request("stop", 30, {});

/** Says why a command failed. @param {unknown} error @returns {string} */
export function explain(error) {
  return error instanceof Refusal ? error.message : "The bridge did not answer; the command may not have arrived.";
}

// Forms. Each says what it took, or why it took nothing.

import * as api from "./api.js";
import { part, stamp, write } from "./dom.js";
import { parse, plain } from "./format.js";
import { spellMargin } from "./status.js";

/** How long a form shows what it took. After that it might no longer be true. */
const takenMilliseconds = 15000;

/** @type {WeakMap<Element, number>} */
const timers = new WeakMap();

/** @param {Element} form @param {string} taken @param {string} [refusal] */
function answer(form, taken, refusal = "") {
  write(part(form, ".taken"), taken);
  write(part(form, ".refusal"), refusal);
  clearTimeout(timers.get(form));
  if (taken) timers.set(form, setTimeout(() => answer(form, ""), takenMilliseconds));
}

/** @param {Element} form @param {() => Promise<string>} action returns what was taken */
export async function attempt(form, action) {
  answer(form, "");
  try {
    answer(form, await action());
  } catch (error) {
    answer(form, "", api.explain(error));
  }
}

/** @param {Element} form @param {() => Promise<string>} action returns what was taken */
export function onSubmit(form, action) {
  form.addEventListener("input", () => answer(form, ""));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(form, action);
  });
}

/** A row of named numbers, of which an empty one is null. */
export class Settings {
  /**
   * @param {Record<string, string>} blanks by the name of each field, what it means when it is empty
   * @param {string} verb on the button
   * @param {(edited: api.Settings) => Promise<string>} apply gets only the fields that were edited
   */
  constructor(blanks, verb, apply) {
    this.element = stamp("settings");
    this.button = /** @type {HTMLButtonElement} */ (part(this.element, "button"));
    this.button.textContent = verb;
    /** @type {Set<HTMLInputElement>} */
    this.edited = new Set();
    this.fields = Object.entries(blanks).map(([name, placeholder]) => {
      const label = document.createElement("label");
      const field = Object.assign(document.createElement("input"), { name, placeholder, autocomplete: "off" });
      field.addEventListener("input", () => this.edited.add(field));
      field.addEventListener("keydown", ({ key }) => key === "Escape" && this.edited.delete(field));
      label.append(name, field);
      this.button.before(label);
      return field;
    });
    onSubmit(this.element, async () => {
      if (!this.edited.size) throw new RangeError("Nothing was edited.");
      const taken = await apply(Object.fromEntries([...this.edited].map(({ name, value }) => [name, value.trim() ? parse(value) : null])));
      this.edited.clear();
      return taken;
    });
  }

  /** Shows the values in force, except where they are being edited. @param {api.Settings} values @param {boolean} enabled */
  show(values, enabled) {
    this.button.disabled = !enabled;
    for (const field of this.fields) {
      const value = values[field.name];
      const text = value == null ? "" : plain(value).replace("−", "-");
      field.disabled = !enabled;
      if (!this.edited.has(field) && field.value !== text) field.value = text;
    }
  }
}

/**
 * The form that changes keys of the rig file for the rest of the run.
 * @param {Record<string, string>} blanks as for Settings
 * @param {Record<string, string>} owner names the input or output, if the keys are a channel's
 * @returns {Settings}
 */
export function tuningForm(blanks, owner) {
  return new Settings(blanks, "Apply", async (edited) => {
    const { margin } = await api.setTuning({ ...owner, ...edited });
    const taken = Object.entries(edited).map(([key, value]) => `${key} = ${value ?? "none"}`).join(", ");
    return `Set ${taken}.${margin ? ` Now: ${spellMargin(margin).join(", ")}.` : ""}`;
  });
}

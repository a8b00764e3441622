// Moves the timeline by mouse, finger and keyboard.

import { margin } from "./trend.js";

/** A press that moves less than this many pixels points, and does not pan. */
const slop = 4;
/** The steps in which the arrow keys cross the view. */
const cursorSteps = 100;

/** @param {HTMLCanvasElement} canvas @param {import("./timeline.js").Timeline} timeline */
export function steer(canvas, timeline) {
  const width = () => canvas.clientWidth - margin.left - margin.right;
  /** @param {number} clientX @returns {number} */
  const timeAt = (clientX) => {
    const { from, to } = timeline.view();
    const share = (clientX - canvas.getBoundingClientRect().left - margin.left) / width();
    return from + Math.min(Math.max(share, 0), 1) * (to - from);
  };

  /** Where each pointer that is down was last seen. @type {Map<number, number>} */
  const pressed = new Map();
  let dragging = false;
  canvas.addEventListener("pointerdown", (event) => {
    pressed.set(event.pointerId, event.clientX);
    canvas.setPointerCapture(event.pointerId);
    dragging = false;
    timeline.point(timeAt(event.clientX));
  });
  canvas.addEventListener("pointermove", ({ pointerId, clientX }) => {
    const before = pressed.get(pointerId);
    if (before === undefined) return timeline.point(timeAt(clientX));
    if (!(dragging ||= Math.abs(clientX - before) >= slop)) return;
    pressed.set(pointerId, clientX);
    const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
    if (other === undefined) timeline.pan((before - clientX) / width());
    else timeline.zoom(Math.max(Math.abs(before - other), slop) / Math.max(Math.abs(clientX - other), slop), timeAt(other));
  });
  for (const type of /** @type {const} */ (["pointerup", "pointercancel"])) {
    canvas.addEventListener(type, ({ pointerId }) => pressed.delete(pointerId));
  }
  // A finger leaves as soon as it is lifted, and its values should stay.
  canvas.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && timeline.point(null));
  canvas.addEventListener("blur", () => timeline.point(null));
  canvas.addEventListener("dblclick", () => timeline.follow());
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && document.activeElement !== canvas) return; // The wheel scrolls the page.
    event.preventDefault();
    timeline.zoom(1.25 ** Math.sign(event.deltaY), timeAt(event.clientX));
  }, { passive: false });

  /** @param {number} direction @param {boolean} pan */
  const arrow = (direction, pan) => {
    if (pan) return timeline.pan(direction / 4);
    const { from, to } = timeline.view();
    const step = Math.max(timeline.period, (to - from) / cursorSteps);
    timeline.point(Math.min(Math.max((timeline.cursor ?? timeline.now) + direction * step, from), to));
  };
  canvas.addEventListener("keydown", (event) => {
    /** @type {Record<string, () => void>} */
    const keys = {
      ArrowLeft: () => arrow(-1, event.shiftKey),
      ArrowRight: () => arrow(1, event.shiftKey),
      "+": () => timeline.zoom(0.5, timeline.cursor),
      "=": () => timeline.zoom(0.5, timeline.cursor),
      "-": () => timeline.zoom(2, timeline.cursor),
      Home: () => timeline.follow(Infinity),
      End: () => timeline.follow(),
      Escape: () => timeline.point(null),
    };
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}

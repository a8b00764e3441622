// Files that the page hands to the operator.

/** @param {Blob} content @param {string} name */
export function save(content, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** Quotes a name, and keeps a spreadsheet from taking it for a formula. @param {string} name @returns {string} */
function heading(name) {
  const text = /^[=+\-@\t\r]/.test(name) ? `'${name}` : name;
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * What is in view, with the columns of a log. Where a row stands for several
 * cycles, each signal has two: its lowest and its highest value.
 * @param {import("./api.js").Rig} rig
 * @param {import("./api.js").Trend} trend
 * @param {import("./timeline.js").Timeline} timeline
 * @returns {Blob}
 */
export function tableOf(rig, trend, timeline) {
  /** @type {[import("./api.js").Channel[], import("./api.js").Bounds[], string][]} */
  const groups = [[rig.inputs, trend.inputs, ""], [rig.outputs, trend.outputs, ""], [rig.disturbances, trend.disturbances, ""]];
  if (!rig.experiment) groups.push([rig.outputs, trend.setpoints, "_setpoint"], [rig.outputs, trend.estimates, "_estimate"]);
  const coarse = trend.step > 1.5 * rig.period;
  const columns = groups.flatMap(([channels, bounds, suffix]) => channels.flatMap(({ name }, i) => (coarse
    ? [{ name: `${name}${suffix}_min`, values: bounds[i].low }, { name: `${name}${suffix}_max`, values: bounds[i].high }]
    : [{ name: name + suffix, values: bounds[i].low }])));

  const { from, to } = timeline.view();
  const lines = [["time", "date", ...columns.map(({ name }) => heading(name))].join(",")];
  columns[0].values.forEach((_, k) => {
    const time = Number((trend.from + k * trend.step).toPrecision(14));
    if (time + trend.step <= from || time > to) return;
    lines.push([time, timeline.date(time).toISOString(), ...columns.map(({ values }) => values[k] ?? "")].join(","));
  });
  return new Blob([lines.join("\n"), "\n"], { type: "text/csv" });
}

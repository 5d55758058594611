// Draws today's power. A point is [hour of the site's day, measured W, expected W], and null is unknown.

import { put, svg } from "./dom.js";

// Margins, in pixels.
const [LEFT, RIGHT, TOP, BOTTOM] = [48, 18, 8, 20];

export function drawChart(target, { points, gap_hours: gap }) {
  const { width, height } = target.getBoundingClientRect();
  const most = Math.max(1, ...points.flatMap(([, measured, expected]) => [measured, expected]));
  const decade = 10 ** Math.floor(Math.log10(most / 4));
  const step = [1, 2, 5, 10].find((factor) => factor * decade >= most / 4) * decade;
  const steps = Math.ceil(most / step);
  const bright = points.filter(([, measured, expected]) => Math.max(measured, expected) > most / 200).map(([hour]) => hour);
  const first = Math.floor(Math.min(6, ...bright) / 3) * 3;
  const last = Math.ceil(Math.max(18, ...bright) / 3) * 3;
  const x = (hour) => LEFT + ((hour - first) / (last - first)) * (width - LEFT - RIGHT);
  const y = (watts) => height - BOTTOM - (Math.max(watts, 0) / (steps * step)) * (height - TOP - BOTTOM);

  const parts = [];
  for (let i = 0; i <= steps; i++) {
    const watts = +(i * step).toPrecision(3);
    const label = step >= 500 ? `${watts / 1000} kW` : `${watts} W`;
    parts.push(svg("line", { class: "grid", x1: LEFT, x2: width - RIGHT, y1: y(watts), y2: y(watts) }));
    parts.push(svg("text", { x: LEFT - 6, y: y(watts) + 4, "text-anchor": "end" }, label));
  }
  const every = x(3) - x(0) < 44 ? 6 : 3; // Hours between labels, which must not touch on a phone.
  for (let hour = Math.ceil(first / every) * every; hour <= last; hour += every) {
    parts.push(svg("text", { x: x(hour), y: height - 4, "text-anchor": "middle" }, `${hour}:00`));
  }
  const shown = points.filter(([hour]) => hour >= first && hour <= last);
  const path = (run) => "M" + run.map(([hour, watts]) => [x(hour).toFixed(1), y(watts).toFixed(1)]).join("L") + "h0";
  for (const run of runs(shown, 1, gap)) {
    parts.push(svg("path", { class: "area", d: path([[run[0][0], 0], ...run, [run.at(-1)[0], 0]]) }));
    parts.push(svg("path", { class: "measured", d: path(run) }));
  }
  parts.push(...runs(shown, 2, gap).map((run) => svg("path", { class: "expected", d: path(run) })));
  put(target, ...parts);
}

// The unbroken stretches of one column: a line is never drawn across what is unknown.
function runs(points, column, gap) {
  const found = [];
  points.forEach((point, i) => {
    if (point[column] == null) return;
    const before = points[i - 1];
    if (before?.[column] == null || point[0] - before[0] > gap) found.push([]);
    found.at(-1).push([point[0], point[column]]);
  });
  return found;
}

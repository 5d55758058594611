// Draws the skylines and the sun's path as a panorama. A point is [azimuth, elevation] in degrees.

import { compass, put, svg } from "./dom.js";

// Margins, in pixels.
const [LEFT, RIGHT, TOP, BOTTOM] = [32, 12, 8, 20];

export function drawSky(target, { left, right, configured, learned, path, sun }) {
  const { width, height } = target.getBoundingClientRect();
  const highest = Math.max(25, ...[configured, learned, ...path].flat().map(([, elevation]) => elevation));
  const top = Math.min(Math.ceil((highest + 3) / 15) * 15, 90);
  const x = (azimuth) => LEFT + ((azimuth - left) / (right - left)) * (width - LEFT - RIGHT);
  const y = (elevation) => height - BOTTOM - (elevation / top) * (height - TOP - BOTTOM);
  const line = (points) => "M" + points.map(([azimuth, elevation]) => [x(azimuth).toFixed(1), y(elevation).toFixed(1)]).join("L");

  const parts = [];
  for (let elevation = 0; elevation <= top; elevation += 15) {
    parts.push(svg("line", { class: "grid", x1: LEFT, x2: width - RIGHT, y1: y(elevation), y2: y(elevation) }));
    parts.push(svg("text", { x: LEFT - 6, y: y(elevation) + 4, "text-anchor": "end" }, `${elevation}°`));
  }
  for (let point = Math.ceil(left / 45); point * 45 <= right; point++) {
    parts.push(svg("text", { x: x(point * 45), y: height - 4, "text-anchor": "middle" }, compass(point * 45)));
  }
  for (const [name, points] of Object.entries({ configured, learned })) {
    if (points.length) parts.push(svg("path", { class: name, d: line([[left, 0], ...points, [right, 0]]) }));
  }
  parts.push(...path.map((points) => svg("path", { class: "ray", d: line(points) })));
  if (sun) parts.push(svg("circle", { class: "lit", cx: x(sun[0]).toFixed(1), cy: y(sun[1]).toFixed(1), r: 6 }));
  put(target, ...parts);
}

// Draws where a tracker points, on a map of the sky: north is up, the rim is the horizon, and the middle is overhead.
// A point is [azimuth, elevation] in degrees.

import { put, svg } from "./dom.js";

const MARGIN = 20; // In pixels.

export function drawDome(target, { path, sun }, normal) {
  const { width, height } = target.getBoundingClientRect();
  const [cx, cy, rim] = [width / 2, height / 2, Math.min(width, height) / 2 - MARGIN];
  const radius = (elevation) => rim * (1 - Math.max(elevation, 0) / 90);
  const at = (azimuth, r) => [cx + r * Math.sin((azimuth * Math.PI) / 180), cy - r * Math.cos((azimuth * Math.PI) / 180)];
  const place = ([azimuth, elevation]) => at(azimuth, radius(elevation)).map((pixels) => +pixels.toFixed(1));
  const line = (kind, points) => svg("path", { class: kind, d: "M" + points.map(place).join("L") });
  const dot = (kind, [x, y], r) => svg("circle", { class: kind, cx: x, cy: y, r });
  const label = (text, [x, y]) => svg("text", { x, y: y + 4, "text-anchor": "middle" }, text);

  put(
    target,
    ...[0, 30, 60].map((elevation) => dot("grid", [cx, cy], radius(elevation))),
    ...[0, 90].map((azimuth) => line("grid", [[azimuth, 0], [azimuth + 180, 0]])),
    ...[..."NESW"].map((name, i) => label(name, at(i * 90, rim + 11))),
    ...[30, 60].map((elevation) => label(`${elevation}°`, place([45, elevation]))),
    ...path.map((points) => line("ray", points)),
    ...(sun ? [dot("lit", place(sun), 6)] : []),
    ...(normal ? [line("normal", [[0, 90], normal]), dot("normal", place(normal), 9)] : []),
  );
}

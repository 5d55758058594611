// Draws the section and the map of cells. The gateway works out the geometry, in metres with y up.

import { compass, put, svg } from "./dom.js";

const FAR = 4000; // A shadow's length in pixels, enough to leave the picture.
const SHADES = 10; // The levels to which a cell's lit share is rounded.

export function drawSection(target, section) {
  if (!section) return put(target);
  const { width, height } = target.getBoundingClientRect();
  const scale = Math.min(width, height) / section.size;
  const place = ([x, y]) => [width / 2 + (x - section.center[0]) * scale, height / 2 - (y - section.center[1]) * scale];
  const line = (kind, [x1, y1], [x2, y2], more) => svg("line", { class: kind, x1, y1, x2, y2, ...more });
  const elements = section.elements.map((element) => ({ ...element, ends: element.ends.map(place) }));
  const walls = section.walls.map((wall) => wall.map(place));
  const parts = [];

  if (section.sun) {
    const sunward = ([x, y], by) => [x + section.sun[0] * by, y - section.sun[1] * by];
    const shadow = ([a, b]) => svg("polygon", { class: "shadow", points: [a, b, sunward(b, -FAR), sunward(a, -FAR)] });
    const middle = [width / 2, height / 2];
    const reach = Math.min((width / 2 - 18) / Math.abs(section.sun[0]), (height / 2 - 18) / Math.abs(section.sun[1]));
    const [cx, cy] = sunward(middle, reach);
    if (section.beam) {
      parts.push(svg("rect", { class: "beam", width, height }), ...walls.map(shadow));
      parts.push(...section.shadows.map((edge) => shadow(edge.map(place))));
      parts.push(...elements.map((element) => shadow(element.ends)));
    }
    parts.push(line("ray", [cx, cy], sunward(middle, reach / 2.5)), svg("circle", { class: "lit", cx, cy, r: 11 }));
  }
  parts.push(...walls.map(([a, b]) => line("wall", a, b)));
  for (const { ends: [a, b], lit } of elements) {
    // The cells lie on the front, so they are drawn a little off the slat, towards its normal.
    const [nx, ny] = section.normal;
    const along = (share) => [a[0] + (b[0] - a[0]) * share + nx * 3, a[1] + (b[1] - a[1]) * share - ny * 3];
    parts.push(line("slat", a, b));
    if (lit.length) parts.push(line("cell shaded", along(0), along(1)));
    lit.forEach((share, i) => {
      if (share) parts.push(line("cell lit", along(i / lit.length), along((i + 1) / lit.length), { opacity: share }));
    });
  }
  if (section.rightward != null) {
    parts.push(svg("text", { x: 6, y: height - 6 }, compass(section.rightward + 180)));
    parts.push(svg("text", { x: width - 6, y: height - 6, "text-anchor": "end" }, compass(section.rightward)));
  }
  put(target, ...parts);
}

// Cells of one shade share a path, so that twenty thousand of them are still a dozen nodes.
export function drawCells(target, cells, beam) {
  if (!cells) return put(target);
  const { width, height, rows, columns, boxes, lit, opening } = cells;
  const [slotWidth, slotHeight] = [width / columns, height / rows];
  const fill = cells.fill ?? [columns > 1 ? 0.88 : 1, rows > 1 ? 0.85 : 1];
  const [w, h] = [slotWidth * fill[0], slotHeight * fill[1]];
  const box = (x, y, dx, dy) => `M${x.toFixed(5)} ${y.toFixed(5)}h${dx.toFixed(5)}v${dy.toFixed(5)}h${(-dx).toFixed(5)}z`;
  const shades = new Map();
  let elements = "";
  lit.forEach((shares, element) => {
    const [x, y] = [((element % columns) + 0.5) * slotWidth - w / 2, (Math.floor(element / columns) + 0.5) * slotHeight - h / 2];
    elements += box(x, y, w, h);
    shares.forEach((share, i) => {
      const [shade, [left, right, top, bottom]] = [Math.round(share * SHADES), boxes[i]];
      const cell = box(x + left * w, y + top * h, (right - left) * w, (bottom - top) * h);
      if (shade) shades.set(shade, (shades.get(shade) ?? "") + cell);
    });
  });
  target.setAttribute("viewBox", `0 0 ${width} ${height}`);
  const lights = [...shades].map(([shade, d]) => svg("path", { class: "lit", d, opacity: shade / SHADES }));
  const frame = opening ? [svg("rect", { class: beam ? "opening beam" : "opening", width, height })] : [];
  put(target, ...frame, svg("path", { class: "shaded", d: elements }), ...lights);
}

// Everything from the gateway enters the page through here, as text or as an attribute, and never as markup.

export const $ = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Sets a node's children. Unchanged content is left alone, so that it can be selected, scrolled and read aloud.
export function put(parent, ...children) {
  const next = parent.cloneNode(false);
  next.append(...children);
  if (!next.isEqualNode(parent)) parent.replaceChildren(...next.childNodes);
}

export const number = (value, digits, unit) => (value == null ? "–" : value.toFixed(digits) + unit);

export const angle = (axis, value, digits = 1) => number(value, digits, axis === "lift" ? " %" : "°");

export const pose = (angles) => Object.entries(angles).map(([axis, value]) => `${axis} ${angle(axis, value)}`).join(", ");

const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
export const compass = (azimuth) => COMPASS.at(Math.round(azimuth / 45) % 8);

// Formats a value with its unit, with the prefix k from 1000 on.
export function scaled(value, unit) {
  const large = Math.abs(value) >= 1000;
  return large ? number(value / 1000, 2, ` k${unit}`) : number(value, 1, ` ${unit}`);
}

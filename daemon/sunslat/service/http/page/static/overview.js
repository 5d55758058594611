// Lists all units, in the gateway's order: trouble first.

import { $, html, pose, put, scaled } from "./dom.js";

// By name. A row and its link outlast each refresh, so that a click or the focus is not lost.
let rows = new Map();

export function showOverview({ units, troubles }) {
  const troubled = units.filter(inTrouble).length;
  const metered = units.filter((each) => each.power_w != null);
  const power = metered.length ? ` · ${scaled(metered.reduce((sum, each) => sum + each.power_w, 0), "W")}` : "";
  put($("count"), `${units.length} units${power}`);
  $("troubled").hidden = !troubled;
  put($("troubled"), `${troubled} in trouble`);
  put($("gateway-troubles"), ...troubles.map((text) => html("li", { class: "trouble" }, text)));

  rows = new Map(units.map(({ name }) => [name, rows.get(name) ?? newRow(name)]));
  units.forEach((unit) => fill(rows.get(unit.name), unit));
  const [list, order] = [$("all"), [...rows.values()]];
  if (order.length !== list.children.length || order.some((row, i) => row !== list.children[i])) list.replaceChildren(...order);
}

const inTrouble = ({ mode, alerts }) => mode === "fault" || alerts.length > 0;

function newRow(name) {
  const link = html("a", { href: `?${new URLSearchParams({ unit: name })}` }, name);
  return html("li", {}, link, ...["state", "pose", "power", "why"].map((kind) => html("div", { class: kind })));
}

function fill(row, unit) {
  const [, state, angles, power, why] = row.children;
  const badge = (kind, text) => html("span", { class: "badge", [`data-${kind}`]: text }, text);
  row.classList.toggle("troubled", inTrouble(unit));
  put(state, badge("mode", unit.mode), ...(unit.stow ? [badge("stow", unit.stow)] : []));
  put(angles, pose(unit.pose));
  put(power, unit.power_w == null ? "" : scaled(unit.power_w, "W"));
  const alerts = unit.alerts.map((text) => html("p", { class: "refused" }, text));
  put(why, ...(unit.alerts.includes(unit.reason) ? [] : [unit.reason]), ...alerts);
}

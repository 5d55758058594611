// Asks the gateway for the overview or for one unit's view, again and again, and shows it.
// Times are the site's, not the browser's.

import { drawChart } from "./chart.js";
import { showControl, startControl } from "./control.js";
import { $, angle, html, number, pose, put, scaled } from "./dom.js";
import { drawDome } from "./dome.js";
import { drawCells, drawSection } from "./drawing.js";
import { showOverview } from "./overview.js";
import { drawSky } from "./sky.js";

const REFRESH_MS = 1000;
let timer;
let latestRequest = 0;
let onlyUnit = false; // A gateway with one unit has no overview.

// The answer's data; { unknown: true } if there is no such unit, and null if there is no answer.
async function ask(path) {
  try {
    const response = await fetch(path, { signal: AbortSignal.timeout(10000) });
    const data = await response.json();
    return response.ok ? data : data.error === "no such unit" ? { unknown: true } : null;
  } catch {
    return null;
  }
}

async function refresh() {
  clearTimeout(timer);
  const request = ++latestRequest;
  const wanted = new URLSearchParams(location.search).get("unit");
  const listing = !wanted && !onlyUnit;
  const view = await ask(listing ? "api/units" : `api/view${location.search}`);
  if (request !== latestRequest) return;
  if (view?.units) onlyUnit = view.units.length === 1;
  if (view && !wanted && listing === onlyUnit) return refresh();
  if (!document.hidden) timer = setTimeout(refresh, listing ? 2 * REFRESH_MS : REFRESH_MS);
  $("lost").hidden = Boolean(view);
  document.body.classList.toggle("stale", !view);
  if (!view) return;

  $("unknown").hidden = !view.unknown;
  $("overview").hidden = !listing;
  document.querySelector("main").hidden = !view.unit;
  $("back").hidden = $("units").hidden = !view.unit || onlyUnit;
  document.title = `${view.unit?.name ?? view.gateway ?? "No such unit"} · sunslat`;
  if (view.unknown) return put($("wanted"), wanted);
  put($("gateway"), view.gateway);
  put($("clock"), (view.time ?? view.unit.state.time).slice(0, 16).replace("T", " "));
  (listing ? showOverview : show)(view);
}

function show(view) {
  const { unit } = view;
  const { state, today } = unit;
  const when = (stamp) => (stamp.slice(0, 10) === state.time.slice(0, 10) ? "" : `${stamp.slice(0, 10)} `) + stamp.slice(11, 16);
  document.querySelector("main").classList.toggle("tracker", unit.is_tracker);
  document.querySelector("main").classList.toggle("no-cells", !unit.has_cells);
  showUnits(view.units, unit.name);

  put($("name"), unit.name);
  put($("mode"), state.mode);
  $("mode").dataset.mode = state.mode;
  const { stow } = view.units.find(({ name }) => name === unit.name);
  $("stow").hidden = !stow;
  $("stow").dataset.stow = stow ?? "";
  put($("stow"), stow ?? "");
  put($("strategy"), state.strategy);
  $("simulated").hidden = !state.simulated;
  put($("reason"), state.reason);
  put($("next"), nextMove(unit.next, state.reason, when));
  put($("troubles"), ...view.troubles.map((text) => html("li", { class: "trouble" }, text)));
  put($("figures"), ...figures(state, unit.has_cells));
  $("room").hidden = !state.room;
  $("saving").hidden = state.room?.saving_w == null;
  if (state.room) put($("room-figures"), ...roomFigures(state.room));

  $("pointing").hidden = !unit.is_tracker;
  if (unit.is_tracker) drawDome($("dome"), unit.sky, unit.pointing?.normal);
  put($("normal"), facing(unit.pointing));
  // No one plane cuts truly through a tracker that turns about two axes.
  $("cut").hidden = unit.is_tracker && Object.keys(unit.axes).filter((axis) => axis !== "lift").length > 1;
  $("shadows").hidden = $("cut").hidden && !unit.has_cells;
  drawSection($("section"), unit.section);
  drawCells($("cells"), unit.cells, unit.section?.beam);
  put($("section-caption"), unit.section?.caption ?? "The position is not known yet");
  put($("cells-caption"), unit.cells ? cellsCaption(unit.cells) : "");
  put($("sky"), sky(state));

  if (unit.has_cells) drawChart($("chart"), today);
  put($("measured"), today.measured_wh == null ? "not measured" : `measured ${scaled(today.measured_wh, "Wh")}`);
  put($("expected"), `expected ${scaled(today.expected_wh, "Wh")}`);
  put($("since"), today.since ? `since ${when(today.since)}` : "");

  drawSky($("skyline"), unit.sky);
  put($("configured"), unit.sky.configured.length ? "configured" : "none configured");
  put($("learned"), unit.sky.learned.length ? "learned" : "none learned");

  put($("decisions"), ...unit.decisions.map((each) => decision(each, when)));
  showControl(view.control, unit);
}

function showUnits(units, chosen) {
  const label = ({ name, mode, stow }) => (mode === "auto" ? name : `${name} (${stow ? `${mode}, ${stow}` : mode})`);
  put($("units"), ...units.map((each) => html("option", { value: each.name }, label(each))));
  if ($("units").value !== chosen) $("units").value = chosen;
}

function facing(pointing) {
  if (!pointing) return "the position is not known yet";
  const { normal: [azimuth, elevation], off } = pointing;
  const height = `${number(Math.abs(elevation), 0, "°")} ${elevation < 0 ? "below the horizon" : "high"}`;
  const where = elevation >= 89.5 ? "straight up" : `${height} at ${number(azimuth, 0, "°")}`;
  return `faces ${where}${off == null ? "" : `, ${number(off, 1, "°")} off the sun`}`;
}

const cellsCaption = ({ opening, lit }) => (!opening ? "The cells, laid flat" : lit.length ? "From outside" : "From outside: fully raised");

function nextMove({ time, pose: angles, reason }, presentReason, when) {
  if (!angles) return time ? `Next: ${reason} at ${when(time)}` : `Next: ${reason}`;
  const why = reason === presentReason ? "" : ` · ${reason}`;
  return `Next, if the sky is clear: ${pose(angles)} at about ${when(time)}${why}`;
}

const figure = (name, value, note = "") =>
  html("div", {}, html("dt", {}, name), html("dd", {}, value, " ", html("small", {}, note)));

function roomFigures(room) {
  return [
    figure("use", room.occupied ? "occupied" : "empty"),
    figure("temperature", number(room.temperature, 1, " °C")),
    ...["lighting", "heating", "cooling"].map((use) => figure(use, scaled(room[`${use}_w`], "W"))),
    ...(room.saving_w == null ? [] : [figure("saving now", scaled(room.saving_w, "W"))]),
    ...(room.saving_wh == null ? [] : [figure("saved since start", scaled(room.saving_wh, "Wh"))]),
  ];
}

function figures(state, hasCells) {
  const percent = (share) => number(share * 100, 0, " %");
  const axes = Object.entries(state.pose).map(([axis, value]) =>
    figure(axis, angle(axis, value), state.moving ? `→ ${angle(axis, state.target[axis])}` : ""));
  return [
    ...axes,
    ...(hasCells ? [figure("power", scaled(state.power_w, "W")), figure("expected", scaled(state.expected_power_w, "W"))] : []),
    ...(state.openness == null ? [] : [figure("view out", percent(state.openness))]),
    ...(state.leak == null ? [] : [figure("beam let in", percent(state.leak))]),
  ];
}

function sky({ sun, light }) {
  if (sun.elevation == null) return "the sun's place is unknown";
  if (sun.elevation <= 0) return "the sun is down";
  const beam = light.dni == null ? "" : `, ${number(light.dni, 0, " W/m²")}`;
  return `sun ${number(sun.elevation, 0, "°")} high at ${number(sun.azimuth, 0, "°")}${beam}`;
}

function decision({ time, mode, target, reason }, when) {
  const what = html("span", {}, html("b", {}, target ? pose(target) : "hold still"), ` · ${reason}`);
  return html("li", {}, html("time", { class: "quiet" }, when(time)), html("span", { "data-mode": mode }, mode), what);
}

$("units").onchange = () => {
  history.replaceState(null, "", `?${new URLSearchParams({ unit: $("units").value })}`);
  refresh();
};
document.addEventListener("visibilitychange", () => document.hidden || refresh());
startControl(refresh);
refresh();

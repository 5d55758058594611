// Asks the gateway for one unit's view each second, and shows it. Times are the site's, not the browser's.

import { drawChart } from "./chart.js";
import { showControl, startControl } from "./control.js";
import { $, angle, html, number, put, scaled } from "./dom.js";
import { drawCells, drawSection } from "./drawing.js";
import { drawSky } from "./sky.js";

const REFRESH_MS = 1000;
let timer;
let latestRequest = 0;

async function refresh() {
  clearTimeout(timer);
  const request = ++latestRequest;
  const view = await fetch(`api/view${location.search}`, { signal: AbortSignal.timeout(10000) })
    .then((response) => (response.ok ? response.json() : null))
    .catch(() => null);
  if (request !== latestRequest) return;
  if (!document.hidden) timer = setTimeout(refresh, REFRESH_MS);
  $("lost").hidden = Boolean(view);
  document.querySelector("main").classList.toggle("stale", !view);
  if (view) show(view);
}

function show(view) {
  const { unit } = view;
  const { state, today } = unit;
  const when = (stamp) => (stamp.slice(0, 10) === state.time.slice(0, 10) ? "" : `${stamp.slice(0, 10)} `) + stamp.slice(11, 16);
  document.querySelector("main").hidden = false;
  document.querySelector("main").classList.toggle("no-cells", !unit.has_cells);
  document.title = `${unit.name} · sunslat`;
  put($("gateway"), view.gateway);
  put($("clock"), `${state.time.slice(0, 10)} ${state.time.slice(11, 16)}`);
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

  drawSection($("section"), unit.section);
  drawCells($("cells"), unit.cells);
  put($("section-caption"), unit.section?.caption ?? "The position is not known yet");
  put($("cells-caption"), unit.cells ? "From outside" : "");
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
  $("units").hidden = units.length < 2;
  const label = ({ name, mode, stow }) => (mode === "auto" ? name : `${name} (${stow ? `${mode}, ${stow}` : mode})`);
  put($("units"), ...units.map((each) => html("option", { value: each.name }, label(each))));
  if ($("units").value !== chosen) $("units").value = chosen;
}

const pose = (angles) => Object.entries(angles).map(([axis, value]) => `${axis} ${angle(axis, value)}`).join(", ");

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

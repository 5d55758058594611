// The controls, which work only with the gateway's token.

import { $, angle, html, put } from "./dom.js";

const KEY = "sunslat-token";
let token = "";
let shown = null; // The unit on display.
let built = ""; // The unit's name and axes for which the sliders were built.
let refresh = () => {};

// A browser may refuse storage, and the page must then work without it.
function remember(value) {
  token = value;
  try { localStorage.setItem(KEY, value); } catch {}
}

// The demo's link carries its token in the URL's fragment, which a browser never sends.
function takeTokenFromLink() {
  const linked = new URLSearchParams(location.hash.slice(1)).get("token");
  if (!linked) return;
  remember(linked);
  history.replaceState(null, "", location.pathname + location.search);
}

function showResult(text, ok) {
  $("result").className = ok ? "quiet" : "refused";
  put($("result"), text);
}

async function post(path, body) {
  try {
    const headers = { Authorization: `Bearer ${token.replace(/[^!-~]/g, "?")}` };
    const response = await fetch(path, { method: "POST", headers, body, signal: AbortSignal.timeout(10000) });
    if (response.status === 401) remember("");
    return await response.json();
  } catch {
    return { ok: null, error: "the gateway did not answer" };
  } finally {
    refresh();
  }
}

async function send(command) {
  showResult("Sending…", true);
  const result = await post(`api/set?${new URLSearchParams({ unit: shown.name })}`, JSON.stringify(command));
  if (result.ok) for (const slider of sliders()) delete slider.dataset.touched;
  // A command without an answer may still have arrived.
  const failure = result.ok === null ? "Not confirmed" : "Refused";
  showResult(result.ok ? "Accepted." : `${failure}: ${result.error}`, result.ok);
}

const sliders = () => [...$("sliders").querySelectorAll("input")];
const label = (slider) => put(slider.nextSibling, angle(slider.name, slider.valueAsNumber, 0));

export function startControl(onChange) {
  refresh = onChange;
  try { token = localStorage.getItem(KEY) ?? ""; } catch {}
  takeTokenFromLink();
  addEventListener("hashchange", takeTokenFromLink);
  $("login").onsubmit = async (event) => {
    event.preventDefault();
    remember($("token").value.trim());
    $("token").value = "";
    const result = await post("api/login");
    showResult(result.ok ? "" : `Not unlocked: ${result.error}`, result.ok);
  };
  $("sliders").oninput = ({ target }) => {
    target.dataset.touched = "yes";
    label(target);
  };
  $("control").onsubmit = (event) => {
    event.preventDefault();
    // An axis that was not touched keeps its exact angle, and not the slider's rounded one.
    const target = shown.state.target;
    const value = (slider) => (slider.dataset.touched ? null : target[slider.name]) ?? slider.valueAsNumber;
    send({ ...Object.fromEntries(sliders().map((s) => [s.name, value(s)])), duration: +$("duration").value });
  };
  $("stop").onclick = () => send({ mode: "stop" });
  $("auto").onclick = () => send({ mode: "auto" });
}

export function showControl(allowed, unit) {
  shown = unit;
  $("read-only").hidden = allowed;
  $("login").hidden = !allowed || Boolean(token);
  $("control").hidden = !allowed || !token;
  const layout = JSON.stringify([unit.name, unit.axes]);
  if (layout !== built) {
    built = layout;
    const slider = ([name, range]) => html("label", {}, name, html("input", { type: "range", name, ...range }), html("output", {}));
    $("sliders").replaceChildren(...Object.entries(unit.axes).map(slider));
    showResult("", true);
  }
  for (const slider of sliders().filter((each) => !each.dataset.touched)) {
    slider.value = unit.state.target[slider.name] ?? slider.value;
    label(slider);
  }
}

// What happens when: from a press of a button to requests, and from their answers to the page.

import { asCurl, Problem, study } from "./api.js";
import { isDated, surfaceSize } from "./fields.js";
import * as form from "./form.js";
import { PhaseView } from "./phase-view.js";
import { fixed, markPass, nameOf, showCaption, showFigures, showPasses, showWarnings } from "./summary.js";

const $ = (id) => document.getElementById(id);
const MOST_MAP_ELEMENTS = 8e6, MOST_PLOT_SAMPLES = 2001, DEFAULT_SPAN_HZ = 1e6, SAVED = "irslink-scenario";
const ORIENTATION_CODES = ["contact_reduced", "search_approximate", "blocked_samples_left_out"];
const phaseView = new PhaseView($("map"), $("map-key"), $("map-note"));
// The scenario as computed, its passes, and the one pass that the plots show.
let whole, passes, open, work, instantWork, pastedText = null, timeTyped = false;

/** One piece of work at a time, with progress, a way to cancel, and errors beside their fields. */
async function perform(action) {
  work?.abort();
  const mine = (work = new AbortController()), bar = $("work").querySelector("progress");
  const ask = (label, path, body) => {
    $("work-label").textContent = label;
    bar.removeAttribute("value");
    return study(path, body, { signal: mine.signal, onProgress: (share) => (bar.value = share) });
  };
  form.clearErrors();
  $("error").hidden = true;
  $("work").hidden = false;
  document.body.dataset.state = "working";
  try {
    await action(ask);
  } catch (error) {
    if (!mine.signal.aborted) showProblem(error);
  } finally {
    if (work === mine) {
      $("work").hidden = true;
      document.body.dataset.state = mine.signal.aborted ? "cancelled" : $("error").hidden ? "done" : "failed";
    }
  }
}

function showProblem(error) {
  const unreachable = error instanceof TypeError && /fetch|network|load/i.test(error.message);
  const placed = (error.errors ?? []).map(form.showError), all = placed.length && placed.every(Boolean);
  $("error").textContent = unreachable ? "The service can't be reached." : all ? placed.join(" ") : error.message;
  $("error").hidden = false;
  if (!placed.some(Boolean)) $("error").scrollIntoView({ block: "nearest" });
}

const json = async (response) => (await response).json();
const fieldProblem = (field, message) => new Problem({ detail: message, errors: [{ field, message }] });

async function compute(ask) {
  $("results").classList.add("stale");
  if (pastedText?.trim()) await takeOrbit(ask, new Blob([pastedText]));
  if ($("json").validationMessage) throw fieldProblem("json", `This is not JSON: ${$("json").validationMessage}`);
  const scenario = form.current();
  remember(scenario);
  const found = isDated(scenario) && !scenario.time?.at ? await json(ask("Finding passes", "passes", scenario)) : null;
  [whole, passes] = [scenario, found];
  showPasses(passes?.passes, (index) => perform((next) => openPass(next, index)));
  await openPass(ask, passToOpen(passes?.passes ?? []));
}

/** For a reload of this tab. A preset needs no saving, and a large orbit may not fit. */
function remember(scenario) {
  const preset = document.querySelector('[data-preset][aria-pressed="true"]')?.dataset.preset;
  try {
    sessionStorage.setItem(SAVED, JSON.stringify(preset ? { preset } : { scenario }));
  } catch {
    sessionStorage.removeItem(SAVED);
  }
}

/** The pass that is open, if it is still there. Otherwise the highest, of the whole ones if there are any. */
function passToOpen(list) {
  const was = open?.pass, height = (pass) => pass.peak_elevation_deg - 180 * (pass.clipped_start || pass.clipped_stop);
  const same = list.findIndex((pass) => was && nameOf(pass.satellite) === nameOf(was.satellite) && pass.rise_utc <= was.peak_utc && was.peak_utc <= pass.set_utc);
  return same >= 0 ? same : list.reduce((best, pass, i) => (height(pass) > height(list[best]) ? i : best), 0);
}

function scenarioOf(pass) {
  if (!pass) return whole;
  const { name, catalog_number } = pass.satellite, scenario = { ...whole, time: { ...whole.time, start: pass.rise_utc, stop: pass.set_utc } };
  if (!whole.time?.samples && !whole.time?.step_s && pass.summary.duration_s > MOST_PLOT_SAMPLES) scenario.time.samples = MOST_PLOT_SAMPLES;
  // Satellites that are not catalogued yet share a number.
  const shared = passes.passes.some(({ satellite }) => satellite.catalog_number === catalog_number && satellite.name !== name);
  const satellite = shared ? name : catalog_number || name;
  return satellite ? { ...scenario, orbit: { ...whole.orbit, satellite } } : scenario;
}

async function openPass(ask, index) {
  const pass = passes?.passes[index], scenario = scenarioOf(pass), surface = scenario.geometry?.surface;
  $("results").classList.add("stale");
  const budget = await json(ask("Computing the link", "link-budget", scenario));
  const name = pass && nameOf(pass.satellite), { elevation_deg, range_m } = budget.samples;
  open = { scenario, pass, samples: budget.samples };
  Object.assign($("results"), { hidden: false, className: "" });
  markPass(index);
  for (const each of document.querySelectorAll("#orient, #objective, [data-download^=phase]")) each.disabled = !surface;
  $("curl-text").hidden = true;
  showFigures(budget.summary);
  showCaption(scenario, pass);
  showWarnings("warnings", budget.warnings);
  showWarnings("window-warnings", (passes?.warnings ?? []).filter(({ code }) => !budget.warnings.some((each) => each.code === code)), "In this window: ");
  Plots.budget($("plots"), scenario, budget, null, name);
  const height = ["waypoints", "gpx"].includes(scenario.orbit.type) ? range_m.map((range) => -range) : elevation_deg;
  $("slider").max = height.length - 1;
  $("slider").value = height.reduce((best, value, i) => (value > height[best] ? i : best), 0);
  await showInstant();
  if (surface && scenario.control?.strategy !== "specular") {
    const mirror = await json(ask("Comparing with a mirror", "link-budget", { ...scenario, control: { strategy: "specular" } }));
    Plots.budget($("plots"), scenario, budget, mirror, name);
    Plots.cursor($("plots"), budget.samples.time_s[$("slider").value]);
  }
}

const sliderInstant = () => encodeURIComponent((open.samples.time_utc ?? open.samples.time_s)[$("slider").value]);

const elementCount = (scenario) => surfaceSize(scenario).counts.reduce((columns, rows) => columns * rows);

/** While one instant loads, further moves of the slider only mark that another is wanted. */
function showInstant() {
  if (instantWork) return Object.assign(instantWork, { again: true });
  const mine = loadInstant().then(() => {
    instantWork = null;
    if (mine.again) return showInstant();
  });
  return (instantWork = mine);
}

async function loadInstant() {
  const { scenario, samples } = open, index = $("slider").value, at = sliderInstant();
  const span = scenario.radio?.bandwidth_hz ? "" : `&span_hz=${DEFAULT_SPAN_HZ}`;
  const skipped = !scenario.geometry?.surface ? "There is no surface." : elementCount(scenario) > MOST_MAP_ELEMENTS && "Too large to draw. Download it instead.";
  const [map, channel] = await Promise.allSettled([
    skipped ? Promise.reject(new Error(skipped)) : study(`phase-map?format=npy&at=${at}`, scenario).then((response) => response.arrayBuffer()),
    json(study(`channel?at=${at}${span}`, scenario)),
  ]);
  map.value ? phaseView.show(map.value) : phaseView.clear(map.reason.message);
  channel.value ? Plots.response($("plot-response"), channel.value) : Plots.note($("plot-response"), "The response could not be computed.");
  const when = samples.time_utc ? `${samples.time_utc[index].slice(11, 19)} UTC` : `${fixed(samples.time_s[index], 1)} s`;
  $("instant-note").textContent = `${when}, elevation ${fixed(samples.elevation_deg[index], 1)}°`;
  Plots.cursor($("plots"), samples.time_s[index]);
}

async function takeOrbit(ask, file) {
  const read = await json(ask("Reading the orbit", "orbits", file)).catch((error) => {
    throw error instanceof Problem ? fieldProblem("orbit.text", error.message) : error;
  });
  const scenario = form.current(), { satellites } = read;
  // A preset's times belong to its orbit.
  const { min_elevation_deg, start, stop } = scenario.time ?? {};
  form.load({ ...scenario, orbit: read.orbit, time: { ...(read.orbit.type !== "gpx" && { min_elevation_deg }), ...(timeTyped && { start, stop }) } });
  pastedText = null;
  const who = satellites.length > 1 ? `${satellites.length} satellites` : nameOf(satellites[0]);
  $("orbit-note").textContent = `${read.orbit.type.toUpperCase()}: ${who}, from ${satellites[0].epoch_utc.slice(0, 10)}`;
}

async function orient(ask) {
  const scenario = { ...whole }, list = passes?.passes ?? [];
  if (list.length && !whole.time?.stop) {
    scenario.time = { ...whole.time, start: list[0].rise_utc, stop: list.map((pass) => pass.set_utc).sort().at(-1) };
  }
  const search = (objective) => json(ask("Searching every orientation", `orientation?objective=${objective}`, scenario));
  const first = await search($("objective").value), flat = first.warnings.filter(({ code }) => code === "worst_case_flat");
  const best = flat.length ? await search("mean") : first, { objective } = best;
  const key = objective === "worst" ? "min" : "mean", edited = form.current(), over = list.length > 1 ? ` over ${list.length} passes` : "";
  const angles = { azimuth_deg: Number(best.azimuth_deg.toFixed(1)), tilt_deg: Number(best.tilt_deg.toFixed(1)) };
  $("orientation-card").hidden = false;
  $("orientation-note").textContent = [
    `Applied: azimuth ${angles.azimuth_deg}°, tilt ${angles.tilt_deg}°. The ${objective} gain${over} goes from`,
    `${fixed(best.summary_as_given.improvement_db[key], 3)} to ${fixed(best.summary.improvement_db[key], 3)} dB.`,
  ].join(" ");
  showWarnings("orientation-warnings", [...flat, ...best.warnings.filter(({ code }) => ORIENTATION_CODES.includes(code))]);
  Plots.orientation($("plot-orientation"), best, whole.geometry.surface);
  Object.assign(edited.geometry.surface, angles);
  form.load(edited);
  markPreset();
  await compute(ask);
}

async function download(ask, path) {
  const [name, format] = path.split("?format="), at = name === "phase-map" ? `&at=${sliderInstant()}` : "";
  const response = await ask("Preparing the download", path + at, name === "passes" ? whole : open.scenario);
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await response.blob()), download: `${name}.${format}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function markPreset(name) {
  for (const button of document.querySelectorAll("[data-preset]")) button.setAttribute("aria-pressed", button.dataset.preset === name);
}

function markEdited(path) {
  timeTyped ||= path === "time.start" || path === "time.stop";
  markPreset();
  $("orientation-card").hidden = true;
  $("results").classList.add("stale");
}

async function loadPreset(ask, name) {
  const scenario = await json(fetch(`static/${name}.json`));
  // The paper has no radio. This one is 3GPP's handheld to a LEO satellite, so that there is an SNR to show.
  scenario.radio ??= { bandwidth_hz: 180e3, g_over_t_db_per_k: 1.1 };
  [pastedText, timeTyped] = [null, false];
  if (open) open.pass = null;
  $("orbit-note").textContent = "";
  form.load(scenario);
  markEdited();
  markPreset(name);
  await compute(ask);
}

function useFile(file) {
  if (!file) return;
  markEdited();
  perform((ask) => takeOrbit(ask, file).then(() => compute(ask)));
}

form.build(markEdited);
if (matchMedia("(max-width: 760px)").matches) $("editor").open = false;
matchMedia("(max-width: 760px)").onchange = () => ($("editor").open = true);
$("form").onsubmit = (event) => (event.preventDefault(), perform(compute));
$("cancel").onclick = () => work.abort();
$("orient").onclick = () => perform(async (ask) => {
  if ($("results").classList.contains("stale")) await compute(ask);
  await orient(ask);
});
$("slider").oninput = showInstant;
$("zoom-in").onclick = () => phaseView.zoom(2.5);
$("zoom-out").onclick = () => phaseView.zoom(0.4);
$("zoom-reset").onclick = () => phaseView.fit();
$("curl").onclick = () => {
  Object.assign($("curl-text"), { hidden: false, textContent: asCurl("link-budget", open.scenario) });
  getSelection().selectAllChildren($("curl-text"));
  // Without HTTPS there is no clipboard, and the selected text serves.
  navigator.clipboard?.writeText($("curl-text").textContent).catch(() => {});
};
for (const button of document.querySelectorAll("[data-preset]")) button.onclick = () => perform((ask) => loadPreset(ask, button.dataset.preset));
for (const button of document.querySelectorAll("[data-download]")) button.onclick = () => perform((ask) => download(ask, button.dataset.download));
$("orbit-text").oninput = (event) => {
  pastedText = event.target.value;
  markEdited();
  if (event.inputType === "insertFromPaste") perform(compute);
};
$("orbit-file").onchange = (event) => (useFile(event.target.files[0]), (event.target.value = ""));
document.ondragover = (event) => (event.preventDefault(), $("drop").classList.add("over"));
document.ondragleave = () => $("drop").classList.remove("over");
document.ondrop = (event) => {
  $("drop").classList.remove("over");
  if (event.dataTransfer.files.length) event.preventDefault(), useFile(event.dataTransfer.files[0]);
};
const saved = JSON.parse(sessionStorage.getItem(SAVED)) ?? { preset: "paper" };
if (saved.scenario) form.load(saved.scenario);
perform(saved.scenario ? compute : (ask) => loadPreset(ask, saved.preset));

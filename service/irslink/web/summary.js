// Results as text: the headline figures, the warnings and the table of passes.

import { sizeText } from "./fields.js";

const $ = (id) => document.getElementById(id);
const MOST_ROWS = 1000;
const add = (parent, tag, text) => Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text ?? "" });
export const fixed = (value, decimals) => (value == null ? "–" : value.toFixed(decimals).replace(/^-(?=0\.?0*$)/, "").replace("-", "−"));
const brief = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 6 });
const seconds = (value) => `${fixed(value, value < 100 ? 1 : 0)} s`;
const between = ({ min, max }, decimals, unit, factor = 1) =>
  min === null ? "no signal" : `${fixed(min * factor, decimals)} to ${fixed(max * factor, decimals)} ${unit}`;
const riseOf = (pass) => pass.rise_utc.slice(0, 19).replace("T", " ");
export const nameOf = ({ name, catalog_number }) => name ?? (catalog_number ? `no. ${catalog_number}` : "satellite");

export function showFigures(summary) {
  const { improvement_db, snr_db, contact_s, data_volume_bits, position_tolerance_m, max_update_interval_s } = summary;
  const figures = [
    ["Gain from the surface", improvement_db.min === null ? "no direct path" : between(improvement_db, 2, "dB"), `mean ${fixed(improvement_db.mean, 2)} dB at the carrier`],
    snr_db
      ? ["SNR", between(snr_db, 1, "dB"), `up to ${fixed(summary.received_power_dbm.max, 1)} dBm received`]
      : ["Received power", between(summary.received_power_dbm, 1, "dBm")],
    contact_s !== undefined && ["Contact", seconds(contact_s), `${seconds(summary.contact_without_surface_s)} without the surface`],
    data_volume_bits !== undefined && ["Data volume", `${brief(data_volume_bits / 1e6)} Mbit`, `${brief(summary.data_volume_without_surface_bits / 1e6)} Mbit without the surface`],
    position_tolerance_m.min !== null && [
      "Position needed to", `${brief(position_tolerance_m.min)} m`,
      max_update_interval_s.min === null ? "" : `updates every ${brief(max_update_interval_s.min * 1e3)} ms`,
    ],
  ];
  $("figures").replaceChildren();
  for (const [label, value, more] of figures.filter(Boolean)) {
    const box = add($("figures"), "div");
    add(box, "small", label), add(box, "b", value), add(box, "small", more);
  }
}

/** Names what the figures are of, with what is easily kept from a preset by mistake. */
export function showCaption(scenario, pass) {
  const { terminal, surface } = scenario.geometry ?? {};
  $("caption").textContent = [
    pass && `${nameOf(pass.satellite)}, rising ${riseOf(pass)} UTC`,
    surface ? `Surface of ${sizeText(scenario)}` : "No surface",
    terminal?.horizon && "a horizon at the terminal",
    surface?.horizon && "a horizon at the surface",
    scenario.control?.common_phase === "locked" && "an ideal phase loop",
  ].filter(Boolean).join(" · ");
}

export function showWarnings(id, warnings, prefix = "") {
  $(id).replaceChildren();
  for (const message of new Set(warnings.map((warning) => warning.message))) add($(id), "li", prefix + message);
}

export function showPasses(passes, onOpen) {
  $("passes-card").hidden = !passes;
  $("passes").replaceChildren();
  if (!passes) return;
  const more = passes.length > MOST_ROWS ? ` The first ${MOST_ROWS} are shown; the CSV has all.` : "";
  $("passes-note").textContent = passes.length ? `${passes.length} in the window. Click one to open it.${more}` : "None in the window.";
  const columns = [
    ["Satellite", (pass) => nameOf(pass.satellite)],
    ["Rise (UTC)", riseOf],
    ["Length (s)", (pass) => (pass.clipped_start || pass.clipped_stop ? "cut at " : "") + fixed(pass.summary.duration_s, 0)],
    ["Peak (°)", (pass) => fixed(pass.peak_elevation_deg, 1)],
    ["Mean gain (dB)", (pass) => fixed(pass.summary.improvement_db.mean, 2)],
    ["Contact (s)", (pass) => fixed(pass.summary.contact_s, 0)],
    ["without (s)", (pass) => fixed(pass.summary.contact_without_surface_s, 0)],
  ];
  if (passes[0]?.summary.snr_db) {
    columns.push(["Data (Mbit)", (pass) => fixed(pass.summary.data_volume_bits / 1e6, 1)]);
    columns.push(["without (Mbit)", (pass) => fixed(pass.summary.data_volume_without_surface_bits / 1e6, 1)]);
  }
  const head = add(add($("passes"), "thead"), "tr"), body = add($("passes"), "tbody");
  for (const [title] of columns) add(head, "th", title);
  passes.slice(0, MOST_ROWS).forEach((pass, index) => {
    const row = Object.assign(add(body, "tr"), { tabIndex: 0, onclick: () => onOpen(index), onkeydown: (event) => event.key === "Enter" && onOpen(index) });
    for (const [, cell] of columns) add(row, "td", cell(pass));
  });
}

export function markPass(index) {
  $("passes").querySelectorAll("tbody tr").forEach((row, i) => row.setAttribute("aria-current", i === index));
  const row = $("passes").querySelector('[aria-current="true"]'), frame = $("passes").parentElement;
  if (row && Math.abs(row.offsetTop - frame.scrollTop - frame.clientHeight / 2) > frame.clientHeight / 2 - 25) frame.scrollTop = row.offsetTop - 60;
}

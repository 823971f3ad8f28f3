// The form: a view of one scenario object, which its fields change in place.

import { GROUPS } from "./fields.js";

const $ = (id) => document.getElementById(id);
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
const tidy = (number) => Number(number.toPrecision(12));
const MOST_TEXT = 200_000;
const views = [], notes = [];
let scenario = {};

const valueAt = (path) => path.split(".").reduce((part, key) => part?.[key], scenario);

function setValue(path, value) {
  const keys = path.split("."), last = keys.pop(), inVector = /^\d$/.test(last);
  const holder = keys.reduce((part, key, i) => (part[key] ??= inVector && i === keys.length - 1 ? [0, 0, 0] : {}), scenario);
  if (value !== undefined || inVector) holder[last] = value ?? 0;
  else delete holder[last];
  if (!Object.keys(holder).length && keys.length) setValue(keys.join("."), undefined);
}

/** Text that is no number goes to the service as it is, so the service's message explains it. */
function parsed(field, text) {
  if (!(text = text.trim())) return field.keep ? "" : undefined;
  if (field.choices || field.kind === "text") return text;
  if (field.kind === "json") {
    try {
      return JSON.parse(text);
    } catch {
      return text;
    }
  }
  const number = Number(text.replace("−", "-"));
  return Number.isFinite(number) ? tidy(number * (field.size ?? 1)) : text;
}

function shown(field, value) {
  if (value === undefined) return field.choices?.[0] ?? "";
  if (typeof value === "number") return String(tidy(value / (field.size ?? 1)));
  return typeof value === "string" ? value : JSON.stringify(value);
}

export function build(onEdit) {
  for (const { title, path, open, note, fields } of GROUPS) {
    const details = $("fields").appendChild(make("details", { open }));
    details.append(make("summary", { textContent: title }));
    const group = details.appendChild(make("div", { className: "group" }));
    group.dataset.field = path;
    for (const field of fields) {
      const box = group.appendChild(make("div", { className: `field ${field.width ?? ""}` }));
      const input = make(field.choices ? "select" : "input", { id: field.path, name: field.path, autocomplete: "off" });
      if (field.hint) input.placeholder = field.hint;
      box.dataset.field = field.path;
      box.append(make("label", { htmlFor: field.path, textContent: field.label }), input);
      input.addEventListener("input", () => {
        if (field.starts) setValue(field.path.replace(/\.type$/, ""), { type: input.value, ...field.starts[input.value] });
        else setValue(field.path, parsed(field, input.value));
        refresh(input);
        onEdit(field.path);
      });
      if (field.now) box.append(make("button", { type: "button", className: "now", textContent: "Now", onclick: () => typeNow(input) }));
      views.push({ field, box, input });
    }
    if (note) notes.push({ note, element: group.appendChild(make("small", { className: "field wide" })) });
    if (path === "orbit") group.append($("drop"));
  }
  $("json").addEventListener("input", () => {
    try {
      const edited = JSON.parse($("json").value);
      if (edited?.constructor !== Object) throw new Error("A scenario is an object.");
      scenario = edited;
      $("json").setCustomValidity("");
      refresh($("json"));
    } catch (error) {
      $("json").setCustomValidity(error.message);
    }
    onEdit();
  });
}

function typeNow(input) {
  input.value = `${new Date().toISOString().slice(0, 16)}:00Z`;
  input.dispatchEvent(new Event("input"));
}

function refresh(typing) {
  for (const { note, element } of notes) element.textContent = note(scenario);
  for (const { field, box, input } of views) {
    box.hidden = Boolean(field.when) && !field.when(scenario);
    if (input === typing) continue;
    const text = shown(field, valueAt(field.path));
    if (field.choices) input.replaceChildren(...[...new Set([...field.choices, text])].map((each) => new Option(each.replace("_", " "), each)));
    input.value = text;
  }
  if (typing !== $("json")) {
    const text = JSON.stringify(scenario, null, 2).replace(/\[[-\d\s.,e+]+\]/g, (numbers) => numbers.replace(/\s+/g, " "));
    $("json").disabled = text.length > MOST_TEXT;
    $("json").value = $("json").disabled ? "The orbit is too large to edit here." : text;
    $("json").setCustomValidity("");
  }
  if (!typing || typing === $("json")) $("orbit-text").value = scenario.orbit?.text?.length < MOST_TEXT ? scenario.orbit.text : "";
}

export function load(next) {
  scenario = next;
  refresh();
}

export const current = () => structuredClone(scenario);

export function clearErrors() {
  for (const each of $("form").querySelectorAll(".error")) each.remove();
  for (const each of $("form").querySelectorAll(".invalid")) each.classList.remove("invalid");
}

/** The service speaks of its own fields and units, which are not always the form's. */
function inFormTerms(path, message) {
  const { size } = views.find(({ field }) => field.path === path)?.field ?? {};
  const [, side, bound] = message.match(/must be (at least|at most) (\S+)\.( |$)/) ?? [];
  if (size && side) return `It must be ${side} ${tidy(bound / size)}.`;
  return message.replace("Give geometry.site, or the terminal's location.", "Give its latitude and longitude.");
}

/** Puts the message beside its field, or the nearest thing to it, and returns it with the label. Null without such a place. */
export function showError({ field, message }) {
  const path = field.replace(/\[(\d+)\]/g, ".$1"), boxes = [...$("form").querySelectorAll("[data-field]:not([hidden])")];
  const within = (inner, outer) => inner === outer || inner.startsWith(`${outer}.`);
  const around = boxes.filter((box) => within(path, box.dataset.field)).sort((a, b) => b.dataset.field.length - a.dataset.field.length);
  const box = around[0] ?? boxes.find((each) => within(each.dataset.field, path));
  if (!box) return null;
  const note = make("p", { className: "error", textContent: inFormTerms(path, message) });
  box.classList.add("invalid");
  box.append(note);
  for (let details = box.closest("details"); details; details = details.parentElement.closest("details")) details.open = true;
  note.scrollIntoView({ block: "center" });
  const label = box.dataset.field === path && box.querySelector("label")?.textContent;
  return `${label || (field.startsWith("geometry.site") ? "Site" : field)}: ${note.textContent}`;
}

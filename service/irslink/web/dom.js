// Small helpers for the document. Text goes in as text, never as markup.

export const $ = (id) => document.getElementById(id);
export const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
export const add = (parent, tag, text = "", properties = {}) => parent.appendChild(make(tag, { textContent: text, ...properties }));
export const addButton = (parent, text, onclick, className = "") => add(parent, "button", text, { type: "button", onclick, className });
export const phone = matchMedia("(max-width: 760px)");

export function saveFile(blob, name) {
  const link = make("a", { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Each figure is a label, a value and a line under it. */
export function showFigures(parent, figures) {
  parent.replaceChildren();
  for (const [label, value, more] of figures.filter(Boolean)) {
    const box = add(parent, "div");
    add(box, "small", label), add(box, "b", value), add(box, "small", more);
  }
}

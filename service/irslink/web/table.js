// A table that sorts by a click on a heading. Its rows are one stop for Tab, and the arrow keys move among them.

import { add, addButton, phone } from "./dom.js";

const PAGE_ROWS = 100;

export class Table {
  /** A column has a `title` and a `text` of an item, a `value` to sort by, and `benefit` to come first on a phone. */
  constructor(element, onOpen) {
    Object.assign(this, { element, onOpen, items: [], columns: [], order: null });
    element.onkeydown = (event) => this.press(event);
    phone.addEventListener("change", () => this.draw());
  }

  show(columns, items, current) {
    if (items !== this.items) Object.assign(this, { order: null, most: PAGE_ROWS });
    Object.assign(this, { columns: columns.filter(Boolean), items, current });
    this.draw();
    const row = this.element.querySelector('[aria-current="true"]'), frame = this.element.parentElement;
    if (row && Math.abs(row.offsetTop - frame.scrollTop - frame.clientHeight / 2) > frame.clientHeight / 2 - 25) frame.scrollTop = row.offsetTop - 60;
  }

  sorted() {
    const column = this.columns.find(({ title }) => title === this.order?.title);
    if (!column) return this.items;
    const value = column.value ?? column.text, collator = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : (a ?? -Infinity) - (b ?? -Infinity) || 0);
    return this.items.toSorted((a, b) => this.order.sign * compare(value(a), value(b)));
  }

  draw() {
    const { element, order } = this, hadFocus = element.contains(document.activeElement), items = this.sorted();
    const columns = phone.matches ? this.columns.toSorted((a, b) => Boolean(b.benefit) - Boolean(a.benefit)) : this.columns;
    element.replaceChildren();
    const head = add(add(element, "thead"), "tr"), body = add(element, "tbody");
    for (const { title, left } of columns) {
      const cell = add(head, "th", "", { scope: "col", className: left ? "left" : "" });
      if (title === order?.title) cell.ariaSort = order.sign > 0 ? "ascending" : "descending";
      addButton(cell, title, () => {
        this.order = { title, sign: title === order?.title ? -order.sign : 1 };
        this.draw();
        element.querySelector("[aria-sort] button").focus();
      });
    }
    this.most = Math.max(this.most, items.indexOf(this.current) + 1);
    for (const item of items.slice(0, this.most)) {
      const row = add(body, "tr", "", { tabIndex: -1, onclick: () => this.onOpen(item), ariaCurrent: item === this.current });
      for (const { text, left, style } of columns) add(add(row, "td", "", { className: left ? "left" : "" }), "span", text(item), { className: style?.(item) ?? "" });
    }
    if (items.length > this.most) {
      const cell = add(add(add(element, "tfoot"), "tr"), "td", "", { colSpan: columns.length, className: "left" });
      addButton(cell, `Show more of the ${items.length.toLocaleString("en")}`, () => {
        const next = this.most;
        this.most *= 3;
        this.draw();
        this.focus(element.tBodies[0].rows[next]);
      });
    }
    const stop = body.querySelector('[aria-current="true"]') ?? body.rows[0];
    if (stop) stop.tabIndex = 0;
    if (hadFocus) stop?.focus({ preventScroll: true });
  }

  focus(row) {
    for (const each of this.element.querySelectorAll('tr[tabindex="0"]')) each.tabIndex = -1;
    Object.assign(row, { tabIndex: 0 }).focus();
  }

  press(event) {
    const row = event.target, rows = this.element.tBodies[0].rows;
    if (row.tagName !== "TR") return;
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10, End: rows.length, Home: -rows.length }[event.key];
    if (step) this.focus(rows[Math.max(0, Math.min(row.sectionRowIndex + step, rows.length - 1))]);
    else if (event.key === "Enter" || event.key === " ") row.click();
    else return;
    event.preventDefault();
  }
}

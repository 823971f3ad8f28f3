// The Service view: the verdict, the timeline and the contact plan.

import { $, showFigures } from "./dom.js";
import { showWarnings } from "./messages.js";
import { offerImage } from "./plots.js";
import { wishFor } from "./run.js";
import { Scene } from "./scene.js";
import { endsOf, margin, timeline, verdictOf, windowOf } from "./service-plots.js";
import { Table } from "./table.js";
import { counted, dateOf, fixed, nameOf } from "./words.js";

export function serviceView(app) {
  let shown, scenario;
  const scene = new Scene($("service-scene"), "The street"), open = (contact) => app.openPass(wishFor(contact));
  const table = new Table($("contacts"), open), path = () => `coverage?handover=${$("handover").value}`;
  offerImage($("plot-timeline"), "Timeline");
  offerImage($("plot-margin"), "Margin");
  $("plot-timeline").addEventListener("drawn", ({ target }) => target.on("plotly_click", openAt), { once: true });
  $("handover").onchange = () => app.show();
  for (const format of ["csv", "json"]) $(`contacts-${format}`).onclick = () => app.download(`${path()}&format=${format}`, scenario, `coverage.${format}`);

  function openAt({ points: [{ customdata: time_s }] }) {
    const distance = (contact) => endsOf(contact, shown).reduce((start, stop) => Math.max(start - time_s, time_s - stop));
    if (shown.contacts.length) open(shown.contacts.reduce((best, contact) => (distance(contact) < distance(best) ? contact : best)));
  }

  function showContacts(coverage) {
    const { contacts } = coverage, length = (contact) => endsOf(contact, coverage).reduce((start, stop) => stop - start);
    $("contacts-note").textContent = contacts.length ? `${counted(contacts.length, "contact")}. Pick one to see its pass.` : "None in the window.";
    table.show([
      { title: "Satellite", left: true, text: (contact) => nameOf(contact.satellite) },
      { title: coverage.start_utc ? "Start (UTC)" : "Start (s)", left: true, text: ({ start_utc, start_s }) => (start_utc ? dateOf(start_utc) : fixed(start_s, 1)), value: (contact) => contact.start_utc ?? contact.start_s },
      { title: "Path", left: true, benefit: true, text: (contact) => contact.path, style: (contact) => `chip ${contact.path}` },
      { title: "Length (s)", benefit: true, text: (contact) => fixed(length(contact), 0), value: length },
      contacts[0]?.data_volume_bits !== undefined && { title: "Data (Mbit)", benefit: true, text: (contact) => fixed(contact.data_volume_bits / 1e6, 2), value: (contact) => contact.data_volume_bits },
    ], contacts);
  }

  return async (run, ask) => {
    const coverage = await run.coverage(ask, $("handover").value);
    app.fresh();
    if (coverage === shown) return;
    [shown, scenario] = [coverage, run.scenario];
    const { sentence, figures } = verdictOf(coverage, run.surface);
    $("verdict").textContent = sentence;
    $("verdict-note").textContent = windowOf(coverage) + (run.surface && scenario.control?.common_phase === "locked" ? " · an ideal phase loop" : "");
    $("service-next").hidden = !run.unplaced;
    $("margin-title").textContent = coverage.timeline.margin_db ? "Margin" : "Channel gain";
    showFigures($("service-figures"), figures);
    showWarnings($("service-warnings"), coverage.warnings);
    showContacts(coverage);
    scene.show(run.site);
    timeline($("plot-timeline"), coverage);
    margin($("plot-margin"), coverage, run.surface);
  };
}

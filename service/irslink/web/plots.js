// The plots of the page and of the command's reports. A plain script, so that a report can hold it inline.
const Plots = (() => {
  const BLUE = "#0b66c3", GREY = "#566573", ORANGE = "#d9730d", GREEN = "#1a8a5a", GRID = "#e8ecf1";
  const radians = (deg) => (deg * Math.PI) / 180;
  // Plotly reads tags and entities in its labels.
  const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const scaled = (values, factor) => values.map((value) => (value === null ? null : value * factor));
  const axis = (title, more) => ({ title: { text: title, standoff: 6 }, gridcolor: GRID, zerolinecolor: "#cdd5de", automargin: true, ...more });
  const line = (name, x, y, color, dash) => ({ name, x, y, mode: x.length < 12 ? "lines+markers" : "lines", line: { color, dash, width: dash ? 1.5 : 2.2 } });

  function draw(element, traces, layout) {
    const base = {
      margin: { l: 52, r: 12, t: 26, b: 38 },
      font: { family: "system-ui, sans-serif", size: 11, color: GREY },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 10 } },
      hovermode: "x unified",
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    };
    return Plotly.react(element, traces, { ...base, ...layout }, { responsive: true, displayModeBar: false });
  }

  function note(element, text) {
    const hidden = { visible: false };
    return draw(element, [], { xaxis: hidden, yaxis: hidden, annotations: [{ text, showarrow: false, font: { size: 13 } }] });
  }

  function card(parent, id, title) {
    if (!document.getElementById(id)) {
      const section = parent.appendChild(Object.assign(document.createElement("section"), { className: "card" }));
      section.appendChild(document.createElement("h2")).textContent = title;
      section.appendChild(Object.assign(document.createElement("div"), { id, className: "plot" }));
    }
    return document.getElementById(id);
  }

  function budget(parent, scenario, result, mirror, name) {
    const s = result.samples, t = s.time_s, surface = scenario.geometry?.surface;
    const xaxis = () => axis(s.time_utc ? `seconds from ${s.time_utc[0].slice(0, 19).replace("T", " ")} UTC` : "time (s)");
    const overTime = (id, title, unit, traces, more) =>
      draw(card(parent, id, title), traces.filter(Boolean), { xaxis: xaxis(), yaxis: axis(unit), showlegend: true, ...more });
    const compared = (key, without) => [
      surface && line("surface", t, s[key], BLUE),
      mirror && line("mirror", t, mirror.samples[key], ORANGE, "dot"),
      line("no surface", t, without, GREY, "dash"),
    ];
    // A mirror's nulls are a hundred dB deep, and would flatten all else.
    const levels = [...s.channel_gain_db, ...s.direct_path_gain_db].filter((value) => value !== null);
    const range = [levels.reduce((a, b) => Math.min(a, b), 0) - 1, levels.reduce((a, b) => Math.max(a, b), -999) + 1];
    overTime("plot-improvement", "Gain from the surface", "dB over the direct path",
      compared("improvement_db", s.direct_path_gain_db.map((value) => (value === null ? null : 0))));
    overTime("plot-gain", "Channel gain", "dB", compared("channel_gain_db", s.direct_path_gain_db),
      levels.length ? { yaxis: axis("dB", { range }) } : {});
    if (s.snr_db) {
      const direct = s.snr_db.map((snr, i) => (s.direct_path_gain_db[i] === null ? null : snr - s.band_gain_db[i] + s.direct_path_gain_db[i]));
      const required = scenario.radio.required_snr_db;
      overTime("plot-snr", "SNR over the band", "dB", [
        surface && line("surface", t, s.snr_db, BLUE),
        line("no surface", t, direct, GREY, "dash"),
        s.margin_db && { ...line("required", [t[0], t.at(-1)], [required, required], GREEN, "dot"), mode: "lines" },
      ]);
    } else {
      note(card(parent, "plot-snr", "SNR over the band"), "An SNR needs a bandwidth,<br>and G/T or a noise temperature.");
    }
    overTime("plot-doppler", "Doppler", "shift (kHz)", [
      line("shift", t, scaled(s.doppler_shift_hz, 1e-3), BLUE),
      surface && { ...line("spread", t, s.doppler_spread_hz, GREEN), yaxis: "y2" },
      surface && { ...line("untracked", t, s.uncompensated_doppler_spread_hz, ORANGE, "dot"), yaxis: "y2" },
    ], { yaxis2: axis("spread (Hz)", { overlaying: "y", side: "right", showgrid: false, zeroline: false, tickmode: "auto" }) });
    overTime("plot-delay", "Delay spread", "µs", [line("delay spread", t, scaled(s.delay_spread_s, 1e6), BLUE)], { showlegend: false });
    sky(card(parent, "plot-sky", "Sky and horizon"), scenario, s, name ?? "path");
    planView(card(parent, "plot-plan", "Plan view (the surface is not to scale)"), scenario, s);
  }

  function skyline(points, name, color) {
    if (!points) return null;
    // The service's rule: a list that rises only once, on its way round, runs anticlockwise.
    const ring = points.length > 1 && String(points[0]) === String(points.at(-1)) ? points.slice(0, -1) : [...points];
    const turns = ring.map(([az], i) => ring[(i + 1) % ring.length][0] - az).filter(Boolean);
    const backwards = turns.length > 2 && turns.filter((turn) => turn > 0).length === 1;
    const knots = (backwards ? ring.reverse() : ring).map(([az, el]) => [az < 0 ? az + 360 : az, el]).sort((a, b) => a[0] - b[0]);
    knots.push([knots[0][0] + 360, knots[0][1]]);
    const theta = [], r = [];
    knots.slice(1).forEach(([az, el], i) => {
      const [az0, el0] = knots[i], steps = Math.max(Math.ceil(az - az0), 1);
      for (let k = 0; k <= steps; k++) {
        theta.push(az0 + ((az - az0) * k) / steps);
        r.push(90 - Math.max(el0 + ((el - el0) * k) / steps, 0));
      }
    });
    for (let k = 360; k >= 0; k -= 2) theta.push(knots[0][0] + k), r.push(90);
    return { type: "scatterpolar", name, theta, r, mode: "lines", fill: "toself", fillcolor: `${color}44`, line: { width: 0, color }, hoverinfo: "skip" };
  }

  function sky(element, scenario, s, name) {
    const { terminal, surface } = scenario.geometry ?? {};
    const polar = (name, theta, elevations, more) => ({
      type: "scatterpolar", name, theta, r: elevations.map((el) => (el < 0 ? null : 90 - el)), customdata: elevations,
      hovertemplate: "azimuth %{theta:.1f}<br>elevation %{customdata:.1f}°<extra></extra>", ...more,
    });
    const traces = [
      skyline(terminal?.horizon, "terminal's horizon", GREY),
      skyline(surface?.horizon, "surface's horizon", ORANGE),
      polar(plain(name), s.azimuth_deg, s.elevation_deg, { mode: "lines", line: { color: BLUE, width: 2.2 } }),
      polar("start", s.azimuth_deg.slice(0, 1), s.elevation_deg.slice(0, 1), { mode: "markers", marker: { color: BLUE, size: 8 }, cliponaxis: false }),
      surface && polar("surface normal", [surface.azimuth_deg], [surface.tilt_deg], { mode: "markers", marker: { color: ORANGE, size: 10, symbol: "x" }, cliponaxis: false }),
    ];
    draw(element, traces.filter(Boolean), {
      hovermode: "closest", dragmode: false, showlegend: true, legend: { x: 1.02, y: 1 }, margin: { l: 22, r: 10, t: 22, b: 22 },
      polar: {
        angularaxis: { direction: "clockwise", rotation: 90, tickvals: [0, 90, 180, 270], ticktext: ["N", "E", "S", "W"], gridcolor: GRID, linecolor: "#c4ced9" },
        radialaxis: { range: [0, 90], tickvals: [30, 60], ticktext: ["60°", "30°"], angle: 90, tickangle: 90, gridcolor: GRID, showline: false, ticks: "" },
      },
    });
  }

  // East and north of the site. A sphere is good enough for a drawing.
  function place(thing, site) {
    if (!thing?.location) return thing?.position_m ?? [0, 0, 0];
    const { latitude_deg, longitude_deg } = thing.location, east = ((longitude_deg - site.longitude_deg + 540) % 360) - 180;
    return [6371e3 * radians(east) * Math.cos(radians(latitude_deg)), 6371e3 * radians(latitude_deg - site.latitude_deg)];
  }

  function planView(element, scenario, samples) {
    const { terminal, surface } = scenario.geometry ?? {}, site = scenario.geometry?.site ?? terminal?.location;
    const [tx, ty] = place(terminal, site), annotations = [];
    const traces = [{ name: "terminal", x: [tx], y: [ty], mode: "markers", marker: { color: "#17212b", size: 11, symbol: "triangle-up" } }];
    let reach = 100;
    if (surface) {
      const [x, y] = place(surface, site), az = radians(surface.azimuth_deg);
      reach = Math.max(Math.hypot(x - tx, y - ty), 0.1);
      const [dx, dy] = [reach * Math.sin(az), reach * Math.cos(az)], [nx, ny] = [x + 0.35 * dx, y + 0.35 * dy];
      traces.push(
        { ...line("ray", [tx, x], [ty, y], "#aab6c3", "dot"), mode: "lines", showlegend: false },
        { name: "surface", x: [x - 0.14 * dy, x + 0.14 * dy], y: [y + 0.14 * dx, y - 0.14 * dx], mode: "lines", line: { color: ORANGE, width: 6 } },
        { name: "normal", x: [x, nx], y: [y, ny], mode: "lines", line: { color: ORANGE, width: 1.5 } },
      );
      annotations.push({ x: nx, y: ny, ax: x, ay: y, axref: "x", ayref: "y", text: "", arrowhead: 2, arrowcolor: ORANGE, arrowwidth: 1.5 });
    }
    const near = ["waypoints", "gpx"].includes(scenario.orbit.type);
    const ground = samples.elevation_deg.map((el, i) => (near ? samples.range_m[i] : 0.8 * reach) * Math.cos(radians(el)));
    const along = (origin, wave) => ground.map((length, i) => origin + length * wave(radians(samples.azimuth_deg[i])));
    traces.push(line(near ? "moving end" : "to satellite", along(tx, Math.sin), along(ty, Math.cos), BLUE));
    draw(element, traces, { hovermode: "closest", annotations, xaxis: axis("east (m)"), yaxis: axis("north (m)", { scaleanchor: "x" }) });
  }

  function response(element, channel) {
    const { offset_hz, gain_db } = channel.frequency_response, [size, unit] = channel.span_hz < 1e6 ? [1e3, "kHz"] : [1e6, "MHz"];
    if (channel.band_gain_db === null) return note(element, "No path carries power at this instant.");
    const x = scaled(offset_hz, 1 / size), mean = line("band mean", [x[0], x.at(-1)], [channel.band_gain_db, channel.band_gain_db], GREY, "dash");
    const yaxis = axis("gain (dB)", { autorangeoptions: { include: [channel.band_gain_db - 0.5, channel.band_gain_db + 0.5] } });
    return draw(element, [line("channel", x, gain_db, BLUE), { ...mean, mode: "lines" }], { xaxis: axis(`offset from the carrier (${unit})`), yaxis });
  }

  function orientation(element, result, given) {
    const mark = (name, { azimuth_deg, tilt_deg }, symbol, color) => ({
      name, x: [(azimuth_deg + 360) % 360], y: [tilt_deg], mode: "markers", marker: { symbol, color, size: 13, line: { color: "#17212b", width: 1 } },
    });
    const heat = {
      type: "heatmap", x: result.grid.azimuth_deg, y: result.grid.tilt_deg, z: result.grid.improvement_db, colorscale: "Viridis",
      colorbar: { title: { text: "dB" }, thickness: 12 }, hovertemplate: "azimuth %{x}°, tilt %{y}°: %{z:.2f} dB<extra></extra>",
    };
    return draw(element, [heat, mark("as given", given, "circle", "#fff"), mark("best", result, "star", "#ff5a3c")], {
      hovermode: "closest", xaxis: axis("azimuth (°)", { dtick: 45, range: [-2.5, 360] }), yaxis: axis("tilt (°)", { dtick: 30, range: [-92.5, 92.5] }),
    });
  }

  function passes(element, list) {
    const names = list.map(({ satellite }) => plain(satellite.name ?? satellite.catalog_number ?? "pass"));
    const trace = {
      x: list.map((pass) => pass.peak_utc?.slice(0, 19) ?? pass.peak_s), y: list.map((pass) => pass.peak_elevation_deg), text: names, mode: "markers",
      marker: { size: 10, color: list.map((pass) => pass.summary.improvement_db.mean), colorscale: "Viridis", colorbar: { title: { text: "mean gain (dB)" }, thickness: 12 } },
    };
    return draw(element, [trace], { hovermode: "closest", xaxis: axis("peak"), yaxis: axis("peak elevation (°)") });
  }

  const curve = (element, x, y, xTitle, yTitle) => draw(element, [line(yTitle, x, y, BLUE)], { xaxis: axis(xTitle), yaxis: axis(yTitle) });

  function cursor(parent, time_s) {
    const shapes = [{ type: "line", x0: time_s, x1: time_s, yref: "paper", y0: 0, y1: 1, line: { color: "#aab6c3", width: 1 } }];
    for (const plot of parent.querySelectorAll("#plot-improvement, #plot-gain, #plot-doppler, #plot-delay")) Plotly.relayout(plot, { shapes });
  }

  return { budget, card, cursor, curve, note, orientation, passes, response };
})();

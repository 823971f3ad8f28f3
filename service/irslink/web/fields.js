// What the form shows of a scenario. `size` is the unit shown, in the scenario's own unit.

export const isDated = (s) => !["circular", "waypoints"].includes(s.orbit?.type);
const orbitIs = (type) => (s) => s.orbit?.type === type;
const hasSurface = (s) => Boolean(s.geometry?.surface);
const hasSite = (s) => s.orbit?.type !== "waypoints" || s.geometry?.site;
const surfaceHas = (key) => (s) => hasSurface(s) && key in s.geometry.surface;
const surfaceLacks = (key) => (s) => hasSurface(s) && !(key in s.geometry.surface);
const antennaIs = (...types) => (s) => types.includes(s.radio?.terminal_antenna?.type);
const tracks = (s) => hasSurface(s) && (s.control?.strategy ?? "pareto") === "pareto";

/** [columns, rows] and [width, height], or null while a field is not a number. */
export function surfaceSize({ carrier_hz, geometry }) {
  const { columns, rows, width_m, height_m, spacing_m, spacing_wavelengths = 0.2 } = geometry?.surface ?? {};
  const spacing = Array.isArray(spacing_m) ? spacing_m : Array(2).fill((spacing_wavelengths * 299792458) / carrier_hz);
  const counts = [columns ?? Math.round(width_m / spacing[0]), rows ?? Math.round(height_m / spacing[1])];
  const size_m = counts.map((count, i) => count * spacing[i]);
  return size_m.every(Number.isFinite) ? { counts, size_m } : null;
}

export function sizeText(scenario) {
  const size = surfaceSize(scenario);
  return size ? `${size.size_m.map((m) => Number(m.toPrecision(3))).join(" × ")} m, ${size.counts.join(" × ")} elements` : "";
}

function position(path, when) {
  return ["East", "North", "Up"].map((label, i) => ({ path: `${path}.${i}`, label: `${label} (m)`, width: "third", hint: "0", when }));
}

export const GROUPS = [
  {
    title: "Orbit", path: "orbit", open: true,
    fields: [
      { path: "carrier_hz", label: "Carrier (GHz)", size: 1e9 },
      { path: "time.min_elevation_deg", label: "Lowest elevation (°)", hint: "10", when: (s) => !["waypoints", "gpx"].includes(s.orbit?.type) },
      { path: "orbit.altitude_m", label: "Altitude (km)", size: 1e3, width: "third", when: orbitIs("circular") },
      { path: "orbit.heading_deg", label: "Heading (°)", hint: "90", width: "third", when: orbitIs("circular") },
      { path: "orbit.peak_elevation_deg", label: "Peak (°)", hint: "90", width: "third", when: orbitIs("circular") },
      { path: "orbit.points", label: "Waypoints (JSON)", kind: "json", width: "wide", when: orbitIs("waypoints") },
      { path: "geometry.site.latitude_deg", label: "Latitude (°)", hint: "north", width: "third", when: hasSite },
      { path: "geometry.site.longitude_deg", label: "Longitude (°)", hint: "east", width: "third", when: hasSite },
      { path: "geometry.site.altitude_m", label: "Height (m)", hint: "0", width: "third", when: hasSite },
      { path: "time.start", label: "From (UTC)", kind: "text", now: true, hint: "the orbit's epoch", width: "wide", when: isDated },
      { path: "time.stop", label: "To (UTC)", kind: "text", hint: "a day later", width: "wide", when: isDated },
      { path: "orbit.satellite", label: "Satellite (name or number)", kind: "text", hint: "all", width: "wide", when: (s) => isDated(s) && (s.orbit?.text || s.orbit?.data) },
    ],
  },
  {
    title: "Surface", path: "geometry.surface", open: true, note: sizeText,
    fields: [
      ...position("geometry.surface.position_m", surfaceLacks("location")),
      { path: "geometry.surface.azimuth_deg", label: "Faces azimuth (°)", when: hasSurface },
      { path: "geometry.surface.tilt_deg", label: "Tilt, 0 is a wall (°)", when: hasSurface },
      { path: "geometry.surface.columns", label: "Columns", when: surfaceLacks("width_m") },
      { path: "geometry.surface.width_m", label: "Width (m)", keep: true, when: surfaceHas("width_m") },
      { path: "geometry.surface.rows", label: "Rows", when: surfaceLacks("height_m") },
      { path: "geometry.surface.height_m", label: "Height (m)", keep: true, when: surfaceHas("height_m") },
      { path: "geometry.surface.spacing_wavelengths", label: "Spacing (wavelengths)", hint: "0.2", when: surfaceLacks("spacing_m") },
      { path: "geometry.surface.spacing_m", label: "Spacing [dx, dy] (m)", kind: "json", when: surfaceHas("spacing_m") },
      { path: "geometry.surface.efficiency", label: "Efficiency (0 to 1)", hint: "1", when: hasSurface },
      { path: "geometry.surface.horizon", label: "Horizon [[azimuth, elevation], …] (°)", kind: "json", hint: "open sky", width: "wide", when: hasSurface },
    ],
  },
  {
    title: "Terminal", path: "geometry.terminal",
    fields: [
      ...position("geometry.terminal.position_m", (s) => !s.geometry?.terminal?.location),
      { path: "geometry.terminal.horizon", label: "Horizon [[azimuth, elevation], …] (°)", kind: "json", hint: "open sky", width: "wide" },
      {
        path: "radio.terminal_antenna.type", label: "Antenna", choices: ["isotropic", "fixed", "cosine", "dish"],
        starts: { fixed: { gain_dbi: 3 }, cosine: { exponent: 1 }, dish: { diameter_m: 1 }, isotropic: {} },
      },
      { path: "radio.terminal_antenna.gain_dbi", label: "Gain every way (dBi)", when: antennaIs("fixed") },
      { path: "radio.terminal_antenna.exponent", label: "Exponent", when: antennaIs("cosine") },
      { path: "radio.terminal_antenna.diameter_m", label: "Diameter (m)", when: antennaIs("dish") },
      { path: "radio.terminal_antenna.pointing", label: "Pointing", choices: ["tracking", "surface"], when: antennaIs("cosine", "dish", "table") },
    ],
  },
  {
    title: "Control", path: "control",
    fields: [
      { path: "control.strategy", label: "Phases", choices: ["pareto", "specular", "diffuse"], when: hasSurface },
      { path: "control.bits", label: "Bits", hint: "continuous", when: hasSurface },
      { path: "control.update_interval_s", label: "Update interval (ms)", size: 1e-3, hint: "continuous", when: (s) => tracks(s) || s.control?.update_interval_s },
      { path: "control.timing_error_s", label: "Timing error (ms)", size: 1e-3, hint: "0", when: (s) => tracks(s) || s.control?.timing_error_s },
      { path: "control.common_phase", label: "Common phase", choices: ["open_loop", "locked"], when: hasSurface },
    ],
  },
  {
    title: "Radio", path: "radio",
    note: (s) => (s.radio?.g_over_t_db_per_k === undefined ? "" : "G/T includes the receiving antenna's peak gain, so more of that gain leaves the SNR as it is."),
    fields: [
      { path: "radio.tx_power_dbm", label: "Transmit power (dBm)", hint: "23" },
      { path: "radio.direction", label: "Direction", choices: ["uplink", "downlink"] },
      { path: "radio.bandwidth_hz", label: "Bandwidth (MHz)", size: 1e6 },
      { path: "radio.required_snr_db", label: "Required SNR (dB)" },
      { path: "radio.g_over_t_db_per_k", label: "G/T (dB/K)" },
      { path: "radio.noise_temperature_k", label: "or noise temperature (K)" },
      { path: "radio.losses_db", label: "Losses {\"name\": dB}", kind: "json", hint: "none", width: "wide" },
    ],
  },
];

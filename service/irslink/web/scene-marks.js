// What a scene shows besides its buildings: the ground, the terminal, the surface, the rays and the candidates.

import { KINDS } from "./service-plots.js";
import { brief } from "./words.js";

const INK = "#17212b", ORANGE = "#d9730d";
export const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];
const between = (from, to, share) => from.map((each, i) => each + (to[i] - each) * share);

function rampColour(share) {
  const at = Math.min(Math.floor(share * 4), 3);
  return `rgb(${between(RAMP[at], RAMP[at + 1], share * 4 - at).map(Math.round)})`;
}

function path(pen, points, style) {
  Object.assign(pen, style).beginPath();
  for (const point of points) pen.lineTo(...point);
}

function dot(pen, [x, y], radius, fillStyle, strokeStyle) {
  Object.assign(pen, { fillStyle, strokeStyle, lineWidth: 2 }).beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fillStyle) pen.fill();
  if (strokeStyle) pen.stroke();
}

function label(pen, text, x, y, fillStyle, textAlign = "left") {
  Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign, textBaseline: "middle", lineJoin: "round", lineWidth: 3.5, strokeStyle: "#fff", fillStyle });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** A round length that is some tens of pixels long. */
function gridStep(scale) {
  const power = 10 ** Math.floor(Math.log10(90 / scale));
  return power * [5, 2, 1].find((each) => each * power * scale <= 90.001);
}

/** With the footprints of the buildings that are drawn as glass. */
export function ground(pen, { view, camera, width, height }, footprints) {
  Object.assign(pen, { fillStyle: "#f7f9fb" }).fillRect(0, 0, width, height);
  const step = gridStep(camera.scale), count = Math.ceil(Math.hypot(width, height / Math.sin(camera.pitch)) / camera.scale / step / 2) + 1;
  const [east, north] = view.from(width / 2, height / 2, 0).map((each) => Math.round(each / step) * step), far = count * step;
  path(pen, [], { strokeStyle: "#e6ebf0", lineWidth: 1 });
  for (let off = -far; off <= far; off += step) {
    pen.moveTo(...view.to([east + off, north - far])), pen.lineTo(...view.to([east + off, north + far]));
    pen.moveTo(...view.to([east - far, north + off])), pen.lineTo(...view.to([east + far, north + off]));
  }
  pen.stroke();
  for (const ring of footprints) path(pen, ring.map(view.to), { fillStyle: "#dde4ec" }), pen.fill();
}

/** A line that fades where a building stands before it. */
function ray(pen, { view, hidden }, from, to, strokeStyle, dash = []) {
  const points = Array.from({ length: 201 }, (_, step) => between(from, to, step / 200)), behind = points.map((point) => hidden(point));
  pen.setLineDash(dash);
  for (let start = 0, stop = 1; stop <= 200; stop++) {
    if (stop < 200 && behind[stop] === behind[start]) continue;
    path(pen, [view.to(points[start]), view.to(points[stop])], { strokeStyle, lineWidth: 2.2, globalAlpha: behind[start] ? 0.3 : 1 });
    pen.stroke();
    start = stop;
  }
  pen.globalAlpha = 1;
  pen.setLineDash([]);
}

function rays(pen, frame, site, { azimuth_deg, elevation_deg, range_m, kind, reflected }) {
  const [azimuth, elevation] = [azimuth_deg, elevation_deg].map((deg) => (deg * Math.PI) / 180), terminal = site.terminal_m;
  const end = [Math.sin(azimuth) * Math.cos(elevation), Math.cos(azimuth) * Math.cos(elevation), Math.sin(elevation)].map((each, i) => terminal[i] + each * range_m);
  const outwards = (from) => between(from, end, Math.min(frame.width / frame.camera.scale / range_m, 1));
  const cut = kind && kind !== "direct";
  ray(pen, frame, terminal, outwards(terminal), kind ? KINDS[cut ? "lost" : "direct"].color : "#566573", cut ? [6, 5] : []);
  if (reflected) for (const to of [terminal, outwards(site.surface.position_m)]) ray(pen, frame, site.surface.position_m, to, ORANGE);
  if (range_m < frame.width / frame.camera.scale) dot(pen, frame.view.to(end), 5, KINDS.direct.color, "#fff");
}

function candidates(pen, { view, hidden, camera }, { candidates: list, places }) {
  const scores = list.map((each) => each.score), low = Math.min(...scores), high = Math.max(...scores);
  const radius = Math.max(2, Math.min(camera.scale * 0.6, 4));
  for (const { position_m, score } of list.toSorted((a, b) => a.score - b.score)) {
    pen.globalAlpha = hidden(position_m, true) ? 0.1 : 1;
    dot(pen, view.to(position_m), radius, rampColour((score - low) / (high - low || 1)));
  }
  pen.globalAlpha = 1;
  // Each number stands on a stalk, which grows until the number is clear of the others.
  const heads = [];
  places.forEach(({ position_m }, rank) => {
    const [x, foot] = view.to(position_m);
    let y = foot - 26;
    while (heads.some((head) => Math.hypot(head.x - x, head.y - y) < 21)) y -= 6;
    heads.push({ x, y, rank });
    path(pen, [[x, foot], [x, y]], { strokeStyle: INK, lineWidth: 1 });
    pen.stroke();
  });
  for (const { x, y, rank } of heads) {
    dot(pen, [x, y], 9.5, INK, "#fff");
    Object.assign(pen, { fillStyle: "#fff", font: "600 11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" }).fillText(rank + 1, x, y + 0.5);
  }
}

/** `instant` is where the far end is, and `siting` an answer of /v1/siting. Either may be missing. */
export function marks(pen, frame, { site, instant, siting }) {
  const { view, camera, width, height } = frame, terminal = view.to(site.terminal_m), { corners_m, position_m } = site.surface ?? {};
  if (siting) candidates(pen, frame, siting);
  if (instant) rays(pen, frame, site, instant);
  if (corners_m) {
    const center = view.to(position_m), corners = corners_m.map(view.to), reach = Math.max(...corners.map(([x]) => x - center[0]));
    if (!site.blocks.length) ray(pen, frame, position_m, [position_m[0], position_m[1], 0], "#c4ced9", [2, 3]);
    if (reach < 4) dot(pen, center, 8, null, ORANGE);
    path(pen, corners, { fillStyle: "#f59a3c", strokeStyle: "#8f4700", lineWidth: 1.2, lineJoin: "round" });
    pen.closePath(), pen.fill(), pen.stroke();
    const left = center[0] > width - reach - 75 || (center[0] < terminal[0] && center[0] > reach + 75);
    label(pen, "surface", center[0] + (left ? -1 : 1) * (Math.max(reach, 8) + 6), center[1] + (siting ? 14 : 0), "#8f4700", left ? "right" : "left");
  }
  path(pen, [view.to(site.terminal_m.slice(0, 2)), terminal], { strokeStyle: INK, lineWidth: 1.5 });
  pen.stroke();
  dot(pen, terminal, 5.5, INK, "#fff");
  label(pen, "terminal", terminal[0], terminal[1] + 19, INK, "center");

  const step = gridStep(camera.scale), length = step * camera.scale, north = [-Math.sin(camera.yaw), -Math.cos(camera.yaw) * Math.sin(camera.pitch)];
  path(pen, [[14, height - 18], [14, height - 13], [14 + length, height - 13], [14 + length, height - 18]], { strokeStyle: INK, lineWidth: 1.5 });
  pen.stroke();
  label(pen, `${brief(step)} m`, 20 + length, height - 15, INK);
  const rose = (radius, turn = 0) => [width - 32 + (radius * north[0] - turn * north[1]) / Math.hypot(...north), height - 32 + (radius * north[1] + turn * north[0]) / Math.hypot(...north)];
  dot(pen, rose(0), 24, "#ffffffd0");
  path(pen, [rose(6), rose(-15, 6), rose(-10), rose(-15, -6)], { fillStyle: INK });
  pen.fill();
  label(pen, "N", ...rose(15), INK, "center");
  if (frame.aiming) dot(pen, [width / 2, height / 2], 9, null, "#0b66c3");
}

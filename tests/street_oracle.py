"""Buildings ray by ray, in plain NumPy that shares nothing with irslink.

A block is a dict with `footprint_m`, `height_m` and, if it has courtyards, `holes_m`. Rings run either way and are
open. Points and directions are east, north, up. Rays that graze a wall or a corner may come out either way.
"""

import math

import numpy as np

LIGHT_M_PER_S = 299_792_458.0


def direction(azimuth_deg, elevation_deg):
    azimuth, elevation = np.radians(np.broadcast_arrays(azimuth_deg, elevation_deg))
    return np.stack([np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)], -1)


def sides(block):
    for ring in [block["footprint_m"], *block.get("holes_m", [])]:
        for index in range(len(ring)):
            yield (*ring[index - 1], *ring[index])


def over_footprint(block, east, north):
    crossings = sum(
        (ay > north) != (by > north) and east < ax + (north - ay) * (bx - ax) / (by - ay)
        for ax, ay, bx, by in sides(block)
    )
    return crossings % 2 == 1


def inside(blocks, point):
    return any(point[2] < block["height_m"] and over_footprint(block, point[0], point[1]) for block in blocks)


def segment_clear(blocks, start, stop):
    """Cuts the segment at every wall's plane and every roof's, and looks whether the middle of a cut is inside."""
    (x, y, z), (dx, dy, dz) = map(float, start), (float(b) - float(a) for a, b in zip(start, stop, strict=True))
    for block in blocks:
        cuts = [0.0, 1.0] + ([(block["height_m"] - z) / dz] if dz else [])
        for ax, ay, bx, by in sides(block):
            if (dx * (ay - y) > dy * (ax - x)) != (dx * (by - y) > dy * (bx - x)):
                cuts.append(((ax - x) * (by - ay) - (ay - y) * (bx - ax)) / (dx * (by - ay) - dy * (bx - ax) or 1e-300))
        cuts = sorted(cut for cut in cuts if 0 <= cut <= 1)
        for index in range(1, len(cuts)):
            t = (cuts[index - 1] + cuts[index]) / 2
            if cuts[index] - cuts[index - 1] > 1e-12 and inside([block], (x + t * dx, y + t * dy, z + t * dz)):
                return False
    return True


def line_of_sight(blocks, point, towards):
    """Whether the ray in a direction reaches the sky."""
    return segment_clear(blocks, point, np.add(point, 1e5 * np.divide(towards, np.linalg.norm(towards))))


def skyline(blocks, point, azimuths_deg):
    """At each azimuth, the tangent of the highest roof edge's elevation (−inf if none) and its level distance."""
    east, north = direction(azimuths_deg, 0.0).T[:2]
    tangent, distance = np.full(len(east), -np.inf), np.zeros(len(east))
    for block in blocks:
        for ax, ay, bx, by in np.subtract(list(sides(block)), [*point[:2], *point[:2]]):
            with np.errstate(all="ignore"):
                slant = east * (by - ay) - north * (bx - ax)
                reach, share = (ax * by - ay * bx) / slant, (ax * north - ay * east) / slant
                here = (block["height_m"] - point[2]) / reach
            higher = (reach > 1e-9) & (share >= -1e-12) & (share <= 1 + 1e-12) & (here > tangent)
            tangent[higher], distance[higher] = here[higher], reach[higher]
    return tangent, distance


def skyline_points(blocks, point, step_deg=0.02):
    """Points of the skyline, as offsets: rays at even azimuths and beside each corner, and down the corners."""
    corners = np.array([side[:2] for block in blocks for side in sides(block)]) - point[:2]
    corner_deg = np.degrees(np.arctan2(*corners.T))
    # Even azimuths alone would be sparse on a roof that is seen end-on.
    ends = np.array([side for block in blocks for side in sides(block)])
    along = np.linspace(ends[:, :2], ends[:, 2:], max(3, 6000 // len(ends)))[1:-1].reshape(-1, 2) - point[:2]
    even_deg = np.arange(step_deg / 3, 360, step_deg)
    azimuths_deg = np.r_[corner_deg - 1e-7, corner_deg + 1e-7, even_deg, np.degrees(np.arctan2(*along.T))]
    tangent, distance = skyline(blocks, point, azimuths_deg)
    seen = np.isfinite(tangent)
    roofs = direction(azimuths_deg[seen], 0.0) * distance[seen, None]
    roofs[:, 2] = tangent[seen] * distance[seen]
    points = [roofs]
    for index, azimuth_deg in enumerate(corner_deg):
        low, high = sorted([index, index + len(corners)], key=lambda ray: tangent[ray])
        bottom_deg, top_deg = np.degrees(np.arctan([max(tangent[low], -1e3), tangent[high]]))
        if top_deg - bottom_deg > 1e-3:
            elevations_deg = np.linspace(bottom_deg, top_deg, int((top_deg - bottom_deg) / step_deg) + 2)
            points.append(
                direction(azimuth_deg, elevations_deg) * (distance[high] / np.cos(np.radians(elevations_deg)))[:, None]
            )
    return np.concatenate(points)


def detours_m(blocks, point, directions, step_deg=0.02):
    """The least |PQ| − PQ·u over the skyline for each direction, negative where the ray is clear."""
    points = skyline_points(blocks, point, step_deg)
    lengths = np.linalg.norm(points, axis=1)
    found = []
    for towards in np.asarray(directions, float):
        least = max((lengths - points @ (towards / np.linalg.norm(towards))).min(), 0.0)
        found.append(-least if line_of_sight(blocks, point, towards) else least)
    return np.array(found)


def knife_edge_db(detour_m, carrier_hz):
    """ITU-R P.526, for signed detours."""
    nu = np.maximum(np.sign(detour_m) * 2 * np.sqrt(np.abs(detour_m) * carrier_hz / LIGHT_M_PER_S), -1)
    return np.where(nu > -0.78, 6.9 + 20 * np.log10(np.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1), 0.0)


def diffraction_loss_db(blocks, point, directions, carrier_hz, step_deg=0.02):
    return knife_edge_db(detours_m(blocks, point, directions, step_deg), carrier_hz)


def box(west, south, east, north, height_m):
    return {"footprint_m": [[west, south], [east, south], [east, north], [west, north]], "height_m": height_m}


def turned(points, angle_deg):
    """Points with two or three coordinates, turned clockwise about the origin, so that azimuths grow."""
    points, cos, sin = np.array(points, float), math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    points[..., :2] = points[..., :2] @ [[cos, -sin], [sin, cos]]
    return points


def turned_town(blocks, angle_deg):
    return [
        {**block, "footprint_m": turned(block["footprint_m"], angle_deg).tolist()}
        | ({"holes_m": [turned(ring, angle_deg).tolist() for ring in block["holes_m"]]} if "holes_m" in block else {})
        for block in blocks
    ]


def random_town(rng, count=10, courtyards=False):
    """Star-shaped blocks of any height that overlap freely, with the origin in the open."""
    blocks = []
    for _ in range(count):
        corners = rng.integers(4, 8)
        centre = turned([0, rng.uniform(22, 70)], rng.uniform(0, 360))
        spokes = direction((np.arange(corners) + rng.uniform(0, 0.5, corners)) * 360 / corners, 0.0)[:, :2]
        ring = spokes * rng.uniform(8, 20, (corners, 1))
        blocks.append({"footprint_m": (centre + ring)[:: rng.choice([-1, 1])].tolist(), "height_m": rng.uniform(4, 45)})
        if courtyards and rng.random() < 0.4:
            blocks[-1]["holes_m"] = [(centre + 0.5 * ring).tolist()]
    return blocks

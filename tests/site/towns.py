"""Buildings from the oracle's blocks."""

import numpy as np
import shapely
from irslink.site.buildings import Buildings

from tests import street_oracle as oracle

CANYON = [oracle.box(-200, 10, 200, 30, 30), oracle.box(-200, -30, 200, -10, 30)]
TERMINAL_M = np.array([0, 0, 1.5])


def built(blocks, assumed=()):
    polygons = np.array([shapely.Polygon(block["footprint_m"], block.get("holes_m")) for block in blocks], object)
    indices = range(len(blocks))
    heights_m = [block["height_m"] for block in blocks]
    return Buildings.from_polygons(polygons, heights_m, [i in assumed for i in indices], [f"b{i}" for i in indices])


def open_point(rng, blocks, highest_m=50):
    while oracle.inside(blocks, point := rng.uniform([-60, -60, 0], [60, 60, highest_m])):
        pass
    return point


def directions(rng, count, lowest_deg=-20):
    return oracle.direction(rng.uniform(0, 360, count), rng.uniform(lowest_deg, 89, count))


def cut_in_two(rng, blocks):
    """Each block cut along a line of its own."""
    pieces = []
    for block in blocks:
        polygon = shapely.Polygon(block["footprint_m"], block.get("holes_m"))
        half = oracle.turned([[0, -99], [99, -99], [99, 99], [0, 99]], rng.uniform(0, 360))
        knife = shapely.Polygon(half + polygon.centroid.coords[0])
        for piece in shapely.get_parts([polygon & knife, polygon - knife]):
            rings = [ring.coords[:-1] for ring in shapely.get_rings(piece)]
            pieces.append({"footprint_m": rings[0], "holes_m": rings[1:], "height_m": block["height_m"]})
    return pieces


def grid_town(columns, rows, site_deg=(48.2, 16.37), name="house"):
    """GeoJSON of houses 20 m square, in blocks of two by two between streets 16 m wide. Every fifth has no height."""
    heights_m, features = np.random.default_rng(0).integers(12, 30, columns * rows).tolist(), []
    per_m = np.array([1 / np.cos(np.radians(site_deg[0])), 1]) / 111_200
    for index, place in enumerate(np.ndindex(columns, rows)):
        corner_m = 20 * np.array(place) + 16 * (np.array(place) // 2) - 14 * np.array([columns, rows])
        ring = (corner_m + np.array([[0, 0], [20, 0], [20, 20], [0, 20], [0, 0]])) * per_m + site_deg[::-1]
        tags = {"building": "yes", "name": name} | ({"height": heights_m[index]} if index % 5 else {})
        shape = {"type": "Polygon", "coordinates": [ring.round(8).tolist()]}
        features.append({"type": "Feature", "properties": tags, "geometry": shape})
    return {"type": "FeatureCollection", "features": features}

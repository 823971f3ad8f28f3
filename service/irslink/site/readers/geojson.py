"""GeoJSON (RFC 7946), as GIS programs and OpenStreetMap's tools write it."""

import re
from collections.abc import Iterator
from typing import Any

from irslink.site.footprints import NO_AREA, Remarks
from irslink.site.readers.features import NOT_A_BUILDING, UNCLOSED, Feature, HeightRules, Tags, is_building, named

_LISTS = (list, tuple)
_GEOMETRIES = ("Polygon", "MultiPolygon", "GeometryCollection", "LineString", "MultiLineString", "Point", "MultiPoint")
# OpenStreetMap's keys for areas that are something else.
_OTHER_AREAS = frozenset(
    ("landuse", "natural", "leisure", "highway", "area:highway", "railway", "waterway", "water", "boundary", "place")
)
# GDAL packs the tags that have no column of their own into one text.
_PACKED = re.compile(r'"([^"]{1,60})"=>"((?:[^"\\]|\\.){0,200})"')


def read(data: Any, rules: HeightRules, remarks: Remarks) -> list[Feature]:
    entries = [(entry, _tags(entry)) for entry in _entries(data)]
    # In a city's own file of footprints nothing is tagged, and every polygon is a building.
    tagged = any(is_building(tags) for _, tags in entries)
    features = []
    for index, (entry, tags) in enumerate(entries):
        name = named(tags, _identifier(entry, tags, index))
        if not isinstance(entry, dict):
            remarks.skipped.add(NOT_A_BUILDING, name)
            continue
        building = is_building(tags)
        shapes = list(_polygons(entry.get("geometry", entry), building))
        if not shapes or not (building or _may_be_building(tags, tagged, rules)):
            remarks.skipped.add(NOT_A_BUILDING, name)
            continue
        polygons = [p for p in shapes if isinstance(p, _LISTS) and p and all(isinstance(ring, _LISTS) for ring in p)]
        if len(polygons) < len(shapes):
            remarks.skipped.add(NO_AREA, name)
        if any(len(ring) > 2 and ring[0] != ring[-1] for polygon in polygons for ring in polygon):
            remarks.repaired.add(UNCLOSED, name)
        if polygons:
            features.append(Feature(name, tags, polygons))
    return features


def _may_be_building(tags: Tags, tagged: bool, rules: HeightRules) -> bool:
    if tags.get("building") == "no" or not _OTHER_AREAS.isdisjoint(tags):
        return False
    return not tagged or rules.height_property.lower() in tags or "building:levels" in tags


def _entries(data: Any) -> list[Any]:
    """The features of a collection, of a list of features or collections, or a lone one."""
    entries: list[Any] = []
    for item in data if isinstance(data, list) else [data]:
        if isinstance(item, dict) and isinstance(item.get("features"), _LISTS):
            entries += item["features"]
        elif isinstance(data, list) or (isinstance(item, dict) and item.get("type") in ("Feature", *_GEOMETRIES)):
            entries.append(item)
        else:
            raise ValueError("it is JSON, but has no GeoJSON features or geometry")
    return entries


def _tags(entry: Any) -> Tags:
    properties = entry.get("properties") if isinstance(entry, dict) else None
    if not isinstance(properties, dict):
        return {}
    if isinstance(nested := properties.get("tags"), dict):
        properties = nested | properties
    if isinstance(packed := properties.get("other_tags"), str):
        found = {key: text.replace('\\"', '"') for key, text in _PACKED.findall(packed)}
        properties = properties | {key: text for key, text in found.items() if properties.get(key) is None}
    return {str(key).strip().lower(): value for key, value in properties.items() if value is not None and value != ""}


def _identifier(entry: Any, tags: Tags, index: int) -> str:
    own = entry.get("id") if isinstance(entry, dict) else None
    for value in (own, tags.get("@id"), tags.get("id"), tags.get("osm_id"), tags.get("osm_way_id")):
        if isinstance(value, str) and value:
            return value
        if isinstance(value, int) and abs(value) < 1e30:
            return f"id {value}"
    return f"features[{index}]"


def _polygons(geometry: Any, is_building: bool) -> Iterator[Any]:
    pending = [geometry]
    while pending:
        if not isinstance(shape := pending.pop(), dict):
            continue
        kind, coordinates = shape.get("type"), shape.get("coordinates")
        if kind == "Polygon":
            yield coordinates
        elif kind == "MultiPolygon":
            yield from coordinates if isinstance(coordinates, _LISTS) else [None]
        elif kind == "GeometryCollection" and isinstance(shape.get("geometries"), _LISTS):
            pending += shape["geometries"]
        elif kind == "LineString" and is_building and isinstance(coordinates, _LISTS) and len(coordinates) > 3:
            # Some converters leave a closed way as a line.
            yield from [[coordinates]] * (coordinates[0] == coordinates[-1])

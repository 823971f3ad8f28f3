"""What each format's reader gives, and what a feature's tags say."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from irslink.site.footprints import Remarks

NOT_A_BUILDING = "not tagged or drawn as a building"
UNCLOSED = "with an open ring, now closed"
TALLEST_M = 1000.0
_FOOT_M = 0.3048
_LEVELS = ("building:levels", "building_levels", "levels", "num_floors")
_NUMBER = r"(\d+(?:[.,]\d*)?|[.,]\d+)"
_LENGTH = re.compile(
    rf"[+~]?\s*{_NUMBER}\s*(?:(m|met(?:er|re)s?)\.?|(ft|feet|foot|['′’])\.?\s*(?:{_NUMBER}\s*(?:[\"″”]|''|in)?)?)?"
)
_THOUSANDS = re.compile(r"[12],\d{3}")
_BLANK = {"", "null", "none", "nan", "n/a", "na", "unknown", "-"}

Tags = Mapping[str, Any]


@dataclass(frozen=True)
class HeightRules:
    height_property: str = "height"
    height_unit: Literal["m", "ft"] = "m"
    level_height_m: float = 3.0
    default_height_m: float | None = None


class Feature(NamedTuple):
    """Tags have lower-case keys. A polygon is a list of rings of [longitude, latitude], the outer one first."""

    name: str
    tags: Tags
    polygons: list[Any]


def named(tags: Tags, identifier: str) -> str:
    name = tags.get("name")
    return f"{name[:80]} ({identifier[:80]})" if isinstance(name, str) and name else identifier[:80]


def _says(value: object) -> bool:
    return value.strip().lower() not in ("no", "false", "0", "") if isinstance(value, str) else bool(value)


def is_building(tags: Tags) -> bool:
    return _says(tags.get("building")) or _says(tags.get("building:part"))


def is_part(tags: Tags) -> bool:
    return "building:part" in tags and _says(tags["building:part"]) and not _says(tags.get("building"))


def is_underground(tags: Tags, has_height: bool) -> bool:
    """A negative layer also marks a house under a bridge, so it counts only where no height is given."""
    if tags.get("location") == "underground" or ("is_underground" in tags and _says(tags["is_underground"])):
        return True
    if has_height:
        return False
    layer = tags.get("layer")
    sunk = layer.strip().startswith("-") if isinstance(layer, str) else isinstance(layer, int | float) and layer < 0
    only_cellars = tags.get("building:levels") in (0, "0") and _says(tags.get("building:levels:underground"))
    return sunk or only_cellars or tags.get("parking") == "underground"


def height_m(feature: Feature, rules: HeightRules, remarks: Remarks) -> float:
    """From the height, or else the levels, or else 0."""
    own = rules.height_property.lower()
    for key in (own, *_LEVELS):
        if (value := feature.tags.get(key)) is not None:
            found_m = _metres(value, _unit_m(rules) if key == own else rules.level_height_m, key == own)
            if 0 < found_m <= TALLEST_M:
                return found_m
            if found_m != 0:
                remarks.repaired.add("with a height or levels that can't be right, now unknown", feature.name)
    return 0.0


def base_m(tags: Tags, rules: HeightRules) -> float:
    """Where a raised part starts, or 0."""
    if "min_height" not in tags and "building:min_level" not in tags:
        return 0.0
    bases_m = (
        _metres(tags.get("min_height", 0), _unit_m(rules), True),
        _metres(tags.get("building:min_level", 0), rules.level_height_m, False),
    )
    return next((found_m for found_m in bases_m if 0 < found_m <= TALLEST_M), 0.0)


def _unit_m(rules: HeightRules) -> float:
    return _FOOT_M if rules.height_unit == "ft" else 1.0


def _metres(value: object, bare_m: float, takes_unit: bool) -> float:
    """0 for a blank, and NaN for what can't be read. A bare number counts `bare_m` each."""
    if isinstance(value, str):
        if len(value) < 9 and value.isascii() and value.replace(".", "", 1).isdigit():
            return float(value) * bare_m
        return _from_text(value, bare_m, takes_unit) if len(value) < 40 else math.nan
    if isinstance(value, bool) or not isinstance(value, int | float):
        return math.nan
    # Tables export a blank as NaN.
    return 0.0 if value != value else value * bare_m if abs(value) < 1e9 else math.nan


def _from_text(text: str, bare_m: float, takes_unit: bool) -> float:
    text = text.strip().lower()
    if not (match := _LENGTH.fullmatch(text)):
        return 0.0 if text in _BLANK else math.nan
    number, metres, feet, inches = match.groups()
    if (metres or feet) and not takes_unit:
        return math.nan
    unit_m = 1.0 if metres else _FOOT_M if feet else bare_m
    # "1,250 ft" is a tower, and "12,5" has a decimal comma.
    count = float(number.replace(",", "" if unit_m == _FOOT_M and _THOUSANDS.fullmatch(number) else "."))
    return (count + float((inches or "0").replace(",", ".")) / 12) * unit_m

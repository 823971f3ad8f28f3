"""A site and open points, proposed for a scenario that has none."""

import irslink
import numpy as np
import pytest
import shapely
from irslink import InputError, examples
from irslink.site.buildings import Buildings

from tests.site.towns import CANYON, grid_town

TOWN = grid_town(6, 6)


def street(**geometry):
    return examples.example("street") | {"geometry": geometry, "control": {}}


def wall_distance_m(site):
    return min(shapely.Polygon(each.footprint_m).distance(shapely.Point(site.terminal_m[:2])) for each in site.blocks)


def with_points(change):
    features = [
        each
        | {"geometry": {"type": "Polygon", "coordinates": change(np.array(each["geometry"]["coordinates"])).tolist()}}
        for each in TOWN["features"]
    ]
    return {"data": TOWN | {"features": features}}


@pytest.mark.parametrize("given", [{}, {"site": {"latitude_deg": 53, "longitude_deg": 9}}], ids=["none", "far"])
def test_a_file_gets_a_site_in_its_middle_and_a_terminal_in_its_street(given):
    found = irslink.site(street(buildings={"data": TOWN}, **given), propose=True)
    site = {"latitude_deg": found.proposed.latitude_deg, "longitude_deg": found.proposed.longitude_deg}
    assert list(site.values()) == pytest.approx([48.2, 16.37], abs=3e-4)
    assert wall_distance_m(found) == pytest.approx(5, abs=0.12)
    terminal = {"position_m": found.proposed.terminal_m.tolist()}
    again = irslink.site(street(buildings={"data": TOWN}, site=site, terminal=terminal), propose=True)
    assert again.proposed is None
    assert again.open_sky_percent == found.open_sky_percent


def test_what_is_inside_moves_out_and_only_when_asked():
    surface = {"position_m": [5, -20, 28], "azimuth_deg": 0, "tilt_deg": 0, "width_m": 1, "height_m": 1}
    scenario = street(buildings={"blocks": CANYON}, terminal={"position_m": [3, 14, 1.5]}, surface=surface)
    with pytest.raises(InputError, match="inside the building"):
        irslink.site(scenario)
    found = irslink.site(scenario, propose=True)
    assert found.proposed.latitude_deg is None
    assert found.terminal_m.tolist() == found.proposed.terminal_m.tolist() == [3, 8, 1.5]
    assert found.surface.position_m.tolist() == found.proposed.surface_m.tolist() == [5, -20, 30]


def test_a_courtyard_is_no_street():
    ring = shapely.box(-60, -70, 80, 90) - shapely.box(-10, -10, 10, 10)
    buildings, point_m = Buildings.from_polygons(np.array([ring]), [20], [False], ["ring"]), np.array([-11.0, 0, 1])
    assert buildings.clear_of_walls(point_m, 2).tolist() == [-8, 0, 1]
    assert buildings.clear_of_walls(point_m, 2, courtyards=False).tolist() == [-62, 0, 1]


@pytest.mark.parametrize(
    ("buildings", "cause"),
    [
        (with_points(lambda points: points[..., ::-1]), "swapped"),
        (with_points(lambda points: points * 1e5), "projected"),
        (with_points(lambda points: points + np.array([0, 70])), "no latitude"),
        ({"text": '{"type": "FeatureCollection", "features": []}'}, "no building"),
    ],
)
def test_a_file_that_can_have_no_site_is_refused(buildings, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        irslink.site(street(buildings=buildings, site={"latitude_deg": 48.2, "longitude_deg": 16.37}), propose=True)
    assert refusal.value.field.startswith("geometry.buildings.")

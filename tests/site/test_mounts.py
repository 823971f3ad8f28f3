"""Places for a surface, checked with the twin."""

import numpy as np
import pytest
from irslink.site.mounts import roof_edges, sky_tables_deg, walls

from tests import street_oracle as oracle
from tests.site.towns import CANYON, TERMINAL_M, built, open_point
from tests.street_oracle import box

SEARCH = {"width_m": 4, "height_m": 3, "reach_m": 60, "spacing_m": 1}


def test_a_canyon_has_places_all_along_its_two_near_edges():
    found = roof_edges(built(CANYON), TERMINAL_M, **SEARCH)
    # 50² + 10² + 31² is just under 60².
    expected = {(east, north, 32.5, 90 + 9 * north) for east in range(-50, 51) for north in (-10, 10)}
    assert {tuple(row) for row in np.c_[found.position_m, found.azimuth_deg].round(6)} == expected


def test_a_canyons_walls_are_covered_from_headroom_to_roof():
    found = walls(built(CANYON), TERMINAL_M, **SEARCH)
    assert {tuple(row) for row in np.c_[found.position_m[:, 1], found.azimuth_deg].round(6)} == {(9.9, 180), (-9.9, 0)}
    assert np.unique(found.position_m[:, 2]) == pytest.approx(np.arange(4.5, 29))
    assert 59.5 < np.linalg.norm(found.position_m - TERMINAL_M, axis=1).max() <= 60


def test_roof_places_avoid_seams_and_a_higher_neighbour():
    row = [box(-10, 10, 0, 20, 9), box(0, 10, 10, 20, 9), box(10, 10, 20, 20, 30)]
    east, north, up = roof_edges(built(row), [0, 0, 25], **SEARCH).position_m.T
    assert east[up < 20].max() == 7
    assert not ((np.abs(east) < 1) & (north > 10) & (north < 20)).any()
    assert ((east == 10) & (north == 15) & (up == 32.5)).any()


def test_a_wall_place_may_span_a_seam_but_not_a_corner_or_a_lower_house():
    row = [box(-3, 10, 0, 20, 12), box(0, 10, 3, 20, 12), box(3, 10, 9, 20, 7), box(-3, 8, -2, 10, 5)]
    east, north, up = walls(built(row), TERMINAL_M, **SEARCH | {"spacing_m": 0.5}).position_m.T
    assert north == pytest.approx(9.9)
    assert (east[up > 6.5].min(), east[up > 5.5].max(), east.max(), up.max()) == (-1, 1, 7, 10.5)
    assert east[up < 6.5].min() >= 0


@pytest.mark.parametrize("seed", range(3))
def test_every_place_is_seen_and_fits(seed):
    rng = np.random.default_rng(seed)
    blocks, search = oracle.random_town(rng, 12), SEARCH | {"spacing_m": 3}
    on_roofs, on_walls = (mount(built(blocks), TERMINAL_M, **search) for mount in (roof_edges, walls))
    assert min(len(on_roofs.position_m), len(on_walls.position_m)) > 10
    for centre in on_roofs.position_m[::2]:
        assert oracle.segment_clear(blocks, TERMINAL_M, centre)
        round_it = oracle.direction(rng.uniform(0, 360, 10), rng.uniform(-90, 20, 10))
        assert not any(oracle.inside(blocks, centre + 2.499 * towards) for towards in round_it)
    for centre, azimuth_deg in zip(on_walls.position_m[::4], on_walls.azimuth_deg[::4], strict=True):
        assert oracle.segment_clear(blocks, TERMINAL_M, centre)
        for corner in ([-1.999, 1.499], [1.999, 1.499], [-1.999, -1.499], [1.999, -1.499]):
            face, behind = oracle.turned([[corner[0], 0, corner[1]], [corner[0], -0.15, corner[1]]], azimuth_deg)
            assert not oracle.inside(blocks, centre + face)
            assert oracle.inside(blocks, centre + behind)


@pytest.mark.parametrize(("mount", "count"), [(roof_edges, 9), (walls, 49)])
def test_refining_gives_the_place_itself_and_a_finer_grid_round_it(mount, count):
    chosen_m = mount(built(CANYON), TERMINAL_M, **SEARCH).position_m[150]
    fine = mount(built(CANYON), TERMINAL_M, **SEARCH | {"spacing_m": 0.1}, near_m=chosen_m, within_m=0.401)
    assert fine.position_m[0] == pytest.approx(chosen_m)
    assert len(fine.position_m) == count


@pytest.mark.parametrize("mount", [roof_edges, walls])
@pytest.mark.parametrize("blocks", [[], CANYON])
def test_with_nothing_in_reach_there_are_no_places(mount, blocks):
    assert mount(built(blocks), TERMINAL_M, **SEARCH | {"reach_m": 9.5}).position_m.shape == (0, 3)


@pytest.mark.parametrize(("azimuths", "floor_deg"), [(72, 0), (360, 10), (45, -90), (1, 0)])
def test_sky_tables_are_the_twins_skylines(azimuths, floor_deg):
    rng = np.random.default_rng(azimuths)
    blocks = [*oracle.random_town(rng, courtyards=True), box(-9, 90, 0, 99, 300), box(0, 90, 9, 99, 300)]
    points_m = np.array([TERMINAL_M, *(open_point(rng, blocks) for _ in range(8))])
    tables_deg = sky_tables_deg(built(blocks), points_m, azimuths, floor_deg)
    for point_m, table_deg in zip(points_m, tables_deg, strict=True):
        tangent, _ = oracle.skyline(blocks, point_m, np.arange(azimuths) * 360 / azimuths)
        np.testing.assert_allclose(table_deg, np.maximum(np.degrees(np.arctan(tangent)), floor_deg), atol=1e-6)

"""Blocks, what is inside them, and straight segments between them."""

import pickle

import numpy as np
import pytest
from irslink.site.buildings import Buildings

from tests import street_oracle as oracle
from tests.site.towns import CANYON, built, cut_in_two, open_point
from tests.street_oracle import box

SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10]]
# Two halves of one house, with the seam on east = 0.
HALVES = [box(-10, 10, 0, 30, 20), box(0, 10, 10, 30, 20)]


@pytest.mark.parametrize("ring", [SQUARE, SQUARE[::-1], [*SQUARE, [0, 0]], [[0, 0], *SQUARE], np.array(SQUARE)])
def test_a_footprint_may_be_open_closed_or_reversed(ring):
    buildings, notices = Buildings.from_blocks([ring], [7])
    (block,) = buildings.blocks()
    assert {tuple(corner) for corner in block.outer_m} == {tuple(corner) for corner in SQUARE}
    assert (block.holes_m, block.height_m, block.assumed, block.name, notices) == ([], 7, False, "blocks[0]", [])
    assert buildings.containing([5, 5, 1]).name == "blocks[0]"


def test_a_crossed_footprint_becomes_its_two_triangles_with_a_warning():
    buildings, (notice,) = Buildings.from_blocks([[[0, 0], [10, 10], [10, 0], [0, 10]]], [7])
    assert [buildings.containing([*spot, 1]) is None for spot in ([1, 5], [9, 5], [5, 1])] == [False, False, True]
    assert notice.code == "buildings_repaired"
    assert "blocks[0]" in notice.message


@pytest.mark.parametrize(
    ("ring", "height_m", "cause"),
    [
        ([[0, 0], [1, 1], [2, 2]], 5, "no area"),
        ([[0, 0], [1, 1]], 5, "no area"),
        ([], 5, "no area"),
        (SQUARE, 0, "height over 0"),
        ([[0, 0], [1e300, 0], [0, 1]], 5, "under 10,000 km"),
        (np.random.default_rng(0).uniform(0, 99, (3000, 2)), 5, "too tangled"),
    ],
)
def test_a_block_past_mending_is_refused_by_its_index(ring, height_m, cause):
    with pytest.raises(ValueError, match=rf"blocks\[1\].*{cause}"):
        Buildings.from_blocks([SQUARE, ring], [5, height_m])


def test_no_blocks_hide_nothing():
    buildings, _ = Buildings.from_blocks([], [])
    assert (list(buildings.blocks()), buildings.containing([0, 0, 0])) == ([], None)
    assert buildings.clear([0, 0, 0], [[1, 2, 3]]).all()


def test_a_pickle_leaves_out_what_is_cached():
    buildings = built(oracle.random_town(np.random.default_rng(0), courtyards=True))
    fresh = pickle.dumps(buildings)
    walls = buildings.walls
    assert len(pickle.dumps(buildings)) == len(fresh)
    assert np.array_equal(pickle.loads(fresh).walls, walls)


@pytest.mark.parametrize("angle_deg", [0, 37.3])
def test_roofs_walls_and_corners_are_open_but_a_seam_is_not(angle_deg):
    buildings = built(oracle.turned_town([*HALVES, box(10, 0, 20, 30, 9)], angle_deg))
    for point in ([5, 20, 20], [5, 10, 3], [0, 10, 3], [-10, 10, 3], [10, 10, 3], [10, 20, 9], [0, 20, 20]):
        assert buildings.containing(oracle.turned(point, angle_deg)) is None, point
    for point in ([0, 20, 3], [10, 20, 8], [5, 10.001, 3], [5, 20, 19.999], [5, 20, -1]):
        assert buildings.containing(oracle.turned(point, angle_deg)) is not None, point


@pytest.mark.parametrize(
    ("point", "expected"),
    [([0.5, 13, 1], [0.5, 10, 1]), ([5, 20, 18], [5, 20, 20]), ([8, 20, 7], [10, 20, 9])],
    ids=["past a seam", "up", "onto a lower roof"],
)
def test_the_nearest_open_point(point, expected):
    found = built([*HALVES, box(10, 0, 20, 30, 9)]).containing(point)
    assert found.name == "b1"
    assert found.open_m == pytest.approx(expected, abs=0.02)


def test_inside_is_as_the_twin_has_it_and_nothing_open_is_nearer_than_the_way_out():
    rng = np.random.default_rng(1)
    blocks = oracle.random_town(rng, 14, courtyards=True)
    buildings, count = built(blocks), 0
    for point in rng.uniform([-60, -60, 0], [60, 60, 25], (80, 3)):
        found = buildings.containing(point)
        assert (found is not None) == oracle.inside(blocks, point)
        if found:
            count += 1
            assert not oracle.inside(blocks, found.open_m)
            nearer_m = max(np.linalg.norm(found.open_m - point) - 0.03, 0)
            for towards in oracle.direction(rng.uniform(0, 360, 30), rng.uniform(0, 90, 30) * rng.integers(0, 2, 30)):
                assert oracle.inside(blocks, point + nearer_m * towards)
    assert count > 10


@pytest.mark.parametrize("angle_deg", [0, 90, 180, 37.3])
@pytest.mark.parametrize(
    ("start", "stop", "clear"),
    [
        ([0, 0, 1], [3, 10, 20], True),  # to a roof edge
        ([0, 0, 1], [3, 10, 5], True),  # to a wall
        ([0, 0, 1], [10, 10, 20], True),  # to a corner
        ([0, 0, 0], [0, 20, 40], True),  # over an edge, touching it
        ([-20, 10, 1], [20, 10, 5], True),  # along a wall
        ([3, 10, 1], [3, 10, 50], True),  # up a wall
        ([-5, 15, 20], [5, 25, 20], True),  # along a roof
        ([0, 0, 1], [20, 20, 1], True),  # past a corner, touching it
        ([3, 10, 5], [3, 10, 5], True),
        ([0, 0, 1], [0, 40, 1], False),  # along the seam
        ([-20, 0, 1], [20, 40, 1], False),  # from corner to corner
        ([3, 10, 5], [3, 30, 5], False),  # from wall to wall
        ([3, 10, 19], [3, 20, 40], False),  # from a wall, out through the roof
        ([3, 20, 50], [3, 20, 19], False),  # down into the roof
        ([0, 0, 1], [3, 30, 20], False),  # to the far edge
        ([3, 15, 5], [4, 16, 6], False),
    ],
)
def test_touching_is_clear_and_passing_through_is_not(start, stop, clear, angle_deg):
    buildings = built(oracle.turned_town(HALVES, angle_deg))
    start, stop = oracle.turned([start, stop], angle_deg)
    assert buildings.clear(start, stop) == clear
    assert buildings.clear(stop, start) == clear


@pytest.mark.parametrize("seed", range(6))
def test_segments_agree_with_the_twin_however_the_town_is_turned_or_cut(seed):
    rng = np.random.default_rng(seed)
    blocks = oracle.random_town(rng, courtyards=True)
    start, stops = open_point(rng, blocks), rng.uniform([-90, -90, 0], [90, 90, 50], (200, 3))
    clear = built(blocks).clear(start, stops)
    assert 0 < clear.sum() < len(stops)
    assert clear.tolist() == [oracle.segment_clear(blocks, start, stop) for stop in stops]
    assert np.array_equal(built(cut_in_two(rng, blocks)).clear(start, stops), clear)
    turned = built(oracle.turned_town(blocks, 71)).clear(oracle.turned(start, 71), oracle.turned(stops, 71))
    assert np.array_equal(turned, clear)
    assert (built(blocks[:5]).clear(start, stops) >= clear).all()


def test_many_segments_keep_their_shape_and_order():
    stops = np.random.default_rng(0).uniform([-150, -50, 2], [150, 50, 90], (200, 200, 3))
    across_m = np.abs(stops[..., 1])
    expected = (across_m < 10) | ((stops[..., 2] - 1.5) * 10 / across_m > 28.5)
    assert np.array_equal(built(CANYON).clear([0, 0, 1.5], stops), expected)

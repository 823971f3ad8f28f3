"""One skyline gives one answer, however it is listed."""

import irslink
import numpy as np
import pytest

from tests.oracle import towards
from tests.scenarios import changed


def blocked(horizon, directions_deg):
    points = [
        {"time_s": 10 * i, "position_m": (1e3 * towards(*each)).tolist()} for i, each in enumerate(directions_deg)
    ]
    orbit = {"type": "waypoints", "points": [*points, points[-1] | {"time_s": 10 * len(points)}]}
    scenario = changed(
        geometry={"terminal": {"horizon": horizon}}, orbit=orbit, time={"at": [p["time_s"] for p in points]}
    )
    return np.isnan(irslink.link_budget(scenario).samples["direct_path_gain_db"])


def test_an_edge_at_minus_180_keeps_its_sides():
    assert blocked([[-180, 0], [90, 0], [90, 40], [180, 40]], [(270, 15), (135, 15), (45, 15)]).tolist() == [0, 1, 0]


@pytest.mark.parametrize("seed", range(40))
def test_any_rotation_and_spelling_gives_one_answer(seed):
    random = np.random.default_rng(seed)
    # Flat roofs between edges, so that the truth needs no interpolation.
    edges_deg = np.sort(random.choice(np.arange(0, 360, 15), random.integers(3, 7), replace=False))
    roofs_deg = random.uniform(0, 80, len(edges_deg))
    directions_deg = np.column_stack([random.uniform(0, 360, 60), random.uniform(0, 85, 60)])
    wanted = directions_deg[:, 1] < roofs_deg[edges_deg.searchsorted(directions_deg[:, 0]) - 1]
    turn_deg = random.choice([0, 180, 45, -0.1, random.uniform(0, 360)])
    points = [((edge + turn_deg) % 360, roofs_deg[i + side]) for i, edge in enumerate(edges_deg) for side in (-1, 0)]
    points = np.roll(points, random.integers(len(points)), axis=0)[:: random.choice([1, -1])].tolist()
    points = [[a + 360 * random.choice([-1, 0, 1] if a == 0 else [-1, 0]), e] for a, e in points]
    points += points[: random.integers(2)]
    assert (blocked(points, directions_deg + np.array([turn_deg, 0])) == wanted).all()


@pytest.mark.parametrize("horizon", [[[0, 90]], [[0, 90], [180, 90]], [[100, 0], [100, 90], [170, 90], [170, 0]]])
def test_a_horizon_of_90_degrees_blocks_the_zenith(horizon):
    assert blocked(horizon, [(0, 90), (135, 90)]).all()
    assert not blocked([[a, min(e, 89.9)] for a, e in horizon], [(0, 90), (135, 90)]).any()

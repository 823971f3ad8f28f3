"""The best orientation, against a plain search with whole budgets."""

import irslink
import numpy as np
import pytest
from irslink import examples

from tests.checks import codes, refusal
from tests.scenarios import DAY, ISS, PAPER, changed

SHORT = {"samples": 41}


def score_db(scenario, azimuth_deg, tilt_deg, objective):
    turned = changed(
        scenario, surface__azimuth_deg=float(azimuth_deg % 360), surface__tilt_deg=float(np.clip(tilt_deg, -90, 90))
    )
    return irslink.link_budget(turned).summary["improvement_db"]["min" if objective == "worst" else "mean"]


@pytest.mark.parametrize("given", [{}, {"surface__azimuth_deg": 10, "surface__tilt_deg": -30}])
def test_the_papers_best_worst_case_from_any_start(service, given):
    answer = service.ok("orientation", changed(**given)).json()
    assert (round(answer["azimuth_deg"], 1), round(answer["tilt_deg"], 1), round(answer["improvement_db"], 3)) == (
        180,
        42.1,
        3.012,
    )
    assert answer["summary"]["improvement_db"]["min"] == answer["improvement_db"]
    assert answer["summary_as_given"] == service.ok("link-budget", changed(**given)).json()["summary"]


@pytest.mark.parametrize("objective", ["worst", "mean"])
@pytest.mark.parametrize(
    "scenario",
    [
        changed(orbit__heading_deg=25, orbit__peak_elevation_deg=50, time=SHORT),
        changed(orbit__heading_deg=0, time=SHORT),
        changed(
            orbit__heading_deg=60,
            surface__element="cosine",
            surface__element_exponent=3,
            control__update_interval_s=0.01,
            time=SHORT,
        ),
        changed(examples.example("train"), time=SHORT, radio=None),
        changed(examples.example("board"), control=None, time=SHORT, radio=None),
    ],
)
def test_no_orientation_near_or_far_beats_the_answer(scenario, objective):
    best, random = irslink.orientation(scenario, objective=objective), np.random.default_rng(1)
    assert best.improvement_db == pytest.approx(
        score_db(scenario, best.azimuth_deg, best.tilt_deg, objective), abs=1e-9
    )
    near = [(best.azimuth_deg + a, best.tilt_deg + t) for size in (0.3, 4) for a, t in random.normal(0, size, (12, 2))]
    far = zip(random.uniform(0, 360, 40), random.uniform(-40, 90, 40), strict=True)
    assert max(score_db(scenario, *angles, objective) for angles in (*near, *far)) < best.improvement_db + 2e-3


@pytest.mark.parametrize(("error_s", "loop"), [(2, "locked"), (-0.7, "locked"), (1, "open_loop")])
def test_the_search_knows_that_late_phases_miss_the_receiver(error_s, loop):
    control = {"timing_error_s": error_s, "common_phase": loop}
    scenario = changed(examples.example("iss"), geometry__terminal__horizon=None, control=control, time__step_s=20)
    best = irslink.orientation(changed(scenario, radio=None), objective="mean")
    assert "search_approximate" not in codes(best)
    assert best.improvement_db > best.grid.improvement_db.max() - 0.01
    for row, column in ((20, 33), (25, 36), (30, 40)):
        expected_db = score_db(scenario, best.grid.azimuth_deg[column], best.grid.tilt_deg[row], "mean")
        assert best.grid.improvement_db[row, column] == pytest.approx(expected_db, abs=0.01)


def test_a_search_that_is_off_the_full_model_says_so():
    few = changed(examples.example("board"), surface__rows=2, surface__columns=2, time=SHORT)
    assert "search_approximate" in codes(irslink.orientation(changed(few, surface__spacing_m=[0.11, 0.11])))


def test_contact_that_the_best_orientation_gives_up_is_named():
    # The direct path is lost in the north, where only a surface that lies almost flat sees the satellite.
    hill = [[-90, 0], [-90, 40], [90, 40], [90, 0]]
    best = irslink.orientation(changed(geometry__terminal__horizon=hill, orbit__heading_deg=0, surface__tilt_deg=83))
    assert best.summary["contact_s"] < best.summary_as_given["contact_s"]
    assert "contact_reduced" in codes(best)
    assert "contact_reduced" not in codes(irslink.orientation(PAPER))


def test_the_grid_holds_the_objective():
    grid = irslink.orientation(PAPER).grid
    for row, column in ((27, 36), (22, 35), (18, 0), (33, 40)):
        assert grid.improvement_db[row, column] == pytest.approx(
            score_db(PAPER, grid.azimuth_deg[column], grid.tilt_deg[row], "worst"), abs=2e-3
        )


def test_all_passes_in_a_window():
    scenario = changed(ISS, time=DAY)
    best = irslink.orientation(scenario)

    def worst_db(azimuth_deg, tilt_deg):
        passes = irslink.passes(changed(scenario, surface__azimuth_deg=azimuth_deg, surface__tilt_deg=tilt_deg)).passes
        return min(each.summary["improvement_db"]["min"] for each in passes)

    assert best.improvement_db == pytest.approx(worst_db(best.azimuth_deg, best.tilt_deg), abs=1e-6)
    assert all(
        worst_db(best.azimuth_deg + a, best.tilt_deg + t) < best.improvement_db for a in (-1, 1) for t in (-1, 1)
    )
    assert best.summary["duration_s"] == pytest.approx(
        sum(each.summary["duration_s"] for each in irslink.passes(scenario).passes)
    )


def test_when_no_orientation_sees_every_sample_the_mean_decides():
    corners = [[-300, -300, 5], [300, -300, 5], [300, 400, 15], [-300, 400, 15], [-300, 400, -40], [-300, 0, 90]]
    orbit = {"type": "waypoints", "points": [{"time_s": 10 * i, "position_m": each} for i, each in enumerate(corners)]}
    scenario = changed(examples.example("train"), orbit=orbit, time=SHORT)
    best, by_mean = irslink.orientation(scenario), irslink.orientation(scenario, objective="mean")
    assert "worst_case_flat" in codes(best)
    assert (best.improvement_db, best.azimuth_deg) == (0, by_mean.azimuth_deg)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"geometry": {}}, "geometry.surface"),
        ({"control__strategy": "specular"}, "control.strategy"),
        ({"time": {"start": 1000, "stop": 2000}}, "no pass"),
        ({"geometry__terminal__horizon": [[0, 90]], "time": {}}, "never clear"),
    ],
)
def test_what_has_no_best_orientation_is_refused(changes, cause):
    assert cause in refusal(irslink.orientation, changed(**changes))

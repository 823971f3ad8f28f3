"""What work is judged to cost before it starts. `python -m benchmarks estimates` holds that against the clock."""

import json

import pytest
from irslink.runtime.settings import Settings
from irslink.schema.limits import Limits
from irslink.studies import STUDIES

from tests.scenarios import DAY, ISS, catalogue, changed

ROUNDED = changed(control={"bits": 2})
VAST = changed(control={"strategy": "diffuse"}, surface__columns=20_000, surface__rows=10_000)


def planned(scenario, study="link-budget"):
    return STUDIES[study].planned(json.dumps(scenario).encode(), {}, Limits.model_construct())


def test_a_day_of_ten_satellites_with_two_bits_is_a_plain_request():
    plan = planned(changed(ISS, orbit__text=catalogue(10), time=DAY, control={"bits": 2}), "passes")
    assert plan.cost_s + plan.later_s < Settings.model_construct().max_request_work_s / 5


@pytest.mark.parametrize(
    "dark", [{"surface__azimuth_deg": 0}, {"surface__horizon": [[0, 90]]}, {"time": {"at": [3e3] * 501}}]
)
def test_samples_that_the_surface_has_no_part_in_cost_less_than_lit_ones(dark):
    assert 0 < planned(changed(ROUNDED, **dark)).cost_s < 0.7 * planned(ROUNDED).cost_s


def test_a_vast_map_counts_once_and_is_not_laid_out_for_each_sample():
    few, more, many = (planned(changed(VAST, time={"samples": count})) for count in (2, 4, 2000))
    assert more.cost_s < 1.3 * few.cost_s
    assert len(more.pieces) == 1
    assert 8 < len(many.pieces) <= many.cost_s / few.cost_s

"""The release's answers and scenario hashes still hold, apart from the listed corrections."""

import pytest

from tests.release import answers, recorded
from tests.release.corrections import CORRECTIONS, Becomes, bounds_of

OLD = recorded("answers")


@pytest.mark.parametrize("case", OLD)
def test_the_answer_is_the_releases(service, tmp_path, case):
    found = answers.ask(service, OLD[case], tmp_path)
    assert list(answers.differences(OLD[case]["answer"], found, bounds_of(case))) == []


def test_every_correction_has_a_case():
    assert [each.reason for each in CORRECTIONS if not any(case.startswith(each.cases) for case in OLD)] == []


@pytest.mark.parametrize(
    ("old", "new", "bounds", "differs"),
    [
        ({"gain_db": [-150.0]}, {"gain_db": [-150.001]}, {}, True),
        ({"gain_db": [-150.0]}, {"gain_db": [None]}, {"gain_db": 999}, True),
        ({"gain_db": [-150.0]}, {"gain_db": [-150.2]}, {"gain_db": 0.1, "range_m": 9}, True),
        ({"gain_db": [-150.0]}, {"gain_db": [-150.2], "new_db": 1}, {"gain_db": 0.3}, False),
        ({"gain_db": [None]}, {"gain_db": [-3.0]}, {"gain_db": Becomes(-2, 0.1)}, True),
        ({"delay_s": 1e-9}, {"delay_s": 1.001e-9}, {}, True),
        ({"phases_rad": [0.0]}, {"phases_rad": [6.283185]}, {}, False),
        ({"warnings": ["a"]}, {"warnings": ["b"]}, {}, True),
        ({"body": {"columns": "a,b"}}, {"body": {"columns": "b,a"}}, {}, True),
        ({"body": {"columns": "a,b"}}, {"body": {"columns": "a,new,b"}}, {}, False),
    ],
)
def test_the_comparison_sees_a_change_and_lets_an_addition_pass(old, new, bounds, differs):
    assert any(answers.differences(old, new, bounds.items())) == differs

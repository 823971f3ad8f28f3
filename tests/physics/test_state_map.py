"""Maps of states, which are used as given, and maps of phases, which may not be."""

import irslink
import numpy as np
import pytest
from irslink.formats.binary import packed_hex

from tests.checks import codes, refusal
from tests.oracle import Oracle
from tests.scenarios import changed

BOARD = changed(surface__rows=3, surface__columns=5, time={"at": [-100, 40]}, radio={"bandwidth_hz": 5e6})
# Equation (10) would never choose the second, which repeats the first, or the third, which is too weak.
STATES = [{"phase_deg": 0}, {"phase_deg": 0}, {"phase_deg": 30, "loss_db": 12}, {"phase_deg": -170, "loss_db": -0.3}]


def hex_text(states, count):
    return b"".join(packed_hex(states, count)).decode()


def custom(base=BOARD, **control):
    return changed(base, control={"strategy": "custom", **control})


@pytest.mark.parametrize("hardware", [{"states": STATES}, {"bits": 2}])
# The larger is summed in more than one tile.
@pytest.mark.parametrize("shape", [(3, 5), (300, 301)])
def test_a_state_map_is_used_as_given(hardware, shape):
    indices = np.random.default_rng(1).integers(4, size=shape)
    board = changed(BOARD, surface__rows=shape[0], surface__columns=shape[1])
    scenario = custom(board, state_map=indices, **hardware)
    states = hardware.get("states") or [{"phase_deg": 90 * level} for level in range(4)]
    phases_rad = np.radians([each["phase_deg"] % 360 for each in states])[indices]
    kept = 10 ** (-np.array([each.get("loss_db", 0) for each in states]) / 20)[indices]
    found = irslink.phase_map(scenario, at=40)
    assert (found.states == indices).all()
    assert np.abs(found.phases_rad - phases_rad).max() < 1e-6
    plain = Oracle(custom(board, phases_rad=phases_rad))
    expected_db = [20 * np.log10(abs(plain.paths(t)[1] @ kept.ravel())) for t in (-100, 40)]
    budget = irslink.link_budget(scenario)
    assert budget.samples["surface_path_gain_db"] == pytest.approx(expected_db, abs=1e-3)
    assert "map_changed" not in codes(budget)


@pytest.mark.parametrize("count", [1, 2, 3, 5, 16, 100, 256])
def test_hex_reads_back_to_the_same_map(count):
    states = [{"phase_deg": 360 * index / count} for index in range(count)]
    indices = np.random.default_rng(count).integers(count, size=(3, 5), dtype=np.uint8)
    text = hex_text(indices, count)
    for spelled in (text, f"0x{text[:2].lower()} {text[2:].lower()}\r\n"):
        assert (irslink.phase_map(custom(state_map=spelled, states=states)).states == indices).all()


def test_the_hex_of_an_instant_gives_that_instants_gain():
    tracking = changed(BOARD, control={"bits": 3}, time={"at": [40]})
    frozen = custom(tracking, bits=3, state_map=hex_text(irslink.phase_map(tracking, at=40).states, 8))
    gains_db = [irslink.link_budget(each).samples["surface_path_gain_db"][0] for each in (tracking, frozen)]
    assert gains_db[1] == pytest.approx(gains_db[0], abs=1e-6)


@pytest.mark.parametrize(
    ("control", "words"),
    [
        ({"state_map": [[0] * 5] * 3}, "bits or states"),
        ({"state_map": [[0] * 3] * 5, "bits": 1}, "3 rows of 5"),
        ({"state_map": [[0] * 5, [0, 0, 2, 0, 0], [0] * 5], "bits": 1}, "Row 1, column 2 has the state 2"),
        ({"state_map": [[0, -1]], "bits": 1}, "Row 0, column 1"),
        ({"state_map": [[0.5]], "bits": 1}, "Row 0, column 0"),
        ({"state_map": [0, 1], "bits": 1}, "[row][column]"),
        ({"state_map": "FF", "bits": 1}, "need 4 hex digits"),
        ({"state_map": "FFFF", "bits": 1}, "after the last element"),
        ({"state_map": "FG00", "bits": 1}, "'G' is no hex digit"),
        ({"state_map": "C0000000", "states": STATES[:3]}, "from 0 to 2"),
        ({"state_map": "0000", "bits": 1, "phases_rad": [[0] * 5] * 3}, "not both"),
        ({"state_map": "0000", "bits": 1, "strategy": "pareto"}, "custom"),
    ],
)
def test_a_wrong_state_map_is_refused(control, words):
    assert words in refusal(irslink.phase_map, custom(**control))


NAMED = np.radians([[0, 0, 30, 30, 190]] * 3)
RAMP = np.linspace(0, 6.2, 15).reshape(3, 5)


@pytest.mark.parametrize(
    ("control", "share"),
    [
        ({"phases_rad": NAMED, "states": STATES}, "40 %"),
        ({"phases_rad": NAMED, "bits": 1}, "60 %"),
        # 25°, 51° and 76° are nearest to the weak state, and take the first. At 101° the weak one adds most.
        ({"phases_rad": RAMP, "states": STATES}, "20 %"),
        ({"phases_rad": [[0, 3.14, 0, -3.14, 6.28]] * 3, "bits": 1}, None),
        ({"phases_rad": RAMP, "bits": 1}, None),
        ({"phases_rad": RAMP, "states": [{"phase_deg": 10}, {"phase_deg": 170}]}, None),
        ({"phases_rad": RAMP}, None),
    ],
)
def test_a_map_of_phases_is_not_changed_in_silence(control, share):
    for study in (irslink.phase_map, irslink.link_budget):
        said = [each.message for each in study(custom(**control)).warnings if each.code == "map_changed"]
        assert [each.startswith(share) and "state_map" in each for each in said] == [True] * bool(share)

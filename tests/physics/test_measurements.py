"""A few published measurements, held to the goals that the whole data sets meet in docs/validation.md."""

import numpy as np
import pytest

from scripts import benches
from scripts.benches import RUB_STATES, rms


# Kelley, Chamulak, Courtney and Yilmaz: Austin RCS Benchmark Suite, set IIB (AMTA 2020), CC BY-SA 4.0.
@pytest.mark.parametrize(
    ("carrier_hz", "angle_deg", "vv_dbsm", "hh_dbsm"),
    [
        (2.56e9, [0, 5.5, 6], [2.05, -0.86, -1.47], [1.99, -0.96, -1.58]),
        (7e9, [0, 2, 2.5], [11.20, 8.32, 6.49], [10.79, 7.86, 5.99]),
    ],
)
def test_the_austin_plate(carrier_hz, angle_deg, vv_dbsm, hh_dbsm):
    angle_deg, model = np.array(angle_deg), np.array([benches.plate_dbsm(carrier_hz, each) for each in angle_deg])
    for measured in np.array([vv_dbsm, hh_dbsm]):
        assert model[0] == pytest.approx(measured[0], abs=0.7)
        widths_deg = [benches.beam_width_deg(angle_deg, each) for each in (model, measured)]
        assert widths_deg[0] == pytest.approx(widths_deg[1], abs=0.2)


# Tewes, Heinrichs, Weinberger, Kronberger and Sezgin: A comprehensive dataset of RIS-based channel measurements in
# the 5GHz band (VTC2023-Spring).
def test_rubs_optimised_level_which_an_ideal_bit_flatters():
    measured_db = {1: -7.87, 1.5: -10.19, 2: -12.37, 3: -15.64, 5: -19.92, 7: -22.57}
    real_db, ideal_db = (
        [benches.rub_db([(0, range_m), (45, 2)], control) - level_db for range_m, level_db in measured_db.items()]
        for control in (RUB_STATES, {"bits": 1})
    )
    assert rms(real_db) < 1
    assert np.mean(ideal_db) == pytest.approx(4.2, abs=0.1)


def test_rub_while_turning():
    measured_db = [-22.38, -20.5, -19.3, -18.12, -14.49, -17.26, -19.07, -20.73, -19.13, -24.37]
    turned = [benches.rub_turned([(0, 3), (45, 3)], stage_deg) for stage_deg in range(-20, 71, 10)]
    assert rms(np.subtract([benches.rub_db(ends, RUB_STATES) for ends in turned], measured_db)) < 1


def test_rub_across_400_mhz_needs_states_by_frequency():
    later_deg = [91.3, 103.2, 125.0, 162.4, 215.9, 258.9, 285.7, 302.9, 313.9]
    # At 5200, 5300 … 5600 MHz over the level at 5375, from 1 m and from 3 m.
    measured_db = np.array([[-9.77, -7.88, -8.06, -10.4, -13.63], [-15.86, -15.24, -16.09, -18.69, -21.03]])
    measured_db -= [[-7.87], [-15.64]]
    varying_db, flat_db = (
        rms([benches.rub_sweep_db([(0, range_m), (45, 2)], states)[::4] for range_m in (1, 3)] - measured_db)
        for states in (benches.rub_responses(np.linspace(5.2e9, 5.6e9, 9), later_deg), RUB_STATES["states"])
    )
    assert varying_db < 1.5 < flat_db


# Rains, Kazim, Tukmanov, Zhang, Abbasi and Imran (EuCAP 2023), doi:10.5281/zenodo.7415741.
#: From 120° at 3.5 GHz, for each target: the columns' states, and the measured lobe's direction and level.
OPENRIS_LOBES = {
    15: ("0001110001110001", 20.9, -53.71),
    30: ("0001111000011110", 36.1, -50.50),
    45: ("0000001111111000", 43.3, -51.63),
    60: ("0000000000000000", 60.1, -44.81),
    75: ("0000011111100000", 74.9, -48.44),
    90: ("0011100011100011", 90.0, -49.35),
    105: ("0110011001100110", 103.4, -46.85),
    120: ("0100100101101101", 121.3, -50.82),
    135: ("0101011010100101", 136.0, -49.67),
    150: ("0101010101010101", 155.6, -51.67),
    165: ("0101010101010101", 155.7, -51.61),
}


def test_openris_main_lobes():
    states, errors = [{"phase_deg": 281.16, "loss_db": 1.83}, {"phase_deg": 80.96, "loss_db": 0.59}], []
    for target_deg, (bits, *measured) in OPENRIS_LOBES.items():
        rx_deg = np.setdiff1d(3 * round(measured[0] / 3) + np.arange(-6, 7, 3), [120])
        model_db = np.array([benches.openris_db(3.5e9, 120, float(each), bits, states) for each in rx_deg])
        errors.append(np.subtract(benches.lobe(rx_deg, model_db, target_deg), measured))
    direction_deg, level_db = np.transpose(errors)
    assert rms(direction_deg) < 1.5
    assert rms(level_db) < 1.5

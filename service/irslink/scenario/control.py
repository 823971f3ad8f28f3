"""From a scenario's `control` to the model's."""

import math

import numpy as np

from irslink.arrays import Array
from irslink.errors import InputError
from irslink.physics.control import Control
from irslink.physics.surface import Surface
from irslink.schema.scenario import Scenario


def control_of(scenario: Scenario, surface: Surface | None) -> Control:
    given, custom_cycles = scenario.control, None
    if surface and given.phases_rad is not None:
        if len(given.phases_rad) != surface.rows or any(len(row) != surface.columns for row in given.phases_rad):
            message = f"The surface needs {surface.rows} rows of {surface.columns} phases each."
            raise InputError("control.phases_rad", message)
        custom_cycles = _cycles(np.array(given.phases_rad) / (2 * math.pi))
    states = np.array([(s.phase_deg / 360, 10 ** (-s.loss_db / 20)) for s in given.states or []]).reshape(-1, 2)
    return Control(
        given.strategy,
        given.seed,
        custom_cycles,
        2**given.bits if given.bits else 0,
        np.column_stack([_cycles(states[:, 0]), states[:, 1].astype(np.float32)]),
        given.update_interval_s or 0.0,
        given.timing_error_s,
        given.common_phase,
    )


def _cycles(turns: Array) -> Array:
    """In [0, 1) as float32, which may round up to 1."""
    return (turns % 1).astype(np.float32) % np.float32(1)

"""The elements' phases at one instant."""

from functools import partial

import numpy as np

from irslink.arrays import Motion
from irslink.errors import InputError, Notice
from irslink.physics.common_phase import offsets_cycles
from irslink.physics.control import phase_map
from irslink.physics.link import Link
from irslink.schema.answers import PhaseMap
from irslink.schema.canonical import scenario_hash
from irslink.schema.limits import Limits
from irslink.schema.parameters import PhaseMapParameters
from irslink.schema.scenario import Scenario
from irslink.studies import cautions
from irslink.studies.plan import Plan, in_one_piece
from irslink.studies.sampling import chosen_instant_s, instant_fields, receiver_motion
from irslink.studies.setup import link_of, required_surface
from irslink.studies.tracks import one_track

#: Bytes and seconds for each element.
_PRICES = {"json": (14, 6e-8), "csv": (11, 6e-8), "npy": (4, 4e-9), "png": (1, 3e-8), "hex": (2, 2e-8)}
LOOP_LEFT_OUT = Notice(
    "loop_left_out", "These are the open-loop phases. The locked loop adds one phase to all of them."
)


def plan(scenario: Scenario, parameters: PhaseMapParameters, limits: Limits) -> Plan[PhaseMap]:
    link = link_of(scenario, limits)
    elements, control, (size, cost_s) = (
        required_surface(link).elements,
        link.control,
        _PRICES[parameters.format],
    )
    if parameters.format == "hex" and not control.state_count:
        raise InputError("format", "hex packs the elements' states, so it needs control.bits or control.states.")
    limits.check("max_answer_bytes", elements * size, "format", "bytes", "Ask for npy or png, or use fewer elements.")
    track, notices = one_track(scenario, limits, parameters.at)
    time_s = np.array([chosen_instant_s(parameters.at, scenario.time, track, link, limits, notices)])
    motion = receiver_motion(link, track, time_s, control.timing_error_s)
    notices += cautions.about_instant(link, track, time_s, motion) + [LOOP_LEFT_OUT] * control.locked
    if control.update_interval_s:
        message = "This is the map made for the instant itself. With update_interval_s it is the middle of a frame."
        notices.append(Notice("frame_middle", message))
    instant = instant_fields(track, float(time_s[0]))
    work = partial(_map, scenario_hash(scenario), cautions.collected(notices), instant, link, motion)
    return in_one_piece(work, elements * (cost_s + 4e-10 * len(control.states)))


def _map(
    digest: str,
    notices: list[Notice],
    instant: tuple[float | None, str | None],
    link: Link,
    motion: Motion,
) -> PhaseMap:
    surface = required_surface(link)
    phases_rad, states = phase_map(link.rays(surface, motion), link.control, offsets_cycles(link, motion)[0])
    return PhaseMap(
        scenario_hash=digest,
        warnings=notices,
        time_s=instant[0],
        time_utc=instant[1],
        rows=surface.rows,
        columns=surface.columns,
        phases_rad=phases_rad,
        states=states,
        state_count=link.control.state_count or None,
    )

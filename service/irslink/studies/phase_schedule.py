"""A pass's phases as a fixed map and six numbers a frame."""

import math
from functools import partial

import numpy as np

from irslink.arrays import Array, norm
from irslink.errors import InputError, Notice
from irslink.orbits.timescale import utc_text
from irslink.orbits.trajectory import Trajectory
from irslink.physics import schedule
from irslink.physics.constants import LIGHT_M_PER_S
from irslink.physics.cost import offset_cost_s
from irslink.physics.link import Link
from irslink.schema.answers import PhaseSchedule
from irslink.schema.canonical import scenario_hash
from irslink.schema.limits import Limits
from irslink.schema.parameters import ScheduleParameters
from irslink.schema.scenario import Scenario
from irslink.studies import cautions
from irslink.studies.phase_map import LOOP_LEFT_OUT
from irslink.studies.plan import Plan, split
from irslink.studies.sampling import Grid, receiver_motion, sample_times_s, window_s
from irslink.studies.setup import link_of, required_surface
from irslink.studies.survey import Visit
from irslink.studies.tracks import one_track

_FRAME_BYTES, _BLOCK_FRAMES = 64, 16_384
_FRAME_S, _DATED_FRAME_S, _NEAR_FRAME_S, _ELEMENT_S = 3e-7, 1.5e-6, 1e-5, 1e-8
#: Coefficients, the time of flight from the surface to the receiver, and the two largest errors in cycles.
_Frames = tuple[Array, Array, Array]


def plan(scenario: Scenario, parameters: ScheduleParameters, limits: Limits) -> Plan[PhaseSchedule]:
    link, time = link_of(scenario, limits), scenario.time
    surface, interval_s = required_surface(link), link.control.update_interval_s
    if not link.control.tracks:
        message = f"{link.control.strategy} phases never change, so they need no schedule. Ask /v1/phase-map."
        raise InputError("control.strategy", message)
    track, notices = one_track(scenario, limits)
    if interval_s and time.at is None:
        first_s, last_s = window_s(time, track, link, limits, notices)
        steps = math.floor((last_s - first_s + 1e-7) / interval_s)
        frames = Visit(0, Grid(first_s, min(first_s + steps * interval_s, last_s), interval_s, steps + 1))
    else:
        frames = Visit(0, sample_times_s(time, track, link, limits, notices))
    if interval_s and time.at:
        notices.append(
            Notice("frames_at_instants", "There is one frame for each of time.at, whatever update_interval_s.")
        )
    count = frames.times.size
    size = count * _FRAME_BYTES + 4 * surface.elements
    limits.check(
        "max_answer_bytes",
        size,
        "control.update_interval_s",
        "bytes",
        "Take longer frames or a shorter window.",
    )
    some_s = frames.spread_s(500)
    some = receiver_motion(link, track, some_s)
    notices += cautions.about_instant(link, track, some_s, some)
    notices += [LOOP_LEFT_OUT] * link.control.locked
    cost_s = count * (_DATED_FRAME_S if track.dated else _FRAME_S if link.earth_blocks else _NEAR_FRAME_S)
    cost_s += count * offset_cost_s(link, some)
    finish = partial(_finish, scenario_hash(scenario), notices, link, track.dated, frames, parameters.tolerance_rad)
    return Plan(
        partial(_frames, link, track, frames),
        split(count, cost_s),
        finish,
        cost_s,
        surface.elements * _ELEMENT_S,
    )


def _frames(link: Link, track: Trajectory, frames: Visit, part: slice) -> _Frames:
    surface, time_s, error_s = required_surface(link), frames.times_s(part), link.control.timing_error_s
    coefficients, flight_s, error_cycles = np.empty((len(time_s), 6)), np.empty(len(time_s)), np.zeros(2)
    for first in range(0, len(time_s), _BLOCK_FRAMES):
        block = slice(first, first + _BLOCK_FRAMES)
        motion = receiver_motion(link, track, time_s[block], error_s)
        found = schedule.frames(link, surface, motion)
        coefficients[block], error_cycles = found.coefficients, np.maximum(error_cycles, found[1:])
        flight_s[block] = norm(motion.position_m - surface.center_m) / LIGHT_M_PER_S
    return coefficients, flight_s, error_cycles


def _finish(
    digest: str,
    notices: list[Notice],
    link: Link,
    dated: bool,
    frames: Visit,
    tolerance_rad: float,
    parts: list[_Frames],
) -> PhaseSchedule:
    surface = required_surface(link)
    receiver_cycles, terminal_cycles = np.max([part[2] for part in parts], axis=0).tolist()
    error_cycles, end = (
        receiver_cycles + terminal_cycles,
        "terminal" if terminal_cycles > receiver_cycles else "receiver",
    )
    error = (
        f"The {end} is too near for a quadratic: it would be off by up to {2 * math.pi * error_cycles:.3g} rad "
        f"({error_cycles:.3g} cycles)."
    )
    # The terminal's share is the Doppler shift's small part of a near leg, which a warning covers.
    if 2 * math.pi * receiver_cycles > tolerance_rad:
        raise InputError("orbit", f"{error} Use /v1/phase-map for each frame, or accept that with ?tolerance_rad=.")
    if 2 * math.pi * error_cycles > min(tolerance_rad, ScheduleParameters().tolerance_rad):
        notices = [*notices, Notice("schedule_inexact", error)]
    time_s, flight_s = frames.times_s(), np.concatenate([part[1] for part in parts])
    start_s, states = float(time_s[0]), link.control.state_table().astype(float)
    if dated:
        time_s = np.round(time_s - start_s, 6)
    return PhaseSchedule(
        scenario_hash=digest,
        warnings=cautions.collected(notices),
        static_cycles=schedule.static_cycles(surface, link.wavelength_m, link.terminal_m),
        x_m=surface.x_m,
        y_m=surface.y_m,
        time_s=time_s,
        apply_time_s=time_s + flight_s if link.downlink else time_s - flight_s,
        coefficients=np.concatenate([part[0] for part in parts]),
        max_error_cycles=error_cycles,
        start_utc=utc_text(start_s) if dated else None,
        state_phases_rad=2 * np.pi * states[:, 0] if len(states) else None,
        state_amplitudes=states[:, 1] if len(states) else None,
    )

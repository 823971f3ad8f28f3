"""From a scenario's `time` to instants on a trajectory."""

import math
from typing import NamedTuple

import numpy as np

from irslink.arrays import Array, Motion, dot, norm
from irslink.errors import InputError, Notice
from irslink.orbits.circular import Circular
from irslink.orbits.passes import Pass, find_passes
from irslink.orbits.stamps import DAY_S
from irslink.orbits.timescale import utc_text
from irslink.orbits.trajectory import Span, Trajectory
from irslink.orbits.waypoints import Waypoints
from irslink.physics.horizon import look_angles_deg
from irslink.physics.link import Link
from irslink.schema.limits import Limits
from irslink.schema.scenario import Time
from irslink.studies.tracks import instant_s

_SEARCH_DAYS = (1, 30)


class Grid(NamedTuple):
    """`count` instants `step_s` apart, except that the last one is `last_s`."""

    first_s: float
    last_s: float
    step_s: float
    size: int

    def times_s(self, part: slice = slice(None)) -> Array:
        index = np.arange(*part.indices(self.size))
        return np.where(index == self.size - 1, self.last_s, self.first_s + index * self.step_s)


def grid(time: Time, first_s: float, last_s: float, limits: Limits) -> Grid:
    if time.samples:
        found = Grid(first_s, last_s, (last_s - first_s) / (time.samples - 1), time.samples)
    else:
        # An end within a microsecond of a step takes that step's place.
        steps = max(math.ceil((last_s - first_s - min(1e-6, time.step_s / 2)) / time.step_s), 1)
        found = Grid(first_s, last_s, time.step_s, steps + 1)
    limits.check("max_samples", found.size, "time", "samples", "Take a longer step_s, or a shorter window.")
    return found


def given_window_s(time: Time, dated: bool, limits: Limits) -> Span | None:
    if time.start is None or time.stop is None:
        return None
    start_s, stop_s = instant_s(time.start, dated, "time.start"), instant_s(time.stop, dated, "time.stop")
    if stop_s <= start_s:
        raise InputError("time.stop", "stop must be later than start. For one instant, use time.at.")
    # A leap second must not push a window of whole days past the limit.
    limits.check("max_window_days", (stop_s - start_s - 2) / DAY_S, "time.stop", "days", "Take a shorter window.")
    return start_s, stop_s


def window_s(time: Time, track: Trajectory, link: Link, limits: Limits, notices: list[Notice]) -> Span:
    """The given window, else the rest of a track of waypoints, else the first whole pass."""
    if given := given_window_s(time, track.dated, limits):
        require_known(track, np.array(given), whole=True)
        return given
    start_s = track.start_s if time.start is None else instant_s(time.start, track.dated, "time.start")
    if isinstance(track, Waypoints):
        require_known(track, np.array([start_s]))
        return start_s, track.end_s
    found = _first_pass(track, link.terminal_m, start_s, time.min_elevation_deg, notices)
    return found.rise_s, found.set_s


def sample_times_s(time: Time, track: Trajectory, link: Link, limits: Limits, notices: list[Notice]) -> Array:
    if time.at is None:
        return grid(time, *window_s(time, track, link, limits, notices), limits).times_s()
    time_s = np.array([instant_s(each, track.dated, f"time.at[{i}]") for i, each in enumerate(time.at)])
    require_known(track, time_s)
    return time_s


def chosen_instant_s(
    at: float | str | None, time: Time, track: Trajectory, link: Link, limits: Limits, notices: list[Notice]
) -> float:
    """`at`, or else the peak: the highest elevation, or for waypoints the closest approach."""
    if at is not None:
        time_s = np.array([instant_s(at, track.dated, "at")])
        require_known(track, time_s, field="at")
    elif time.at is not None:
        time_s = sample_times_s(time, track, link, limits, notices)
    else:
        first_s, last_s = window_s(time, track, link, limits, notices)
        if isinstance(track, Waypoints):
            time_s = np.clip(_closest_on_legs_s(track, link.terminal_m), first_s, last_s)
        else:
            time_s = np.array([found.peak_s for found in find_passes(track, link.terminal_m, first_s, last_s, -90)])
    if len(time_s) == 1:
        return float(time_s[0])
    offset_m = track.states(time_s).position_m - link.terminal_m
    return float(time_s[np.argmax(look_angles_deg(offset_m)[1] if link.earth_blocks else -norm(offset_m))])


def _closest_on_legs_s(track: Waypoints, terminal_m: Array) -> Array:
    legs_m = np.diff(track.position_m, axis=0)
    share = dot(terminal_m - track.position_m[:-1], legs_m) / np.maximum(dot(legs_m, legs_m), 1e-300)
    closest_s: Array = track.time_s[:-1] + np.clip(share, 0, 1) * np.diff(track.time_s)
    return closest_s


def require_known(track: Trajectory, time_s: Array, *, whole: bool = False, field: str = "time") -> None:
    """Refuse instants, or with `whole` any time between them, at which the path is not known."""
    first_s, last_s = float(time_s.min()), float(time_s.max())
    spans = track.spans(first_s, last_s)
    if whole and len(spans) > 1:
        time_s = np.r_[time_s, (spans[0][1] + spans[1][0]) / 2]
    known = np.zeros(len(time_s), bool)
    for start_s, stop_s in spans:
        known |= (time_s >= start_s - 2e-6) & (time_s <= stop_s + 2e-6)
    if known.all():
        return
    if track.orbit is None:
        raise InputError(field, f"The waypoints cover {track.start_s:g} to {track.end_s:g} s. Stay within that.")
    gap = track.orbit.gap(float(time_s[~known][0]))
    raise InputError("orbit" if gap.code == "decayed" else field, gap.message)


def _first_pass(track: Trajectory, terminal_m: Array, start_s: float, mask_deg: float, notices: list[Notice]) -> Pass:
    lengths_s = [2 * track.period_s] if isinstance(track, Circular) else [days * DAY_S for days in _SEARCH_DAYS]
    for length_s in lengths_s:
        passes = find_passes(track, terminal_m, start_s, start_s + length_s, mask_deg)
        if whole := [each for each in passes if not (each.clipped_start or each.clipped_stop)]:
            return whole[0]
    stop_s, who = start_s + lengths_s[-1], track.orbit.label if track.orbit else "the satellite"
    if passes and track.end_s < stop_s:
        notices.append(Notice("clipped_pass", f"The states of {who} hold no whole pass, so a part of one is used."))
        return passes[0]
    if passes and passes[0].clipped_start and passes[0].clipped_stop:
        message = f"There is no whole pass: {who} never sets. Give time.start and time.stop, or time.at."
        raise InputError("time", message)
    # Newer elements are no cure for a decay if the orbit never comes near the site.
    known_s = next(iter(track.spans(start_s, stop_s)), (start_s, start_s))
    decays = math.isinf(track.end_s) and start_s == known_s[0] < known_s[1] < stop_s
    hopeless = decays and track.out_of_reach(np.linspace(start_s, min(known_s[1], start_s + DAY_S), 1000), mask_deg)
    if not hopeless and (math.isinf(track.end_s) or start_s > track.end_s):
        require_known(track, np.array([start_s, stop_s]))
    highest = find_passes(track, terminal_m, start_s, stop_s, -90)
    peak = f", and is at most {max(each.peak_elevation_deg for each in highest):.1f}° high" if highest else ""
    within = f"in the {_SEARCH_DAYS[-1]} days from {utc_text(round(start_s))}" if track.dated else "at all"
    within = "while its states last" if track.end_s < stop_s else within
    within = "at this latitude" if hopeless else within
    message = f"There is no pass: {who} never rises above {mask_deg:g}° {within}{peak}."
    raise InputError("time.min_elevation_deg", f"{message} Lower min_elevation_deg, or check the site and the orbit.")


def receiver_motion(link: Link, track: Trajectory, time_s: Array, lead_s: float = 0.0) -> Motion:
    """Where the receiver is or, with `lead_s`, is believed to be. The model needs it a wavelength from all else."""
    motion = track.believed_states(time_s, lead_s) if lead_s else track.states(time_s)
    distance_m = norm(motion.position_m - link.terminal_m)
    if link.surface:
        distance_m = np.minimum(distance_m, link.surface.distance_m(link.surface.local(motion.position_m)))
    if (touching := distance_m < link.wavelength_m).any():
        when = utc_text(time_s[touching][0]) if track.dated else f"{time_s[touching][0]:g} s"
        message = f"At {when} the receiver is within a wavelength of the terminal or the surface. Move its path."
        raise InputError("orbit", message)
    return motion


def instant_fields(track: Trajectory, time_s: float) -> tuple[float | None, str | None]:
    """`time_s` and `time_utc` of an answer."""
    return (None, utc_text(time_s)) if track.dated else (time_s, None)

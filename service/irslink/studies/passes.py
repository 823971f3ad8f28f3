"""Every pass of every satellite in a window, each with its link summary."""

import math
from functools import partial
from typing import Any

import numpy as np

from irslink.errors import InputError
from irslink.orbits.circular import Circular
from irslink.orbits.stamps import DAY_S
from irslink.orbits.timescale import utc_texts
from irslink.orbits.trajectory import Span, Trajectory
from irslink.physics.atmosphere import editions
from irslink.schema.answers import Pass, Passes, Satellite
from irslink.schema.canonical import scenario_hash
from irslink.schema.limits import Limits
from irslink.schema.parameters import TableParameters
from irslink.schema.scenario import Scenario, Time
from irslink.studies import cautions
from irslink.studies.plan import Plan
from irslink.studies.sampling import given_window_s
from irslink.studies.setup import setup_of
from irslink.studies.survey import Summaries, Survey, search, summarise
from irslink.studies.tracks import all_tracks, instant_s


def plan(scenario: Scenario, _: TableParameters, limits: Limits) -> Plan[Passes]:
    if scenario.orbit.type == "waypoints":
        raise InputError("orbit.type", "Waypoints have no passes. Ask /v1/link-budget for the track's summary.")
    if scenario.time.at is not None:
        raise InputError("time.at", "Passes lie in a window, not at instants. Give time.start and time.stop.")
    setup = setup_of(scenario, limits)
    tracks, notices = all_tracks(scenario, limits)
    notices += cautions.about_link(setup.link) + cautions.about_radio(scenario, setup)
    window_s = given_window_s(scenario.time, tracks[0].dated, limits) or _default_window_s(
        scenario.time, tracks, limits
    )
    found = search(setup, tracks, notices, window_s, scenario.time, limits)
    return found.then(partial(_summarise, scenario_hash(scenario)))


def _default_window_s(time: Time, tracks: list[Trajectory], limits: Limits) -> Span:
    """One turn of a circular orbit, all of an ephemeris, or a day from the newest elements."""
    track = max(tracks, key=lambda each: each.start_s)
    start_s = math.floor(track.start_s * 1e3) / 1e3 if math.isinf(track.end_s) else min(each.start_s for each in tracks)
    if time.start is not None:
        start_s = instant_s(time.start, track.dated, "time.start")
    if isinstance(track, Circular):
        return start_s, start_s + track.period_s
    end_s = max(each.end_s for each in tracks)
    if math.isinf(end_s) or end_s <= start_s:
        return start_s, start_s + DAY_S
    limits.check("max_window_days", (end_s - start_s) / DAY_S, "time", "days", "Give time.start and time.stop.")
    return start_s, end_s


def _summarise(digest: str, survey: Survey) -> Plan[Passes]:
    return summarise(survey).then(partial(_finish, digest, survey))


def _finish(digest: str, survey: Survey, summaries: Summaries) -> Passes:
    passes, instants_s = [], np.array([visit.found[:3] for visit in survey.visits if visit.found]).ravel()
    dates = iter(utc_texts(instants_s) if survey.tracks[0].dated else [])
    for visit, tally in zip(survey.visits, summaries.tallies, strict=True):
        found, orbit = visit.found, survey.tracks[visit.track].orbit
        assert found is not None
        times: dict[str, Any] = {"rise_s": found.rise_s, "peak_s": found.peak_s, "set_s": found.set_s}
        if orbit:
            times = {name: next(dates) for name in ("rise_utc", "peak_utc", "set_utc")}
        entry = Pass(
            satellite=Satellite(
                name=orbit.name if orbit else None, catalog_number=orbit.catalog_number if orbit else None
            ),
            **times,
            peak_elevation_deg=found.peak_elevation_deg,
            clipped_start=found.clipped_start,
            clipped_stop=found.clipped_stop,
            summary=tally.summary(),
        )
        passes.append((found.rise_s, entry))
    return Passes(
        scenario_hash=digest,
        warnings=cautions.collected(survey.notices + summaries.notices),
        atmosphere_models=editions() if survey.setup.atmosphere else None,
        passes=[entry for _, entry in sorted(passes, key=lambda pair: pair[0])],
    )

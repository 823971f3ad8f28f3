"""The channel across a band, at one instant."""

import math
from functools import partial

import numpy as np

from irslink.arrays import Array
from irslink.errors import InputError, Notice
from irslink.orbits.trajectory import Trajectory
from irslink.physics import channel as model
from irslink.physics.band import Band
from irslink.physics.link import Link
from irslink.physics.noise import decibels
from irslink.schema.answers import Channel, DelayProfile, FrequencyResponse
from irslink.schema.canonical import scenario_hash
from irslink.schema.limits import Limits
from irslink.schema.parameters import ChannelParameters
from irslink.schema.scenario import Scenario
from irslink.studies import cautions
from irslink.studies.columns import check_notches, line_of_sight
from irslink.studies.plan import Plan, in_one_piece
from irslink.studies.sampling import chosen_instant_s, instant_fields, receiver_motion
from irslink.studies.setup import band_of, link_of
from irslink.studies.tracks import one_track

_LEAST_POINTS, _POINTS_A_NOTCH, _MOST_POINTS = 501, 32, 200_001
_ELEMENT_S, _POINT_S, _POINT_BYTES = 1e-8, 1e-6, 60


def plan(scenario: Scenario, parameters: ChannelParameters, limits: Limits) -> Plan[Channel]:
    link, span_hz = link_of(scenario, limits), parameters.span_hz or scenario.radio.bandwidth_hz
    field = "span_hz" if parameters.span_hz else "radio.bandwidth_hz"
    if span_hz is None:
        raise InputError(field, "A frequency response needs a band. Give radio.bandwidth_hz, or ?span_hz=.")
    band = band_of(link, span_hz, field)
    check_notches(link, band, field)
    track, notices = one_track(scenario, limits, parameters.at)
    time_s = np.array([chosen_instant_s(parameters.at, scenario.time, track, link, limits, notices)])
    motion, notches = receiver_motion(link, track, time_s), 0.0
    notices += cautions.about_instant(link, track, time_s, motion)
    if link.surface:
        lag_s = float(link.rays(link.surface, motion).center_excess_cycles()[0]) / link.carrier_hz
        notches = span_hz * (lag_s + band.reach_s)
    points = parameters.points or min(
        max(2 * math.ceil(_POINTS_A_NOTCH * notches / 2) + 1, _LEAST_POINTS), _MOST_POINTS
    )
    if points < 4 * notches:
        message = (
            f"The band has {notches:.0f} notches, which {points} points can't show. Raise points or narrow span_hz."
        )
        notices.append(Notice("notches_not_resolved", message))
    values = points + 8 * notches
    limits.check("max_answer_bytes", values * _POINT_BYTES, field, "bytes", "Take fewer points or a narrower band.")
    work = partial(_channel, scenario_hash(scenario), cautions.collected(notices), link, band, track, time_s, points)
    return in_one_piece(work, (link.surface.elements if link.surface else 0) * _ELEMENT_S + values * _POINT_S)


def _channel(
    digest: str, notices: list[Notice], link: Link, band: Band, track: Trajectory, time_s: Array, points: int
) -> Channel:
    motion, lead_s = receiver_motion(link, track, time_s), link.control.lead_s
    found = model.channel(
        link, motion, receiver_motion(link, track, time_s, lead_s) if lead_s else None, band, exact=True
    )
    assert found.response is not None
    offset_hz = np.linspace(-band.width_hz / 2, band.width_hz / 2, points)
    response, (lag_s, amplitude) = found.response.at(0, offset_hz), found.response.delay_profile(0)
    gains_db = decibels(np.r_[np.abs(found.direct + found.surface) ** 2, found.response.means(np.zeros(1))[0]])
    channel_gain_db, band_gain_db = (None if math.isnan(gain_db) else gain_db for gain_db in gains_db.tolist())
    direct = line_of_sight(link, motion)
    instant = instant_fields(track, float(time_s[0]))
    return Channel(
        scenario_hash=digest,
        warnings=notices,
        time_s=instant[0],
        time_utc=instant[1],
        span_hz=band.width_hz,
        delay_s=float(direct["delay_s"][0]),
        doppler_shift_hz=float(direct["doppler_shift_hz"][0]),
        channel_gain_db=channel_gain_db,
        band_gain_db=band_gain_db,
        frequency_response=FrequencyResponse(
            offset_hz=offset_hz,
            gain_db=decibels(np.abs(response) ** 2),
            phase_rad=np.where(response != 0, np.angle(response), np.nan),
        ),
        power_delay_profile=DelayProfile(lag_s=lag_s, gain_db=decibels(amplitude**2)),
    )

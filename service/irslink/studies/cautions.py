"""Warnings: what is valid but probably not meant, and what limits an answer."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from irslink.arrays import Array, Motion, dot, norm
from irslink.errors import Notice
from irslink.orbits.trajectory import Trajectory
from irslink.physics.atmosphere import LOWEST_ELEVATION_DEG, Atmosphere
from irslink.physics.channel import position_tolerance_m, rests_on_antenna_phase
from irslink.physics.horizon import HORIZON_SLACK_DEG, look_angles_deg
from irslink.physics.link import Link
from irslink.physics.surface import Surface, direction, in_front
from irslink.schema.scenario import Scenario
from irslink.studies.setup import Setup
from irslink.studies.tally import Tally

_FAR_FROM_SITE_M = 5e3
_BAND_LOSS_DB = 0.5
_COARSE_TURN_DEG = 30
_BURIED_M = 2.0
_HIGH_CARRIER_HZ = 100e9
# An antenna of over 10 dBi has a beam. So has one of over -10 dB/K, at 100 K or more.
_BEAM_DBI, _BEAM_DB_PER_K = 10, -10
# One cut of a real pattern, taken all round, may average a little over 0 dBi.
_MOST_MEAN_DBI = 1.0
_COLDEST_K = 10
# ITU's map smooths valleys and peaks over 9 km.
_OFF_GROUND_M = 1000
_MOST_OF_A_CODE = 10
#: Each of these names a satellite that is missing from the answer, so none is dropped.
_ALWAYS_LISTED = ("satellite_skipped", "decayed", "no_orbit_data")


class Source(NamedTuple):
    """How far an orbit can be trusted at some instants."""

    position_error_m: float
    notices: list[Notice]

    @staticmethod
    def of(track: Trajectory, time_s: Array) -> "Source":
        return Source(track.position_error_m(time_s), track.notices(time_s))

    @staticmethod
    def worst(sources: "list[Source]") -> "Source":
        """Of parts of one track: each kind of warning once, from the part with the largest error."""
        ordered = sorted(sources, key=lambda source: source.position_error_m)
        by_code = {notice.code: notice for source in ordered for notice in source.notices}
        return Source(ordered[-1].position_error_m, list(by_code.values()))


def collected(notices: list[Notice]) -> list[Notice]:
    """Without repeats, and without a flood of one kind."""
    kept, seen = [], Counter[str]()
    for notice in dict.fromkeys(notices):
        seen[notice.code] += 1
        if seen[notice.code] <= _MOST_OF_A_CODE or notice.code in _ALWAYS_LISTED:
            kept.append(notice)
    for code, count in seen.items():
        if count > _MOST_OF_A_CODE and code not in _ALWAYS_LISTED:
            kept.append(Notice(code, f"There are {count - _MOST_OF_A_CODE} more warnings of this kind."))
    return kept


def about_link(link: Link) -> list[Notice]:
    notices = []
    if link.earth_blocks and (away_m := math.hypot(*link.terminal_m[:2])) > _FAR_FROM_SITE_M:
        message = (
            f"The terminal is {away_m / 1e3:.0f} km from the site. Elevations are measured from the site's "
            f"horizontal, which is {away_m / 111e3:.2f}° off the terminal's own. Put the site at the terminal."
        )
        notices.append(Notice("terminal_far_from_site", message))
    if link.earth_blocks and link.carrier_hz > _HIGH_CARRIER_HZ:
        message = (
            f"The carrier is {link.carrier_hz / 1e9:g} GHz. Check its unit. If it is meant, put the air's loss, "
            "which is large there, in radio.losses_db."
        )
        notices.append(Notice("high_carrier", message))
    for end, antenna in (("terminal", link.terminal_antenna), ("satellite", link.satellite_antenna)):
        if antenna.pattern.kinked and (mean_dbi := 10 * math.log10(antenna.pattern.mean_gain)) > _MOST_MEAN_DBI:
            message = (
                f"The {end} antenna's pattern averages {mean_dbi:+.1f} dBi over the sphere, so it makes power: a real "
                "one has 0 dBi at most. A table holds gains in dBi, not attenuation, and is taken all round its axis."
            )
            notices.append(Notice("antenna_makes_power", message))
    return notices + (_about_surface(link, link.surface) if link.surface else [])


def _about_surface(link: Link, surface: Surface) -> list[Notice]:
    notices = []
    if not in_front(surface.local(link.terminal_m)):
        azimuth_deg = look_angles_deg(link.terminal_m - surface.center_m)[0]
        message = (
            "The terminal is behind the surface or in its plane, so the surface gives nothing. "
            f"Seen from the surface, the terminal is at azimuth {azimuth_deg:.0f}°."
        )
        notices.append(Notice("terminal_behind_surface", message))
    ground_m = min(link.terminal_m[2], 0.0)
    depth_m = ground_m - (surface.center_m[2] - surface.half_size_m[1] * surface.axes[1, 2])
    if surface.center_m[2] >= ground_m - _BURIED_M and depth_m > _BURIED_M:
        message = (
            f"The surface is {surface.columns * surface.dx_m:.3g} by {surface.rows * surface.dy_m:.3g} m, and reaches "
            f"{depth_m:.3g} m below the site and the terminal. All of it counts: check its size and its height."
        )
        notices.append(Notice("surface_below_site", message))
    if not surface.efficiency:
        notices.append(Notice("no_efficiency", "The efficiency is 0, so the surface gives nothing."))
    if max(surface.dx_m, surface.dy_m) > 0.5001 * link.wavelength_m:
        message = (
            "The elements are more than half a wavelength apart. Real ones that large have narrower patterns and "
            "grating lobes, so the gain is overstated at oblique angles."
        )
        notices.append(Notice("wide_spacing", message))
    excess = surface.element_gain * link.wavelength_m**2 / (4 * math.pi * surface.dx_m * surface.dy_m)
    if excess > 1.05 and surface.elements > 1:
        message = (
            f"An element of this gain collects from {excess:.1f} times the area that it has, which a passive "
            f"surface can't. Face on, the surface path is overstated by {20 * math.log10(excess):.1f} dB. "
            "Use planar elements or a wider spacing."
        )
        notices.append(Notice("elements_overlap", message))
    return notices


def about_radio(scenario: Scenario, setup: Setup) -> list[Notice]:
    notices, radio = _missing_beam(scenario, setup.link), scenario.radio
    if radio.bandwidth_hz and radio.bandwidth_hz < 100:
        message = f"The band is only {radio.bandwidth_hz:g} Hz wide. bandwidth_hz is in hertz: 5 MHz is 5e6."
        notices.append(Notice("narrow_band", message))
    receiving = radio.terminal_antenna if setup.link.downlink else radio.satellite_antenna
    noise_k = setup.radio.noise_temperature_k
    # With no antenna given, G/T stands for the whole receiver, and its temperature means nothing.
    if radio.g_over_t_db_per_k is not None and receiving.type != "isotropic" and noise_k and noise_k < _COLDEST_K:
        message = (
            f"With the receiving antenna's gain, this G/T needs a system temperature of {noise_k:.2g} K, which no "
            "receiver has. Check the G/T and the antenna."
        )
        notices.append(Notice("receiver_too_cold", message))
    if setup.atmosphere is None:
        return notices
    notices += _about_altitude(setup.atmosphere)
    if setup.atmosphere.exceeded_percent > 5:
        notices.append(Notice("atmosphere_range", "The rain method holds from 95 % availability, and is extrapolated."))
    if setup.atmosphere.exceeded_percent < 0.00999 or not 4e9 <= scenario.carrier_hz <= 20e9:
        message = (
            "The scintillation method holds from 4 to 20 GHz and up to 99.99 % availability, and is extrapolated. "
            "Ionospheric scintillation, which matters below 4 GHz, is left out."
        )
        notices.append(Notice("atmosphere_range", message))
    if radio.direction == "downlink" and setup.radio.noise_temperature_k:
        message = "An absorbing sky also adds noise on a downlink. Include it in the noise temperature or G/T."
        notices.append(Notice("sky_noise", message))
    return notices


def _about_altitude(air: Atmosphere) -> list[Notice]:
    notices, above_m = [], air.altitude_m - air.ground_m
    if air.altitude_assumed:
        message = (
            f"There is no altitude_m, or it is 0, but ITU's map has the ground here at {air.ground_m:.0f} m. The "
            "atmosphere is taken from that height. Give the real altitude, which also moves ranges and elevations."
        )
        notices.append(Notice("altitude_assumed", message))
    if above_m > _OFF_GROUND_M:
        message = (
            f"The terminal is {above_m:.0f} m above the ground of ITU's map. It still gets all the cloud and "
            "scintillation of a ground station, so the loss is overstated."
        )
        notices.append(Notice("terminal_above_ground", message))
    if above_m < -_OFF_GROUND_M / 2:
        message = (
            f"The terminal is {-above_m:.0f} m below the ground of ITU's map, and gets the air and rain of that "
            "depth. Unless it is in a deep valley, check altitude_m."
        )
        notices.append(Notice("terminal_below_ground", message))
    return notices


def _missing_beam(scenario: Scenario, link: Link) -> list[Notice]:
    pattern, radio = link.terminal_antenna.pattern, scenario.radio
    if not (link.surface and pattern.flat):
        return []
    if pattern.peak_gain > 10 ** (_BEAM_DBI / 10):
        sign = f"A gain of {10 * math.log10(pattern.peak_gain):.3g} dBi"
    elif radio.direction == "downlink" and (ratio := radio.g_over_t_db_per_k) is not None and ratio > _BEAM_DB_PER_K:
        sign = f"A G/T of {ratio:g} dB/K"
    else:
        return []
    message = (
        f"{sign} needs a beam, but the terminal's antenna is taken to see the surface as well as the direct path. "
        "Unless one beam holds both, the improvement is overstated. Use a dish, cosine or table antenna."
    )
    return [Notice("beam_left_out", message)]


def about_instant(link: Link, track: Trajectory, time_s: Array, motion: Motion) -> list[Notice]:
    """For a study that gives phases or a channel, not a budget."""
    receiver_m = motion.position_m
    source, elevation_deg = Source.of(track, time_s), look_angles_deg(receiver_m - link.terminal_m)[1]
    below = (elevation_deg < -HORIZON_SLACK_DEG) & link.earth_blocks
    notices = about_link(link) + source.notices + _below_horizon(float(below.mean()))
    if link.surface:
        facing = in_front(link.surface.local(receiver_m))
        notices += _behind(link, float((~facing & ~below).mean()))
        tolerance_m = np.fmin.reduce(position_tolerance_m(link, link.surface, receiver_m)[facing], initial=np.nan)
        notices += _rough_orbit(link, source.position_error_m, float(tolerance_m))
        notices += _side_lobes(float(rests_on_antenna_phase(link, motion).mean()))
    return notices


def about_samples(setup: Setup, tally: Tally, position_error_m: float) -> list[Notice]:
    link = setup.link
    notices = _below_horizon(tally.mean("_below_horizon")) + _behind(link, tally.mean("_behind"))
    notices += _rough_orbit(link, position_error_m, tally.least("_tolerance_m"))
    notices += _side_lobes(tally.mean("_side_lobe"))
    if (share := tally.mean("_below_minimum")) > 0:
        message = f"The satellite is below min_elevation_deg {_often(share)}. That time is computed, but is no contact."
        notices.append(Notice("below_min_elevation", message))
    if (share := tally.greatest("_beam_share")) < 0.01:
        level = f"at least {-10 * math.log10(share):.0f} dB under their peak" if share else "zero"
        message = f"The antennas look away from the surface: their gain towards its centre is {level}."
        notices.append(Notice("surface_outside_beam", message))
    if (share := tally.mean("_cancelled")) > 0:
        message = (
            f"The paths cancel to over 100 dB under the surface's full sum {_often(share)}. Rounding shows in "
            "gains that low: read them as no signal."
        )
        notices.append(Notice("rounding_floor", message))
    if link.control.update_interval_s > (longest_s := tally.least("max_update_interval_s")):
        message = (
            f"Frames of {link.control.update_interval_s:g} s leave elements more than 45° off. The samples show a "
            "frame's edge, and past 180° a moment within it is worse. "
            f"Take {longest_s:.3g} s or less."
        )
        notices.append(Notice("update_too_slow", message))
    if (loss_db := tally.greatest("_band_loss_db")) > _BAND_LOSS_DB:
        message = (
            f"The band is too wide for the carrier's gain: its mean is up to {loss_db:.1f} dB lower, as the paths "
            f"are up to {tally.greatest('delay_spread_s') * 1e6:.3g} µs apart. Go by band_gain_db and snr_db."
        )
        notices.append(Notice("band_too_wide", message))
    if setup.atmosphere and tally.least("elevation_deg") < LOWEST_ELEVATION_DEG - 1e-3:
        message = (
            f"The ITU-R methods end at {LOWEST_ELEVATION_DEG:g}° elevation. Lower samples are given the loss at "
            "that elevation, which is less than the real one."
        )
        notices.append(Notice("atmosphere_low_elevation", message))
    return notices + _near_antennas(link, tally.least("range_m"))


def about_spacing(azimuth_deg: Array, elevation_deg: Array) -> list[Notice]:
    """For samples that stand for the time between them."""
    sight = direction(azimuth_deg, elevation_deg)
    turn_deg = math.degrees(math.acos(max(dot(sight[:-1], sight[1:]).min(initial=1), -1)))
    message = (
        f"The direct path turns up to {turn_deg:.0f}° between two samples, so the summary is rough and "
        "may miss a whole pass. Take a shorter time.step_s, or ask for the passes."
    )
    return [Notice("coarse_samples", message)] if turn_deg > _COARSE_TURN_DEG else []


def _often(share: float) -> str:
    return "at every instant asked for" if share == 1 else f"for {min(max(100 * share, 1), 99):.0f} % of the samples"


def _below_horizon(share: float) -> list[Notice]:
    message = "The satellite is below the horizon {}, so the Earth blocks both paths there."
    return [Notice("below_horizon", message.format(_often(share)))] if share > 0 else []


def _behind(link: Link, share: float) -> list[Notice]:
    end = "satellite" if link.earth_blocks else "moving end"
    message = f"The {end} is behind the surface {_often(share)}, so the surface gives nothing there."
    return [Notice("satellite_behind_surface", message)] if share > 0 else []


def _side_lobes(share: float) -> list[Notice]:
    message = (
        "A path, or a part of the surface, is outside an antenna's main lobe {}. A real antenna has another phase "
        "there, 180° in a dish's odd side lobes, which the model leaves out: what is shown to add may cancel. "
        'Calibrate the phases. "common_phase": "locked" covers the case of a surface within one lobe.'
    )
    return [Notice("antenna_phase_unknown", message.format(_often(share)))] if share > 0 else []


def _rough_orbit(link: Link, error_m: float, tolerance_m: float) -> list[Notice]:
    if not (link.control.tracks and not link.control.locked and error_m > tolerance_m):
        return []
    message = (
        f"Open-loop phases need the position within {tolerance_m:.3g} m, but an orbit from this source is usually "
        f"off by {error_m:.0f} m. The gain shown needs a precise ephemeris or a feedback loop: compare "
        'control.timing_error_s with and without "common_phase": "locked".'
    )
    return [Notice("orbit_too_rough", message)]


def _near_antennas(link: Link, range_m: float) -> list[Notice]:
    """A gain holds only beyond 2D²/λ, where D is the smallest aperture that can give it."""
    to_surface_m = float(norm(link.surface.center_m - link.terminal_m)) if link.surface else math.inf
    notices = []
    for end, antenna, distance_m in (
        ("terminal", link.terminal_antenna, min(range_m, to_surface_m)),
        ("satellite", link.satellite_antenna, range_m),
    ):
        if distance_m < (far_m := 2 * antenna.pattern.peak_gain * link.wavelength_m / math.pi**2):
            message = (
                f"The {end} antenna's pattern holds beyond about {far_m:.3g} m, but it is used at "
                f"{distance_m:.3g} m, in its near field. The gain on that path is not reliable."
            )
            notices.append(Notice("antenna_near_field", message))
    return notices

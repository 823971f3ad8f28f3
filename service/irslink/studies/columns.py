"""The quantities of a budget, sample by sample.

Names that start with an underscore are not reported. They feed the totals and the warnings.
"""

import math

import numpy as np

from irslink.arrays import Array, Motion, dot, norm, unit
from irslink.errors import InputError
from irslink.orbits.trajectory import Trajectory
from irslink.physics import channel as model
from irslink.physics.band import Band
from irslink.physics.constants import LIGHT_M_PER_S
from irslink.physics.cost import sample_cost_s
from irslink.physics.horizon import HORIZON_SLACK_DEG, look_angles_deg
from irslink.physics.link import Link
from irslink.physics.noise import decibels
from irslink.physics.surface import Surface, in_front
from irslink.studies.sampling import receiver_motion
from irslink.studies.setup import Setup

Columns = dict[str, Array]
#: Times on a trajectory.
Stretch = tuple[Trajectory, Array]
_BLOCK_SAMPLES, _BLOCK_BAND_VALUES = 8192, 1 << 21
_MOST_NOTCHES = 1e6
# The kernel's float32 leaves up to about 1e-7 of the elements' sum, which is 0.1 dB of this.
_ROUNDING_FLOOR = 1e-5


def cost_s(setup: Setup, probes: list[Stretch]) -> float:
    """Of one sample, judged from a few."""
    motion = Motion.join([receiver_motion(setup.link, *probe) for probe in probes])
    if setup.band:
        check_notches(setup.link, setup.band, "radio.bandwidth_hz")
    return sample_cost_s(setup.link, setup.band, motion)


def check_notches(link: Link, band: Band, field: str) -> None:
    if link.surface:
        latest_s = 2 * float(norm(link.surface.center_m - link.terminal_m)) / LIGHT_M_PER_S
        if band.width_hz * latest_s > _MOST_NOTCHES:
            message = f"With the surface this far off, the band may be at most {_MOST_NOTCHES / latest_s:.3g} Hz wide."
            raise InputError(field, message)


def evaluate(setup: Setup, stretches: list[Stretch]) -> Columns:
    """Columns over all the stretches, one after the other."""
    link, lead_s = setup.link, setup.link.control.lead_s
    motion = Motion.join([receiver_motion(link, *stretch) for stretch in stretches])
    believed = Motion.join([receiver_motion(link, *stretch, lead_s) for stretch in stretches]) if lead_s else None
    columns = {"_time_s": np.concatenate([time_s for _, time_s in stretches])} | line_of_sight(link, motion)
    loss_db = np.zeros(len(motion.position_m))
    if setup.atmosphere:
        loss_db = setup.atmosphere.loss_db(columns["elevation_deg"])
        if not np.isfinite(loss_db).all():
            message = "The ITU-R models give no value for this place and carrier. Use radio.losses_db."
            raise InputError("radio.atmosphere", message)
        columns["atmospheric_loss_db"] = np.where(columns["elevation_deg"] >= -HORIZON_SLACK_DEG, loss_db, np.nan)
    size = (
        min(_BLOCK_SAMPLES, max(_BLOCK_BAND_VALUES // setup.band.transform_size, 1)) if setup.band else _BLOCK_SAMPLES
    )
    blocks = []
    for first in range(0, len(loss_db), size):
        part = slice(first, first + size)
        some = motion.take(part)
        channel = model.channel(link, some, believed.take(part) if believed else None, setup.band)
        block = _paths(link, channel, some.position_m) | _states(setup, channel, some, columns["elevation_deg"][part])
        blocks.append(block | _power(setup, channel, block["channel_gain_db"], setup.radio.power_dbm - loss_db[part]))
    return columns | joined(blocks)


def joined(parts: list[Columns]) -> Columns:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def line_of_sight(link: Link, motion: Motion) -> Columns:
    """Equation (12)."""
    offset_m, velocity = motion.position_m - link.terminal_m, motion.velocity_m_per_s
    range_m = norm(offset_m)
    rate_m_per_s = dot(offset_m, velocity) / range_m
    bend = (dot(velocity, velocity) + dot(offset_m, motion.acceleration_m_per_s2) - rate_m_per_s**2) / range_m
    azimuth_deg, elevation_deg = look_angles_deg(offset_m)
    return {
        "elevation_deg": elevation_deg,
        "azimuth_deg": azimuth_deg,
        "range_m": range_m,
        "delay_s": range_m / LIGHT_M_PER_S,
        "doppler_shift_hz": 0 - rate_m_per_s / link.wavelength_m,
        "doppler_rate_hz_per_s": 0 - bend / link.wavelength_m,
    }


def _paths(link: Link, channel: model.Channel, receiver_m: Array) -> Columns:
    direct_db, channel_db = (
        decibels(channel.direct**2),
        decibels(np.abs(channel.direct + channel.surface) ** 2),
    )
    tolerance_m = model.position_tolerance_m(link, link.surface, receiver_m) if link.surface else np.nan
    return {
        "direct_path_gain_db": direct_db,
        "surface_path_gain_db": decibels(np.abs(channel.surface) ** 2),
        "channel_gain_db": channel_db,
        "improvement_db": channel_db - direct_db,
        "delay_spread_s": channel.spread(channel.lag_cycles) / link.carrier_hz,
        "doppler_spread_hz": channel.spread(channel.residual_rate_hz),
        "uncompensated_doppler_spread_hz": channel.spread(channel.rate_hz),
        "position_tolerance_m": np.where(channel.lit, tolerance_m, np.nan),
        "max_update_interval_s": model.max_update_interval_s(channel.rate_hz),
        # With the direct path blocked there is nothing to stay in phase with.
        "_tolerance_m": np.where(channel.lit & (channel.direct > 0), tolerance_m, np.nan),
        "_improvement_db": np.where(channel.paths.surface_clear, channel_db - direct_db, np.nan),
    }


def _power(setup: Setup, channel: model.Channel, gain_db: Array, power_dbm: Array) -> Columns:
    """Equations (15), (16), (19) and (20)."""
    radio, noise_dbm_per_hz = setup.radio, setup.radio.noise_dbm_per_hz
    columns = {"received_power_dbm": power_dbm + gain_db}
    if channel.response is None:
        return columns if noise_dbm_per_hz is None else columns | {"cn0_db_hz": power_dbm + gain_db - noise_dbm_per_hz}
    width_hz = channel.response.band.width_hz
    noise_dbm = math.inf if noise_dbm_per_hz is None else noise_dbm_per_hz + 10 * math.log10(width_hz)
    snr_per_gain = 10 ** ((power_dbm - noise_dbm) / 10)
    gain, bits_per_hz = channel.response.means(snr_per_gain)
    band_db = columns["band_gain_db"] = decibels(gain)
    columns["_band_loss_db"] = np.where(channel.lit, gain_db - band_db, np.nan)
    if noise_dbm_per_hz is not None:
        columns["cn0_db_hz"] = power_dbm + band_db - noise_dbm_per_hz
        columns["snr_db"] = power_dbm + band_db - noise_dbm
        columns["capacity_bps"] = np.where(gain > 0, width_hz * bits_per_hz, np.nan)
        columns["_direct_capacity_bps"] = width_hz * np.log1p(snr_per_gain * channel.direct**2) / math.log(2)
    if radio.required_snr_db is not None:
        columns["margin_db"] = columns["snr_db"] - radio.required_snr_db
        columns["_direct_margin_db"] = power_dbm + decibels(channel.direct**2) - noise_dbm - radio.required_snr_db
    return columns


def _states(setup: Setup, channel: model.Channel, motion: Motion, elevation_deg: Array) -> Columns:
    """How far each path is from being cut, in degrees, and why a sample has no power."""
    link, slack_deg, receiver_m = setup.link, HORIZON_SLACK_DEG, motion.position_m
    above_deg = (
        np.full(len(receiver_m), 90.0) if setup.min_elevation_deg is None else elevation_deg - setup.min_elevation_deg
    )
    below_horizon = (elevation_deg < -slack_deg) & link.earth_blocks
    columns = {
        "_direct_open_deg": _open_deg(channel.direct > 0, channel.paths.direct_clearance_deg, above_deg),
        "_surface_open_deg": np.full(len(receiver_m), -90.0),
        "_below_horizon": below_horizon,
        # A pass's printed ends are rounded to a millisecond.
        "_below_minimum": (above_deg < -1e-3) & ~below_horizon,
    }
    if link.surface:
        local_m = link.surface.local(receiver_m)
        facing_deg = np.degrees(np.arcsin(np.clip(local_m[:, 2] / norm(local_m), -1, 1)))
        clearance_deg = np.minimum(channel.paths.surface_clearance_deg, facing_deg)
        columns["_surface_open_deg"] = _open_deg(channel.lit, clearance_deg, above_deg)
        columns["_behind"] = ~in_front(local_m) & ~below_horizon
        if not link.control.ideal:
            center = link.rays(link.surface, motion).amplitudes(np.zeros(1), np.zeros(1))[:, 0, 0]
            floor = _ROUNDING_FLOOR * link.surface.elements * center
            columns["_cancelled"] = channel.lit & (np.abs(channel.direct + channel.surface) < floor)
        columns["_side_lobe"] = model.rests_on_antenna_phase(link, motion)
        columns["_beam_share"] = _beam_share(link, link.surface, receiver_m)
    return columns


def _open_deg(powered: Array, clearance_deg: Array, above_deg: Array) -> Array:
    """Not negative just where the path counts as contact, and passing through 0 where that changes."""
    clearance_deg = np.where(powered, np.maximum(clearance_deg, 0), np.minimum(-np.abs(clearance_deg), -1e-6))
    open_deg: Array = np.minimum(clearance_deg, above_deg + HORIZON_SLACK_DEG)
    return open_deg


def _beam_share(link: Link, surface: Surface, receiver_m: Array) -> Array:
    """The antennas' gain towards the surface's centre, over their peak gain."""
    share = np.ones(len(receiver_m))
    if not (link.terminal_antenna.pattern.flat and link.satellite_antenna.pattern.flat):
        for pattern, origin_m, axis in link.beams(receiver_m):
            share *= pattern.amplitude(dot(unit(surface.center_m - origin_m), axis)) ** 2 / pattern.peak_gain
    return share

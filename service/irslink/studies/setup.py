"""From a scenario to the model's objects: everything but the receiver's path."""

import importlib.util
import math
from dataclasses import dataclass

import numpy as np

from irslink.arrays import Array
from irslink.errors import InputError
from irslink.orbits.circular import SPHERE_RADIUS_M
from irslink.orbits.frames import Site
from irslink.physics import antennas
from irslink.physics.atmosphere import Atmosphere, ground_height_m
from irslink.physics.band import Band
from irslink.physics.constants import LIGHT_M_PER_S
from irslink.physics.control import Control
from irslink.physics.horizon import Horizon
from irslink.physics.link import Link
from irslink.physics.noise import Radio, temperature_k
from irslink.physics.surface import Surface, direction, element_pattern
from irslink.schema import control as control_schema
from irslink.schema import geometry as geometry_schema
from irslink.schema import radio as radio_schema
from irslink.schema.limits import Limits
from irslink.schema.scenario import Scenario
from irslink.studies.tracks import position_m, site_of

# The kernel counts lags in 32 bits, and a band's taps must fit in memory.
_WIDEST_RADIUS_WAVELENGTHS = 5e5
_MOST_RESOLUTIONS_ACROSS = 2000
_NOTABLE_GROUND_M = 100


@dataclass(frozen=True)
class Setup:
    link: Link
    radio: Radio
    band: Band | None
    atmosphere: Atmosphere | None
    #: None for waypoints, which have no passes.
    min_elevation_deg: float | None


def setup_of(scenario: Scenario, limits: Limits) -> Setup:
    link, radio = link_of(scenario, limits), scenario.radio
    noise_k = radio.noise_temperature_k
    if radio.g_over_t_db_per_k is not None:
        receiving = link.satellite_antenna if radio.direction == "uplink" else link.terminal_antenna
        noise_k = temperature_k(radio.g_over_t_db_per_k, receiving.pattern.peak_gain)
    return Setup(
        link,
        Radio(radio.tx_power_dbm - math.fsum(radio.losses_db.values()), noise_k, radio.required_snr_db),
        band_of(link, radio.bandwidth_hz, "radio.bandwidth_hz") if radio.bandwidth_hz else None,
        _atmosphere(scenario, radio.atmosphere, link) if radio.atmosphere else None,
        scenario.time.min_elevation_deg if link.earth_blocks else None,
    )


def link_of(scenario: Scenario, limits: Limits) -> Link:
    geometry, site, wavelength_m = scenario.geometry, site_of(scenario), LIGHT_M_PER_S / scenario.carrier_hz
    terminal_m = position_m(geometry.terminal, site)
    surface = _surface(geometry.surface, site, wavelength_m, limits) if geometry.surface else None
    if surface and surface.distance_m(surface.local(terminal_m)) < wavelength_m:
        message = "The terminal is on the surface, or within a wavelength of it. Move one of them."
        raise InputError("geometry.terminal", message)
    targets_m = {"surface": surface.center_m if surface else None, "nadir": _earth_center_m(scenario, site)}
    return Link(
        scenario.carrier_hz,
        terminal_m,
        surface,
        _control(scenario.control, surface),
        _antenna(scenario.radio.terminal_antenna, "radio.terminal_antenna", wavelength_m, targets_m),
        _antenna(scenario.radio.satellite_antenna, "radio.satellite_antenna", wavelength_m, targets_m),
        _horizon(geometry.terminal.horizon),
        _horizon(geometry.surface.horizon) if geometry.surface else None,
        earth_blocks=scenario.orbit.type != "waypoints",
        downlink=scenario.radio.direction == "downlink",
        precompensated=scenario.radio.doppler_precompensated,
    )


def required_surface(link: Link) -> Surface:
    if link.surface is None:
        raise InputError("geometry.surface", "This study is about the surface. Add one.")
    return link.surface


def band_of(link: Link, width_hz: float, field: str) -> Band:
    if width_hz > link.carrier_hz:
        raise InputError(field, "The band is wider than the carrier frequency. Both are in hertz.")
    band = Band(width_hz, link.carrier_hz, link.surface.radius_m if link.surface else 0.0)
    if width_hz * band.reach_s > _MOST_RESOLUTIONS_ACROSS:
        widest_hz = _MOST_RESOLUTIONS_ACROSS / band.reach_s
        raise InputError(field, f"For a surface this large, the band may be at most {widest_hz:.3g} Hz wide.")
    return band


def _surface(given: geometry_schema.Surface, site: Site | None, wavelength_m: float, limits: Limits) -> Surface:
    dx_m, dy_m = given.spacing_m or [given.spacing_wavelengths * wavelength_m] * 2
    columns = given.columns or _count(given.width_m, dx_m, "width_m")
    rows = given.rows or _count(given.height_m, dy_m, "height_m")
    limits.check("max_elements", columns * rows, "geometry.surface", "elements", "Use fewer, or a wider spacing.")
    pattern = element_pattern(given.element, given.element_exponent or 0.0, dx_m * dy_m / wavelength_m**2)
    center_m = position_m(given, site)
    surface = Surface(
        center_m, given.azimuth_deg, given.tilt_deg, columns, rows, dx_m, dy_m, *pattern, given.efficiency
    )
    if surface.radius_m > _WIDEST_RADIUS_WAVELENGTHS * wavelength_m:
        raise InputError("geometry.surface", "The surface is over a million wavelengths across. Check its spacing.")
    return surface


def _count(length_m: float | None, spacing_m: float, name: str) -> int:
    count = round((length_m or 0) / spacing_m)
    if not 1 <= count <= geometry_schema.MOST_A_SIDE:
        message = (
            f"At a spacing of {spacing_m:.3g} m that is {count:,} elements, and a side has from 1 to "
            f"{geometry_schema.MOST_A_SIDE:,}. Change it or the spacing."
        )
        raise InputError(f"geometry.surface.{name}", message)
    return count


def _control(given: control_schema.Control, surface: Surface | None) -> Control:
    custom_cycles = None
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


def _horizon(points: list[tuple[float, float]] | None) -> Horizon | None:
    return Horizon(*np.array(points).T) if points else None


def _earth_center_m(scenario: Scenario, site: Site | None) -> Array:
    if site is None or scenario.orbit.type in ("circular", "waypoints"):
        return np.array([0.0, 0.0, -SPHERE_RADIUS_M])
    return site.local(np.zeros(3))


def _antenna(
    given: radio_schema.AnyAntenna, field: str, wavelength_m: float, targets_m: dict[str, Array | None]
) -> antennas.Antenna:
    pattern: antennas.Pattern
    match given:
        case radio_schema.IsotropicAntenna():
            return antennas.Antenna(antennas.Flat())
        case radio_schema.FixedGainAntenna():
            return antennas.Antenna(antennas.Flat(10 ** (given.gain_dbi / 10)))
        case radio_schema.CosineAntenna():
            pattern = antennas.Cosine(given.exponent)
        case radio_schema.DishAntenna():
            pattern = antennas.Dish(given.diameter_m / wavelength_m, given.efficiency, 10 ** (given.floor_dbi / 10))
            if given.diameter_m < wavelength_m or pattern.peak_gain < 1:
                message = f"A dish must be over a wavelength ({wavelength_m:.3g} m) across, and gain more than 0 dBi."
                raise InputError(f"{field}.diameter_m", message)
        case radio_schema.TableAntenna():
            angles_deg, gains_dbi = np.array(given.points).T
            pattern = antennas.Table(np.radians(angles_deg), np.maximum(gains_dbi, radio_schema.NULL_DBI))
    if given.azimuth_deg is not None and given.elevation_deg is not None:
        return antennas.Antenna(pattern, axis=direction(given.azimuth_deg, given.elevation_deg))
    return antennas.Antenna(pattern, target_m=targets_m.get(given.pointing))


def _atmosphere(scenario: Scenario, given: radio_schema.Atmosphere, link: Link) -> Atmosphere:
    if importlib.util.find_spec("itur") is None:
        message = "The ITU-R models need the extra 'itu'. In irslink's folder, run: pip install '.[itu]'"
        raise InputError("radio.atmosphere", message)
    if (site := site_of(scenario)) is None:
        raise InputError("geometry.site", "The atmosphere depends on the place. Give geometry.site.")
    place, dish = site.moved_to(link.terminal_m), scenario.radio.terminal_antenna
    ground_m = ground_height_m(place.latitude_deg, place.longitude_deg)
    # An altitude of 0 has the hash of a missing one, so it must have its answer too.
    assumed = (scenario.geometry.terminal.location or site).altitude_m == 0 and ground_m > _NOTABLE_GROUND_M
    altitude_m = place.altitude_m + ground_m * assumed
    if not -1001 < altitude_m < 10e3:
        message = f"The terminal is at {altitude_m:.0f} m, and the models hold from the ground to 10 km."
        raise InputError("radio.atmosphere", message)
    aperture = (given.antenna_diameter_m or 1e-3, given.antenna_efficiency)
    return Atmosphere(
        place.latitude_deg,
        place.longitude_deg,
        altitude_m,
        ground_m,
        assumed,
        scenario.carrier_hz,
        100 - given.availability_percent,
        *((dish.diameter_m, dish.efficiency) if dish.type == "dish" else aperture),
        given.polarization_tilt_deg,
    )

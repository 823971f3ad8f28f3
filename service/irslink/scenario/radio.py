"""From a scenario's `radio` to power, noise and the atmosphere."""

import importlib.util
import math

from irslink.errors import InputError
from irslink.physics.atmosphere import Atmosphere, ground_height_m
from irslink.physics.link import Link
from irslink.physics.noise import Radio, temperature_k
from irslink.scenario.tracks import site_of
from irslink.schema import radio as radio_schema
from irslink.schema.scenario import Scenario

_NOTABLE_GROUND_M = 100


def radio_of(given: radio_schema.Radio, link: Link) -> Radio:
    noise_k = given.noise_temperature_k
    if given.g_over_t_db_per_k is not None:
        noise_k = temperature_k(given.g_over_t_db_per_k, link.receiving.pattern.peak_gain)
    power_dbm = given.tx_power_dbm - math.fsum(given.losses_db.values())
    return Radio(power_dbm, noise_k, given.g_over_t_db_per_k, given.required_snr_db)


def atmosphere_of(scenario: Scenario, given: radio_schema.Atmosphere, link: Link) -> Atmosphere:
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

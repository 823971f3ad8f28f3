"""What a budget reports for each sample, in the order of its columns."""

QUANTITIES = {
    "time_s": "The scenario's time, or for a dated orbit the time since the first sample.",
    "time_utc": "The date and time. Only for dated orbits.",
    "elevation_deg": "Of the receiver, geometric and seen from the terminal.",
    "azimuth_deg": "Of the receiver, clockwise from true north.",
    "range_m": "From the terminal to the receiver.",
    "direct_path_gain_db": "Of the direct path alone, antennas included.",
    "surface_path_gain_db": "Of the surface path alone, antennas included.",
    "channel_gain_db": "Of both paths together, at the carrier.",
    "improvement_db": "Channel gain over the direct path alone. Null where that is blocked.",
    "received_power_dbm": "At the carrier, after losses_db and the atmosphere.",
    "delay_s": "Of the direct path.",
    "delay_spread_s": "Latest minus earliest arrival among the paths that carry power.",
    "doppler_shift_hz": "Of the direct path, positive while approaching.",
    "doppler_rate_hz_per_s": "The rate of change of the Doppler shift.",
    "doppler_spread_hz": "The largest difference in frequency among the paths that carry power.",
    "uncompensated_doppler_spread_hz": "The same if the phases stood still: what tracking removes.",
    "position_tolerance_m": "The smallest position error that turns the two paths 45° apart.",
    "max_update_interval_s": "The longest frame in which no element is more than 45° off.",
    "band_gain_db": "The channel's mean gain over the band. Needs bandwidth_hz.",
    "atmospheric_loss_db": "Gas, cloud, rain and scintillation. Needs atmosphere.",
    "cn0_db_hz": "Signal power over noise density, from the band gain if there is a band. Needs noise.",
    "snr_db": "Over the band. Needs noise and bandwidth_hz.",
    "margin_db": "SNR over required_snr_db.",
    "capacity_bps": "Shannon's, from the frequency response with the power spread evenly.",
}
#: Those without {min, mean, max} in a summary.
UNSUMMARISED = ("time_s", "time_utc", "azimuth_deg")
TOTALS = {
    "duration_s": "From the first sample to the last, summed over passes.",
    "contact_s": "Time above min_elevation_deg with a path that carries power, and a margin if one is required.",
    "contact_without_surface_s": "The same for the direct path alone.",
    "data_volume_bits": "Capacity, integrated over the contact time.",
    "data_volume_without_surface_bits": "The same for the direct path alone.",
}

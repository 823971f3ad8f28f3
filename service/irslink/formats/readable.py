"""Results as tables for people."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from irslink.schema.answers import Service
from irslink.schema.scenario import Scenario

Row = Sequence[str]
#: A title, the column heads and the rows.
Block = tuple[str, Row, list[Row]]
#: The label, the unit, its size, and the decimals.
_QUANTITIES = {
    "improvement_db": ("Improvement", "dB", 1, 2),
    "received_power_dbm": ("Received power", "dBm", 1, 2),
    "snr_db": ("SNR", "dB", 1, 2),
    "margin_db": ("Margin", "dB", 1, 2),
    "capacity_bps": ("Capacity", "kbit/s", 1e3, 1),
    "throughput_bps": ("Throughput", "kbit/s", 1e3, 1),
    "doppler_shift_hz": ("Doppler shift", "kHz", 1e3, 3),
    "doppler_rate_hz_per_s": ("Doppler rate", "Hz/s", 1, 1),
    "doppler_spread_hz": ("Doppler spread", "Hz", 1, 2),
    "delay_spread_s": ("Delay spread", "ns", 1e-9, 1),
    "position_tolerance_m": ("Position tolerance", "m", 1, 3),
    "max_update_interval_s": ("Longest update interval", "ms", 1e-3, 2),
}
_TOTALS = {
    "duration_s": ("Duration", "s", 1, 1),
    "contact_s": ("Contact", "s", 1, 1),
    "contact_without_surface_s": ("Contact without the surface", "s", 1, 1),
    "data_volume_bits": ("Data volume", "Mbit", 1e6, 2),
    "data_volume_without_surface_bits": ("Data volume without the surface", "Mbit", 1e6, 2),
}


_SERVICE = {
    "availability_percent": ("Availability", "%", 1, 1),
    "yearly_availability_percent": ("Availability in a year's weather", "%", 1, 3),
    "contact_s": ("Contact", "min", 60, 1),
    "outages": ("Outages", "", 1, 0),
    "longest_outage_s": ("Longest outage", "s", 1, 0),
    "mean_outage_s": ("Mean outage", "s", 1, 0),
    "handovers": ("Handovers", "", 1, 0),
    "mean_margin_db": ("Mean margin", "dB", 1, 2),
    "data_volume_bits": ("Data volume", "Mbit", 1e6, 1),
}


def cell(value: float | None, size: float = 1, decimals: int = 2) -> str:
    return "-" if value is None or math.isnan(value) else f"{value / size:z.{decimals}f}"


def summary_ranges(summary: dict[str, Any]) -> list[Row]:
    return [
        (label, *(cell(value, size, decimals) for value in summary[name].values()), unit)
        for name, (label, unit, size, decimals) in _QUANTITIES.items()
        if name in summary and summary[name]["min"] is not None
    ]


def summary_totals(*summaries: dict[str, Any]) -> list[Row]:
    return [
        (label, *(cell(summary[name], size, decimals) for summary in summaries), unit)
        for name, (label, unit, size, decimals) in _TOTALS.items()
        if name in summaries[0]
    ]


def services(title: str, columns: dict[str, Service | None]) -> Block:
    """Side by side, under their heads."""
    shown = {head: vars(service) for head, service in columns.items() if service}
    rows: list[Row] = [
        (label, *(cell(service[name], size, decimals) for service in shown.values()), unit)
        for name, (label, unit, size, decimals) in _SERVICE.items()
        if any(service[name] is not None for service in shown.values())
    ]
    return title, ("", *shown, "unit"), rows


def assumed(scenario: Scenario) -> Iterator[Block]:
    """What changes the answer a lot, and is easily kept from an example by mistake."""
    facts = {
        "A horizon blocks the direct path": scenario.geometry.terminal.horizon,
        "A horizon blocks the surface path": scenario.geometry.surface and scenario.geometry.surface.horizon,
        "There is no direct path": scenario.radio.direct_blocked,
        "An ideal loop locks the surface's common phase": scenario.control.common_phase == "locked",
    }
    rows: list[Row] = [(text,) for text, holds in facts.items() if holds]
    if rows:
        yield "The scenario assumes", ("",), rows

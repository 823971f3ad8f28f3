"""Results as tables for people."""

import math
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from functools import singledispatch
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from irslink.arrays import spread_indices
from irslink.schema.answers import (
    Channel,
    InstantResult,
    LinkBudget,
    Orientation,
    Passes,
    PhaseMap,
    PhaseSchedule,
)
from irslink.schema.scenario import Scenario
from irslink.text import printable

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


def show(result: Any, scenario: Scenario) -> None:
    """Cells are plain text, never markup, and are not cut to fit."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")
    console = Console(width=max(shutil.get_terminal_size().columns, 200))
    for title, heads, rows in blocks(result, scenario):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, show_header=any(heads), pad_edge=False)
        for index, head in enumerate(heads):
            table.add_column(Text(head), justify="left" if index == 0 or head in ("unit", "") else "right")
        for row in rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        console.print(Text(title, "bold"), *([table] if rows else []), "", sep="\n")


def _number(value: float | None, size: float = 1, decimals: int = 2) -> str:
    return "-" if value is None or math.isnan(value) else f"{value / size:z.{decimals}f}"


def _when(result: InstantResult) -> str:
    return result.time_utc or f"{result.time_s:g} s"


def _ranges(summary: dict[str, Any]) -> list[Row]:
    return [
        (label, *(_number(value, size, decimals) for value in summary[name].values()), unit)
        for name, (label, unit, size, decimals) in _QUANTITIES.items()
        if name in summary and summary[name]["min"] is not None
    ]


def _totals(*summaries: dict[str, Any]) -> list[Row]:
    return [
        (label, *(_number(summary[name], size, decimals) for summary in summaries), unit)
        for name, (label, unit, size, decimals) in _TOTALS.items()
        if name in summaries[0]
    ]


@singledispatch
def blocks(result: Any, scenario: Scenario) -> Iterator[Block]:
    raise TypeError(f"{type(result).__name__} has no table")


@blocks.register
def _budget(result: LinkBudget, scenario: Scenario) -> Iterator[Block]:
    samples = result.samples
    level = samples.get("snr_db", samples["received_power_dbm"])
    powered = np.flatnonzero(~np.isnan(level))
    picks = [powered[level[powered].argmin()], powered[level[powered].argmax()]] if len(powered) else [0, -1]
    at = {name: values[picks] for name, values in samples.items()}
    times = (
        [text[:19] + "Z" for text in at["time_utc"]] if "time_utc" in at else [f"{each:.1f} s" for each in at["time_s"]]
    )
    rows: list[Row] = [("Time", *times, "")]
    rows += [(label, *map(_number, np.broadcast_to(values, 2)), unit) for label, values, unit in _lines(at, scenario)]
    yield "Link budget", ("", "weakest", "strongest", "unit"), rows
    yield f"Over {len(level)} samples", ("", "min", "mean", "max", "unit"), _ranges(result.summary)
    yield "Totals", ("", "", ""), _totals(result.summary)
    yield from _assumed(scenario)


def _assumed(scenario: Scenario) -> Iterator[Block]:
    """What changes the answer a lot, and is easily kept from an example by mistake."""
    facts = {
        "A horizon blocks the direct path": scenario.geometry.terminal.horizon,
        "A horizon blocks the surface path": scenario.geometry.surface and scenario.geometry.surface.horizon,
        "An ideal loop locks the surface's common phase": scenario.control.common_phase == "locked",
    }
    rows: list[Row] = [(text,) for text, holds in facts.items() if holds]
    if rows:
        yield "The scenario assumes", ("",), rows


def _lines(at: dict[str, Any], scenario: Scenario) -> Iterable[tuple[str, Any, str]]:
    """Lines that start with a sign add up to the next line that starts with "="."""
    radio = scenario.radio
    free_space_db = 20 * np.log10(4 * np.pi * at["delay_s"] * scenario.carrier_hz)
    yield "Elevation", at["elevation_deg"], "deg"
    yield "Range", at["range_m"] / 1e3, "km"
    yield "Transmit power", radio.tx_power_dbm, "dBm"
    yield "- Free-space path loss", free_space_db, "dB"
    yield "+ Antenna gains, direct path", at["direct_path_gain_db"] + free_space_db, "dB"
    if scenario.geometry.surface:
        yield "+ Improvement by the surface", at["improvement_db"], "dB"
    if (blocked := np.isnan(at["direct_path_gain_db"])).any():
        yield (
            "+ Surface path, direct blocked",
            np.where(blocked, at["channel_gain_db"] + free_space_db, np.nan),
            "dB",
        )
    for name, loss_db in radio.losses_db.items():
        yield f"- Loss: {name}", loss_db, "dB"
    if "atmospheric_loss_db" in at:
        yield "- Atmosphere", at["atmospheric_loss_db"], "dB"
    yield "= Received power", at["received_power_dbm"], "dBm"
    band_db = at["band_gain_db"] - at["channel_gain_db"] if "band_gain_db" in at else 0
    if "band_gain_db" in at:
        yield "+ Band mean against the carrier", band_db, "dB"
    if "cn0_db_hz" in at:
        yield "- Noise density", at["received_power_dbm"] + band_db - at["cn0_db_hz"], "dBm/Hz"
        yield "= C/N0", at["cn0_db_hz"], "dB-Hz"
    if "snr_db" in at:
        yield "- Bandwidth", at["cn0_db_hz"] - at["snr_db"], "dB-Hz"
        yield "= SNR", at["snr_db"], "dB"
    if "margin_db" in at:
        yield "- Required SNR", radio.required_snr_db, "dB"
        yield "= Margin", at["margin_db"], "dB"


@blocks.register
def _passes(result: Passes, scenario: Scenario) -> Iterator[Block]:
    heads = ["satellite", "rise", "length s", "peak deg", "mean gain dB", "contact s", "no surface s"]
    with_snr = bool(result.passes) and "snr_db" in result.passes[0].summary
    rows: list[Row] = []
    for each in result.passes:
        summary, clipped = each.summary, "*" * (each.clipped_start or each.clipped_stop)
        row = [
            each.satellite.name or str(each.satellite.catalog_number or "-"),
            f"{each.rise_utc[:19]}Z" if each.rise_utc else f"{each.rise_s:.1f} s",
            clipped + _number(summary["duration_s"], 1, 0),
            _number(each.peak_elevation_deg, 1, 1),
            _number(summary["improvement_db"]["mean"]),
            *(_number(summary[name], 1, 0) for name in ("contact_s", "contact_without_surface_s")),
        ]
        if with_snr:
            volumes = (_number(summary[f"data_volume{part}_bits"], 1e6, 1) for part in ("", "_without_surface"))
            row += [_number(summary["snr_db"]["max"], 1, 1), *volumes]
        rows.append(row)
    note = " (* is cut by the window)" * any(each.clipped_start or each.clipped_stop for each in result.passes)
    yield (
        f"{len(rows)} pass{'es' * (len(rows) != 1)}{note}",
        heads + ["best SNR dB", "Mbit", "no surface Mbit"] * with_snr,
        rows,
    )
    yield from _assumed(scenario)


@blocks.register
def _orientation(result: Orientation, scenario: Scenario) -> Iterator[Block]:
    given, summaries = scenario.geometry.surface, (result.summary, result.summary_as_given)
    assert given is not None
    rows: list[Row] = [
        ("Azimuth", _number(result.azimuth_deg, 1, 1), _number(given.azimuth_deg, 1, 1), "deg"),
        ("Tilt", _number(result.tilt_deg, 1, 1), _number(given.tilt_deg, 1, 1), "deg"),
        *(
            (
                f"Improvement, {word}",
                *(_number(each["improvement_db"][key], 1, 3) for each in summaries),
                "dB",
            )
            for word, key in (("worst", "min"), ("mean", "mean"), ("best", "max"))
        ),
    ]
    yield (
        f"Orientation for the best {result.objective} improvement",
        ("", "best", "as given", "unit"),
        rows + _totals(*summaries),
    )


@blocks.register
def _phase_map(result: PhaseMap, scenario: Scenario) -> Iterator[Block]:
    values, what = (result.phases_rad, "Phases in rad") if result.states is None else (result.states, "States")
    shown, decimals = values[:16, : 8 if result.states is None else 16], 3 * (result.states is None)
    part = ", top left corner. Save all with -o FILE.npy" if shown.size < values.size else ""
    rows: list[Row] = [
        (str(index), *(_number(cell, 1, decimals) for cell in row)) for index, row in enumerate(shown.tolist())
    ]
    title = f"{what} of {result.rows} rows x {result.columns} columns at {_when(result)}{part}"
    yield title, ("row", *map(str, range(shown.shape[1]))), rows


@blocks.register
def _channel(result: Channel, scenario: Scenario) -> Iterator[Block]:
    gain_db = result.frequency_response.gain_db
    rows: list[Row] = [
        ("Gain at the carrier", _number(result.channel_gain_db), "dB"),
        ("Mean gain over the band", _number(result.band_gain_db), "dB"),
        ("Least gain in the band", _number(np.fmin.reduce(gain_db)), "dB"),
        ("Delay", _number(result.delay_s, 1e-3, 6), "ms"),
        ("Doppler shift", _number(result.doppler_shift_hz, 1e3, 3), "kHz"),
    ]
    yield f"Channel over {result.span_hz:g} Hz at {_when(result)}", ("", "", ""), rows


@blocks.register
def _schedule(result: PhaseSchedule, scenario: Scenario) -> Iterator[Block]:
    rows: list[Row] = [
        (
            _number(result.time_s[i], 1, 3),
            _number(result.apply_time_s[i], 1, 6),
            *(f"{c:.5g}" for c in result.coefficients[i]),
        )
        for i in spread_indices(len(result.time_s), 7)
    ]
    title = (
        f"{len(result.time_s)} frames{f' from {result.start_utc}' if result.start_utc else ''}, good to "
        f"{2 * math.pi * result.max_error_cycles:.1g} rad. Some of them; save all with -o FILE.npz"
    )
    yield title, ("time s", "apply s", *(f"c{i}" for i in range(6))), rows

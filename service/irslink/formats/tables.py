"""Results as CSV. An empty cell is JSON's null."""

import csv
import io
from functools import singledispatch
from typing import Any

import numpy as np
import orjson

from irslink.arrays import Array
from irslink.schema.answers import Channel, LinkBudget, Orientation, Pass, Passes, PhaseMap, PhaseSchedule

_ROWS_AT_ONCE = 4096
_BARE_PASS = ("satellite", "catalog_number", "rise_utc", "peak_utc", "set_utc", "peak_elevation_deg")


@singledispatch
def write(result: Any) -> bytes:
    raise TypeError(f"{type(result).__name__} has no CSV form")


def _lines(table: Array) -> list[bytes]:
    """orjson prints the shortest digits that read back exactly, far quicker than the csv module."""
    text = orjson.dumps(np.ascontiguousarray(table), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"").split(b"],[")


def _columns(columns: dict[str, Array]) -> bytes:
    numbers = [values for name, values in columns.items() if name != "time_utc"]
    parts = [",".join(columns).encode()]
    for first in range(0, len(numbers[0]), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        lines = _lines(np.column_stack([values[rows] for values in numbers]))
        if "time_utc" in columns:
            dates = zip(lines, columns["time_utc"][rows], strict=True)
            lines = [line.replace(b",", f",{date},".encode(), 1) for line, date in dates]
        parts.append(b"\r\n".join(lines))
    return b"\r\n".join([*parts, b""])


@write.register
def _budget(result: LinkBudget) -> bytes:
    return _columns(result.samples)


@write.register
def _channel(result: Channel) -> bytes:
    return _columns(vars(result.frequency_response))


@write.register
def _orientation(result: Orientation) -> bytes:
    azimuth_deg, tilt_deg = np.meshgrid(result.grid.azimuth_deg, result.grid.tilt_deg)
    grid = {"azimuth_deg": azimuth_deg, "tilt_deg": tilt_deg, "improvement_db": result.grid.improvement_db}
    return _columns({name: values.ravel() for name, values in grid.items()})


@write.register
def _schedule(result: PhaseSchedule) -> bytes:
    coefficients = {f"c{index}": values for index, values in enumerate(result.coefficients.T)}
    return _columns({"time_s": result.time_s, "apply_time_s": result.apply_time_s} | coefficients)


@write.register
def _phase_map(result: PhaseMap) -> bytes:
    return b"\r\n".join([*_lines(result.phases_rad), b""])


@write.register
def _passes(result: Passes) -> bytes:
    rows, out = [_pass_row(each) for each in result.passes], io.StringIO()
    out.write(",".join(rows[0] if rows else (*_BARE_PASS, "clipped_start", "clipped_stop")) + "\r\n")
    csv.writer(out).writerows(row.values() for row in rows)
    return out.getvalue().encode()


def _pass_row(each: Pass) -> dict[str, Any]:
    row = {"satellite": _as_text(each.satellite.name or ""), "catalog_number": each.satellite.catalog_number}
    for name, value in (vars(each) | each.summary).items():
        if name in ("satellite", "summary") or value is None:
            continue
        if isinstance(value, dict):
            row |= {f"{name}_{statistic}": item for statistic, item in value.items()}
        else:
            row[name] = str(value).lower() if isinstance(value, bool) else value
    return row


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, and may split cells at semicolons."""
    parts = name.split(";")
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(tuple("=+-@＝＋－＠")) else part for part in parts)

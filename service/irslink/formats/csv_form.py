"""Results as CSV. An empty cell is JSON's null."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import orjson

from irslink.arrays import Array
from irslink.formats.strips import joined

_ROWS_AT_ONCE = 4096


def _lines(table: Array) -> list[bytes]:
    """orjson prints the shortest digits that read back exactly, far quicker than the csv module."""
    text = orjson.dumps(np.ascontiguousarray(table), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"").split(b"],[")


def of_columns(columns: dict[str, Array]) -> bytes:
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


def grid(table: Array) -> bytes:
    return b"\r\n".join([*_lines(table), b""])


def records(rows: Sequence[dict[str, Any]], bare_heads: Sequence[str]) -> bytes:
    """A range becomes three columns. `bare_heads` are those of a table with no row."""
    flat, out = [_flat(row) for row in rows], io.StringIO()
    heads = list(dict.fromkeys(name for row in flat for name in row)) or bare_heads
    csv.writer(out).writerows([heads, *([row.get(name) for name in heads] for row in flat)])
    return out.getvalue().encode()


def long_records(rows: Iterable[tuple[dict[str, Any], dict[str, Any]]], bare_heads: Sequence[str]) -> bytes:
    """`records` for many rows with the same names, which are not held. A row is its labels, and a summary."""
    return joined(_long_lines(rows)) or records([], bare_heads)


def _long_lines(rows: Iterable[tuple[dict[str, Any], dict[str, Any]]]) -> Iterator[bytes]:
    # A writer returns what its file's `write` does, which here is the line.
    line = csv.writer(SimpleNamespace(write=str.encode)).writerow
    for number, (labels, summary) in enumerate(rows):
        if not number:
            yield line(_flat(labels | summary))
        numbers = [cell for each in summary.values() for cell in (each.values() if type(each) is dict else (each,))]
        yield b"%b,%b\r\n" % (line(_flat(labels).values())[:-2], orjson.dumps(numbers)[1:-1].replace(b"null", b""))


def _flat(row: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for name, value in row.items():
        if isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{name}_")
        else:
            text = _as_text(value) if isinstance(value, str) else value
            cells[prefix + name] = str(value).lower() if isinstance(value, bool) else text
    return cells


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, and may split cells at semicolons."""
    parts = name.split(";")
    return ";".join(f"'{part}" if part.lstrip(' "').startswith(tuple("=+-@＝＋－＠")) else part for part in parts)

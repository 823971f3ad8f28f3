"""Results as bytes, in each format that a study offers."""

from collections.abc import Callable
from typing import Any, NamedTuple

from irslink.formats import binary, jsonform, tables
from irslink.schema.answers import PhaseSchedule, Result


class Format(NamedTuple):
    media_type: str
    write: Callable[[Any], bytes]


FORMATS = {
    "json": Format("application/json", jsonform.write),
    "csv": Format("text/csv; charset=utf-8", tables.write),
    "npy": Format("application/octet-stream", binary.npy),
    "npz": Format("application/octet-stream", binary.npz),
    "png": Format("image/png", binary.png),
    "hex": Format("text/plain; charset=utf-8", binary.packed_hex),
}


def read(kind: type[Result], body: bytes) -> Any:
    """A result from its study's default format."""
    return binary.read_npz(body) if kind is PhaseSchedule else jsonform.read(kind, body)

"""Results as bytes, in each format that a study offers."""

from collections.abc import Callable
from typing import Any, NamedTuple

from irslink.formats import binary, jsonform, tables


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

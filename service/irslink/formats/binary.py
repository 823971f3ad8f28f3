"""Phase maps and schedules in the forms that programs, eyes and boards take."""

import io
import json
import math
import zipfile
from typing import Any, TypeVar

import numpy as np
from PIL import Image

from irslink.arrays import Array
from irslink.notices import Notice
from irslink.schema.answers import Result

R = TypeVar("R", bound=Result)


def npy(phases_rad: Array) -> bytes:
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(phases_rad))
    return b"".join([header.getvalue(), phases_rad.data])


def png(phases_rad: Array) -> bytes:
    """One grey pixel an element: level n stands for phases from n/256 to (n+1)/256 of a turn."""
    # The nudge keeps a quantised phase, which float32 may put just low, on its own level.
    levels = np.minimum(phases_rad * np.float32(128 / math.pi) + np.float32(1e-4), 255).astype(np.uint8)
    out = io.BytesIO()
    Image.fromarray(levels).save(out, "PNG", compress_level=1)
    return out.getvalue()


def packed_hex(states: Array, state_count: int) -> bytes:
    """One stream of bits, with zeros after the last element to fill its byte."""
    width = max((state_count - 1).bit_length(), 1)
    states = states.reshape(-1, 1)
    blocks = np.split(states, range(1 << 20, len(states), 1 << 20))
    packed = (np.packbits(np.unpackbits(block, axis=1)[:, -width:]).tobytes() for block in blocks)
    return b"".join(packed).hex().upper().encode()


def npz(result: Result) -> bytes:
    arrays = vars(result) | {"warnings": json.dumps([vars(notice) for notice in result.warnings])}
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, value in arrays.items():
            if value is not None:
                # A bare ZipInfo has a fixed date, so the same scenario gives the same bytes.
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)
    return out.getvalue()


def read_npz(kind: type[R], body: bytes) -> R:
    with np.load(io.BytesIO(body)) as archive:
        known = [name for name in archive.files if name in kind.__dataclass_fields__]
        values: dict[str, Any] = {name: archive[name] for name in known}
    values = {name: value if value.ndim else value.item() for name, value in values.items()}
    values["warnings"] = [Notice(**notice) for notice in json.loads(values["warnings"])]
    return kind(**values)

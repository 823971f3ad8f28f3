"""Results as JSON, and back."""

import io
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
import orjson
from pydantic import TypeAdapter

from irslink.formats.strips import Strips

T = TypeVar("T")


@cache
def _optional(kind: type) -> frozenset[str]:
    return frozenset(field.name for field in fields(kind) if field.default is None)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.kind == "U" else np.ascontiguousarray(value)
    optional = _optional(cast(Any, type(value)))
    return {name: item for name, item in vars(value).items() if item is not None or name not in optional}


def _dumps(value: Any) -> bytes:
    return orjson.dumps(value, _plain, orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS)


def write(result: Any) -> bytes:
    if not (is_dataclass(result) and any(isinstance(value, Strips) for value in vars(result).values())):
        return _dumps(result)
    # It grows in place, and gives its bytes away without a copy.
    out = io.BytesIO()
    for number, (name, value) in enumerate(_plain(result).items()):
        out.write((b"," if number else b"{") + _dumps(name) + b":")
        if isinstance(value, Strips):
            out.write(b"[")
            for index, strip in enumerate(value.strips()):
                out.writelines([b"," if index else b"", memoryview(_dumps(strip))[1:-1]])
            out.write(b"]")
        else:
            out.write(_dumps(value))
    out.write(b"}")
    return out.getvalue()


_adapter: Any = cache(TypeAdapter)


def read(kind: type[T], body: bytes) -> T:
    return cast(T, _adapter(kind).validate_python(orjson.loads(body)))

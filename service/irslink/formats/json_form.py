"""Results as JSON, and back."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
import orjson
from pydantic import TypeAdapter

from irslink.formats.strips import Strips, Written, joined

T = TypeVar("T")


@cache
def _optional(kind: type) -> frozenset[str]:
    return frozenset(field.name for field in fields(kind) if field.default is None)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.kind in "UO" else np.ascontiguousarray(value)
    optional = _optional(cast(Any, type(value)))
    return {name: item for name, item in vars(value).items() if item is not None or name not in optional}


def _dumps(value: Any) -> bytes:
    return orjson.dumps(value, _plain, orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS)


def write(result: Any) -> bytes:
    return joined(written(result))


def written(result: Any) -> Written:
    if not (is_dataclass(result) and any(isinstance(value, Strips) for value in vars(result).values())):
        return _dumps(result)
    return _parts(result)


def _parts(result: Any) -> Iterator[bytes | memoryview]:
    for number, (name, value) in enumerate(_plain(result).items()):
        yield (b"," if number else b"{") + _dumps(name) + b":"
        if isinstance(value, Strips):
            yield b"["
            for index, strip in enumerate(value.strips()):
                yield from (b"," if index else b"", memoryview(_dumps(strip))[1:-1])
            yield b"]"
        else:
            yield _dumps(value)
    yield b"}"


_adapter: Any = cache(TypeAdapter)


def read(kind: type[T], body: bytes) -> T:
    return cast(T, _adapter(kind).validate_python(orjson.loads(body)))

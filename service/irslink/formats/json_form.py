"""Results as JSON, and back."""

from dataclasses import fields
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
import orjson
from pydantic import TypeAdapter

T = TypeVar("T")


@cache
def _optional(kind: type) -> frozenset[str]:
    return frozenset(field.name for field in fields(kind) if field.default is None)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.kind == "U" else np.ascontiguousarray(value)
    optional = _optional(cast(Any, type(value)))
    return {name: item for name, item in vars(value).items() if item is not None or name not in optional}


def write(result: Any) -> bytes:
    return orjson.dumps(result, _plain, orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_PASSTHROUGH_DATACLASS)


_adapter: Any = cache(TypeAdapter)


def read(kind: type[T], body: bytes) -> T:
    return cast(T, _adapter(kind).validate_python(orjson.loads(body)))

"""The query parameters of each study."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, PlainValidator, WithJsonSchema

from irslink.schema.base import INSTANT_SCHEMA, Model, about, instant, number
from irslink.schema.orbit import IGNORE_CHECKSUM

_FORMAT = "The form of the answer."


def _query_instant(value: Any) -> float | str:
    if isinstance(value, datetime):
        return instant(value.isoformat())
    try:
        return instant(float(value) if isinstance(value, str) else value)
    except ValueError:
        return instant(value)


#: An instant as a caller in Python may give it.
At = float | str | datetime | None
_At = Annotated[float | str, PlainValidator(_query_instant), WithJsonSchema(INSTANT_SCHEMA)] | None
_AT = "The instant: seconds, or ISO 8601 for a dated orbit. By default the peak."


class Parameters(Model):
    # A query string holds only text.
    model_config = ConfigDict(strict=False)

    format: str = about(_FORMAT, "json")

    @classmethod
    def _hint(cls, key: str) -> str:
        if key == "at":
            return "This study takes its instants from the scenario: give time.at."
        return super()._hint(key)


class JsonParameters(Parameters):
    format: Literal["json"] = about(_FORMAT, "json")


class OrbitParameters(JsonParameters):
    ignore_checksum: bool = about(IGNORE_CHECKSUM, False)


class TableParameters(Parameters):
    format: Literal["json", "csv"] = about(_FORMAT, "json")


class PhaseMapParameters(Parameters):
    format: Literal["json", "npy", "csv", "png", "hex"] = about(
        "npy is float32. hex packs the states row by row, the top-left element in the highest bit.", "json"
    )
    at: _At = about(_AT, None)


class OrientationParameters(JsonParameters):
    objective: Literal["worst", "mean"] = about("Which improvement, in dB, is made greatest.", "worst")


class ChannelParameters(TableParameters):
    at: _At = about(_AT, None)
    span_hz: float | None = number("The band to show. By default radio.bandwidth_hz.", 1, 1e11, None)
    points: int | None = number("Frequencies across it. By default enough for every notch.", 2, 2_000_001, None)


class ScheduleParameters(Parameters):
    format: Literal["npz"] = about(_FORMAT, "npz")
    tolerance_rad: float = number("A schedule whose polynomial is farther off is refused.", 1e-6, 1e6, 1e-3)

"""What each study answers. The same classes are the Python results and the schema of the JSON.

An attribute that is None is left out of the JSON. In an array, NaN stands for JSON's null: no power.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema

from irslink.arrays import Array
from irslink.errors import Notice
from irslink.schema.quantities import QUANTITIES, TOTALS, UNSUMMARISED

_NUMBER, _MAYBE = {"type": "number"}, {"type": ["number", "null"]}


def _list_of(item: dict[str, Any], depth: int = 1) -> dict[str, Any]:
    return {"type": "array", "items": item if depth == 1 else _list_of(item, depth - 1)}


def _as_arrays(samples: dict[str, Any]) -> dict[str, Array]:
    return {name: np.array(values, str if name == "time_utc" else float) for name, values in samples.items()}


_RANGE = {
    "type": "object",
    "required": ["min", "mean", "max"],
    "properties": {
        name: {
            **_MAYBE,
            "description": f"The {word} of the samples that are not null, in the quantity's unit.",
        }
        for name, word in (("min", "least"), ("mean", "arithmetic mean"), ("max", "greatest"))
    },
}
_SAMPLES = {
    name: {**_list_of({"type": "string"} if name == "time_utc" else _MAYBE), "description": description}
    for name, description in QUANTITIES.items()
}
#: Parts of the schema that several answers refer to.
SHARED_SCHEMAS = {
    "Range": _RANGE,
    "Summary": {
        "type": "object",
        "required": ["duration_s"],
        "properties": {
            **{
                name: {"$ref": "#/components/schemas/Range", "description": description}
                for name, description in QUANTITIES.items()
                if name not in UNSUMMARISED
            },
            **{name: {**_NUMBER, "minimum": 0, "description": description} for name, description in TOTALS.items()},
        },
    },
}

_FLOATS = PlainValidator(lambda values: np.array(values, float))
Series = Annotated[Array, _FLOATS, WithJsonSchema(_list_of(_MAYBE))]
Grid = Annotated[Array, _FLOATS, WithJsonSchema(_list_of(_MAYBE, 2))]
Phases = Annotated[
    Array,
    PlainValidator(lambda values: np.array(values, np.float32)),
    WithJsonSchema(_list_of({**_NUMBER, "minimum": 0, "maximum": 2 * np.pi}, 2)),
]
Indices = Annotated[
    Array,
    PlainValidator(lambda values: np.array(values, np.uint8)),
    WithJsonSchema(_list_of({"type": "integer", "minimum": 0, "maximum": 255}, 2)),
]
Samples = Annotated[
    dict[str, Array], PlainValidator(_as_arrays), WithJsonSchema({"type": "object", "properties": _SAMPLES})
]
Summary = Annotated[dict[str, Any], WithJsonSchema({"x-shared": "Summary"})]


def _d(description: str) -> Any:
    return Field(description=description)


@dataclass(frozen=True, kw_only=True)
class Result:
    warnings: Annotated[list[Notice], _d("What is valid but probably not meant, or limits the answer.")]


@dataclass(frozen=True, kw_only=True)
class ScenarioResult(Result):
    scenario_hash: Annotated[str, _d("SHA-256 of the scenario in canonical form.")]


@dataclass(frozen=True, kw_only=True)
class RadioResult(ScenarioResult):
    atmosphere_models: Annotated[list[str] | None, _d("The ITU-R editions used, if any.")] = None


@dataclass(frozen=True, kw_only=True)
class InstantResult(ScenarioResult):
    time_s: Annotated[float | None, _d("The instant, unless the orbit is dated.")] = None
    time_utc: Annotated[str | None, _d("The instant, for a dated orbit.")] = None


@dataclass(frozen=True, kw_only=True)
class LinkBudget(RadioResult):
    """The link, sample by sample."""

    samples: Annotated[Samples, _d("One array a quantity. A path with no power gives null.")]
    summary: Annotated[Summary, _d("The range of each quantity, and totals.")]

    def __repr__(self) -> str:
        """The arrays in full would fill a hundred screens."""
        return f"<LinkBudget: {len(self.samples['time_s'])} samples of {', '.join(self.samples)}; {self.warnings}>"


@dataclass(frozen=True, kw_only=True)
class PhaseMap(InstantResult):
    """The elements' phases at one instant."""

    rows: Annotated[int, _d("Elements in a column.")]
    columns: Annotated[int, _d("Elements in a row.")]
    phases_rad: Annotated[Phases, _d("Delays, [row][column] from the top left as seen from the front.")]
    states: Annotated[Indices | None, _d("Each element's state, if the control has bits or states.")] = None
    state_count: Annotated[int | None, _d("How many states the hardware has.")] = None


@dataclass(frozen=True, kw_only=True)
class Satellite:
    """A satellite's identity, as far as its source gives it."""

    name: Annotated[str | None, _d("From the orbit text.")]
    catalog_number: Annotated[int | None, _d("NORAD's number.")]


@dataclass(frozen=True, kw_only=True)
class Pass:
    """One stay above the minimum elevation."""

    satellite: Annotated[Satellite, _d("Whose pass it is.")]
    rise_utc: Annotated[str | None, _d("Its start, for a dated orbit.")] = None
    peak_utc: Annotated[str | None, _d("Its highest point.")] = None
    set_utc: Annotated[str | None, _d("Its end.")] = None
    rise_s: Annotated[float | None, _d("Its start, for a circular orbit.")] = None
    peak_s: Annotated[float | None, _d("Its highest point, for a circular orbit.")] = None
    set_s: Annotated[float | None, _d("Its end, for a circular orbit.")] = None
    peak_elevation_deg: Annotated[float, _d("The highest elevation within the window.")]
    clipped_start: Annotated[bool, _d("Whether it was under way when the window or the data began.")]
    clipped_stop: Annotated[bool, _d("Whether it was under way when they ended.")]
    summary: Annotated[Summary, _d("The link over the pass.")]


@dataclass(frozen=True, kw_only=True)
class Passes(RadioResult):
    """The passes of every satellite in a window."""

    passes: Annotated[list[Pass], _d("By rise time.")]


@dataclass(frozen=True, kw_only=True)
class OrientationGrid:
    """The objective at every 5°."""

    azimuth_deg: Annotated[Series, _d("The grid's columns.")]
    tilt_deg: Annotated[Series, _d("The grid's rows.")]
    improvement_db: Annotated[Grid, _d("[tilt][azimuth].")]


@dataclass(frozen=True, kw_only=True)
class Orientation(RadioResult):
    """The best way to turn the surface."""

    objective: Annotated[Literal["worst", "mean"], _d("What was made greatest.")]
    azimuth_deg: Annotated[float, _d("Of the best normal.")]
    tilt_deg: Annotated[float, _d("Of the best normal.")]
    improvement_db: Annotated[float, _d("The objective there, over the samples at which both paths are clear.")]
    summary: Annotated[Summary, _d("The link at the best orientation.")]
    summary_as_given: Annotated[Summary, _d("The link at the scenario's own orientation.")]
    grid: Annotated[OrientationGrid, _d("The search behind the answer.")]


@dataclass(frozen=True, kw_only=True)
class FrequencyResponse:
    """H(ν), with the direct path's own delay and phase taken out."""

    offset_hz: Annotated[Series, _d("From the carrier.")]
    gain_db: Annotated[Series, _d("|H|².")]
    phase_rad: Annotated[Series, _d("The angle of H.")]


@dataclass(frozen=True, kw_only=True)
class DelayProfile:
    """What a channel sounder of this bandwidth sees, through a Hann window."""

    lag_s: Annotated[Series, _d("After the direct path.")]
    gain_db: Annotated[Series, _d("A lone path peaks at its own gain.")]


@dataclass(frozen=True, kw_only=True)
class Channel(InstantResult):
    """The channel across a band at one instant. Gains include the antennas, but no other loss."""

    span_hz: Annotated[float, _d("The width of the band shown.")]
    delay_s: Annotated[float, _d(QUANTITIES["delay_s"])]
    doppler_shift_hz: Annotated[float, _d(QUANTITIES["doppler_shift_hz"])]
    channel_gain_db: Annotated[float | None, _d(QUANTITIES["channel_gain_db"])]
    band_gain_db: Annotated[float | None, _d("The mean gain over the band shown.")]
    frequency_response: Annotated[FrequencyResponse, _d("Across the band.")]
    power_delay_profile: Annotated[DelayProfile, _d("Across the lags.")]


@dataclass(frozen=True, kw_only=True)
class PhaseSchedule(ScenarioResult):
    """φ/2π = mod(static + c₀ + c₁x + c₂y + c₃x² + c₄xy + c₅y², 1) for each frame."""

    static_cycles: Array
    x_m: Array
    y_m: Array
    time_s: Array
    apply_time_s: Array
    coefficients: Array
    max_error_cycles: float
    #: What `time_s` counts from, for a dated orbit.
    start_utc: str | None = None
    state_phases_rad: Array | None = None
    state_amplitudes: Array | None = None

    def phases_rad(self, frame: int) -> Array:
        """The wanted phases of one frame, before any rounding to states."""
        c, x, y = self.coefficients[frame], self.x_m, self.y_m[:, None]
        cycles = self.static_cycles + (c[0] + c[1] * x + c[2] * y + c[3] * x * x + c[4] * x * y + c[5] * y * y)
        phases_rad: Array = 2 * np.pi * (cycles % 1)
        return phases_rad


@dataclass(frozen=True, kw_only=True)
class ListedSatellite(Satellite):
    """A satellite of an orbit file."""

    epoch_utc: Annotated[str, _d("Of its elements, or of its first state.")]
    stop_utc: Annotated[str | None, _d("Of its last state, for an ephemeris.")] = None


@dataclass(frozen=True, kw_only=True)
class OrbitFile(Result):
    """An orbit file, read and checked."""

    orbit: Annotated[dict[str, Any], _d("Ready to be a scenario's orbit.")]
    satellites: Annotated[list[ListedSatellite], _d("Those that could be read.")]

"""The list of studies. Each is a route under /v1, and a module of `irslink.studies` with a `plan`."""

from typing import NamedTuple, get_args

from irslink.schema import answers, parameters


class Study(NamedTuple):
    parameters: type[parameters.Parameters]
    answer: type[answers.Result]
    summary: str
    #: Names in `irslink.examples` that it answers.
    examples: tuple[str, ...]
    #: Whether the body is a scenario, not an orbit file.
    takes_scenario: bool = True

    @property
    def formats(self) -> tuple[str, ...]:
        """The default comes first."""
        return get_args(self.parameters.model_fields["format"].annotation)


STUDIES = {
    "link-budget": Study(
        parameters.TableParameters,
        answers.LinkBudget,
        "Power, Doppler and delay over time",
        ("paper", "iss", "train", "board"),
    ),
    "phase-map": Study(
        parameters.PhaseMapParameters, answers.PhaseMap, "The elements' phases at one instant", ("board",)
    ),
    "passes": Study(
        parameters.TableParameters, answers.Passes, "Every pass in a window, with its link summary", ("iss",)
    ),
    "orientation": Study(
        parameters.OrientationParameters, answers.Orientation, "The best azimuth and tilt", ("paper", "iss")
    ),
    "channel": Study(
        parameters.ChannelParameters,
        answers.Channel,
        "Frequency response and power-delay profile",
        ("iss", "train"),
    ),
    "phase-schedule": Study(
        parameters.ScheduleParameters, answers.PhaseSchedule, "A pass's phases, for a controller", ("paper",)
    ),
    "orbits": Study(
        parameters.JsonParameters,
        answers.OrbitFile,
        "Any orbit file as an orbit object",
        ("iss",),
        takes_scenario=False,
    ),
}

"""The list of studies. Each is a route under /v1, and a module of `irslink.studies` with a `plan`."""

from typing import NamedTuple

from irslink.schema import answers, parameters


class Study(NamedTuple):
    parameters: type[parameters.Parameters]
    answer: type[answers.Result]
    summary: str
    #: Whether the body is a scenario, not a file.
    takes_scenario: bool = True


STUDIES = {
    "link-budget": Study(
        parameters.TableParameters, answers.LinkBudget, "Power, Doppler and delay over time"
    ),
    "phase-map": Study(
        parameters.PhaseMapParameters, answers.PhaseMap, "The elements' phases at one instant"
    ),
    "passes": Study(
        parameters.TableParameters, answers.Passes, "Every pass in a window, with its link summary"
    ),
    "orientation": Study(parameters.OrientationParameters, answers.Orientation, "The best azimuth and tilt"),
    "channel": Study(
        parameters.ChannelParameters, answers.Channel, "Frequency response and power-delay profile"
    ),
    "phase-schedule": Study(
        parameters.ScheduleParameters, answers.PhaseSchedule, "A pass's phases, for a controller"
    ),
    "orbits": Study(parameters.JsonParameters, answers.OrbitFile, "Any orbit file as an orbit object", False),
}
